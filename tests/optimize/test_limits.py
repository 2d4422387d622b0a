"""A power limit for each station, and calibration error."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.drops import alternate, assert_valid, drop, miscalibrated, sensing_db
from twin.optimize import duality
from twin.optimize.problem import Problem
from twin.optimize.reference import ReferenceSolver

MODES = alternate(6)
UNEQUAL = np.array([0.5, 1, 0.02, 1, np.inf, 1])
slow = pytest.mark.slow


def small(seed, **changes):
    return drop(seed, **{"stations": 6, "antennas": 2, "users": 3, "targets": 2, **changes})


@pytest.mark.parametrize(
    ("objective", "network"),
    [
        pytest.param("sum", {"station_power_w": 0.1}, id="limits sum to less than the budget"),
        pytest.param("sum", {"station_power_w": 0.4}, id="the budget binds too", marks=slow),
        pytest.param("sum", {"station_power_w": UNEQUAL}, id="unequal limits", marks=slow),
        pytest.param("sum", {"station_power_w": 0.1, "users": 0}, id="no users", marks=slow),
        pytest.param("sum", {"station_power_w": 3e-3}, id="users take most", marks=slow),
        pytest.param("sum", {"calibration_error": 0.01}, id="calibration error", marks=slow),
        pytest.param("proportional_fair", {"station_power_w": 0.1}, id="fair", marks=slow),
        pytest.param("max_min", {"station_power_w": 0.1}, id="max-min", marks=slow),
    ],
)
def test_fast_is_as_good_as_the_reference(objective, network):
    snapshot, levels = small(0, **network), []
    combine = {"sum": np.sum, "proportional_fair": lambda x: x.prod() ** 0.5, "max_min": np.min}
    for solver in ("fast", "reference"):
        design = twin.solve(snapshot, is_transmitter=MODES, solver=solver, objective=objective)
        assert_valid(snapshot, design)
        levels.append(10 * np.log10(combine[objective](twin.sensing_sinr(snapshot, design))))
    assert levels[0] > levels[1] - 0.15


@pytest.mark.parametrize("limits", [[0.1, 0.2, 0.05, 0.3], [0.3] * 4, [0.05, np.inf, 0.4, 0.2]])
def test_one_echo_gets_water_filling(limits):
    snapshot = drop(7, stations=5, users=0, targets=1, station_power_w=[*limits, 1])
    snapshot = replace(snapshot, bs_channel=0 * snapshot.bs_channel)
    gain = np.linalg.norm(snapshot.steering[:, 0], axis=1)
    paths = gain[4] * np.abs(snapshot.rcs[4, :4, 0]) * gain[:4] / np.sqrt(snapshot.sensing_noise_w)
    powers = np.minimum(np.geomspace(1e-8, 1e8, 100_000)[:, None] * paths**2, limits)
    best = powers[powers.sum(axis=1) <= 1][-1]
    design = twin.solve(snapshot, is_transmitter=np.arange(5) < 4)
    assert_valid(snapshot, design)
    expected_db = 20 * np.log10(paths @ np.sqrt(best))
    assert sensing_db(snapshot, design) == pytest.approx(expected_db, abs=0.05)


@pytest.mark.parametrize("impairments", [{}, {"distortion": 0.01, "channel_error": 1e-10}])
def test_duality_agrees_with_the_cone_programmes(impairments):
    free, solver = Problem(small(2, **impairments), MODES), ReferenceSolver()
    limit = 0.8 * free.station_power(duality.least_power(free)).max()
    problem = Problem(replace(free.snapshot, station_power_w=limit), MODES)
    ours, theirs = duality.least_power(problem), solver.least_power(problem)
    assert problem.user_sinr(ours) == pytest.approx(problem.sinr_target)
    assert 0.99 < problem.load(ours) <= 1
    assert np.linalg.norm(ours) == pytest.approx(np.linalg.norm(theirs), rel=3e-3)
    margin = problem.margin(solver.max_min(problem))
    assert duality.max_min_sinr(problem).margin == pytest.approx(margin, rel=3e-3)


def test_limits_as_large_as_the_budget_change_nothing():
    free, limited = (twin.solve(drop(0, station_power_w=limit)) for limit in (np.inf, 1.0))
    assert np.array_equal(free.beams, limited.beams)


def test_modes_chosen_for_the_limits_beat_modes_chosen_without():
    gains = []
    for snapshot in map(drop, range(6)):
        limited = replace(snapshot, station_power_w=0.1)
        unaware = twin.solve(limited, is_transmitter=twin.solve(snapshot).is_transmitter)
        gains.append(sensing_db(limited, twin.solve(limited)) - sensing_db(limited, unaware))
    assert np.mean(gains) > 0.3


def test_allowing_for_calibration_error_wins_back_part_of_its_loss():
    rng, gains = np.random.default_rng(0), []
    for truth in map(drop, range(8)):
        told = miscalibrated(truth, 0.01, rng)
        aware, unaware = twin.solve(told), twin.solve(replace(told, calibration_error=0.0))
        gains.append(sensing_db(truth, aware) - sensing_db(truth, unaware))
    assert np.mean(gains) > 1
