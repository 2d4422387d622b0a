import numpy as np
import pytest

from tests.fronthaul.networks import loop
from tests.simulation.runs import (
    STILL,
    alternate,
    first_three_transmit,
    reselecting_epochs,
    sample_at,
    simulate,
    subjects_of,
    times_of,
)
from twin.trace.layout import STATUSES

HELD = {"control.selection": first_three_transmit, "control.reselection.policy": "never"}


def script(*faults):
    """Each is (station or link, time, duration)."""
    return {
        "faults.scripted": [
            {
                "link" if isinstance(part, list) else "station": part,
                "time_s": at,
                "duration_s": span,
            }
            for part, at, span in faults
        ]
    }


def test_a_station_drops_out_at_once_and_the_cpu_reselects_when_it_learns():
    run = simulate(HELD, script((0, 0.13, 0.3)), faults__detection_delay_s=0.1, duration_s=0.7)
    assert [sample_at(run, "mode", at)[0] for at in (0.129, 0.13)] == [1, -1]
    assert sample_at(run, "user_sinr_db", 0.13).min() < 7.9  # in outage
    assert times_of(run, "detected") == [0.23, 0.53]
    assert reselecting_epochs(run) == [0, 3, 6]
    assert run["planned_mode"][:, 0].tolist() == [1, 1, 1, -1, -1, -1, 1]
    assert run["mode"][:, 0].tolist() == [1, 1, -1, -1, -1, -1, 1]
    assert (run["user_sinr_db"].min(axis=1) > 7.99).tolist() == [1, 1, 0, 1, 1, 1, 1]


def test_a_fault_at_the_start_of_an_epoch_comes_first():
    run = simulate(HELD, script((0, 0.0, 0.2)))
    assert run["planned_mode"][:, 0].tolist() == [-1, -1, 1, 1, 1]
    assert run["samples/time_s"].tolist() == run["time_s"].tolist()


def test_a_station_cut_off_for_a_moment_misses_the_design_on_its_way():
    run = simulate(HELD, script((0, 0.21, 0.01)), control__compute_delay_s=0.05)
    assert run["mode"][:, 0].tolist() == [1, 1, -1, 1, 1]
    assert sample_at(run, "mode", 0.23)[0] == -1
    assert reselecting_epochs(run) == [0]


def test_a_station_that_fails_in_mid_switch_does_not_come_back_as_it_ends():
    keys = {"reselection__policy": alternate, "control.switch_time_s": 0.05, "duration_s": 0.2}
    run = simulate(keys, script((1, 0.12, None)))
    assert sample_at(run, "mode", 0.15).tolist() == [0, -1, 0, 1, 0]


def test_a_fault_during_selection_is_designed_round():
    run = simulate(HELD, script((0, 0.02, None)), control__selection_delay_s=0.05)
    assert run["planned_mode"][0].tolist() == [-1, 1, 1, 0, 0]
    assert np.array_equal(run["user_sinr_db"], run["planned_user_sinr_db"])
    assert reselecting_epochs(run) == [0, 1]


def test_a_cut_ring_reroutes_at_once_with_fewer_bits():
    keys = {"control.selection": lambda snapshot: np.array([True, False, True]), "users.count": 1}
    cut = script((["cpu", "bs0"], 0.15, 0.2))
    run = simulate(loop(), STILL, keys, cut, faults__detection_delay_s=0.1)
    assert subjects_of(run, "reroute") == ["bs0", "bs1"] * 2
    assert (run["mode"] >= 0).all()
    assert run["fronthaul_bits"][:, 0].tolist() == [12, 12, 10, 10, 12]
    assert (~run["link_up"].astype(bool)).sum(axis=1).tolist() == [0, 0, 1, 1, 0]
    assert not run["link_load_bps"][run["link_up"] == 0].any()
    latency_s = run["live_time_s"] - run["time_s"]
    assert latency_s[2] - latency_s[1] == pytest.approx(30e-6, abs=2e-6)
    gap_db = (run["planned_sensing_sinr_db"] - run["sensing_sinr_db"])[:, 0]
    assert gap_db[2] > 1e-4 > abs(gap_db[3])


@pytest.mark.parametrize("policy", ["never", "lookahead", "triggered"])
def test_with_no_split_left_the_run_logs_an_outage_and_goes_on(policy):
    cuts = script((["cpu", "bs0"], 0.15, 0.2), (["bs1", "bs2"], 0.15, 0.2))
    run = simulate(loop(), cuts, reselection__policy=policy, users__count=1)
    assert subjects_of(run, "unreachable") == subjects_of(run, "reachable") == ["bs0", "bs1"]
    assert [STATUSES[code] == "no_split" for code in run["status"]] == [0, 0, 1, 1, 0]
    assert np.isneginf(run["user_sinr_db"][2:4]).all()
    assert np.isneginf(run["sensing_sinr_db"][2:4]).all()
    assert times_of(run, "outage") + times_of(run, "recovered") == pytest.approx(
        [0.2, 0.4], abs=1e-4
    )
    assert run["served"][4].all()


def test_losing_the_only_station_free_to_receive_is_an_outage():
    run = simulate(script((4, 0.25, None)), control__pinned_transmitters=[0, 1, 2, 3])
    assert (run["mode"] == -1).all(axis=1).tolist() == [0, 0, 0, 1, 1]


def test_a_station_repaired_during_selection_comes_back_in_its_pinned_mode():
    keys = {"control.pinned_transmitters": [0], "control.selection_delay_s": 0.05}
    assert simulate(keys, script((0, 0.0, 0.02)))["mode"][:, 0].tolist() == [1] * 5
