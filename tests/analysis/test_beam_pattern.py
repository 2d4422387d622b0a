"""Beam patterns against closed forms, read back from what is drawn."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import diric

import twin
from tests.simulation.runs import small
from twin.analysis.metrics.radiation import Radiation
from twin.errors import InputWarning
from twin.plots import beam_pattern

pytestmark = pytest.mark.filterwarnings("error")

BLIND = {"control.solver": "rzf", "control.selection": "alternate"}
# Station 0 faces east, so the target, 30 degrees south of east, is 30 degrees clockwise of it.
LONE_TARGET = {
    "base_stations.count": 2,
    "base_stations.antennas": 8,
    "base_stations.listed": [
        {"id": "mast", "position_m": [0, 0, 0], "bearing_deg": 90},
        {"id": "ear", "position_m": [10, 40, 0]},
    ],
    "users.count": 0,
    "targets.count": 1,
    "targets.listed": [{"position_m": [30 * np.sqrt(3), -30, 0]}],
}


def aimed(**changes):
    """A scenario, and the design that aims its whole watt at the target."""
    scenario = twin.load_scenario("default", LONE_TARGET | changes)
    return scenario, twin.solve(twin.snapshot(scenario), solver="mrt", selection="alternate")


def array_gain(sine_off_beam, elements=8):
    return elements * diric(np.pi * sine_off_beam, elements) ** 2


def watts(dbm):
    return 1e-3 * 10 ** (np.asarray(dbm) / 10)


def drawn(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata()


def cells(axes):
    """The image's values in watts, and the two coordinates of their centres."""
    values, (left, right, low, high) = axes.images[0].get_array(), axes.images[0].get_extent()
    y, x = ((np.arange(count) + 0.5) / count for count in values.shape)
    return watts(values), *np.meshgrid(left + (right - left) * x, low + (high - low) * y)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    scenario = small(BLIND, trace__record="full", base_stations__height_m=10)
    return twin.run(scenario, tmp_path_factory.mktemp("beams") / "run.h5")


def test_a_linear_array_draws_the_array_factor():
    scenario, design = aimed()
    axes = beam_pattern(scenario, design=design, station="mast")
    angle_deg, eirp_dbm = axes.lines[0].get_data()
    expected = array_gain(np.sin(np.radians(angle_deg)) - 0.5)
    np.testing.assert_allclose(watts(eirp_dbm), expected, atol=1e-6)
    np.testing.assert_allclose(drawn(axes, "target"), [[30, 30 + 10 * np.log10(8)]])


def test_a_panel_draws_the_product_of_two_array_factors():
    above = [{"position_m": [30 * np.sqrt(3), -30, 60]}]
    scenario, design = aimed(**{"base_stations.rows": 2, "targets.listed": above})
    axes = beam_pattern(scenario, design=design, station=0)
    eirp_w, *angles_deg = cells(axes)
    azimuth, elevation = np.radians(angles_deg)
    across = array_gain(np.sin(azimuth) * np.cos(elevation) - 0.5 / np.sqrt(2), 4)
    upward = array_gain(np.sin(elevation) - 1 / np.sqrt(2), 2)
    np.testing.assert_allclose(eirp_w, across * upward, atol=1e-6)
    np.testing.assert_allclose(drawn(axes, "target"), [[30, 45]])


def test_the_map_is_the_array_factor_times_the_path_gain():
    scenario, design = aimed()
    power_w, east_m, north_m = cells(beam_pattern(scenario, design=design, height_m=5))
    distance_m = np.sqrt(east_m**2 + north_m**2 + 5**2)
    expected = array_gain(-north_m / distance_m - 0.5) * 1e-3 * distance_m**-2.2
    np.testing.assert_allclose(power_w, expected, rtol=1e-5, atol=1e-13)


def test_quantisation_noise_goes_everywhere():
    scenario, design = aimed()
    coarse = replace(twin.snapshot(scenario), distortion=0.25)
    design = replace(design, filters=twin.best_filters(coarse, design.is_transmitter, design.beams))
    radiation = Radiation.in_scenario(scenario, 0.0, coarse, design)
    on_target_and_in_a_null = np.array([[np.sqrt(3) / 2, -0.5, 0], [1, 0, 0]])
    np.testing.assert_allclose(
        radiation.eirp_w(0, on_target_and_in_a_null), [0.75 * 8 + 0.25, 0.25]
    )


def test_a_trace_shows_the_beams_of_the_epoch(recorded):
    with twin.open_trace(recorded) as trace:
        axes = beam_pattern(trace, station=2, epoch=1)
        power_w, steering = trace["tx_power_w"][1, 2], trace.snapshot(1).steering[2, 0]
        beams, user_m = trace.design(1).beams[2], trace["live_user_position_m"][1, :, :2]
        np.testing.assert_array_equal(drawn(beam_pattern(trace, epoch=1), "user"), user_m)
    angle_deg, total_dbm = drawn(axes, "total").T
    mean_w = np.trapezoid(watts(total_dbm), np.sin(np.radians(angle_deg))) / 2
    assert mean_w == pytest.approx(power_w, rel=1e-4)
    toward_w = np.sum(np.abs(steering @ beams) ** 2) / np.abs(steering[0]) ** 2
    assert watts(drawn(axes, "target")[0, 1]) == pytest.approx(toward_w)
    sensing_dbm = beam_pattern(recorded, station=2, epoch=1, stream=2).lines[0].get_ydata()
    np.testing.assert_allclose(drawn(axes, "for sensing")[:, 1], sensing_dbm)


def test_a_standard_trace_needs_a_design(tmp_path, recorded):
    path = twin.run(small(BLIND, base_stations__height_m=10), tmp_path / "run.h5")
    with pytest.raises(twin.InputError, match=r"holds no beams.*trace\.record=full"):
        beam_pattern(path)
    with twin.open_trace(path) as trace:
        design = twin.solve(trace.snapshot(-1), solver="rzf", selection="alternate")
    own, run = cells(beam_pattern(path, design=design)), cells(beam_pattern(recorded))
    np.testing.assert_allclose(own[0], run[0], rtol=1e-6)


def test_a_station_that_listens_radiates_nothing():
    design = twin.solve(twin.snapshot("paper"), solver="zf", selection="alternate")
    stray = replace(design, beams=design.beams + ~design.is_transmitter[:, None, None])
    with pytest.raises(twin.InputError, match="'bs1' radiates nothing"):
        beam_pattern("paper", design=stray, station=1)


@pytest.mark.parametrize("sensing_share", [0.5, 1])  # at 1 no user can give it away
def test_a_design_for_another_seed_is_warned_of(sensing_share):
    snapshot = twin.snapshot("paper", seed=3)
    design = twin.solve(snapshot, solver="zf", selection="alternate", sensing_share=sensing_share)
    beam_pattern("paper", design=design, station=0, seed=3)
    with pytest.warns(InputWarning, match="solved for other channels"):
        beam_pattern("paper", design=design, station=0)
    with pytest.raises(twin.InputError, match=r"must be \[J\] = \(5,\)"):
        beam_pattern(small(), design=design)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"station": 1}, "'bs1' radiates nothing at 0.4 s. Choose from: bs0, bs2, bs4"),
        ({"station": "bs9"}, "there is no station 'bs9'"),
        ({"station": 0, "height_m": 2}, "height_m is for the map"),
        ({"stream": 3}, "has 3 streams"),
        ({"epoch": 5}, "has no epoch 5"),
        ({"time_s": 0.1}, "For a trace, give epoch"),
        ({"height_m": -1}, "Choose from 0"),
        ({"source": "paper"}, "'paper' is no trace"),
    ],
)
def test_bad_arguments_are_refused(recorded, arguments, words):
    with pytest.raises(twin.InputError, match=words):
        beam_pattern(**{"source": recorded} | arguments)
