"""The recipe of a whole run: a scenario becomes a trace, and the trace its headline figures."""

from pathlib import Path

from twin.analysis.metrics.summary import headline, summarize
from twin.errors import InputError
from twin.scenario import Scenario
from twin.simulation.runner import run
from twin.study.jobs import Outcome, Recipe
from twin.trace import open_trace
from twin.version import __version__


def _simulate(scenario: Scenario, path: Path) -> None:
    """A half-done trace is finished, or begun again if it cannot be resumed."""
    begun = path.exists()
    under_way = False

    def progress(done: int, total: int) -> None:
        nonlocal under_way
        under_way = True

    try:
        run(scenario, path, resume=True, progress=progress)
    except InputError:
        if under_way or not begun:
            raise
        run(scenario, path, force=True)


def _read(path: Path, fingerprint: str) -> Outcome | None:
    with open_trace(path) as trace:
        if trace.fingerprint != fingerprint:
            raise InputError(f"{path} is the trace of another scenario than its name says.")
        release = trace.versions["isac-twin"]
        if not trace.complete:
            return None if release == __version__ else Outcome(version=release)
        summary = summarize(trace)
    faults = tuple(each["fault"] for each in summary["trace"]["corrections"])
    return Outcome(headline(summary), release, faults)


TRACES = Recipe(_simulate, _read, suffix=".h5", noun="run")
