"""A CPU that is told positions but not echoes, and one whose calibration is off."""

import numpy as np
import pytest

import twin
from tests.simulation.runs import first_three_transmit, simulate, small

POSITIONS = {"sensing.knowledge": "positions"}
FIXED = {"control.selection": first_three_transmit}


def test_the_design_does_not_depend_on_the_drawn_echoes_but_what_it_delivers_does():
    slow, fast = (simulate(POSITIONS, propagation__echo_coherence_s=s) for s in (100, 0.01))
    for name in ("mode", "tx_power_w", "planned_sensing_sinr_db"):
        np.testing.assert_array_equal(slow[name], fast[name])
    assert np.abs(slow["sensing_sinr_db"] - fast["sensing_sinr_db"]).max() > 1


def test_over_many_draws_of_the_echoes_it_delivers_what_it_planned():
    keys = {"propagation.echo_coherence_s": 0.001, "duration_s": 15}
    run = simulate(POSITIONS, FIXED, keys)
    ratio = 10 ** ((run["sensing_sinr_db"] - run["planned_sensing_sinr_db"]) / 10)
    assert ratio.mean() == pytest.approx(1, abs=0.2)


def test_a_delay_of_5_ms_costs_only_the_design_that_knows_the_echoes():
    def lost_db(*keys):
        prompt, late = (
            simulate(FIXED, *keys, duration_s=2, targets__count=3, control__compute_delay_s=s)
            for s in (0, 0.005)
        )
        sums = [np.sum(10 ** (run["sensing_sinr_db"] / 10), axis=1) for run in (prompt, late)]
        return np.mean(10 * np.log10(sums[0] / sums[1]))

    assert abs(lost_db(POSITIONS)) < 0.5 < 2 < lost_db()


@pytest.mark.parametrize("policy", ["triggered", "lookahead"])
def test_it_works_with_every_other_effect(policy, tmp_path):
    keys = {
        "control.objective": "max_min",
        "control.outage_target": 0.05,
        "radio.station_power_dbm": 20,
        "radio.calibration_error_db": -20,
        "fronthaul.topology": "tree",
        "fronthaul.max_bits": 4,
        "trace.record": "full",
    }
    scenario = small(POSITIONS, keys, reselection__policy=policy, targets__count=2)
    with twin.open_trace(twin.run(scenario, tmp_path / "run.h5")) as trace:
        assert trace["tx_power_w"].max() <= 0.1 * (1 + 1e-9)
        again = twin.sensing_sinr(trace.snapshot(3), trace.design(3))
        assert 10 * np.log10(again) == pytest.approx(trace["sensing_sinr_db"][3])


def test_the_cpus_copy_of_the_direct_paths_is_off_by_the_calibration_error():
    scenario = small(radio__calibration_error_db=-20, base_stations__count=12)
    with twin.Simulation(scenario) as simulation:
        told = simulation.observe().report
    true = twin.snapshot(scenario).bs_channel
    pairs = ~np.eye(12, dtype=bool)
    error, power = (
        np.sum(np.abs(g[pairs]) ** 2, axis=(1, 2)) for g in (told.bs_channel - true, true)
    )
    assert np.mean(error / power) == pytest.approx(0.01, rel=0.15)
    assert told.calibration_error == pytest.approx(0.01)
