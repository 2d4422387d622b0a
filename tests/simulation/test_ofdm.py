"""Whole runs with a waveform: what is lost, what is measured, and what clutter does."""

import copy

import numpy as np
import pytest

import twin
from tests.radar.scenes import DRONE, run, square
from tests.simulation.runs import contents
from tests.simulation.test_resume import ROUGH, assert_resumes_exactly
from twin.analysis.report.text import format_summary
from twin.tracking.scoring import score

pytestmark = pytest.mark.filterwarnings("ignore:.*is extrapolated here")
TRACKS = {"sensing.knowledge": "tracks", "duration_s": 1.5}
CROWD = {"sensing.user_echoes": True, "clutter": {"count": 3, "kind": "vehicle"}}


@pytest.mark.parametrize("knowledge", ["positions", "tracks"])
def test_a_drone_that_stops_is_lost_and_the_summary_says_why(tmp_path, knowledge):
    stops = {"id": "drone", "waypoints_m": [[10, 15, 40], [14, 18, 40]], "speed_mps": 10}
    path = run(tmp_path, sensing__knowledge=knowledge, duration_s=1, targets__listed=[stops])
    flying, hovering = twin.summarize(path, end_s=0.5), twin.summarize(path, start_s=0.5)
    assert flying["sensing"]["detection_probability"] > 0.99
    assert hovering["sensing"]["detection_probability"] < 1e-6
    assert "hovered" not in format_summary(flying)
    assert "drone hovered or stood still (under 0.38 m/s) for 50%" in format_summary(
        twin.summarize(path)
    )


@pytest.mark.parametrize("knowledge", ["positions", "tracks"])
def test_the_cpu_expects_no_echo_on_a_path_whose_length_stays(knowledge):
    """Along the line between two stations, a drone is near their ellipse's top."""
    along = {"position_m": [-4, 0, 40], "velocity_mps": [8, 0, 0]}
    scenario = square(TRACKS, sensing__knowledge=knowledge, targets__listed=[along])
    with twin.Simulation(scenario) as simulation:
        for _ in range(5):
            simulation.step()
        power = np.abs(simulation.observe().report.rcs[:, :, 0]) ** 2
    assert power[1, 0] < 0.1 * power[2, 0]


def test_tracks_know_velocity_and_keep_their_identities_through_a_crossing_and_a_turn(tmp_path):
    listed = [
        {"position_m": [2, 10, 40], "velocity_mps": [10, 0, 0]},
        {"position_m": [6.8, 10.5, 40], "velocity_mps": [4, 0, 0]},
        {"waypoints_m": [[-30, -20, 35], [-30, -7.5, 35], [0, -7.5, 35]], "speed_mps": 16},
    ]
    summary = twin.summarize(run(tmp_path, TRACKS, targets__listed=listed), start_s=0.3)
    tracking = summary["tracking"]
    assert (tracking["held_share"], tracking["identity_switches"]) == (1, 0)
    assert tracking["velocity_median_mps"] < 0.5
    assert any("With about 6 paths" in note and "ghosts" in note for note in summary["notes"])
    assert "velocity is not judged" in " ".join(format_summary(summary).split())


def test_a_look_measures_the_velocity_that_it_heard_and_not_the_one_to_come(tmp_path):
    turns = {"waypoints_m": [[10, 15, 40], [12, 15, 40], [12, 40, 40]], "speed_mps": 10}
    listed = [turns, DRONE | {"arrive_s": 0.2}]
    with twin.open_trace(run(tmp_path, TRACKS, duration_s=0.3, targets__listed=listed)) as trace:
        (fast,) = trace["detections/velocity_mps"][trace["detections/time_s"] == 0.2]
        (true,) = trace.capture(1).truth.velocity_mps
    np.testing.assert_allclose([fast, true], [[10, 0, 0]] * 2, atol=1)


def test_clutter_interferes_and_is_detected_but_set_aside(tmp_path):
    alone, among = (contents(run(tmp_path, TRACKS, more)) for more in ({}, CROWD))
    assert among["looks/scatterer"].tolist()[:4] == [
        *("drone", "users/user0", "users/user1", "clutter/mover0")
    ]
    assert among["sensing_sinr_db"][0] < alone["sensing_sinr_db"][0] - 0.1
    last = among["detections/position_m"][among["detections/epoch"] == 14]
    assert np.sum(score(among["looks/position_m"][13:14], last[None]).slot >= 0) >= 4
    assert np.sum(among["track_id"][3:] >= 0, axis=1).tolist() == [1] * 12


@pytest.mark.filterwarnings("ignore:.*will be set aside")
def test_slow_tracks_can_be_set_aside(tmp_path):
    slow = {"position_m": [-20, -10, 35], "velocity_mps": [2, 1, 0]}
    held = [
        [target["held_share"] for target in twin.summarize(path, 0.5)["tracking"]["each"]]
        for path in (
            run(tmp_path, TRACKS, targets__listed=[DRONE, slow], sensing__min_speed_mps=least)
            for least in (0, 5)
        )
    ]
    assert held == [[1, 1], [1, 0]]


def test_the_trace_has_true_velocities_and_exports_the_measured_ones(tmp_path):
    with twin.open_trace(run(tmp_path, TRACKS, duration_s=0.3)) as trace:
        np.testing.assert_allclose(trace["target_velocity_mps"][:, 0], [[8, -5, 0]] * 3, atol=1e-6)
        walked_m = np.diff(trace["user_position_m"], axis=0)
        np.testing.assert_allclose(trace["user_velocity_mps"][:-1], 10 * walked_m, atol=1e-6)
        assert trace.table(entity="target").velocity_y_mps.tolist() == pytest.approx([-5] * 3)
        assert trace.table("detections").columns[-7:-5].tolist() == [
            *("velocity_z_mps", "velocity_covariance_xx_m2_s2")
        ]
        np.testing.assert_allclose(trace.snapshot(1).rcs, twin.snapshot(square(TRACKS), 0.1).rcs)


@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_a_run_cut_before_every_epoch_gives_the_unbroken_numbers(tmp_path):
    looks = {"look_period_s": 0.015, "coherent_interval_s": 0.012, "knowledge": "tracks"}
    coming = {"clutter.arrival_rate_hz": 40, "targets.fluctuation": "3gpp"}
    whole = assert_resumes_exactly(square(ROUGH, CROWD, coming, sensing=looks), tmp_path, range(10))
    assert len(whole["detections/velocity_mps"]) > 3


def test_a_copy_goes_on_alike():
    with twin.Simulation(square(TRACKS, CROWD, duration_s=0.6)) as simulation:
        simulation.step()
        ends = []
        for each in (copy.deepcopy(simulation), simulation):
            for _ in range(3):
                each.step()
            ends.append(each.observe().target_velocity_mps)
    assert len(ends[0])
    np.testing.assert_array_equal(*ends)
