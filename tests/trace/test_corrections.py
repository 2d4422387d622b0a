"""Traces of earlier releases are told by what has been corrected since."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import twin
from tests.analysis.traces import NOTHING, write_trace
from tests.simulation.runs import small
from tests.trace.synthetic import reseal
from twin.analysis.metrics.run_metrics import open_runs
from twin.analysis.report.comparison import differences
from twin.analysis.report.text import format_summary
from twin.trace.corrections import corrections_since

FIXTURES = Path(__file__).parents[1] / "fixtures"
NON_COHERENT = {"settings": {"sensing.knowledge": "positions"}}
MAX_MIN = {"settings": {"control.objective": "max_min"}}
IN_A_SCENE = {"propagation.model": "ray_tracing", "propagation.file": __file__}  # never opened
THIN = {"star": True, "events": [(0, "left_out", "bs1")]}
SLOW = {"settings": {"control.selection_delay_s": 0.1}}


def made_by(release, path, distortion=0, **options):
    with h5py.File(write_trace(path, 2, **options), "r+") as file:
        file.attrs["versions"] = json.dumps({"isac-twin": release})
        file["distortion"][...] = distortion
    return reseal(path)


@pytest.mark.parametrize(
    ("release", "options", "subjects"),
    [
        ("0.2.0", {}, []),
        ("0.2.0", NON_COHERENT, ["detection"]),
        ("0.3.0", NON_COHERENT, []),
        ("0.10.0", NON_COHERENT, []),
        ("0.1.0", SLOW, ["the cost of selection"]),
        ("0.2.0", SLOW, []),
        ("0.1.0", {"settings": SLOW["settings"] | {"trace.sample_period_s": 0.5}}, []),
        ("0.1.0", {"settings": {"base_stations.antennas": 1}}, ["mode search"]),
        ("0.1.0", {"settings": {"control.estimation_error_db": -20}}, ["mode search"]),
        ("0.1.0", {"distortion": 0.002499}, []),
        ("0.1.0", {"distortion": 0.009497}, ["mode search"]),
        ("0.1.0", {"distortion": 0.1175, "settings": {"control.selection": "joint"}}, []),
        ("0.2.0", {"settings": IN_A_SCENE}, ["the legs to targets"]),
        ("0.2.0", THIN, ["mode search"]),
        ("0.2.0", THIN | {"settings": {"control.selection": "exhaustive"}}, ["mode search"]),
        ("0.2.0", THIN | {"settings": {"control.selection": "joint"}}, []),
        ("0.2.0", {"live_time_s": [1.5, 1.5], "sensing_sinr_db": NOTHING}, ["the sensing means"]),
        ("0.2.0", MAX_MIN | {"sensing_sinr_db": [0, NOTHING]}, ["max_min"]),
        ("0.2.0", MAX_MIN | {"sensing_sinr_db": [-10, -56]}, ["max_min"]),
        ("0.2.0", MAX_MIN | {"sensing_sinr_db": [-10, -20]}, []),
        ("0.2.0", {"tracks": np.zeros((2, 1, 3))}, []),
    ],
)
def test_only_later_corrections_that_bear_on_a_run_count(tmp_path, release, options, subjects):
    with twin.open_trace(made_by(release, tmp_path / "run.h5", **options)) as trace:
        assert [each.subject for each in corrections_since(trace)] == subjects


@pytest.mark.parametrize(
    ("east_m", "cancellation_db", "is_strong"),
    [
        ([0, 0.5, 50, 100, 150], 0, False),
        ([0, 5, 10, 15, 20], 0, True),
        ([0, 5, 10, 15, 20], 40, False),
    ],
)
def test_the_median_direct_path_counts_and_one_close_pair_does_not(
    tmp_path, east_m, cancellation_db, is_strong
):
    scenario = small(
        base_stations__listed=[{"id": f"s{x}", "position_m": [x, 0]} for x in east_m],
        radio__direct_path_cancellation_db=cancellation_db,
        duration_s=0.1,
    )
    with h5py.File(path := twin.run(scenario, tmp_path / "run.h5"), "r+") as file:
        file.attrs["versions"] = json.dumps({"isac-twin": "0.2.0"})
    with twin.open_trace(reseal(path)) as trace:
        assert [each.subject for each in corrections_since(trace)] == ["the beams"] * is_strong


def test_the_summary_names_the_release():
    summary = twin.summarize(FIXTURES / "trace_v2.h5")
    assert summary["trace"]["release"] == "0.2.0"
    for full in (False, True):
        assert "isac-twin 0.2.0 made this trace" in format_summary(summary, full)


@pytest.mark.parametrize("other", ["0.2.0", "0.3.0"])
def test_a_comparison_never_gives_a_corrected_run_the_same_settings(tmp_path, other):
    releases = {"a": "0.2.0", "b": other}
    paths = [made_by(releases[name], tmp_path / f"{name}.h5", **NON_COHERENT) for name in releases]
    with open_runs(*paths) as runs:
        text = " ".join(differences(runs, {run.name: twin.summarize(run.trace) for run in runs}))
    assert "same" not in text
    assert "0.2.0" in text
    assert ("not like for like" in text) == (other == "0.3.0")
