"""Sionna scenes that are not a flat town: halls, canopies, slopes and plateaus.

A scene's triangles are handed over without Sionna, except in the last test.
"""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.world.helpers import at, make_world, snapshot_at
from twin.errors import InputError, InputWarning
from twin.formats.footprints import Footprints
from twin.units import to_db
from twin.world import Obstacles, Stations, world
from twin.world.channels.blockage import Blockage
from twin.world.rays import cache, geometry, installation, mesh
from twin.world.rays.surfaces import Surfaces

WAVELENGTH_M = 299_792_458 / 3.5e9
NOBODY = {"count": 0}
UNDER_THE_CEILING = at([2, 2, 3.2], [28, 14, 3.2])


def sheet(west, south, east, north, low, high=None):
    """A rectangle whose height rises from ``low`` in the west to ``high`` in the east."""
    high = low if high is None else high
    corners = [[west, south, low], [east, south, high], [east, north, high], [west, north, low]]
    return np.array(corners, float)[[[0, 1, 2], [0, 2, 3]]]


def block(west, south, east, north, height):
    """Walls and a roof, without a floor."""
    outline = np.array([shapely.box(west, south, east, north)])
    return mesh.building_triangles(Obstacles(Footprints(outline, np.array([float(height)]))))


HALL = [sheet(0, 0, 30, 16, 0), block(0, 0, 30, 16, 3.4)]
RACK = block(14, 4, 16, 12, 3)


@pytest.fixture
def scene(tmp_path, monkeypatch):
    """Builds a world in a scene of these triangles."""
    monkeypatch.setattr(world, "what_is_missing", lambda: None)
    monkeypatch.setattr(cache.Cache, "get", lambda self, key, make: make())
    monkeypatch.setattr(cache.Cache, "__init__", lambda self: None)
    (path := tmp_path / "scene.xml").write_text("<scene/>")

    def build(parts, **settings):
        tracer = SimpleNamespace(triangles=lambda: np.concatenate(parts))
        monkeypatch.setattr(geometry.SceneFile, "tracer", tracer)
        return make_world(propagation={"model": "ray_tracing", "file": path}, **settings)

    with warnings.catch_warnings(action="error", category=InputWarning):
        yield build


def excess_loss_db(built, *positions_m):
    """[J, n] on the legs to these places, beyond Friis's equation."""
    position_m = np.array(positions_m, float)
    free = WAVELENGTH_M / (4 * np.pi * built.stations.distance_m(position_m))
    return to_db((free / abs(built.radio.target_steering(position_m)[:, :, 0])) ** 2).round(6)


@given(st.integers(0, 2**32 - 1))
def test_triangles_hide_what_their_prisms_do(seed):
    rng = np.random.default_rng(seed)
    outlines = [shapely.Point(rng.uniform(-40, 40, 2)).buffer(8, quad_segs=2) for _ in range(6)]
    obstacles = Obstacles(Footprints(np.array(outlines), rng.uniform(3, 20, 6)))
    points_m = rng.uniform([-60, -60, 0.1], [60, 60, 25], (80, 3))
    sites_m, places_m = np.split(points_m[~obstacles.contain(points_m)], [5])
    stations = Stations(tuple("abcde"), sites_m, np.zeros(5), np.ones(5))
    surfaces = Surfaces(mesh.building_triangles(obstacles))
    expected = Blockage(obstacles, stations).in_sight(places_m)
    np.testing.assert_array_equal(surfaces.in_sight(sites_m, places_m), expected)
    np.testing.assert_array_equal(surfaces.cover(points_m), obstacles.contain(points_m))


def test_in_a_hall_only_what_stands_between_blocks_a_leg(scene):
    hall = scene([*HALL, RACK], base_stations=UNDER_THE_CEILING, users=NOBODY, targets=NOBODY)
    behind_the_rack, by_the_wall, on_the_floor, outside = (
        [17, 8, 1],
        [20, 2, 1],
        [5, 2, 0],
        [40, 8, 1],
    )
    loss_db = excess_loss_db(hall, behind_the_rack, by_the_wall, on_the_floor, outside)
    assert loss_db.tolist() == [[40, 0, 0, 40], [0, 0, 40, 40]]
    said = hall.inputs["propagation.file"]
    assert "22 triangles, x 0 to 30 m, y 0 to 16 m" in said and "taken as indoors" in said


def test_in_a_hall_all_are_placed_and_stay_inside_and_out_of_the_rack(scene):
    stations = UNDER_THE_CEILING | {"count": 6, "height_m": 3}
    hall = scene([*HALL, RACK], base_stations=stations, users={"speed_mps": 5})
    scenes = [hall.scene(time_s) for time_s in np.linspace(0, 9.9, 40)]
    moving_m = [each.position_m for one in scenes for each in (one.users, one.targets)]
    east_m, north_m, _ = np.vstack([hall.stations.position_m, *moving_m]).T
    floor = shapely.box(0, 0, 30, 16) - shapely.box(14, 4, 16, 12)
    assert shapely.contains_xy(floor, east_m, north_m).all() and np.ptp(east_m) > 20


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"base_stations": UNDER_THE_CEILING | {"count": 3}}, "base_stations.height_m"),
        ({"base_stations": UNDER_THE_CEILING, "targets": {"height_m": [1, 9]}}, "targets.height_m"),
        (
            {
                "base_stations": UNDER_THE_CEILING,
                "clutter": {"count": 1, "height_m": 9},
                "radio": {"bandwidth_hz": 1e7},
                "sensing": {"waveform": "ofdm", "knowledge": "positions"},
            },
            "clutter.height_m",
        ),
    ],
)
def test_a_height_above_the_ceiling_is_refused(scene, settings, key):
    with pytest.raises(InputError, match=rf"{key}: the scene is indoors, with a ceiling at 3.4 m"):
        scene(HALL, **settings)


def test_an_area_in_a_hall_without_stations_is_told_how_to_be_indoors(scene):
    with pytest.raises(InputError, match="indoors only if stations are listed under its ceiling"):
        scene(HALL, area={"centre_m": [15, 8], "radius_m": 5})


def test_outdoors_a_leg_passes_under_a_canopy(scene):
    parts = [sheet(-99, -99, 99, 99, 0), sheet(10, -5, 20, 5, 6)]
    with pytest.warns(InputWarning, match=r"\(target0\) are under a roof"):
        street = scene(
            parts, base_stations=at([0, 0, 4], [0, 0, 40]), targets=at([15, 0, 1], speed_mps=0)
        )
    assert excess_loss_db(street, [15, 0, 1], [30, 0, 1]).tolist() == [[0, 0], [40, 0]]


@pytest.mark.parametrize(
    ("ground", "heights"),
    [
        ([sheet(-200, -200, 200, 200, 0, 20)], "5.[0-9] to 1[45].[0-9]"),
        ([sheet(-100, -100, 100, 100, -3, 3)], "-[23].[0-9] to [23].[0-9]"),
        ([sheet(-200, -200, 200, 200, -2)], "-2.0 to -2.0"),
        ([sheet(-200, -200, 200, 200, 5), block(-300, 20, 300, 40, 25)], "5.0 to 5.0"),
    ],
)
def test_ground_that_is_not_at_zero_is_refused_as_such(scene, ground, heights):
    with pytest.raises(InputError, match=f"its ground is not flat at height 0, .* at {heights} m"):
        scene(ground)


def test_a_slope_will_do_for_those_who_are_given_a_place_above_it(scene):
    slope = [sheet(-200, -200, 200, 200, 0, 20)]
    movers = {"users": at([-60, 5, 8.5], speed_mps=0), "targets": at([50, 0, 14], speed_mps=0)}
    with pytest.warns(InputWarning, match="ground is not flat"):
        hillside = scene(slope, base_stations=at([-80, 0, 9], [80, 9, 17]), **movers)
    assert excess_loss_db(hillside, [50, 0, 14], [50, 0, 11]).tolist() == [[0, 40], [0, 40]]
    with pytest.raises(InputError, match=r"1 station is under it \(bs1\)"):
        scene(slope, base_stations=at([-80, 0, 9], [80, 9, 9]), **movers)


@pytest.mark.parametrize("ground", [[], [sheet(-200, -200, 200, 200, -0.03)]])
def test_a_roof_or_a_cellar_is_not_taken_for_ground(scene, ground):
    cellars = [sheet(-90, -90, -10, 90, -4)] if ground else []
    town = scene([*ground, *cellars, block(-90, -90, -10, 90, 20), block(10, -90, 90, 90, 8)])
    assert town.buildings.height_m.tolist() == [8, 20]


@pytest.mark.slow
def test_a_hall_in_sionna_has_free_legs_and_traced_users(tmp_path, monkeypatch):
    if missing := installation.what_is_missing():
        pytest.skip(missing)
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    corners_m = np.concatenate(HALL).reshape(-1, 3)
    lines = [f"v {x} {y} {z}" for x, y, z in corners_m]
    lines += [f"f {n + 1} {n + 2} {n + 3}" for n in range(0, len(corners_m), 3)]
    (tmp_path / "hall.obj").write_text("\n".join(lines) + "\n")
    (tmp_path / "hall.xml").write_text(
        '<scene version="2.1.0"><bsdf type="itu-radio-material" id="wall">'
        '<string name="type" value="concrete"/></bsdf><shape type="obj" id="hall">'
        '<string name="filename" value="hall.obj"/><boolean name="face_normals" value="true"/>'
        '<ref id="wall"/></shape></scene>'
    )
    with warnings.catch_warnings(action="error", category=InputWarning):
        hall = make_world(
            propagation={"model": "ray_tracing", "file": tmp_path / "hall.xml", "rays": 1000},
            base_stations=UNDER_THE_CEILING,
            users={"count": 1, "speed_mps": 0},
        )
        snapshot = snapshot_at(hall, 0.0)
    free = WAVELENGTH_M / (4 * np.pi * hall.stations.distance_m(hall.scene(0.0).targets.position_m))
    np.testing.assert_allclose(abs(snapshot.steering[:, :, 0]), free)
