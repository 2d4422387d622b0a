from collections import deque
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.simulation.runs import STILL, first_three_transmit, reselecting_epochs, simulate, small
from twin.control.policies import lookahead
from twin.errors import InputError, InputWarning

QUICK = {"control.selection": first_three_transmit, "duration_s": 1.0}


@pytest.mark.parametrize(
    ("keys", "epochs"),
    [
        ({"policy": "every_epoch"}, list(range(10))),
        ({"policy": "never"}, [0]),
        ({"period_s": 0.3}, [0, 3, 6, 9]),
        ({"period_s": 0.25}, [0, 3, 5, 8]),
        ({"min_dwell_s": 0.35}, [0, 4, 8]),
        ({"policy": "lookahead", "period_s": 0.5, "reviews": 1}, [0, 5]),
        ({"policy": "lookahead", "period_s": 0.9, "draws": 2}, [0, 3, 6, 9]),
    ],
)
def test_timed_policies(keys, epochs):
    run = simulate({"duration_s": 1}, {f"reselection__{key}": value for key, value in keys.items()})
    assert reselecting_epochs(run) == epochs


def test_a_period_that_the_policy_ignores_is_warned_of():
    with pytest.warns(InputWarning, match="period_s: has no effect"):
        simulate(reselection__policy="never", reselection__period_s=1, duration_s=0.1)


def test_distance_is_measured_from_the_last_reselection():
    target = {"targets.listed": [{"position_m": [0, 0], "velocity_mps": [10, 0]}]}
    run = simulate(QUICK, target, reselection__policy="triggered", reselection__distance_m=2.5)
    assert reselecting_epochs(run) == [0, 3, 6, 9]


def test_a_sensing_drop_triggers_when_the_smoothed_level_is_that_far_below_its_peak():
    keys = {"reselection__sensing_drop_db": 2, "reselection__smoothing_s": 0.1 / np.log(2)}
    target = {"targets.listed": [{"position_m": [0, 0], "velocity_mps": [100, 0]}]}
    run = simulate(QUICK, target, keys, reselection__policy="triggered", duration_s=2)
    expected, levels = [0], []
    for epoch, value in enumerate(run["sensing_sinr_db"][:-1, 0], start=1):
        levels.append((levels[-1] + value) / 2 if levels else value)
        if max(levels) - levels[-1] >= 2:
            expected.append(epoch)
            levels = []
    assert reselecting_epochs(run) == expected
    assert 2 < len(expected) < 15


@pytest.mark.filterwarnings("ignore:.*no user reached")
def test_outage_triggers_once_its_smoothed_share_is_high():
    keys = {"reselection__policy": "triggered", "reselection__outage_share": 0.4}
    assert reselecting_epochs(simulate(QUICK, keys)) == [0]
    # With everyone in outage the share is 1 - exp(-t / 0.5 s), which passes 0.4 at 0.255 s.
    assert reselecting_epochs(simulate(QUICK, keys, users__sinr_target_db=80)) == [0, 3, 6, 9]


@pytest.mark.parametrize("policy", ["never", "triggered"])
def test_modes_chosen_without_a_target_are_not_kept_for_one(policy):
    targets = {"targets.count": 2, "targets.listed": [{"arrive_s": 0.04}, {"arrive_s": 0.25}]}
    run = simulate(STILL, targets, reselection__policy=policy, duration_s=0.4)
    assert reselecting_epochs(run) == [0, 1]


def test_the_gap_of_a_switch_triggers_nothing():
    def change_once(snapshot, start):
        return first_three_transmit(snapshot) if start is None else ~first_three_transmit(snapshot)

    keys = {"reselection__outage_share": 0.0, "reselection__distance_m": 4.5, "users.speed_mps": 0}
    target = {"targets.listed": [{"position_m": [0, 0], "velocity_mps": [10, 0]}]}
    control = {"control.selection": change_once, "control.switch_time_s": 0.02}
    run = simulate(QUICK, keys, target, control, reselection__policy="triggered")
    assert (run["switches"][5], reselecting_epochs(run)) == (5, [0, 5])


def test_hysteresis_adopts_only_modes_that_are_better_by_that_much():
    keys = {"control.selection": "random", "duration_s": 2}
    damped = simulate(keys, reselection__hysteresis_db=1)
    assert damped["reselected"].all()
    assert damped["switches"].sum() < simulate(keys)["switches"].sum()
    still = simulate(keys, STILL, reselection__hysteresis_db=1)
    gains_db = np.diff(still["sensing_sinr_db"][:, 0])[still["switches"][1:] > 0]
    assert len(gains_db) > 0
    assert (gains_db > 0.99).all()


def test_lookahead_switches_only_where_the_gain_exceeds_the_cost():
    keys = {"reselection__policy": "lookahead", "reselection__period_s": 0.2, "duration_s": 2}
    keys |= {"targets.speed_mps": 40, "reselection__draws": 2}
    free, dear = simulate(keys), simulate(keys, control__switch_time_s=0.2)
    assert free["switches"].sum() > dear["switches"].sum() == 0


def test_lookahead_serves_as_many_users_as_reselecting_in_every_epoch():
    crowded = {"users.count": 4, "users.sinr_target_db": 36, "duration_s": 1}
    ahead = simulate(crowded, reselection__policy="lookahead", reselection__period_s=0.3)
    assert ahead["reselected"].all()
    assert ahead["served"].sum(axis=1).tolist() == simulate(crowded)["served"].sum(axis=1).tolist()


def test_hysteresis_does_not_hold_lookahead_back_where_it_must_reselect():
    keys = {"reselection__policy": "lookahead", "reselection__hysteresis_db": 100}
    run = simulate(keys, {"targets.listed": [{"arrive_s": 0.04}]}, duration_s=0.2)
    assert run["switches"][1] > 0


@pytest.mark.parametrize("policy", ["triggered", "lookahead"])
def test_no_decision_depends_on_the_true_future(policy):
    def run(turn_m):
        target = {"waypoints_m": [[-20, 0], [0, 0], turn_m], "speed_mps": 40}
        user = {"waypoints_m": [[5, 5], [5, 6], turn_m], "speed_mps": 2}
        keys = {"targets.listed": [target], "users.listed": [user], "duration_s": 1.3}
        keys |= {"control.outage_target": 0.05, "control.compute_delay_s": 0.0005}
        if policy == "lookahead":
            keys |= {"reselection__period_s": 1.5}
        return simulate(keys, reselection__policy=policy)

    north, south = run([0, 45]), run([0, -45])  # they part just after the report at 0.5 s
    for name in ("planned_mode", "reselected", "tx_power_w", "planned_user_sinr_db"):
        assert np.array_equal(north[name][:6], south[name][:6])
    assert not np.array_equal(north["tx_power_w"][6], south["tx_power_w"][6])


def test_a_policy_sees_velocities_from_past_reports_and_only_usable_stations():
    views = []

    def spy(view):
        views.append(view)
        return False

    target = {"targets.listed": [{"position_m": [0, 0], "velocity_mps": [3, 4]}]}
    fault = {"faults.scripted": [{"station": 1, "time_s": 0.15}]}
    run = simulate(target, fault, reselection__policy=spy)
    assert not views[0].target_velocity_mps.any()
    assert views[1].target_velocity_mps[0] == pytest.approx([3, 4, 0])
    assert views[1].sensing_db == pytest.approx(run["sensing_sinr_db"][0, 0])
    assert [view.required for view in views] == [True, False, True, False, False]
    assert views[2].station_ids == ("bs0", "bs2", "bs3", "bs4")
    one, other = views[2].forecast(1.0), views[2].forecast(1.0)
    assert one.stations == 4
    assert not np.array_equal(one.user_channel, other.user_channel)


def test_plug_ins_can_be_named_in_a_scenario():
    run = simulate(reselection__policy="tests.simulation.runs:alternate", duration_s=0.2)
    assert run["mode"].tolist() == [[1, 0, 1, 0, 1], [0, 1, 0, 1, 0]]
    run = simulate(control__selection="tests.simulation.runs:first_three_transmit", duration_s=0.1)
    assert run["mode"].tolist() == [[1, 1, 1, 0, 0]]


def test_a_plug_in_beamformer_makes_every_design():
    def half_power(snapshot, is_transmitter):
        return twin.solve(replace(snapshot, power_budget_w=0.5), is_transmitter=is_transmitter)

    run = simulate(control__solver=half_power, reselection__period_s=0.2)
    assert run["tx_power_w"].sum(axis=1) == pytest.approx([0.5] * 5, rel=1e-3)


def test_a_plug_in_that_writes_into_its_snapshot_does_not_change_the_true_channel():
    def careless(view):
        view.report.rcs[:] = 0
        return False

    keys = {"control.selection": first_three_transmit, "duration_s": 0.2}
    run = simulate(keys, reselection__policy=careless)
    assert run["sensing_sinr_db"][1] == simulate(keys)["sensing_sinr_db"][1]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda view: None, "must return True, False or one bool for each of the 5"),
        (lambda view: np.ones(4, bool), "must return"),
        (lambda view: np.ones(5, bool), "without a receiver"),
        (lambda view: bool(view.memory.update(past=deque())), "a deque is not plain data"),
        ("tests.simulation.runs:alternat", "Did you mean 'alternate'"),
    ],
)
def test_a_policy_that_breaks_the_rules_is_told_so(policy, message):
    with pytest.raises(InputError, match=message):
        simulate(reselection__policy=policy)


def test_a_policys_own_exception_comes_through_unchanged():
    class OddError(Exception):
        def __init__(self, one, *, other):
            super().__init__(one)

    def policy(view):
        raise OddError(1, other=2)

    with pytest.raises(OddError):
        simulate(reselection__policy=policy)


def test_lookahead_chooses_modes_for_where_the_target_is_going():
    """Two groups of stations, far apart. The target goes from one to the other in a second."""
    places = [[x, y] for x in (-100, 100) for y in (-10, 10)]
    keys = {
        "area.radius_m": 150,
        "base_stations.count": 4,
        "base_stations.listed": [{"position_m": at} for at in places],
        "users.count": 0,
        "targets.listed": [{"position_m": [-40, 0], "velocity_mps": [130, 0]}],
        "sensing.knowledge": "positions",
        "reselection__policy": "lookahead",
        "reselection__period_s": 1.2,
        "reselection__reviews": 1,
    }
    with twin.Simulation(small(keys)) as simulation:
        simulation.step(np.array([True, False, False, False]))
        view = replace(simulation.observe(), required=True)
    now, ahead = twin.solve(**view.problem()).is_transmitter, lookahead(view)
    later = twin.snapshot(small(keys, duration_s=1), time_s=1)
    sinr = [twin.sensing_sinr(later, twin.solve(later, is_transmitter=m)) for m in (now, ahead)]
    assert sinr[1] > 10 * sinr[0]
