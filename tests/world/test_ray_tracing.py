"""Ray tracing against closed forms. Only the first few tests run without Sionna RT."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from shapely import box

import twin
from tests.world.helpers import CHANNELS, at, houses, make_scene, make_world, snapshot_at
from twin.errors import InputError, InputWarning
from twin.formats.footprints import Footprints
from twin.trace.rebuild import Rebuilder
from twin.units import to_db
from twin.world import Obstacles, World
from twin.world.rays import installation, mesh, paths
from twin.world.rays.cache import FOLDER_VARIABLE

WAVELENGTH_M = 299_792_458 / 3.5e9
RAYS = {"model": "ray_tracing", "rays": 3000, "max_bounces": 2}
PAIR = at([0, 0, 10], [-30, -20, 6], bearing_deg=40)
STREET = [(box(-60, 10, 60, 25), 20), (box(-60, -40, 60, -25), 15), (box(20, -12, 26, -6), 12)]


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def sionna():
    if missing := installation.what_is_missing():
        pytest.skip(missing)


def traces(test):
    return pytest.mark.slow(pytest.mark.usefixtures("sionna")(test))


def traced_world(**settings):
    usual = {"propagation": RAYS, "base_stations": PAIR, "targets": {"count": 0}}
    return make_world(**usual | settings)


def walkers(count):
    return {
        "listed": [
            {"position_m": [5 + n, 2 - 4 * n, 1.5], "velocity_mps": [1.4, 0.3]}
            for n in range(count)
        ]
    }


def nmse_db(found, expected):
    return to_db(np.sum(abs(found - expected) ** 2, axis=-1) / np.sum(abs(expected) ** 2, axis=-1))


def fresnel(cosine, is_in_plane):
    """ITU concrete at 3.5 GHz, for a field in the plane of incidence or across it."""
    permittivity = 5.24 - 1j * 0.0462 * 3.5**0.7822 / (2 * np.pi * 3.5e9 * 8.854187817e-12)
    root = np.sqrt(permittivity - 1 + cosine**2)
    near = permittivity * cosine if is_in_plane else cosine
    return (near - root) / (near + root)


def ray(world, seen_at_m):
    """[M] what station 0 sends along the straight line to a point, or to an image of one."""
    seen_at_m = np.array([seen_at_m], float)
    distance_m = world.stations.distance_m(seen_at_m)[0, 0]
    response = world.radio.array.response(
        world.stations.offset_m(seen_at_m), world.stations.bearing_rad
    )[0, 0]
    return (
        response
        * WAVELENGTH_M
        / (4 * np.pi * distance_m)
        * np.exp(-2j * np.pi * distance_m / WAVELENGTH_M)
    )


def two_rays(world, position_m):
    image_m = position_m * [1, 1, -1]
    cosine = (10 + position_m[2]) / np.linalg.norm(image_m - [0, 0, 10])
    return ray(world, position_m) + fresnel(cosine, True) * ray(world, image_m)


def test_a_missing_extra_is_told_with_the_command(monkeypatch):
    monkeypatch.setattr(installation, "_EXTRA", ("a package that is not installed",))
    with pytest.raises(InputError, match=r"propagation.model: .*pip install 'isac-twin\[rays\]'"):
        traced_world()


@pytest.mark.parametrize(
    ("version", "words"), [(None, "none was found"), (16, "crash on the LLVM 16")]
)
def test_an_llvm_that_would_abort_is_told_with_the_command(monkeypatch, version, words):
    drjit = SimpleNamespace(
        JitBackend=SimpleNamespace(CUDA="cuda", LLVM="llvm"),
        has_backend=lambda backend: backend == "llvm" and version,
        detail=SimpleNamespace(llvm_version=lambda: (version, 0, 6)),
    )
    monkeypatch.setitem(sys.modules, "drjit", drjit)
    monkeypatch.setattr(installation, "_EXTRA", ())
    with pytest.raises(InputError, match=f"{words}.*apt install libllvm19"):
        traced_world()


def test_a_path_is_carried_exactly_by_its_image():
    corners_m = np.array([[[0, 0, 10], [10, 5, 5], [20, 0, 0], [24, -2, 2]]], float)  # wall, ground
    path = paths.from_corners(corners_m, np.array([1 + 0j]), np.zeros((1, 2), bool))
    waves = paths.carried(path, np.array([[25, -3, 1.0]]), WAVELENGTH_M)
    unfolded_m = np.array([25, 13, -11])  # from the station to the receiver's image in both
    length_m, traced_m = np.linalg.norm(unfolded_m), np.linalg.norm([24, 12, 12])
    expected = traced_m / length_m * np.exp(-2j * np.pi * length_m / WAVELENGTH_M)
    np.testing.assert_allclose(waves.coefficient, expected)
    np.testing.assert_allclose(waves.departure[0], unfolded_m, atol=1e-5)


def test_the_same_reflection_from_two_walls_counts_once():
    corners_m = np.tile([[0, 0, 5], [10, 5, 5], [20, 0, 5.0]], (4, 1, 1))
    corners_m[1, 1] += [0.03, 0.01, 0]
    corners_m[2, 1, 1] = -5  # as long, but off the other side of the street
    assert sorted(paths.distinct(np.array([0, 0, 0, 1]), corners_m)) == [0, 2, 3]


def test_footprints_survive_the_way_to_triangles_and_back():
    outlines = [box(0, 0, 30, 30) - box(10, 10, 20, 20), box(30, 0, 40, 10)]
    triangles_m = mesh.building_triangles(
        Obstacles(Footprints(np.array(outlines), np.array([9, 21.0])))
    )
    screen_m = [[[50, 0, 0], [60, 0, 0], [60, 0, 4]]]
    found = mesh.footprints_of(np.concatenate([triangles_m, mesh.ground_triangles(), screen_m]))
    assert found.height_m.tolist() == [4, 9, 21]
    assert shapely.equals(found.polygons[1:], outlines).all()
    assert found.polygons[0].contains(shapely.LineString([(50, 0), (60, 0)]))


def test_the_cpus_questions_trace_no_ray(sionna, cache_folder):
    radio, scene = traced_world().radio, make_scene([[0, 50, 10]], [[0, 50, 10]])
    report = make_world(base_stations=PAIR).radio.snapshot(scene)
    future = make_scene([[0, 100, 10]], [[0, 100, 10]], time_s=5.0)
    rng = np.random.default_rng(0)
    guesses = [radio.forecast(report, scene, future, rng) for _ in range(300)]
    power = np.mean([abs(guess.user_channel[0]) ** 2 for guess in guesses])
    assert power / np.mean(abs(report.user_channel[0]) ** 2) == pytest.approx(1 / 4, rel=0.1)
    np.testing.assert_allclose(abs(guesses[0].steering[0]), WAVELENGTH_M / (4 * np.pi * 100))
    assert radio.target_steering(np.array([[0, 0, 10.0], [9, 9, -5]])).all()
    assert not cache_folder.exists()


@pytest.mark.parametrize(
    ("scene", "settings", "words"),
    [
        ("", {"radio": {"carrier_hz": 7e8}}, "from 1 to 100 GHz"),
        ("", {"base_stations": {"height_m": 0}}, "Give each a height"),
        ('{"type": "FeatureCollection"}', {}, "not a Sionna scene.*buildings.file"),
        ('<scene><string name="filename" value="a.ply"/></scene>', {}, "names 'a.ply'"),
    ],
)
def test_what_cannot_be_traced_is_refused_first(sionna, tmp_path, scene, settings, words):
    (path := tmp_path / "scene.xml").write_text(scene)
    with pytest.raises(InputError, match=words):
        traced_world(propagation=RAYS | ({"file": path} if scene else {}), **settings)


def test_a_traced_runs_coverage_has_the_loss_that_the_run_assumes_behind_a_building():
    resolved = twin.load_scenario("default", {"propagation": RAYS}).resolved()
    static = {
        "bs": ["a"],
        "bs_position_m": np.array([[0, 0, 10.0]]),
        "bs_bearing_rad": np.zeros(1),
        "bs_power_limit_w": np.ones(1),
    }
    house = Footprints(np.array([STREET[0][0]]), np.array([20.0]))
    probe = Rebuilder(resolved, static, house).probe(np.array([[0, -50, 10], [0, 50, 10.0]]))
    free_db = 20 * np.log10(WAVELENGTH_M / (4 * np.pi * 50))
    np.testing.assert_allclose(to_db(probe.user_gain[0]), [free_db, free_db - 40])


@traces
def test_two_rays_at_and_between_anchors_and_between_stations():
    world = traced_world(
        users=walkers(1), base_stations=PAIR | {"antennas": 8, "rows": 2, "tilt_deg": 10}
    )
    for time_s in (0.0, 0.41, 1.9):
        scene = world.scene(time_s)
        heard = world.radio.snapshot(scene).user_channel[0, 0].conj()
        assert nmse_db(heard, two_rays(world, scene.users.position_m[0])) < -38

    between = snapshot_at(world, 0.0).bs_channel
    assert nmse_db(between[1, 0, 0], two_rays(world, world.stations.position_m[1])) < -50
    np.testing.assert_array_equal(between[0, 1], between[1, 0].T)
    assert not between[0, 0].any()


@traces
def test_one_wall_even_if_it_is_a_terrace(tmp_path):
    """The ground is far below, so all else is the line of sight and a level reflection."""
    terrace = [(box(-90, 10, 15, 20), 900), (box(14, 10.004, 90, 20), 900)]
    world = traced_world(
        buildings=houses(tmp_path, *terrace),
        base_stations=at([0, 0, 800], [-30, -20, 800], bearing_deg=40),
        users=at([29, 0, 800], speed_mps=0),
    )
    cosine = 20 / np.hypot(29, 20)
    expected = ray(world, [29, 0, 800]) + fresnel(cosine, False) * ray(world, [29, 20, 800])
    assert nmse_db(snapshot_at(world, 0.0).user_channel[0, 0].conj(), expected) < -33


@traces
def test_our_arrays_have_the_phases_and_the_pattern_of_sionnas():
    from sionna import rt

    stations = at(
        [0, 0, 900],
        [50, 0, 900],
        bearing_deg=70,
        antennas=6,
        rows=2,
        tilt_deg=12,
        element="3gpp",
        spacing_wavelengths=[0.5, 0.7],
    )
    world = traced_world(base_stations=stations, users=at([20, -5, 890], speed_mps=0))
    scene = rt.load_scene()
    scene.tx_array = rt.PlanarArray(
        num_rows=2, num_cols=3, vertical_spacing=0.7, pattern="tr38901", polarization="V"
    )
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
    scene.add(rt.Transmitter("tx", [0, 0, 900], orientation=np.radians([20, 12, 0]).tolist()))
    scene.add(rt.Receiver("rx", [20, -5, 890]))
    both = rt.PathSolver()(scene, max_depth=0, samples_per_src=1).cir(out_type="numpy")[0]
    both = both[0, :, 0, :, 0, 0].reshape(2, 3, 2)[:, ::-1, ::-1].mT.reshape(2, 6)  # our order
    theirs = both[0] / both[0, 0] * np.linalg.norm(both[:, 0])

    steering = world.radio.target_steering(np.array([[20, -5, 890.0]]))[0, 0]
    assert nmse_db(steering, theirs) < -80
    heard = snapshot_at(world, 0.0).user_channel[0, 0].conj()
    assert nmse_db(heard / heard[0], steering / steering[0]) < -40


@traces
@pytest.mark.parametrize("diffraction", [False, True])
def test_channels_between_anchors_match_a_direct_trace(tmp_path, diffraction):
    street = {
        "buildings": houses(tmp_path, *STREET),
        "propagation": RAYS | {"diffraction": diffraction},
    }
    moving, errors_db = traced_world(users=walkers(3), **street), []
    for time_s in (0.0, 0.66):  # half way between two anchors
        scene = moving.scene(time_s)
        standing = traced_world(users=at(*scene.users.position_m, speed_mps=0), **street)
        direct = snapshot_at(standing, 0.0).user_channel
        errors_db.append(nmse_db(moving.radio.snapshot(scene).user_channel, direct))
    assert np.median(errors_db) < -25


@traces
def test_channels_depend_on_neither_the_queries_nor_the_others_nor_the_cache(tmp_path, monkeypatch):
    street = {"buildings": houses(tmp_path, *STREET)}
    alone = snapshot_at(traced_world(users=walkers(1), **street), 2.7)
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "another"))
    crowd = traced_world(users=walkers(2), duration_s=20.0, **street)
    for time_s in (3.9, 0.3, 2.01):
        snapshot_at(crowd, time_s)
    kept = snapshot_at(crowd, 2.7).subset(users=[0])
    for name in CHANNELS:
        np.testing.assert_array_equal(getattr(alone, name), getattr(kept, name))


@traces
def test_a_link_without_a_path_and_a_blocked_leg_are_far_below_free_space(tmp_path):
    with pytest.warns(InputWarning, match="inside a building"):
        world = traced_world(
            buildings=houses(tmp_path, *STREET), users=at([0, 20, 10], speed_mps=0)
        )
    scene = world.scene(0.0)
    expected_db = 20 * np.log10(WAVELENGTH_M / (4 * np.pi * 20)) - 40
    assert to_db(world.radio.fading_variance(scene)[0, 0]) == pytest.approx(expected_db)
    with pytest.warns(InputWarning, match=r"no traced path reaches 1 of 1 users \(user0\)"):
        assert world.radio.snapshot(scene).user_channel.all()
    steering = world.radio.target_steering(scene.users.position_m)
    assert to_db(abs(steering[0, 0, 0]) ** 2) == pytest.approx(expected_db)


@traces
def test_a_second_run_and_a_replay_do_without_sionna(tmp_path):
    path = tmp_path / "street.toml"
    path.write_text("duration_s = 0.2")
    settings = {
        "buildings": houses(tmp_path, *STREET),
        "propagation": RAYS,
        "base_stations": PAIR,
        "users": walkers(1),
    }
    scenario = twin.load_scenario(path, settings)
    twin.run(scenario, tmp_path / "run.h5")
    program = f"""
import sys, numpy, twin
again = twin.snapshot(twin.load_scenario({str(path)!r}, {settings!r}), time_s=0.1)
assert "sionna.rt" not in sys.modules
sys.modules.update(dict.fromkeys(["sionna", "drjit", "filelock", "platformdirs"]))
with twin.open_trace({str(tmp_path / "run.h5")!r}) as trace:
    numpy.testing.assert_equal(vars(trace.snapshot(1)), vars(again))
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])


@traces
def test_a_sionna_scene_gives_buildings_and_paths():
    folder = Path(find_spec("sionna.rt").origin).parent / "scenes" / "simple_street_canyon"
    settings = {
        "propagation": RAYS | {"file": folder / "simple_street_canyon.xml"},
        "base_stations": at([-30, 0, 10], [40, 2, 10]),
        "users": at([10, 1, 1.5], speed_mps=0),
    }
    world = World(
        twin.load_scenario("default", settings | {"base_stations.count": 2, "users.count": 1})
    )
    assert len(world.buildings.polygons) == 6
    assert 20 < world.buildings.height_m.min() < world.buildings.height_m.max() < 60
    gain = world.radio.fading_variance(world.scene(0.0))[0, 0]
    assert 1.2 < gain / abs(ray(world, [10, 1, 1.5])[0]) ** 2 < 6  # the walls add to the direct ray
