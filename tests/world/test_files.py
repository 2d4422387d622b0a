import numpy as np
import pytest

from tests.world.helpers import make_world, snapshot_at, user_path
from twin.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::twin.errors.InputWarning")

WALKS = "time_s,id,x_m,y_m\n0,a,0,0\n10,a,20,0\n2,b,5,5\n4,b,5,9\n"
METRES_PER_DEGREE_NORTH = 111_229  # at latitude 50


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def grid(side):
    rows = [f"{x}_{y},{x * 10},{y * 10}" for x in range(side) for y in range(side)]
    return "\n".join(["id,x_m,y_m", *rows])


def test_tracks_are_interpolated_and_present_from_first_to_last_sample(write):
    world = make_world(users={"file": write("walks.csv", WALKS), "height_m": 1.5})
    assert world.user_ids == ("a", "b")
    assert [len(world.scene(time_s).users.ids) for time_s in (1.9, 2, 4, 4.001)] == [1, 2, 2, 1]
    np.testing.assert_allclose(user_path(world, [3])[0], [[6, 0, 1.5], [5, 7, 1.5]])


def test_a_track_that_began_before_the_run(write):
    world = make_world(duration_s=5, users={"file": write("walks.csv", WALKS), "shift_s": -3})
    np.testing.assert_allclose(user_path(world, [0])[0], [[6, 0, 0], [5, 7, 0]])


def test_listed_ones_stand_beside_a_file_under_ids_of_their_own(write):
    path = write("walks.csv", WALKS)
    world = make_world(targets={"file": path, "listed": [{"id": "c"}], "weights": {"b": 3}})
    assert dict(zip(world.target_ids, world.target_weights, strict=True)) == {
        "c": 1,
        "a": 1,
        "b": 3,
    }
    with pytest.raises(InputError, match="'a' is taken twice"):
        make_world(targets={"file": path, "listed": [{"id": "a"}]})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shift_s": 100}, "2 of 2 tracks lie outside the run's 0 to 10 s.*100 to 110 s.*shift_s"),
        ({"shift_s": 9}, "1 of 2 tracks lie outside"),
        ({"select": ["b"]}, "no track is present for part of the run"),
        ({"shift_m": [2000, 0]}, "far from every station.*recentre"),
    ],
)
def test_misplaced_tracks_warn(write, keys, words):
    with pytest.warns(InputWarning, match=words):
        make_world(users={"file": write("walks.csv", WALKS), **keys})


def test_a_site_file_gives_all_its_sites_or_well_spread_ones(write):
    path = write("sites.csv", grid(5))
    assert len(make_world(base_stations={"file": path}).stations.ids) == 25
    world = make_world(base_stations={"file": path, "count": 5})
    assert set(world.stations.ids) == {"2_2", "0_0", "0_4", "4_0", "4_4"}
    assert (world.area.east_m, world.area.radius_m) == pytest.approx((20, 20 * np.sqrt(2)))


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (grid(2), {"count": 5}, "is 5, but sites.csv has only 4"),
        (grid(33), {}, "1089 sites, past the limit of 1024.*count"),
    ],
    ids=["too few", "too many"],
)
def test_unusable_site_files_are_refused(write, text, keys, words):
    with pytest.raises(InputError, match=words):
        make_world(base_stations={"file": write("sites.csv", text), **keys})


def test_geographic_files_share_the_frame_of_the_sites(write):
    sites = write("sites.csv", "id,lat,lon\nsouth,49.999,8\nnorth,50.001,8\n")
    walks = write("walks.csv", "time_s,id,lat,lon\n0,a,50.001,8\n10,a,50.0005,8\n")
    world = make_world(base_stations={"file": sites}, users={"file": walks})
    assert (world.frame.latitude_deg, world.frame.longitude_deg) == pytest.approx((50, 8))
    start_m, end_m = user_path(world, [0, 10])[:, 0]
    np.testing.assert_allclose(start_m, world.stations.position_m[1], atol=1e-6)
    assert end_m[1] == pytest.approx(0.0005 * METRES_PER_DEGREE_NORTH, abs=0.01)


def test_without_geographic_sites_the_first_tracks_set_the_frame(write):
    walks = write("walks.csv", "time_s,id,lat,lon\n0,a,50,8\n10,a,50,8\n")
    flights = write("flights.csv", "time_s,id,lat,lon\n0,b,50.001,8\n10,b,50.001,8\n")
    scene = make_world(users={"file": walks}, targets={"file": flights}).scene(0.0)
    assert scene.targets.position_m[0, 1] == pytest.approx(
        0.001 * METRES_PER_DEGREE_NORTH, abs=0.01
    )
    with pytest.warns(InputWarning, match="tracks are geographic but the sites are in metres"):
        make_world(base_stations={"file": write("sites.csv", grid(2))}, users={"file": walks})


def test_pedestrians_among_lamp_posts(public_data):
    posts = public_data / "sites" / "cambridge_streetlights_harvard_sq_cut.geojson"
    walkers = {"file": public_data / "tracks" / "crowds_zara01.txt", "frame_rate_hz": 25}
    with pytest.warns(InputWarning, match="of 148 tracks lie outside") as caught:
        world = make_world(
            duration_s=120, base_stations={"file": posts, "count": 16}, users=walkers
        )
    assert len(caught) == 1
    assert [snapshot_at(world, time_s).users for time_s in (0, 10)] == [8, 9]
    assert world.stations.distance_m(world.scene(0.0).users.position_m).min(axis=0).max() < 50
    assert 160 < world.area.radius_m < 235


def test_two_files_with_different_first_timestamps_are_pointed_out(write):
    rows = "timestamp,x_m,y_m\n2024-03-05T10:00:{}Z,0,0\n2024-03-05T10:01:00Z,50,0\n"
    users, targets = ({"file": write(f"{s}.csv", rows.format(s))} for s in ("00", "03"))
    with pytest.warns(InputWarning, match="10:00:03Z here and .*10:00:00Z in users.file"):
        make_world(users=users, targets=targets)
    with pytest.warns(InputWarning, match="no track is present for part"):  # and nothing else
        aligned = make_world(users=users, targets=targets | {"shift_s": 3})
    assert [len(aligned.scene(time_s).targets.ids) for time_s in (2, 4)] == [0, 1]


def test_a_site_files_own_power_comes_before_the_scenarios(tmp_path):
    (path := tmp_path / "sites.csv").write_text("x_m,y_m,power_dbm\n0,0,10\n50,0,\n")
    for radio, usual_w in (({}, np.inf), ({"station_power_dbm": 20}, 0.1)):
        world = make_world(base_stations={"file": path}, radio=radio)
        limit_w = world.radio.snapshot(world.scene(0.0)).station_power_w
        np.testing.assert_allclose(limit_w, [0.01, usual_w])
