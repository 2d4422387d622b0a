"""What the benchmarks that compare runs of one seed have in common."""

import argparse
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import stats

import twin
from twin.cli.options import parse_assignment


def arguments(description, seeds):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--set", action="append", default=[], type=parse_assignment)
    return parser


@contextmanager
def trace_of(scenario, overrides):
    with tempfile.TemporaryDirectory() as folder:
        path = twin.run(twin.load_scenario(scenario, overrides), Path(folder) / "run.h5")
        with twin.open_trace(path) as trace:
            yield trace


def with_interval(values, digits=2):
    """The mean over seeds, and half the width of its 95% confidence interval."""
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values) if len(values) > 1 else np.nan
    return f"{np.mean(values):.{digits}f} +- {half:.{digits}f}"
