from dataclasses import replace

import numpy as np
import pytest

from tests.world.helpers import at, correlation, later, make_scene, make_world, snapshot_at
from twin.units import to_db

WAVELENGTH_M = 299_792_458 / 3.5e9
PAIR = at([0, 0], [100, 0], bearing_deg=0)


def test_defaults_are_the_papers():
    world = make_world()
    snapshot, scene = snapshot_at(world, 0.0), world.scene(0.0)
    assert (snapshot.stations, snapshot.antennas, snapshot.users, snapshot.targets) == (16, 4, 8, 3)
    assert snapshot.power_budget_w == pytest.approx(1)
    assert [snapshot.user_noise_w * 1e11, snapshot.sensing_noise_w * 1e11] == pytest.approx([1, 1])
    np.testing.assert_allclose(to_db(snapshot.sinr_target), 8)
    everybody = np.vstack([x.position_m for x in (world.stations, scene.users, scene.targets)])
    assert np.linalg.norm(everybody, axis=1).max() <= 100
    assert not everybody[:, 2].any()


def test_path_loss_by_hand():
    radio = make_world(base_stations=PAIR).radio
    scene = make_scene(users=[[0, 10, 0], [0, 0, 0]], targets=[[0, 0, 100]])
    np.testing.assert_allclose(to_db(radio.fading_variance(scene)[0]), [-30 - 25, -30])
    np.testing.assert_allclose(to_db(np.abs(radio.snapshot(scene).steering[0]) ** 2), -30 - 44)


def test_user_channels_have_the_stated_variance():
    world = make_world(users={"count": 300})
    scene = world.scene(0.0)
    power = np.abs(world.radio.snapshot(scene).user_channel) ** 2
    assert np.mean(power.mean(axis=2) / world.radio.fading_variance(scene)) == pytest.approx(
        1, 0.03
    )


@pytest.mark.parametrize(
    ("bearing_deg", "position_m", "sine"),
    [
        (0, [0, 50, 0], 0),
        (0, [50, 0, 0], 1),
        (0, [-30, 40, 0], -0.6),
        (90, [50, 0, 0], 0),
        (90, [40, -30, 0], 0.6),
        (0, [30, 0, 40], 0.6),
        (0, [0, 0, 0], 0),
    ],
)
def test_steering_follows_the_direction_in_three_dimensions(bearing_deg, position_m, sine):
    radio = make_world(base_stations={**PAIR, "bearing_deg": bearing_deg}).radio
    steering = radio.snapshot(make_scene(targets=[position_m])).steering[0, 0]
    expected = np.exp(1j * np.pi * sine * np.arange(4))
    np.testing.assert_allclose(steering / abs(steering[0]), expected, atol=1e-12)


def test_an_echo_turns_with_the_length_of_its_bistatic_path():
    radio = make_world(base_stations=PAIR).radio
    step_m = WAVELENGTH_M / 8
    before, after = (
        radio.snapshot(make_scene(targets=[[x, 0, 0]])).rcs for x in (200, 200 + step_m)
    )
    np.testing.assert_allclose(after / before, -1j, atol=1e-9)
    before, after = (radio.snapshot(make_scene(targets=[[x, 0, 0]])).rcs for x in (50, 50 + step_m))
    assert after[0, 1] == pytest.approx(before[0, 1])  # along the baseline the path is constant


@pytest.mark.parametrize(
    ("keys", "expected_dbsm"),
    [
        ({}, [0, 0, 0]),
        ({"kind": ["small_uav", "large_uav", "human"]}, [-12.81, -5.85, -1.37]),
        ({"kind": {"target0": "agv", "target2": "vehicle"}, "rcs_dbsm": 3}, [-4.25, 3, 11.25]),
        ({"rcs_dbsm": {"target1": -20}}, [0, -20, 0]),
    ],
)
def test_mean_cross_sections(keys, expected_dbsm):
    rcs = snapshot_at(make_world(base_stations={"count": 80}, targets=keys), 0.0).rcs
    np.testing.assert_allclose(to_db(np.mean(abs(rcs) ** 2, (0, 1))), expected_dbsm, atol=0.2)


def test_a_cross_section_stays_with_its_target_when_another_is_absent():
    targets = {"listed": [{"arrive_s": 5}, {}], "rcs_dbsm": [0, 20]}
    rcs = snapshot_at(make_world(targets=targets), 0.0).rcs
    assert to_db(np.mean(abs(rcs) ** 2)) == pytest.approx(20, abs=1)


def test_direct_paths_are_rayleigh_reciprocal_and_can_be_cancelled():
    stations = {**PAIR, "antennas": 64}
    channel = snapshot_at(make_world(base_stations=stations), 0.0).bs_channel
    assert to_db(np.mean(np.abs(channel[0, 1]) ** 2)) == pytest.approx(-30 - 76, abs=0.2)
    assert np.mean(np.abs(channel[0, 1]) ** 4) / 10**-21.2 == pytest.approx(2, rel=0.15)
    np.testing.assert_array_equal(channel[1, 0], channel[0, 1].T)
    assert not channel[0, 0].any()
    cancelling = make_world(base_stations=stations, radio={"direct_path_cancellation_db": 40})
    np.testing.assert_allclose(snapshot_at(cancelling, 0.0).bs_channel, channel / 100)


def test_noise_from_bandwidth_and_noise_figure():
    radio = {"bandwidth_hz": 20e6, "user_noise_figure_db": 9, "sensing_noise_figure_db": 4}
    snapshot = snapshot_at(make_world(radio=radio), 0.0)
    noise_dbm = to_db([snapshot.user_noise_w, snapshot.sensing_noise_w]) + 30
    np.testing.assert_allclose(noise_dbm, [-174 + 73 + 9, -174 + 73 + 4], atol=0.05)


def test_who_stands_still_keeps_their_channel_while_echoes_drift():
    world = make_world(users={"speed_mps": 0}, targets={"speed_mps": 0})
    first, second = snapshot_at(world, 0.0), snapshot_at(world, 9.0)
    np.testing.assert_array_equal(first.user_channel, second.user_channel)
    assert abs(correlation(first.rcs, second.rcs)) < 0.15


@pytest.mark.parametrize("model", ["paper", "umi"])
@pytest.mark.filterwarnings("ignore:.*'umi' holds for")
def test_nobody_present(model):
    world = make_world(users={"count": 0}, targets={"count": 0}, propagation={"model": model})
    scene = world.scene(1.0)
    guess = world.radio.forecast(snapshot_at(world, 1.0), scene, scene, np.random.default_rng(0))
    assert (guess.user_channel.shape, guess.rcs.shape) == ((16, 0, 4), (16, 16, 0))


@pytest.mark.parametrize(("lag_s", "kept"), [(0, 1), (3, 0.5), (30, 0)])
def test_a_forecast_has_the_true_statistics_but_not_the_true_fading(lag_s, kept):
    world = make_world(base_stations={"count": 40}, users={"count": 40}, targets={"rcs_dbsm": 10})
    scene, future = world.scene(1.0), world.scene(1.0 + lag_s)
    report, truth = world.radio.snapshot(scene), world.radio.snapshot(future)
    guess = world.radio.forecast(report, scene, future, np.random.default_rng(0))

    np.testing.assert_allclose(guess.steering, truth.steering)
    np.testing.assert_array_equal(guess.bs_channel, report.bs_channel)
    scale = np.sqrt(world.radio.fading_variance(future))[:, :, None]
    assert np.mean(np.abs(guess.user_channel / scale) ** 2) == pytest.approx(1, rel=0.05)
    assert abs(correlation(guess.user_channel / scale, truth.user_channel / scale)) < 0.04
    assert np.mean(np.abs(guess.rcs) ** 2) == pytest.approx(10, rel=0.05)
    assert correlation(guess.rcs, truth.rcs) == pytest.approx(kept**2, abs=0.05)


def test_a_forecast_follows_the_report_and_not_the_world():
    world = make_world()
    scene = world.scene(0.0)
    report = replace(snapshot_at(world, 0.0), rcs=np.full((16, 16, 3), 100.0))
    guess = world.radio.forecast(report, scene, later(scene, 3), np.random.default_rng(0))
    assert guess.rcs.mean() == pytest.approx(50, abs=0.2)


def test_a_non_coherent_forecast_keeps_the_reported_levels_whoever_the_targets_are():
    world = make_world(targets={"rcs_dbsm": [0, 10, 20]})
    tracks = make_scene(targets=np.arange(15).reshape(5, 3))
    report = replace(
        make_world().radio.snapshot(tracks), rcs=np.full((16, 16, 5), 2), coherent=False
    )
    guess = world.radio.forecast(report, tracks, later(tracks, 3), np.random.default_rng(0))
    np.testing.assert_array_equal(guess.rcs, 2)
