"""The closed loop: the CPU finds and follows targets, and learns of them in no other way."""

import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.simulation.runs import assert_same, contents, first_three_transmit, simulate, small
from twin.control.controller import Controller
from twin.control.tracks import TrackEstimator
from twin.errors import InputError, InputWarning
from twin.tracking.scoring import score

CORNERS_M = [[-40, -40, 5], [40, 40, 5], [0, 0, 15], [-40, 40, 10], [40, -40, 10]]
LOOP = {
    "duration_s": 1.5,
    "base_stations.antennas": 4,
    "base_stations.listed": [{"position_m": at} for at in CORNERS_M],
    "sensing.knowledge": "tracks",
    "sensing.integration_gain_db": 45,
    "sensing.watched_height_m": [0, 40],
    "control.objective": "proportional_fair",
    "control.selection": first_three_transmit,
    "reselection__period_s": 1,
}


def mover(position_m, velocity_mps=(0, 0), **more):
    return {"position_m": position_m, "velocity_mps": velocity_mps, **more}


def among(*targets):
    return LOOP | {"targets.count": len(targets), "targets.listed": list(targets)}


def scored(run):
    return score(run["target_position_m"], run["track_position_m"])


def ids_of_holders(run):
    """[epoch, target] the id of the track that holds each target, or -1."""
    slot = scored(run).slot
    return np.where(slot >= 0, np.take_along_axis(run["track_id"], slot, axis=1), -1)


DRONE = mover([-20, 10, 20], [10, 0], id="secret")


@pytest.mark.parametrize("objective", ["sum", "proportional_fair", "max_min"])
def test_a_target_that_arrives_beside_a_tracked_one_is_found(objective):
    late = mover([30, -10, 25], [0, 5], arrive_s=0.7)
    run = simulate(among(DRONE, late), control__objective=objective, duration_s=2)
    result = scored(run)
    assert (result.slot[6:, 0] >= 0).all()
    assert (result.slot[-3:, 1] >= 0).all()
    assert not result.false_tracks.any()
    assert np.sqrt(np.nanmean(result.error_m**2)) < 1
    np.testing.assert_allclose(
        run["track_velocity_mps"][-1, result.slot[-1, 0]], [10, 0, 0], atol=3
    )
    assert np.isnan(run["planned_sensing_sinr_db"]).all()


def test_errors_in_the_loop_match_the_recorded_covariances():
    run = simulate(among(DRONE), sensing__look_period_s=0.005, sensing__integration_gain_db=40)
    true_m = [-20, 10, 20] + run["detections/time_s"][:, None] * [10, 0, 0]
    error_m = (run["detections/position_m"] - true_m)[:, :, None]
    normalised = error_m.swapaxes(1, 2) @ np.linalg.solve(run["detections/covariance_m2"], error_m)
    assert len(normalised) > 200
    assert normalised.mean() == pytest.approx(3, abs=0.4)


def test_a_track_draws_the_beams_to_its_target():
    alone = among(DRONE)
    tracked, blind = simulate(alone), simulate(alone, sensing__integration_gain_db=0)
    assert not len(blind["detections/time_s"])
    assert np.mean(tracked["sensing_sinr_db"][5:] - blind["sensing_sinr_db"][5:]) > 3


def test_beams_aim_at_where_a_track_will_be_when_they_go_live():
    def known(look, memory):
        at_m = np.array([-20, 10, 20]) + look.time_s * np.array([60, 0, 0])
        return [twin.Track(0, at_m, [60, 0, 0], np.eye(3))]

    keys = among(mover([-20, 10, 20], [60, 0])) | {"control.compute_delay_s": 0.08}
    with twin.Simulation(small(keys, sensing__tracker=known)) as simulation:
        simulation.step()
        simulation.step()
        aimed = simulation.observe().report.steering
    np.testing.assert_allclose(aimed, twin.snapshot(small(keys), time_s=0.28).steering)


@pytest.mark.parametrize("confirmed", [True, False])
def test_beams_follow_a_track_between_two_looks(confirmed):
    def known(look, memory):
        at_m = np.array([-20, 10, 20]) + look.time_s * np.array([60, 0, 0])
        return [twin.Track(0, at_m, [60, 0, 0], np.eye(3), confirmed=confirmed)]

    def solver(snapshot, is_transmitter):
        aimed.append(snapshot.steering[:, :1])
        return twin.solve(snapshot, is_transmitter=is_transmitter)

    aimed = []
    keys = among(mover([-20, 10, 20], [60, 0])) | {"control.compute_delay_s": 0.08}
    keys |= {"sensing.look_period_s": 0.3, "duration_s": 0.6}
    simulate(keys, sensing__tracker=known, control__solver=solver)
    np.testing.assert_allclose(aimed[-1], twin.snapshot(small(keys), time_s=0.58).steering)


def test_crossing_targets_merge_and_both_are_held_afterwards():
    pair = mover([-15, -15, 20], [10, 10]), mover([-15, 15, 20], [10, -10])
    run = simulate(among(*pair), duration_s=3)
    per_look = np.bincount(run["detections/epoch"])
    assert (per_look[13:18] == 1).all()
    assert (per_look[20:] == 2).all()
    holders = ids_of_holders(run)
    assert set(holders[8]) == set(holders[-1]) == {0, 1}
    assert scored(run).gospa_m[-1] < 2


def test_the_track_of_a_target_that_leaves_coasts_and_is_dropped():
    run = simulate(among(DRONE | {"leave_s": 0.75}), sensing__coast_s=0.3)
    assert np.flatnonzero((run["track_id"] >= 0).any(axis=1)).tolist() == list(range(3, 11))
    assert np.isnan(run["track_position_m"][11:]).all()


def test_a_target_straight_above_a_station_is_held():
    result = scored(simulate(among(mover([-40, 40, 35]))))
    assert result.gospa_m[8:].max() < 2


def test_without_targets_there_are_no_tracks_and_users_are_served():
    run = simulate(among(), sensing__false_alarm_rate=1e-3)
    assert len(run["detections/time_s"]) > 5
    assert (run["track_id"] == -1).all()
    assert (run["user_sinr_db"] > 7.9).all()


COSTS = {
    "duration_s": 0.4,
    "fronthaul.topology": "star",
    "fronthaul.capacity_bps": 3e9,
    "control.compute_delay_s": 0.0002,
    "control.outage_target": 0.1,
    "control.selection": "search",
    "radio.calibration_error_db": -30,
    "trace.record": "full",
}


def test_worlds_that_differ_in_targets_not_yet_detected_give_the_same_designs():
    others = among(mover([30, 0, 5]), mover([0, 30, 9])) | {"targets.kind": "vehicle"}
    faint = among(DRONE) | {"targets.rcs_dbsm": -100}
    empty, *runs = (simulate(world, COSTS) for world in (among(), faint, among(DRONE), others))
    for run, epochs in zip(runs, (4, 1, 1), strict=True):
        for name in ("live_time_s", "mode", "tx_power_w", "user_sinr_db"):
            np.testing.assert_array_equal(run[name][:epochs], empty[name][:epochs])
        streams = slice(empty["designs/first_stream"][1])
        np.testing.assert_array_equal(
            run["designs/beams"][streams], empty["designs/beams"][streams]
        )
    assert not np.array_equal(runs[1]["designs/beams"], empty["designs/beams"])


def leaves(value):
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in leaves(item)]
    return [value]


def test_no_true_id_or_position_reaches_the_cpu(monkeypatch):
    told, views = [], []

    def overheard(method):
        def spy(self, *arguments):
            told.extend(leaves(arguments))
            return method(self, *arguments)

        return spy

    for owner, name in (
        (Controller, "review"),
        (Controller, "beamform"),
        (TrackEstimator, "receive"),
    ):
        monkeypatch.setattr(owner, name, overheard(getattr(owner, name)))
    with twin.Simulation(small(among(mover([-20.25, 10, 20], id="secret")))) as simulation:
        while not simulation.done:
            views.append(simulation.observe())
            simulation.step()
    assert "user0" in [leaf for leaf in told if isinstance(leaf, str)]
    assert "secret" not in [leaf for leaf in told if isinstance(leaf, str)]
    assert not any((leaf == -20.25).any() for leaf in told if isinstance(leaf, np.ndarray))
    assert [view.target_ids for view in views] == [()] * 3 + [("track0",)] * 12
    assert [view.sensing_db is None for view in views[:5]] == [True] * 4 + [False]
    assert 0 < np.linalg.norm(views[-1].target_position_m - [-20.25, 10, 20]) < 1
    assert [view.forecast(0.5).targets for view in (views[0], views[-1])] == [0, 1]


def test_detections_reach_the_cpu_with_the_fronthauls_delay():
    run = simulate(among(DRONE), fronthaul__topology="star", fronthaul__hop_delay_s=0.13)
    delay_s = run["detections/received_s"] - run["detections/time_s"]
    assert len(delay_s) > 5
    np.testing.assert_allclose(delay_s, 0.13, atol=1e-3)
    assert scored(run).gospa_m[-1] < 2


def turn_over_once(view):
    modes = np.arange(5) < 3
    return modes if view.time_s < 0.49 else ~modes


def test_looks_and_what_a_switch_costs_them_are_the_same_at_any_epoch():
    def sinr_db(epoch_s, switch_s):
        run = simulate(
            among(mover([-20, 10, 20])),
            {"duration_s": 0.81, "users.speed_mps": 0, "reselection__period_s": None},
            {"control.epoch_s": epoch_s, "control.switch_time_s": switch_s},
            reselection__policy=turn_over_once,
        )
        np.testing.assert_allclose(run["detections/time_s"], np.arange(1, 9) / 10)
        return run["detections/sinr_db"]

    free = sinr_db(0.1, 0)
    halved = free - 10 * np.log10(2) * (np.arange(1, 9) == 6)
    for epoch_s in (0.1, 0.02):
        np.testing.assert_allclose(sinr_db(epoch_s, 0.05), halved, atol=0.5)


def test_an_epoch_longer_than_a_look_brings_several_and_samples_change_none():
    long = among(DRONE) | {"control.epoch_s": 0.35, "control.compute_delay_s": 0.01}
    run, sampled = simulate(long), simulate(long, trace__sample_period_s=0.03)
    assert np.bincount(run["detections/epoch"]).tolist() == [0, 3, 4, 3, 4]
    for name in ("detections/position_m", "track_position_m", "sensing_sinr_db"):
        np.testing.assert_array_equal(run[name], sampled[name])


def test_nothing_is_detected_while_the_receivers_are_down():
    down = [{"station": j, "time_s": 0.5, "duration_s": 0.3} for j in (3, 4)]
    run = simulate(
        among(DRONE),
        {"control.pinned_transmitters": [0, 1, 2], "faults.scripted": down},
    )
    assert set(range(1, 15)) - set(run["detections/epoch"]) == {6, 7, 8}
    assert (ids_of_holders(run)[3:] == 0).all()


def smoothing(look, memory):
    """A user's tracker of one target."""
    for found in look.detections[:1]:
        memory["at"] = (memory.get("at", found.position_m) + found.position_m) / 2
    return [twin.Track(7, memory["at"], [0, 0, 0], np.eye(3))] if memory else []


def test_a_users_tracker_is_followed_and_recorded():
    run = simulate(among(mover([-20, 10, 20])), sensing__tracker=smoothing, duration_s=0.4)
    assert run["track_id"][:, 0].tolist() == [-1, 7, 7, 7]
    expected_m = [0.25, 0.25, 0.5] @ run["detections/position_m"]
    np.testing.assert_allclose(run["track_position_m"][3, 0], expected_m)


@pytest.mark.parametrize(
    ("tracker", "complaint"),
    [
        (lambda look, memory: None, "list of twin.Track"),
        (lambda look: [], r"called as tracker\(look, memory\)"),
        (lambda look, memory: [twin.Track(0, [0, 0], [0] * 3, np.eye(3))], "position_m of track 0"),
        (lambda look, memory: [twin.Track(0, [0] * 3, "fast", np.eye(3))], "velocity_mps of"),
        (lambda look, memory: [twin.Track("a", [0] * 3, [0] * 3, np.eye(3))], "whole number"),
        (lambda look, memory: [twin.Track(1, [0] * 3, [0] * 3, np.eye(3))] * 2, "ids repeat"),
        (lambda look, memory: memory.update(system=sys) or [], "cannot be saved"),
    ],
)
def test_a_wrong_tracker_is_refused(tracker, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(among(DRONE), sensing__tracker=tracker)


class CutError(Exception):
    pass


ROUGH = COSTS | {
    "duration_s": 0.33,
    "control.epoch_s": 0.03,
    "control.selection_delay_s": 0.04,
    "control.switch_time_s": 0.02,
    "fronthaul.hop_delay_s": 0.004,
    "sensing.look_period_s": 0.02,
    "sensing.false_alarm_rate": 1e-3,
    "reselection__period_s": 0.15,
}


LOOKAHEAD = {"reselection__policy": "lookahead", "reselection__draws": 2, "control.selection": None}


@pytest.mark.parametrize(
    "settings",
    [
        {"control.selection": first_three_transmit},
        pytest.param(
            {"sensing.tracker": smoothing, "control.objective": "sum"}, marks=pytest.mark.slow
        ),
        pytest.param(LOOKAHEAD, marks=pytest.mark.slow),
    ],
)
def test_a_run_that_is_cut_after_every_epoch_resumes_exactly(settings, tmp_path):
    scenario = small(among(DRONE), ROUGH, settings)
    whole = contents(twin.run(scenario, tmp_path / "whole.h5"))
    assert (whole["track_id"] >= 0).any()
    for epoch in range(1, 11):

        def cut(done, total, epoch=epoch):
            if done == epoch:
                raise CutError

        with pytest.raises(CutError):
            twin.run(scenario, tmp_path / "cut.h5", resume=True, progress=cut)
    assert_same(contents(twin.run(scenario, tmp_path / "cut.h5", resume=True)), whole)


def test_settings_that_cannot_work_are_told():
    with pytest.raises(InputError, match=r"false_alarm_rate: .* false alarms in a look"):
        simulate(among(), sensing__false_alarm_rate=0.5)
    with pytest.warns(InputWarning, match="searches heights of 0 to 0 m, but 'secret' is at 20 m"):
        simulate(among(DRONE), sensing__watched_height_m=None, duration_s=0.2)
    with pytest.warns(InputWarning, match="max_tracks"):
        simulate(among(DRONE, mover([30, -10, 25])), sensing__max_tracks=1, duration_s=0.8)
    with pytest.warns(InputWarning, match="no effect unless knowledge = 'tracks'"):
        small(sensing__search_weight=0.5)


def test_the_tracker_in_the_manual_follows_a_target():
    manual, names = (Path(__file__).parents[2] / "docs" / "tracking.md").read_text(), {}
    exec(manual.partition("```python\n")[2].partition("```")[0], names)
    assert scored(simulate(among(DRONE), sensing__tracker=names["alpha_beta"])).gospa_m[-1] < 1.5
