"""What a run records of its detector, and what the summary makes of that."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chi2, ncx2

import twin
from tests.simulation.runs import simulate, small

FIXTURES = Path(__file__).parents[1] / "fixtures"
NEAR = [[-30, -30], [30, 30], [0, 10], [-30, 30], [30, -30]]
FAR = [[2000, 20 * n] for n in range(10)]
GAIN_DB = 29
KNOWN = {
    "area.centre_m": [0, 0],
    "sensing.knowledge": "positions",
    "sensing.integration_gain_db": GAIN_DB,
    "control.selection": lambda snapshot: np.arange(snapshot.stations) % 2 == 0,
    "targets.listed": [{"position_m": [35, 0], "velocity_mps": [0, 0]}],
    "propagation.echo_coherence_s": 0.05,
    "duration_s": 1.5,
}


def among(places):
    listed = [{"position_m": at} for at in places]
    return KNOWN | {"base_stations.count": len(places), "base_stations.listed": listed}


def test_far_stations_cost_nothing_unless_all_paths_are_added(tmp_path):
    def probability(places, combining):
        path = twin.run(small(among(places), sensing__combining=combining), out, force=True)
        return twin.summarize(path)["sensing"]["detection_probability"]

    out = tmp_path / "run.h5"
    alone = probability(NEAR, "best")
    assert 0.3 < alone < 0.95
    assert probability(NEAR + FAR, "best") == pytest.approx(alone, abs=0.03)
    assert probability(NEAR + FAR, "all") < alone - 0.15


def test_with_all_paths_the_recorded_probability_is_marcums():
    run = simulate(among(NEAR), sensing__combining="all")
    snr = 10 ** ((run["samples/sensing_sinr_db"] + GAIN_DB) / 10)
    assert (run["samples/combined_paths"] == 6).all()
    expected = ncx2.sf(chi2.isf(1e-6, 12), 12, 2 * snr)
    np.testing.assert_allclose(run["samples/detection_probability"], expected, atol=1e-9)


def test_looks_detect_as_often_as_the_samples_say():
    looks = {"sensing.knowledge": "tracks", "sensing.look_period_s": 0.002, "duration_s": 2.01}
    run = simulate(
        among(NEAR + FAR[:3]),
        looks,
        sensing__tracker=lambda look, memory: [],
    )
    held_s = np.diff(run["samples/time_s"])
    expected = held_s @ run["samples/detection_probability"][:-1, 0] / 0.002
    assert 100 < expected < 900
    assert len(run["detections/time_s"]) == pytest.approx(expected, abs=40)


@pytest.mark.parametrize("version", [1, 2])
def test_older_traces_read_as_having_added_all_paths(version):
    with twin.open_trace(FIXTURES / f"trace_v{version}.h5") as trace:
        assert trace.scenario["sensing"]["combining"] == "all"
