"""Detections from a given exposure: their rate, their errors and what they hide."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import twin
from twin.radar.accuracy import Accuracy
from twin.radar.detector import Detector
from twin.radar.exposure import Exposure, Integration, PathSinr
from twin.radar.looks import Radar
from twin.radar.watched import watched_volume
from twin.tracking.volume import WatchedVolume
from twin.units import SPEED_OF_LIGHT_MPS, from_db
from twin.world import World

STATIONS_M = [[-60, 0, 10], [60, 0, 10], [0, 60, 25], [0, -60, 10]]
MODE = np.array([1, 0, 0, 1])
PATHS = np.outer(MODE == 0, MODE == 1)
EVERYWHERE = WatchedVolume(0, 0, 1e5, 0, 1e5)


def world_with(targets_m, stations_m=STATIONS_M, **sensing):
    scenario = twin.load_scenario(
        "default",
        {
            "base_stations.count": len(stations_m),
            "base_stations.listed": [{"position_m": at, "bearing_deg": 0} for at in stations_m],
            "targets.count": len(targets_m),
            "targets.listed": [{"position_m": at, "velocity_mps": [0, 0]} for at in targets_m],
            "sensing": {"knowledge": "tracks", "watched_height_m": [0, 60], **sensing},
        },
    )
    return scenario, World(scenario)


def detections(targets_m, sinr_db, looks, stations_m=STATIONS_M, **sensing):
    """Those of each of so many looks, with each target's SINR spread evenly over four paths."""
    scenario, world = world_with(targets_m, stations_m, **sensing)
    radar = Radar(scenario, world.stations, world.radio, watched_volume(scenario, world))
    points = world.echoers.at(0)
    sinr = from_db(np.broadcast_to(sinr_db, len(targets_m)))[:, None, None] * PATHS / 4
    exposure = Exposure.of(points.ids, PathSinr(sinr, sinr), MODE, MODE * 0.5)
    return [radar.look(n, points, exposure).detections for n in range(looks)]


def bound_of(world):
    elements = world.radio.array.elements(world.stations.bearing_rad)
    return Accuracy(world.stations.position_m, elements, 20e6, EVERYWHERE, floor_m=0)


def whitened(found, true_m):
    return np.array(
        [np.linalg.solve(np.linalg.cholesky(d.covariance_m2), d.position_m - true_m) for d in found]
    )


def test_the_information_of_one_path_has_its_closed_form():
    """The target is 50 m north of the receiver, on its broadside, and 80 m of the transmitter."""
    _, world = world_with([], [[0, -30, 0], [0, 0, 0]])
    accuracy = bound_of(world)
    information = accuracy.information(np.array([[0.0, 50, 0]]), np.array([[[0, 0], [100.0, 0]]]))
    of_range = 2 * 100 * (2 * np.pi * 2e7 / np.sqrt(12) / SPEED_OF_LIGHT_MPS) ** 2
    of_sine = 100 * np.pi**2 * (4**2 - 1) / 6
    np.testing.assert_allclose(
        information[0], np.diag([of_sine / 50**2, 4 * of_range, 0]), atol=1e-5
    )


def test_the_covariance_is_that_of_maximum_likelihood_on_simulated_signals():
    """Each path has 16 subcarriers at four antennas, an unknown complex gain and white noise."""
    _, world = world_with([])
    true_m, station_m, snr = np.array([10.0, 15, 40]), world.stations.position_m, 400
    hearing, sending = np.nonzero(PATHS)
    cycles_per_m = (np.arange(16) - 7.5) / 16 * 20e6 / SPEED_OF_LIGHT_MPS

    def waveforms(at_m):
        legs_m = np.linalg.norm(at_m - station_m, axis=1)
        delay = np.exp(-2j * np.pi * np.outer(legs_m[hearing] + legs_m[sending], cycles_per_m))
        wave = (world.radio.target_steering(at_m[None])[hearing] * delay[:, :, None]).reshape(4, -1)
        return wave / np.linalg.norm(wave, axis=1, keepdims=True)

    def misfit(at_m, heard):
        wave = waveforms(at_m)
        return (heard - wave * np.sum(wave.conj() * heard, axis=1)[:, None]).view(float).ravel()

    noise = np.random.default_rng(0).standard_normal((150, 4, 128)).view(complex) / np.sqrt(2)
    heard = np.sqrt(snr) * waveforms(true_m) + noise
    errors_m = [least_squares(misfit, true_m, args=(one,), method="lm").x - true_m for one in heard]
    accuracy = bound_of(world)
    root = np.linalg.cholesky(accuracy.covariance(true_m[None], snr * PATHS[None])[0])
    np.testing.assert_allclose(
        np.cov(np.linalg.solve(root, np.transpose(errors_m))), np.eye(3), atol=0.3
    )


@pytest.mark.parametrize(
    ("target_m", "stations_m"),
    [
        ([10, 15, 40], STATIONS_M),
        ([60, 0, 40], STATIONS_M),  # straight above a receiver
        ([60, 0, 10], STATIONS_M),  # on it
        ([10, 15, 10], [[*at[:2], 10] for at in STATIONS_M]),  # in the plane of all stations
    ],
)
def test_errors_match_the_reported_covariance(target_m, stations_m):
    errors = whitened([now[0] for now in detections([target_m], 5, 400, stations_m)], target_m)
    np.testing.assert_allclose(errors.T @ errors / len(errors), np.eye(3), atol=0.25)


def test_height_in_the_plane_of_the_stations_is_known_only_from_the_watched_volume():
    level_m = [[*at[:2], 10] for at in STATIONS_M]
    for heights_m, deviation_m in (([0, 60], 60), (10, 0.1)):
        ((found,),) = detections([[10, 15, 10]], 5, 1, level_m, watched_height_m=heights_m)
        assert np.sqrt(found.covariance_m2[2, 2]) == pytest.approx(deviation_m, rel=0.01)


def test_targets_are_detected_as_often_as_the_detector_says():
    expected = Detector(1e-6, 20, 0.9).probability(-7.5, paths=4)
    assert 0.3 < expected < 0.7
    seen = detections([[10, 15, 40]], -7.5, 1000)
    assert np.mean([len(now) for now in seen]) == pytest.approx(expected, abs=0.045)


def test_false_alarms_fall_over_the_cells_of_the_watched_volume():
    looks = detections([], 0, 200, false_alarm_rate=1e-3, watched_radius_m=100)
    cells = np.pi * 100**2 * 60 / (SPEED_OF_LIGHT_MPS / 2 / 20e6) ** 3
    position_m = np.array([found.position_m for now in looks for found in now])
    assert len(position_m) == pytest.approx(200 * cells * 1e-3, rel=0.1)
    assert np.mean(np.hypot(*position_m.T[:2]) < 50) == pytest.approx(0.25, abs=0.05)
    assert 0 < position_m[:, 2].min() < 1 < 59 < position_m[:, 2].max() < 60


def test_targets_in_one_cell_give_one_detection_until_the_bandwidth_resolves_them():
    pair_m = [[14, 15, 40], [10, 15, 40]]
    ((merged,),) = detections(pair_m, [30, 30 + 10 * np.log10(3)], 1)
    np.testing.assert_allclose(merged.position_m, [11, 15, 40], atol=0.4)
    assert merged.sinr_db == pytest.approx(36, abs=0.2)
    ((west, east),) = detections(pair_m, 30, 1, bandwidth_hz=100e6)
    np.testing.assert_allclose([east.position_m, west.position_m], pair_m, atol=0.4)


def test_a_target_has_the_same_noise_whoever_else_is_there():
    alone, among = detections([[10, 15, 40]], 5, 3), detections([[10, 15, 40], [50, 0, 9]], 5, 3)
    for one, other in zip(alone, among, strict=True):
        np.testing.assert_allclose(one[0].position_m, other[0].position_m)


def test_a_look_has_the_mean_sinr_of_its_period():
    lit = Exposure.of(["a"], PathSinr(10.0 * PATHS[None], PATHS[None]), MODE, MODE * 0.5)
    integration = Integration()
    for time_ns, exposure in ((0, lit), (30, Exposure()), (50, lit)):
        integration.expose(time_ns, exposure, period_ns=100, interval_ns=100)
    np.testing.assert_allclose(integration.end(100, 100, 100).sinr["a"][0], 8 * PATHS)
    np.testing.assert_allclose(integration.end(200, 100, 100).sinr["a"][0], 10 * PATHS)


def test_a_look_with_a_shorter_interval_hears_only_the_end_of_its_period():
    lit = Exposure.of(["a"], PathSinr(10.0 * PATHS[None], PATHS[None]), MODE, MODE * 0.5)
    integration = Integration()
    for time_ns, exposure in ((0, lit), (30, Exposure()), (70, lit)):
        integration.expose(time_ns, exposure, period_ns=100, interval_ns=40)
    np.testing.assert_allclose(integration.end(100, 100, 40).sinr["a"][0], 7.5 * PATHS)
