import numpy as np
import pytest

import twin
from tests.fronthaul.networks import fork
from tests.simulation.runs import (
    STILL,
    alternate,
    assert_same,
    first_three_transmit,
    reselecting_epochs,
    sample_at,
    simulate,
    small,
    subjects_of,
    times_of,
)
from twin.analysis.metrics.summary import headline
from twin.errors import InputError


def test_with_every_effect_off_delivered_is_exactly_planned():
    run = simulate(targets__count=2)
    assert np.array_equal(run["user_sinr_db"], run["planned_user_sinr_db"])
    assert np.array_equal(run["sensing_sinr_db"], run["planned_sensing_sinr_db"])
    assert np.array_equal(run["mode"], run["planned_mode"])
    assert np.array_equal(run["samples/user_sinr_db"], run["user_sinr_db"])
    assert (run["user_sinr_db"] > 8 - 1e-6).all()
    assert run["tx_power_w"].sum(axis=1).max() <= 1 + 1e-9
    assert run["reselected"].all()


@pytest.mark.parametrize(("duration_s", "epochs"), [(1.0, 10), (0.25, 3), (0.01, 1)])
@pytest.mark.filterwarnings("ignore:.*the run has one epoch")
def test_the_last_epoch_is_the_one_in_which_the_run_ends(duration_s, epochs):
    run = simulate(duration_s=duration_s, reselection__policy="never")
    assert run["time_s"].tolist() == [epoch / 10 for epoch in range(epochs)]


def test_a_seed_fixes_the_numbers_and_the_world_whatever_the_control():
    keys = {"control.selection": "random", "control.estimation_error_db": -30}
    run = simulate(keys)
    assert_same(run, simulate(keys))
    other = simulate(control__epoch_s=0.05, reselection__policy="never")
    assert np.array_equal(run["channel_check"], other["channel_check"][::2])
    assert len(np.unique(run["mode"], axis=0)) > 1


def test_a_design_goes_live_after_the_delays_worked_out_by_hand():
    # A report has 512 + 32 (2 * 2 + 1 * 5 + 3 * 4) = 1184 bits: 118 ns on a spur, 1184 on the
    # trunk. The first is at the hub after 1118 ns, and the last at the CPU after 3 * 1184 + 10000
    # more. A design has 512 + 32 * 2 * 3 = 704 bits: 3 * 704 + 10000 + 70 + 3000 ns.
    up_s, down_s = 14_670e-9, 15_182e-9
    run = simulate(
        fork(),
        control__compute_delay_s=0.001,
        control__selection_delay_s=0.01,
        reselection__period_s=0.3,
    )
    held_s = up_s + 0.001 + down_s
    expected_s = [held_s + (up_s + 0.01) * (epoch % 3 == 0) for epoch in range(5)]
    assert run["live_time_s"] - run["time_s"] == pytest.approx(expected_s, abs=1e-12)
    assert np.isneginf(sample_at(run, "user_sinr_db", 0.011)).all()


def test_beams_use_a_fresh_report_after_selection_but_age_while_computed():
    fresh = simulate(control__selection_delay_s=0.05)
    assert np.array_equal(fresh["user_sinr_db"], fresh["planned_user_sinr_db"])
    assert fresh["live_time_s"][0] == 0.05
    stale = simulate(control__compute_delay_s=0.05)
    assert np.mean(stale["planned_user_sinr_db"] - stale["user_sinr_db"]) > 6


@pytest.mark.parametrize(
    ("compute_s", "overruns"),
    [(0.1, [0, 0, 0, 0, 0]), (0.100000001, [0, 1, 0, 1, 0]), (0.25, [0, 1, 1, 0, 1])],
)
def test_an_epoch_that_finds_the_cpu_busy_is_an_overrun(compute_s, overruns):
    run = simulate(control__compute_delay_s=compute_s)
    assert run["overrun"].tolist() == overruns
    assert times_of(run, "overrun") == [epoch / 10 for epoch in np.flatnonzero(overruns)]
    assert run["live_time_s"].max() >= 0.5 > run["samples/time_s"].max()


def test_the_old_design_stays_on_air_through_an_overrun():
    run = simulate(control__selection_delay_s=0.15, reselection__period_s=0.3)
    assert run["overrun"].tolist() == [0, 1, 0, 0, 1]
    assert np.array_equal(run["tx_power_w"][4], run["tx_power_w"][2])
    assert np.array_equal(run["planned_user_sinr_db"][4], run["planned_user_sinr_db"][2])
    assert (run["user_sinr_db"][4] < run["user_sinr_db"][2]).all()
    assert (run["mode"][1] == -1).all()


def test_a_slow_fronthaul_is_no_overrun_and_keeps_the_designs_in_order():
    run = simulate(fronthaul__topology="star", fronthaul__hop_delay_s=0.12)
    assert not run["overrun"].any()
    assert run["live_time_s"] - run["time_s"] == pytest.approx([0.24] * 5, abs=1e-5)
    assert set(run["samples/epoch"]) == set(range(5))
    assert (np.diff(run["samples/time_s"]) > 0).all()


@pytest.mark.filterwarnings("ignore:.*If you meant milliseconds")
def test_a_fronthaul_that_falls_ever_further_behind_is_refused(monkeypatch):
    monkeypatch.setattr("twin.simulation.processes.MAX_EPOCHS_IN_FLIGHT", 3)
    with pytest.raises(InputError, match="cannot keep up"):
        simulate(fronthaul__topology="star", fronthaul__hop_delay_s=10)


def test_a_switch_of_5_ms_in_an_epoch_of_100_costs_5_percent(tmp_path):
    def figures(switch_time_s):
        scenario = small(reselection__policy=alternate, control__switch_time_s=switch_time_s)
        path = twin.run(scenario, tmp_path / "run.h5", force=True)
        return headline(twin.summarize(path, start_s=0.1))

    free, costly = figures(0), figures(0.005)
    assert costly["sensing_db"] - free["sensing_db"] == pytest.approx(10 * np.log10(0.95))
    assert costly["user_rate_bps_hz"] == pytest.approx(0.95 * free["user_rate_bps_hz"])
    assert (free["user_outage"], costly["user_outage"]) == pytest.approx((0, 0.05))


def test_the_first_modes_cost_no_switch():
    run = simulate(reselection__policy=alternate, control__switch_time_s=0.005, duration_s=0.2)
    assert run["switches"].tolist() == [0, 5]
    assert run["samples/time_s"].tolist() == [0, 0.1, 0.105]
    assert (run["samples/mode"] == -1).sum(axis=1).tolist() == [0, 5, 0]


def test_a_station_that_changes_again_in_mid_switch_starts_over():
    def twice(view):
        return alternate(view) if view.time_s < 0.25 else False

    run = simulate(reselection__policy=twice, control__switch_time_s=0.15)
    assert set(times_of(run, "switch_end")) == {0.35}
    assert (run["mode"] == -1).all(axis=1).tolist() == [False, True, True, True, False]


def test_finer_samples_show_held_beams_ageing_and_change_no_decision():
    keys = {"reselection__policy": "triggered", "reselection__outage_share": 0.1}
    run, plain = simulate(keys, trace__sample_period_s=0.02), simulate(keys)
    assert run["samples/time_s"] == pytest.approx(np.arange(25) * 0.02)
    assert np.array_equal(run["user_sinr_db"], plain["user_sinr_db"])
    assert np.array_equal(run["samples/user_sinr_db"][::5], run["user_sinr_db"])
    assert np.median(run["samples/user_sinr_db"][4::5]) < 3


def test_users_and_targets_may_come_and_go_while_a_design_is_on_its_way(tmp_path):
    users = [
        {"position_m": [5, 5], "leave_s": 0.12},
        {"position_m": [-9, 20]},
        {"position_m": [20, -9], "arrive_s": 0.22},
    ]
    targets = [{"position_m": [0, 9], "leave_s": 0.32}, {"position_m": [9, 0], "arrive_s": 0.12}]
    keys = {"users.listed": users, "users.count": 3, "targets.listed": targets, "targets.count": 2}
    scenario = small(keys, STILL, control__compute_delay_s=0.05, trace__record="full")
    with twin.open_trace(twin.run(scenario, tmp_path / "run.h5")) as trace:
        users_db, sensing_db = trace["user_sinr_db"], trace["sensing_sinr_db"]
        assert trace["served"].T.tolist() == [[1, -1, -1, -1, -1], [1] * 5, [-1, -1, 0, 1, 1]]
        assert users_db[:, 1] == pytest.approx(trace["planned_user_sinr_db"][:, 1])
        assert users_db[2, 2] == sensing_db[1, 1] == -np.inf
        assert np.isnan(sensing_db[3, 0])
        for epoch in range(5):
            again = twin.user_sinr(trace.snapshot(epoch), trace.design(epoch))
            assert again == pytest.approx(10 ** (users_db[epoch][trace["served"][epoch] >= 0] / 10))


@pytest.mark.parametrize("nobody", ["users.count", "targets.count"])
@pytest.mark.parametrize("policy", ["triggered", "lookahead"])
def test_a_run_needs_neither_users_nor_targets(nobody, policy):
    keys = {"fronthaul.topology": "ring", "control.outage_target": 0.1, nobody: 0}
    run = simulate(keys, reselection__policy=policy, duration_s=0.2)
    assert np.isfinite(run["user_sinr_db"]).all()
    assert np.isfinite(run["sensing_sinr_db"]).all()


def test_more_users_than_transmit_antennas_force_a_reselection():
    users = [{"position_m": [9 * k, 5 * k - 9], "arrive_s": 0.25 * (k > 0)} for k in range(3)]

    def fewest(snapshot):
        return np.arange(5) < (snapshot.users + 1) // 2

    keys = {"users.listed": users, "users.count": 3, "control.selection": fewest}
    run = simulate(keys, reselection__policy="never")
    assert reselecting_epochs(run) == [0, 3]


def test_a_default_star_is_near_ideal():
    keys = {"control.selection": first_three_transmit}
    star, ideal = simulate(keys, fronthaul__topology="star"), simulate(keys)
    assert (star["fronthaul_bits"] == 12).all()
    assert star["sensing_sinr_db"] == pytest.approx(ideal["sensing_sinr_db"], abs=0.1)
    assert (star["user_sinr_db"] > 7.9).all()


def test_the_optimiser_knows_the_quantisation_noise_of_the_modes_it_chose():
    keys = STILL | {"control.selection": lambda snapshot: np.array([True, True, False])}
    tight, ample = simulate(fork(trunk_bps=0.9e9), keys), simulate(fork(trunk_bps=9e9), keys)
    assert tight["fronthaul_bits"][0].tolist() == [4, 4, 9]
    assert tight["distortion"][0, 0] == 0.009497
    assert tight["user_sinr_db"] == pytest.approx(tight["planned_user_sinr_db"])
    assert (tight["user_sinr_db"][tight["served"] == 1] > 8 - 1e-6).all()
    assert (tight["sensing_sinr_db"] < ample["sensing_sinr_db"] - 0.1).all()


def test_a_station_that_the_links_cannot_carry_is_left_out():
    keys = {"control.selection": lambda snapshot: np.array([True, False, False])}
    run = simulate(fork(trunk_bps=0.7e9, min_bits=5), keys, users__count=1)
    assert (run["mode"] == [1, 0, -1]).all()
    assert subjects_of(run, "left_out") == ["bs2"]


def test_pinned_stations_keep_their_modes_even_as_others_fail():
    pins = {"control.pinned_transmitters": ["bs1", 4], "control.pinned_receivers": ["bs3"]}
    fault = {"faults.scripted": [{"station": 0, "time_s": 0.15}]}
    for policy in ("every_epoch", "lookahead"):
        assert (
            simulate(pins, fault, reselection__policy=policy)["mode"][:, [1, 3, 4]] == [1, 0, 1]
        ).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"control.pinned_receivers": ["bs9"]}, "no station 'bs9'"),
        ({"control.pinned_receivers": [0, 1, 2, 3, 4]}, "every station is pinned"),
        ({"control.pinned_receivers": [1], "control.pinned_transmitters": ["bs1"]}, "also among"),
        ({"control.selection": "exhaustive", "base_stations.count": 13}, "limited to 12"),
        ({"control.epoch_s": 1e-6, "duration_s": 1000}, "at most 100,000,000"),
        ({"control.epoch_s": 0.5, "trace.sample_period_s": 1e-6}, "at most 100,000 samples"),
        ({"control.selection": lambda snapshot: np.ones(5, bool)}, "one must receive"),
    ],
)
def test_bad_control_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(keys)


@pytest.mark.filterwarnings("error:.*no user reached", "ignore:.*sinr_target_db:")
def test_a_run_that_serves_nobody_ends_with_a_warning():
    with pytest.warns(twin.errors.InputWarning, match="no user reached the SINR target"):
        simulate(users__sinr_target_db=79, duration_s=0.2)
    assert simulate(users__count=0, duration_s=0.2)["user_sinr_db"].size == 0
