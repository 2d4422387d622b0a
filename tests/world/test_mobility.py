import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.world.helpers import at, make_world, user_path
from twin.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::twin.errors.InputWarning")


def speeds_mps(world, times_s):
    return np.linalg.norm(np.diff(user_path(world, times_s), axis=0), axis=2) / np.diff(times_s)[0]


def test_starts_are_uniform_in_the_area():
    area = {"radius_m": 40, "centre_m": [500, -20]}
    world = make_world(area=area, users={"count": 500, "height_m": [10, 30]})
    offset_m = world.scene(0.0).users.position_m - [500, -20, 10]
    area_share = np.sum(offset_m[:, :2] ** 2, axis=1) / 40**2
    turn = np.arctan2(offset_m[:, 0], offset_m[:, 1]) / (2 * np.pi) + 0.5
    for share in (area_share, turn, offset_m[:, 2] / 20):
        assert stats.kstest(share, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    "keys",
    [{"speed_mps": 0}, {"mobility": "static"}, {"mobility": "gauss_markov", "speed_mps": 0}],
)
def test_standing_still_where_the_movers_would_start(keys):
    path_m = user_path(make_world(users=keys), [0, 100])
    np.testing.assert_array_equal(path_m[1], path_m[0])
    np.testing.assert_array_equal(path_m[0], make_world().scene(0.0).users.position_m)


def test_linear():
    path_m = user_path(make_world(users={"mobility": "linear", "speed_mps": 3}), [0, 1, 10])
    np.testing.assert_allclose(np.linalg.norm(path_m[1] - path_m[0], axis=1), 3)
    np.testing.assert_allclose(path_m[2] - path_m[0], 10 * (path_m[1] - path_m[0]))


def test_a_velocity_counts_from_the_arrival():
    script = {"position_m": [1, 2], "velocity_mps": [1, 0, 2], "arrive_s": 3}
    world = make_world(users={"listed": [script], "height_m": 5})
    np.testing.assert_allclose(user_path(world, [7])[0], [[5, 2, 13]])


@pytest.mark.parametrize(("loop", "at_ten_s"), [(False, [3, 0, 14]), (True, [1.8, 0, 12.4])])
def test_waypoints(loop, at_ten_s):
    script = {"waypoints_m": [[0, 0, 10], [3, 0], [3, 0], [3, 0, 14]], "loop": loop}
    world = make_world(users={"listed": [script], "speed_mps": 0.9, "mobility": "waypoints"})
    expected = [[0, 0, 10], [1.8, 0, 10], [3, 0, 11.5], at_ten_s]
    np.testing.assert_allclose(user_path(world, [0, 2, 5, 10])[:, 0], expected)


@given(
    st.sampled_from(["random_waypoint", "gauss_markov"]),
    st.floats(0, 100),
    st.floats(1, 100),
    st.floats(0, 20),
)
def test_roaming_stays_within_bounds(mobility, speed_mps, radius_m, rise_m):
    users = {"count": 2, "mobility": mobility, "speed_mps": speed_mps, "height_m": [5, 5 + rise_m]}
    world = make_world(users=users, area={"radius_m": radius_m}, targets={"count": 0})
    path_m = user_path(world, np.linspace(0, 20, 30))
    assert np.linalg.norm(path_m[:, :, :2], axis=2).max() <= radius_m + 1e-9
    assert 5 - 1e-9 <= path_m[:, :, 2].min() <= path_m[:, :, 2].max() <= 5 + rise_m + 1e-9


def test_random_waypoint_keeps_its_speed_in_three_dimensions_and_pauses():
    users = {"speed_mps": 20, "height_m": [0, 50], "pause_s": 4.5}
    speed_mps = speeds_mps(make_world(users=users), np.arange(0, 200, 0.2))
    assert speed_mps.max() == pytest.approx(20)
    assert np.mean(np.isclose(speed_mps, 20) | (speed_mps == 0)) > 0.94
    assert np.mean(speed_mps == 0) == pytest.approx(0.47, abs=0.05)  # a mean leg is about 95 m


def test_gauss_markov_velocity_has_its_mean_spread_and_memory():
    users = {"count": 30, "mobility": "gauss_markov", "speed_mps": 2, "memory_s": 2}
    world = make_world(users=users, area={"radius_m": 1e5})
    velocity = np.diff(user_path(world, np.arange(0, 200, 0.2))[:, :, :2], axis=0) / 0.2
    deviation = velocity - velocity.mean(axis=0)
    assert np.linalg.norm(velocity.mean(axis=0), axis=1).mean() == pytest.approx(2, rel=0.03)
    assert deviation.std() == pytest.approx(0.3 * 2, rel=0.05)
    kept = np.mean(deviation[10:] * deviation[:-10]) / deviation.var()
    assert kept == pytest.approx(np.exp(-1), abs=0.05)


@pytest.mark.parametrize("mobility", ["random_waypoint", "gauss_markov"])
def test_a_listed_start_outside_the_area_causes_no_jump_and_keeps_its_height(mobility):
    world = make_world(users=at([150, 0, 7], mobility=mobility))
    times_s = np.arange(0, 100, 0.5)
    assert speeds_mps(world, times_s).max() < 5
    assert set(user_path(world, times_s)[:, 0, 2]) == {7}


def test_scripted_presence():
    script = {"id": "guest", "position_m": [0, 0], "velocity_mps": [10, 0]}
    world = make_world(users={"count": 2, "listed": [{**script, "arrive_s": 0.3, "leave_s": 2.3}]})
    assert world.user_ids == ("guest", "user1")
    present = [world.scene(time_s).users.index.tolist() for time_s in (0.2, 0.7 - 0.4, 2.2, 2.3)]
    assert present == [[1], [0, 1], [0, 1], [1]]
    np.testing.assert_allclose(world.scene(2.2).users.position_m[0], [19, 0, 0])


def test_random_arrivals_and_stays_make_an_infinite_server_queue():
    users = {"count": 0, "arrival_rate_hz": 2, "mean_stay_s": 3}
    world = make_world(duration_s=1000, users=users, targets={"count": 0})
    present = [len(world.scene(time_s).users.ids) for time_s in range(20, 1000, 3)]
    assert len(world.user_ids) == pytest.approx(2000, rel=0.06)
    assert np.mean(present) == pytest.approx(6, rel=0.1)
    assert np.var(present) == pytest.approx(6, rel=0.3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"users": {"listed": [{"arrive_s": 11}]}}, "user0 will not arrive"),
        ({"targets": at([5000, 0])}, "target0.* far from every station"),
        ({"duration_s": 200, "targets": {"mobility": "linear"}}, "never turns back"),
        (
            {"base_stations": at([0, 0], [9, 0]), "area": {"centre_m": [900, 0], "radius_m": 9}},
            "882 m",
        ),
        ({"base_stations": {"count": 1}}, "one station cannot"),
    ],
)
def test_doubtful_worlds_warn(settings, words):
    with pytest.warns(InputWarning, match=words):
        make_world(**settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"users": {"arrival_rate_hz": 5000}}, "arrival_rate_hz.*limit of 10,000"),
        ({"targets": {"arrival_rate_hz": 20}}, "present at once, past the limit of 64"),
        ({"targets": {"weights": [1, 2]}}, "targets.weights: has 2 entries, but 3 targets"),
        ({"targets": {"kind": {"taget1": "human"}}}, "Did you mean 'target1'"),
    ],
)
def test_impossible_worlds_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        make_world(**settings)


@pytest.mark.parametrize("weights", [[1, 4, 1], {"target1": 4}])
def test_weights(weights):
    assert make_world(targets={"weights": weights}).target_weights.tolist() == [1, 4, 1]


def test_listed_stations_set_the_area_unless_some_are_random():
    listed = [
        {"id": "a", "position_m": [1000, 0, 7], "bearing_deg": 90},
        {"position_m": [1060, 80]},
    ]
    world = make_world(base_stations={"listed": listed, "height_m": 3, "bearing_deg": 180})
    assert world.stations.ids == ("a", "bs1")
    assert world.stations.position_m[:, 2].tolist() == [7, 3]
    np.testing.assert_allclose(world.stations.bearing_rad, [np.pi / 2, np.pi])
    assert (world.area.east_m, world.area.north_m, world.area.radius_m) == (1030, 40, 50)
    world = make_world(base_stations={"listed": listed, "count": 3})
    assert (world.stations.ids[2], world.area.east_m, world.area.radius_m) == ("bs2", 0, 100)
