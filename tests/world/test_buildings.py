"""Blockage, and staying outdoors."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

import twin
from tests.world.helpers import (
    CHANNELS,
    at,
    houses,
    make_scene,
    make_world,
    passes_through,
    snapshot_at,
    user_path,
)
from twin.errors import InputError, InputWarning
from twin.formats.footprints import Footprints
from twin.units import to_db
from twin.world import Obstacles, Stations, World
from twin.world.channels.blockage import Blockage
from twin.world.channels.urban_micro import path_loss_db

pytestmark = pytest.mark.filterwarnings("ignore:.*'umi' holds for")

UMI = {"model": "umi"}
NOBODY = {"users": {"count": 0}, "targets": {"count": 0}}
HOUSE = (box(40, -10, 60, 10), 20)
PAIR = at([0, 0, 10], [100, 0, 10])
CITY = {
    "file": str(Path(__file__).parents[2] / "scenarios" / "data" / "city_buildings.geojson"),
    "crs": "metric",
}


def stations_at(position_m):
    count = len(position_m)
    return Stations(tuple(map(str, range(count))), position_m, np.zeros(count), np.ones(count))


@given(st.integers(0, 10**6), st.sampled_from([100, 1500]))
def test_the_line_of_sight_agrees_with_shapely(seed, extent_m):
    rng = np.random.default_rng(seed)
    centres = shapely.points(rng.uniform(-extent_m, extent_m, (25, 2)))
    size_m = rng.uniform(0.05, 0.2, 25) * extent_m
    outlines = shapely.buffer(centres, size_m, quad_segs=1)
    outlines[::2] = shapely.difference(outlines, shapely.buffer(centres, size_m / 2, quad_segs=2))[
        ::2
    ]
    footprints = Footprints(outlines, rng.uniform(5, 40, 25))
    stations_m, places_m = rng.uniform(
        [-extent_m, -extent_m, 0], [extent_m, extent_m, 60], (2, 12, 3)
    )

    in_sight = Blockage(Obstacles(footprints), stations_at(stations_m)).in_sight(places_m)
    expected = [~passes_through(footprints, station_m, places_m) for station_m in stations_m]
    np.testing.assert_array_equal(in_sight, expected)


@pytest.mark.parametrize(
    ("position_m", "is_seen"),
    [
        ([30, 0, 1.5], True),
        ([80, 0, 1.5], False),
        ([80, 0, 29], False),  # the line over the front edge is 30 m high there
        ([80, 0, 31], True),
        ([80, 21, 1.5], True),
        ([50, 0, 19], False),
        ([0, 0, 50], True),
        ([1e7, 0, 1.5], False),
    ],
)
def test_a_house_hides_what_is_behind_it_and_not_what_is_above(position_m, is_seen):
    footprints = Footprints(np.array([HOUSE[0]]), np.array([20.0]))
    blockage = Blockage(Obstacles(footprints), stations_at(np.array([[0, 0, 10.0]])))
    assert blockage.in_sight(np.array([position_m], float)).item() == is_seen


def test_no_line_slips_through_a_corner_or_between_two_houses():
    footprints = Footprints(
        np.array([box(10, 0, 20, 10), box(10, -10, 20, 0), box(-20, -20, -10, -10)]),
        np.full(3, 20.0),
    )
    blockage = Blockage(Obstacles(footprints), stations_at(np.array([[0, 0, 5.0]])))
    assert not blockage.in_sight(np.array([[30, 0, 5.0], [-30, -30, 5.0]])).any()


def test_users_targets_and_stations_behind_a_house_lose_what_the_model_says(tmp_path):
    settings = {**UMI, "shadowing": False, "target_path": "free_space", "blockage_loss_db": 33}
    stations = {**PAIR, "antennas": 64}
    radio = make_world(
        buildings=houses(tmp_path, HOUSE), propagation=settings, base_stations=stations, **NOBODY
    ).radio
    scene = make_scene(users=[[80, 0, 1.5]], targets=[[80, 0, 10]])
    snapshot = radio.snapshot(scene)

    blocked_db, clear_db = path_loss_db(80, 10, 1.5, 3.5e9)[1], path_loss_db(20, 10, 1.5, 3.5e9)[0]
    np.testing.assert_allclose(-to_db(radio.fading_variance(scene)[:, 0]), [blocked_db, clear_db])
    friis_db = 20 * np.log10(radio.wavelength_m / (4 * np.pi * np.array([80, 20])))
    np.testing.assert_allclose(to_db(abs(snapshot.steering[:, 0, 0]) ** 2), friis_db - [33, 0])
    np.testing.assert_array_equal(
        radio.target_steering(scene.targets.position_m), snapshot.steering
    )
    between_db = -to_db(np.mean(abs(snapshot.bs_channel[0, 1]) ** 2))
    assert between_db == pytest.approx(path_loss_db(100, 10, 10, 3.5e9)[1], abs=0.2)


def test_a_forced_line_of_sight_without_shadowing_is_the_bare_path_loss():
    settings = {**UMI, "line_of_sight": "always", "shadowing": False}
    radio = make_world(propagation=settings, base_stations=PAIR, **NOBODY).radio
    gain = radio.fading_variance(make_scene(users=[[0, 20, 1.5], [0, 100, 1.5], [0, -300, 1.5]]))
    np.testing.assert_allclose(-to_db(gain[0]), [71.36, 85.31, 98.24], atol=0.01)


def test_random_stations_and_users_start_in_the_streets():
    world = make_world(
        buildings=CITY, propagation=UMI, base_stations={"count": 60}, users={"count": 60}
    )
    starts_m = np.vstack([world.stations.position_m, world.scene(0.0).users.position_m])
    blocks = shapely.get_parts(shapely.union_all(shapely.buffer(world.buildings.polygons, 0.2)))
    filled = shapely.multipolygons(shapely.polygons(shapely.get_exterior_ring(blocks)))
    assert shapely.distance(filled, shapely.points(starts_m[:, :2])).min() > 0.7
    assert set(world.stations.position_m[:, 2]) == {10}


def test_a_courtyard_with_a_station_in_it_is_used(tmp_path):
    ring = (box(-40, -40, 40, 40) - box(-30, -30, 30, 30), 20)
    settings = {
        "buildings": houses(tmp_path, ring),
        "propagation": UMI,
        "area": {"radius_m": 60},
        "users": {"count": 40},
    }
    enclosed = []
    for stations in (at([0, 0], [50, 0]), at([-50, 0], [50, 0])):
        start_m = make_world(base_stations=stations, **settings).scene(0.0).users.position_m
        enclosed.append(np.sum(np.abs(start_m[:, :2]).max(axis=1) < 30))
    assert enclosed[0] > 5
    assert enclosed[1] == 0


@pytest.mark.parametrize("mobility", ["random_waypoint", "gauss_markov", "linear"])
@pytest.mark.parametrize("height_m", [1.5, [5, 40]])
def test_whoever_moves_at_random_never_enters_a_building(mobility, height_m):
    users = {"count": 6, "mobility": mobility, "height_m": height_m, "speed_mps": 8}
    world = make_world(buildings=CITY, propagation=UMI, users=users, targets={"count": 0})
    way_m = user_path(world, np.arange(0, 60, 0.1))
    flat_m = way_m.reshape(-1, 3)
    point, building = shapely.STRtree(world.buildings.polygons).query(
        shapely.points(flat_m), "intersects"
    )
    assert (flat_m[point, 2] >= world.buildings.height_m[building]).all()
    assert len(point) > 0 if height_m != 1.5 else len(point) == 0  # drones do cross the roofs
    speed_mps = np.linalg.norm(np.diff(way_m, axis=0), axis=2) / 0.1
    assert speed_mps.mean() == pytest.approx(8, rel=0.25)
    assert np.ptp(way_m, axis=0).max(axis=1).min() > 15


def test_buildings_keep_the_world_a_function_of_seed_entity_and_time():
    settings = {"buildings": CITY, "propagation": UMI, "targets": {"height_m": [5, 40]}}
    few, more = make_world(**settings), make_world(**settings, users={"count": 12})
    more.radio.target_steering(np.array([[3000.0, 0, 10]]))
    snapshot_at(more, 300.0)
    one, other = snapshot_at(few, 42.0), snapshot_at(more, 42.0).subset(users=np.arange(8))
    for name in CHANNELS:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def test_who_is_listed_inside_a_building_walks_out(tmp_path):
    with pytest.warns(InputWarning, match=r"users.listed: 1 of 1 users \(user0\) are inside"):
        world = make_world(buildings=houses(tmp_path, HOUSE), propagation=UMI, users=at([50, 0]))
    assert not HOUSE[0].contains(shapely.Point(world.scene(30.0).users.position_m[0]))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"base_stations": at([50, 0, 10], [40, 0, 10], [50, 0, 20])},
            r"2 stations are inside.*bs0, bs1\)",
        ),
        ({"targets": {"listed": [{"waypoints_m": [[0, 0, 15], [90, 0]]}]}}, "first at about 4.0"),
        ({"propagation": {"model": "paper"}}, "signals pass through buildings"),
        ({"base_stations": at([5000, 0], [5050, 0])}, r"no building is near.*\(50, 0\) m"),
    ],
)
def test_warnings(tmp_path, settings, words):
    with pytest.warns(InputWarning, match=words):
        make_world(**{"buildings": houses(tmp_path, HOUSE), "propagation": UMI} | settings)


def test_an_area_without_any_outdoors_is_refused(tmp_path):
    with pytest.raises(InputError, match="buildings cover the whole area"):
        make_world(buildings=houses(tmp_path, (box(-200, -200, 200, 200), 30)), propagation=UMI)


def test_geographic_buildings_and_sites_share_one_frame(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n52.5,13.400\n52.5,13.402\n")
    buildings = houses(tmp_path, (box(13.4015, 52.5005, 13.4025, 52.5015), 20)) | {"crs": None}
    world = make_world(
        buildings=buildings, propagation=UMI, base_stations={"file": str(tmp_path / "sites.csv")}
    )
    offset_m = world.buildings.polygons[0].centroid.coords[0] - world.stations.position_m[1, :2]
    np.testing.assert_allclose(offset_m, [0, 111.3], atol=0.1)


@pytest.mark.filterwarnings("error::twin.errors.InputWarning", "ignore:.*'umi' holds for")
def test_a_trace_replays_blockage_and_power_limits_without_the_files(tmp_path):
    stations = at([0, 0], [100, 0], [50, 40], rows=2)
    stations["listed"][1]["power_dbm"] = 10
    settings = {"buildings": houses(tmp_path, HOUSE), "propagation": UMI, "base_stations": stations}
    scenario = twin.load_scenario(
        "default",
        settings
        | {
            "base_stations.count": 3,
            "duration_s": 0.2,
            "users.count": 2,
            "radio.station_power_dbm": 20,
        },
    )
    world, path = World(scenario), twin.run(scenario, tmp_path / "run.h5")
    (tmp_path / "houses.geojson").unlink()
    with twin.open_trace(path) as trace:
        replayed = trace.snapshot(1)
    np.testing.assert_equal(vars(replayed), vars(snapshot_at(world, 0.1)))
    np.testing.assert_allclose(replayed.station_power_w, [0.1, 0.01, 0.1])
