import numpy as np
import pytest
from scipy import special, stats

from tests.world.helpers import correlation
from twin.world.channels import echoes
from twin.world.channels.echoes import Fluctuation
from twin.world.channels.fields import Fading, SlowField
from twin.world.streams import keyed_normal, pair_keys, stream

WAVELENGTH_M = 0.0857
IDS = [f"bs{index}" for index in range(8)]


@pytest.fixture(scope="module")
def places_m():
    return np.random.default_rng(0).uniform(-500, 500, (4000, 3)) * [1, 1, 0]


def assert_rayleigh(values):
    values = values.ravel()
    assert np.mean(np.abs(values) ** 2) == pytest.approx(1, abs=0.02)
    assert abs(np.mean(values**2)) < 0.03
    assert stats.kstest(np.abs(values) ** 2, "expon").statistic < 0.01
    assert stats.kstest(np.angle(values), "uniform", (-np.pi, 2 * np.pi)).statistic < 0.01


def test_user_fading_is_rayleigh_down_to_the_deep_fades(places_m):
    fading = Fading(1, IDS, 4, WAVELENGTH_M).at(places_m)
    assert_rayleigh(fading)
    assert np.mean(np.abs(fading) ** 2 < 0.01) == pytest.approx(1 - np.exp(-0.01), rel=0.1)


@pytest.mark.parametrize("direction", [(1, 0, 0), (0.6, -0.8, 0), (0, 0, 1)])
def test_autocorrelation_is_j0(places_m, direction):
    field = Fading(2, IDS[:4], 4, WAVELENGTH_M)
    here = field.at(places_m[:2000])
    for wavelengths in (0.02, 0.2, 0.383, 0.6, 1.1, 5):
        there = field.at(places_m[:2000] + wavelengths * WAVELENGTH_M * np.array(direction))
        expected = special.j0(2 * np.pi * wavelengths)
        assert correlation(here, there) == pytest.approx(expected, abs=0.02)


def test_antennas_and_stations_are_uncorrelated_within_one_world(places_m):
    fading = Fading(3, IDS[:3], 4, WAVELENGTH_M).at(places_m)
    columns = fading.transpose(1, 0, 2).reshape(len(places_m), -1)
    covariance = columns.conj().T @ columns / len(columns)
    np.testing.assert_allclose(covariance, np.eye(12), atol=0.06)


def test_many_users_on_a_large_array_are_as_separable_as_with_independent_draws(places_m):
    ids = [f"bs{index}" for index in range(40)]
    channel = Fading(4, ids, 4, WAVELENGTH_M).at(places_m[:80]).transpose(1, 0, 2).reshape(80, -1)
    zero_forcing_cost = np.trace(np.linalg.inv(channel @ channel.conj().T)).real
    assert zero_forcing_cost == pytest.approx(80 / (160 - 80), rel=0.06)  # inverse Wishart mean


def test_fading_is_smooth_at_map_coordinates():
    field = Fading(5, IDS, 4, WAVELENGTH_M)
    start_m = np.array([500_000.0, 5_800_000.0, 0]) + np.outer(np.arange(200), [1, 0, 0])
    change = field.at(start_m + np.array([1e-5, 0, 0])) - field.at(start_m)
    expected = 2 * (1 - special.j0(2 * np.pi * 1e-5 / WAVELENGTH_M))
    assert np.mean(np.abs(change) ** 2) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("distance_m", [0, 1, 5, 10, 30])
def test_slow_fields_decorrelate_exponentially(places_m, distance_m):
    field = SlowField(1, "shadowing", IDS, correlation_m=10)
    here, there = field.at(places_m), field.at(places_m + distance_m * np.array([0.6, 0.8, 0]))
    assert np.mean(here * there) == pytest.approx(np.exp(-distance_m / 10), abs=0.05)
    assert stats.kstest(there.ravel(), "norm").statistic < 0.015


def test_keyed_draws_are_gaussian_and_independent():
    keys = pair_keys(1, "echo", [f"bs{index}" for index in range(200)])
    draws = keyed_normal(keys, "target0", 0)
    assert_rayleigh(draws)
    for other in (draws.T, np.roll(draws, 1, 0), keyed_normal(keys, "target0", 1)):
        assert abs(correlation(draws, other)) < 0.02


def test_streams_depend_on_every_key_but_not_on_its_type():
    keys = [(1, "a", 2), (2, "a", 2), (1, "b", 2), (1, "a", 3), (1, "a", "2"), (1, "a2")]
    assert len({stream(*key).random() for key in keys}) == len(keys)
    assert stream(1, np.str_("a"), np.int64(2)).random() == stream(1, "a", 2).random()


@pytest.mark.parametrize("start_s", [0.0, 0.9, 1e6])
def test_echoes_are_stationary_gaussian_and_half_correlated_at_the_coherence_time(start_s):
    process = Fluctuation(1, [f"bs{index}" for index in range(128)], coherence_s=3.0)
    first = process.at(start_s, ["a", "b"])
    assert_rayleigh(first)
    assert abs(correlation(first[:, :, 0], first[:, :, 1])) < 0.03
    for lag_s, expected in ((0.3, 0.993), (3, 0.5), (6, 0.0625), (20, 0)):
        second = process.at(start_s + lag_s, ["a", "b"])
        assert correlation(first, second) == pytest.approx(expected, abs=0.02)
        assert process.correlation(lag_s) == pytest.approx(expected, abs=1e-3)


def test_a_large_window_of_echoes_moves_in_place_to_the_same_draws_even_if_interrupted(monkeypatch):
    def process():
        return echoes.Fluctuation(1, ("a", "b"), coherence_s=0.1)

    def interrupt(*_):
        raise KeyboardInterrupt

    expected, moving = [process().at(time_s, ("t",)) for time_s in (0, 0.2, 0.3)], process()
    monkeypatch.setattr(echoes, "_LARGE_WINDOW_BYTES", 0)
    found = [moving.at(time_s, ("t",)) for time_s in (0, 0.2)]
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(echoes, "keyed_normal", interrupt)
        moving.at(0.3, ("t",))
    assert np.array_equal([*found, moving.at(0.3, ("t",))], expected)
