"""Both solvers for fixed modes: against each other, closed forms and a general optimiser."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize

import twin
from tests.drops import alternate, assert_valid, drop, gaussian, sensing_db
from twin.optimize import duality, reference
from twin.optimize.ascent.limits import exact_load, first_load
from twin.optimize.ascent.projection import FeasibleMap
from twin.optimize.coherent.model import sensing_arrays
from twin.optimize.coherent.sensing import evaluate
from twin.optimize.null_space import null_space_beam
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem
from twin.optimize.reference import ReferenceSolver

MODES = alternate(6)
OBJECTIVES = ["sum", "proportional_fair", "max_min"]
IMPAIRED = {
    "distortion": np.linspace(0, 0.02, 6),
    "channel_error": 1e-10,
    "calibration_error": 0.01,
}


def small(seed, **changes):
    return drop(seed, **{"stations": 6, "antennas": 2, "users": 3, "targets": 2, **changes})


def on_the_edge(snapshot, share):
    """The snapshot with SINR targets at `share` of the highest that can be met."""

    def log_margin(level):
        return np.log(
            duality.max_min_sinr(Problem(replace(snapshot, sinr_target=10**level), MODES))[1]
        )

    return replace(snapshot, sinr_target=share * 10 ** brentq(log_margin, -3, 8, xtol=1e-12))


def on_one_spot(snapshot):
    return replace(snapshot, user_channel=snapshot.user_channel[:, [0, 0, 2]])


CORNERS = {
    "ordinary": lambda: small(0),
    "as many users as antennas": lambda: small(2, users=6),
    "barely feasible": lambda: on_the_edge(small(1), 0.99),
    "on the very edge": lambda: on_the_edge(small(1), 1 - 1e-5),
    "one antenna": lambda: small(3, antennas=1, users=2),
    "one target": lambda: small(4, targets=1),
    "no users": lambda: small(1, users=0),
    "two users on one spot": lambda: on_one_spot(small(4, target_db=-3)),
    "target on a station": lambda: small(0, on_top=True),
    "quantised and uncertain": lambda: small(4, **IMPAIRED),
}


@pytest.mark.parametrize("corner", CORNERS)
def test_fast_is_as_good_as_the_reference(corner):
    snapshot = CORNERS[corner]()
    fast, slow = (
        twin.solve(snapshot, is_transmitter=MODES, solver=s) for s in ("fast", "reference")
    )
    for design in (fast, slow):
        assert design.served.all()
        assert_valid(snapshot, design)
    assert sensing_db(snapshot, fast) > sensing_db(snapshot, slow) - 0.05


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("impairments", [{}, IMPAIRED], ids=["ideal", "impaired"])
def test_fp_mm_never_decreases(name, impairments):
    problem, objective = Problem(small(5, **impairments), MODES), Objective.of(name, 2, [1, 2])
    solver = ReferenceSolver()
    iterates = islice(solver.iterates(problem, objective), 7)
    values = np.array([solver.value(problem, objective, w) for w in iterates])
    assert len(values) == 7
    assert (values[1:] >= values[:-1] * (1 - 1e-6)).all()
    assert values[-1] > 1.5 * values[0]


@pytest.mark.parametrize("solver", ["fast", "reference"])
def test_one_target_alone_gets_the_largest_singular_value(solver):
    snapshot = small(7, users=0, targets=1, power_budget_w=2.0, sensing_noise_w=3e-11)
    snapshot = replace(snapshot, bs_channel=0 * snapshot.bs_channel)
    gain = np.linalg.norm(snapshot.steering[:, 0], axis=1)
    echo = gain[~MODES, None] * snapshot.rcs[~MODES][:, MODES, 0] * gain[MODES]
    design = twin.solve(snapshot, is_transmitter=MODES, solver=solver)
    expected = 2.0 * np.linalg.norm(echo, 2) ** 2 / 3e-11
    assert twin.sensing_sinr(snapshot, design)[0] == pytest.approx(expected, rel=1e-3)


def general_optimum(snapshot, modes, objective, rng):
    """SLSQP on the problem as stated, from random starts, with numerical derivatives."""
    shape = (modes.sum(), snapshot.antennas, snapshot.users + 1)

    def design(x):
        beams = np.zeros((len(modes), *shape[1:]), complex)
        beams[modes] = x[1:].copy().view(complex).reshape(shape) / np.linalg.norm(x[1:])
        filters = twin.best_filters(snapshot, modes, beams)
        return twin.Design(modes, beams, filters, np.ones(snapshot.users, bool))

    def slacks(x):  # x[0] is a lower bound on the log objective
        sinr = twin.sensing_sinr(snapshot, chosen := design(x))
        levels = sinr / objective.weights if objective.name == "max_min" else objective.value(sinr)
        users = twin.user_sinr(snapshot, chosen) / snapshot.sinr_target
        return np.append(np.log(levels) - x[0], np.log(users))

    best = -np.inf
    for _ in range(2):
        start = np.append(-10, rng.normal(size=2 * np.prod(shape)))
        found = minimize(
            lambda x: -x[0],
            start,
            constraints={"type": "ineq", "fun": slacks},
            method="SLSQP",
            options={"maxiter": 80, "ftol": 1e-4},
        )
        if slacks(found.x).min() > -1e-3:
            best = max(best, found.x[0])
    return np.exp(best)


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("seed", [0, 1])
def test_objectives_match_a_general_optimiser(name, seed):
    snapshot, modes = small(seed, stations=4, users=1), alternate(4)
    objective = Objective.of(name, 2, [1, 3])
    design = twin.solve(snapshot, is_transmitter=modes, objective=name, weights=[1, 3])
    ours = objective.value(twin.sensing_sinr(snapshot, design))
    theirs = general_optimum(snapshot, modes, objective, np.random.default_rng(seed))
    assert -0.05 < 10 * np.log10(ours / theirs) < 1


def test_each_objective_weighs_the_targets_as_documented():
    values = [Objective.of(name, 2, [1, 3]).value(np.array([16.0, 1])) for name in OBJECTIVES]
    assert values == pytest.approx([19, 2, 1 / 3])


def test_fair_objectives_trade_the_sum_for_the_weakest_target():
    snapshot = drop(0)
    total, fair, even = (
        twin.sensing_sinr(snapshot, twin.solve(snapshot, objective=name)) for name in OBJECTIVES
    )
    assert total.sum() > fair.sum() > even.sum()
    assert 10 * total.min() < fair.min() < even.min()
    weighted = twin.solve(snapshot, objective="max_min", weights=[1, 2, 4])
    levels = twin.sensing_sinr(snapshot, weighted) / [1, 2, 4]
    assert levels == pytest.approx(levels.mean(), rel=0.03)


@pytest.mark.parametrize("impairments", [{}, IMPAIRED], ids=["ideal", "impaired"])
def test_duality_agrees_with_the_cone_programmes(impairments):
    problem, solver = Problem(small(2, **impairments), MODES), ReferenceSolver()
    ours, theirs = duality.least_power(problem), solver.least_power(problem)
    assert problem.user_sinr(ours) == pytest.approx(problem.sinr_target)
    assert np.linalg.norm(ours, axis=1) == pytest.approx(np.linalg.norm(theirs, axis=1), rel=1e-2)
    margin = np.min(problem.user_sinr(solver.max_min(problem)) / problem.sinr_target)
    assert duality.max_min_sinr(problem).margin == pytest.approx(margin, rel=3e-3)


def test_the_null_space_beam_is_unheard_and_points_at_the_target():
    problem = Problem(drop(3, targets=1), alternate(16))
    beam, printed = (null_space_beam(problem, 0.5, as_printed) for as_printed in (False, True))
    assert np.linalg.norm(beam) ** 2 == pytest.approx(0.5)
    assert np.abs(problem.users @ np.hstack([beam, printed])).max() < 1e-9
    steering = problem.snapshot.steering[alternate(16)].ravel()
    assert abs(steering @ beam) > 1.5 * abs(steering @ printed)


@given(
    st.integers(0, 10**6),
    st.sampled_from([1.0, 0.0, -8.0]),
    st.sampled_from([{}, IMPAIRED, IMPAIRED | {"station_power_w": [0.1, 1, 0.3, 1, 2, 1]}]),
)
def test_the_compiled_gradient_matches_finite_differences(seed, exponent, impairments):
    problem = Problem(small(seed, target_db=0, **impairments), MODES)
    goal = partial(
        evaluate, *sensing_arrays(problem), weights=np.array([1.0, 2]), exponent=exponent, rank=8
    )
    interior = duality.max_min_sinr(problem, enough=4).beams
    load = first_load(problem, interior, interior)
    loads = (load, exact_load(load)) if problem.is_limited else (None, None)
    smooth, exact = (FeasibleMap(problem, interior, 4, load) for load in loads)

    def function(free):
        return smooth.evaluate(lambda beams: goal(beams)[:2], free.copy())

    point, direction = gaussian(np.random.default_rng(seed), 2, 6, 4)
    slope = (function(point + 1e-5 * direction)[0] - function(point - 1e-5 * direction)[0]) / 2e-5
    assert 2 * np.vdot(function(point)[1], direction).real == pytest.approx(slope, 2e-3, 2e-4)
    beams = exact.beams(point)
    assert problem.margin(beams) >= 1 - 1e-8
    assert problem.load(beams) == pytest.approx(1, abs=1e-10)
    assert goal(beams).sinr == pytest.approx(
        twin.sensing_sinr(problem.snapshot, problem.design(beams)), rel=1e-5
    )


def test_the_reference_says_when_it_uses_clarabel(monkeypatch):
    monkeypatch.setattr(reference.cp, "installed_solvers", lambda: ["CLARABEL"])
    monkeypatch.setattr(reference, "MAX_STEPS", 3)
    snapshot = small(0, users=1, targets=1)
    with pytest.warns(UserWarning, match="uses Clarabel"):
        assert_valid(snapshot, twin.solve(snapshot, is_transmitter=MODES, solver="reference"))
