import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.world.helpers import at, make_scene, make_world
from twin.errors import InputError, InputWarning
from twin.radio.arrays import LinearArray, PanelArray
from twin.units import to_db

NORTH = np.zeros(1)


def toward(azimuth_deg, elevation_deg):
    """[1, 1, 3] at a compass bearing."""
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    level = np.cos(elevation)
    return np.array([[[level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)]]])


@given(st.floats(0, 360), st.floats(-90, 90), st.floats(-7, 7), st.floats(-1.5, 1.5))
def test_the_response_follows_the_exact_distances_to_a_far_source(
    azimuth, elevation, bearing, tilt
):
    bearing, source = np.array([bearing]), 1e7 * toward(azimuth, elevation)
    for array in (LinearArray(5), PanelArray(2, 3, (0.4, 0.8), tilt)):
        distance = np.linalg.norm(source[0] - array.elements(bearing)[0], axis=1)
        expected = np.exp(-2j * np.pi * (distance - distance[0]))
        np.testing.assert_allclose(array.response(source, bearing)[0, 0], expected, atol=1e-4)


def test_where_the_elements_of_a_tilted_panel_are():
    east = np.radians([90])
    elements = PanelArray(2, 2, (0.5, 2), np.radians(30)).elements(east)[0]
    top = [1, 0, np.sqrt(3)]  # tilted down, its top leans forward
    np.testing.assert_allclose(
        elements, [[0, 0, 0], [0, -0.5, 0], top, [1, -0.5, top[2]]], atol=1e-12
    )
    np.testing.assert_allclose(PanelArray(1, 4).elements(east), LinearArray(4).elements(east))


@pytest.mark.parametrize(
    ("azimuth_deg", "elevation_deg", "tilt_deg", "gain_db"),
    [
        (0, 0, 0, 8),
        (32.5, 0, 0, 5),
        (0, -32.5, 0, 5),
        (65, 65, 0, -16),
        (180, 0, 0, -22),
        (0, -10, 10, 8),
        (0, 22.5, 10, 5),
    ],
)
def test_the_3gpp_element(azimuth_deg, elevation_deg, tilt_deg, gain_db):
    array = PanelArray(1, 1, tilt_rad=np.radians(tilt_deg), is_directional=True)
    gain = array.element_gain(toward(azimuth_deg, elevation_deg), NORTH)
    assert to_db(gain).item() == pytest.approx(gain_db)


@pytest.mark.parametrize("model", ["paper", "umi", lambda snapshot, stations, scene: snapshot])
@pytest.mark.filterwarnings("ignore:.*'umi' holds for")
def test_the_pattern_and_the_rows_act_under_every_model(model):
    stations = at([0, 0, 10], [0, 100, 10], bearing_deg=0, antennas=6, rows=2)
    scene = make_scene(users=[[0, 50, 10]], targets=[[0, 50, 10], [0, 40, 40]])
    plain, directional = (
        make_world(
            propagation={"model": model}, base_stations=stations | {"element": element}
        ).radio.snapshot(scene)
        for element in ("isotropic", "3gpp")
    )

    def gain_db(name):
        return 20 * np.log10(abs(getattr(directional, name)[0, -1] / getattr(plain, name)[0, -1]))

    np.testing.assert_allclose(gain_db("user_channel"), 8)
    np.testing.assert_allclose(gain_db("steering"), 8 - 12 * (36.8699 / 65) ** 2, atol=1e-4)
    np.testing.assert_allclose(gain_db("bs_channel"), 8 - 22)
    rising = plain.steering[0, 1] / plain.steering[0, 1, 0]
    np.testing.assert_allclose(rising, np.exp(0.6j * np.pi * np.repeat([0, 1], 3)))


def test_keys_that_do_not_fit_are_told():
    with pytest.raises(
        InputError, match=r"base_stations.rows: 4 antennas do not make 3 equal rows"
    ):
        make_world(base_stations={"rows": 3})
    with pytest.warns(InputWarning, match="tilt_deg: has no effect"):
        make_world(base_stations={"tilt_deg": 10})
