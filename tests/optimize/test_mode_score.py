"""The rank-one score against the SINR equations and full solves, and the search on it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.drops import alternate, drop, sensing_db
from twin.optimize.coherent.model import CoherentModel
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem
from twin.radio.mode import modes_of

SUM = Objective.of("sum", 3)
IMPAIRMENTS = {
    "quantisation": {"distortion": 0.1175},
    "channel error": {"channel_error": 1e-8},
    "calibration error": {"calibration_error": 0.1},
    "limits": {"station_power_w": 0.05},
}


def score_db(snapshot, modes):
    model = CoherentModel(snapshot, SUM)
    best = max(model.score(focus, modes_of([modes]), refined=True)[0] for focus in model.focuses)
    return 10 * best / np.log(10)


@given(st.integers(0, 10**6), st.sampled_from(["none", "calibration error", "limits"]))
def test_without_users_the_score_is_the_sinr_of_its_beam(seed, impairment):
    snapshot = drop(seed, stations=6, users=0, **IMPAIRMENTS.get(impairment, {}))
    problem = Problem(snapshot, alternate(6))
    starts, promised = CoherentModel(snapshot, SUM).starts(problem)
    values = []
    for sent in starts:
        assert problem.load(sent) == pytest.approx(1, abs=0.02 if problem.is_limited else 1e-9)
        values.append(np.log(twin.sensing_sinr(snapshot, problem.design(sent)).sum()))
    assert promised == pytest.approx(values[0], abs=1e-6)
    assert values == pytest.approx(sorted(values, reverse=True), abs=1e-6)


@pytest.mark.parametrize("impairment", ["none", *IMPAIRMENTS])
def test_a_score_does_not_depend_on_the_splits_beside_it(impairment):
    splits = modes_of(np.random.default_rng(0).random((19, 16)) < 0.5)
    model = CoherentModel(drop(0, **IMPAIRMENTS.get(impairment, {})), SUM)
    score = partial(model.score, 0, refined=True)
    assert score(splits) == pytest.approx([score(split[None])[0] for split in splits], abs=1e-9)


@pytest.mark.parametrize("impairment", IMPAIRMENTS)
def test_the_score_follows_the_full_solve(impairment):
    errors, errors_if_ignored = [], []
    for seed in range(8):
        ideal = drop(seed, stations=10, users=4)
        snapshot = replace(ideal, **IMPAIRMENTS[impairment])
        design = twin.solve(snapshot)
        solved = sensing_db(snapshot, design)
        errors.append(abs(score_db(snapshot, design.is_transmitter) - solved))
        errors_if_ignored.append(abs(score_db(ideal, design.is_transmitter) - solved))
    assert np.mean(errors) < min(1.0, np.mean(errors_if_ignored) / 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "network",
    [{"distortion": 0.1175}, {"antennas": 1}, {"antennas": 1, "users": 8}, IMPAIRMENTS["limits"]],
    ids=["2 bits", "one antenna", "one antenna and many users", "limits"],
)
def test_search_is_near_exhaustive_where_the_score_is_rough(network):
    drops = [drop(seed, **{"stations": 7, "users": 4, **network}) for seed in range(6)]
    best, found = (
        np.mean([sensing_db(snapshot, twin.solve(snapshot, selection=how)) for snapshot in drops])
        for how in ("exhaustive", "search")
    )
    assert found > best - 0.3


@given(st.integers(0, 10**6))
def test_the_bound_is_the_largest_eigenvalue_and_no_design_exceeds_it(seed):
    problem, objective = (
        Problem(drop(seed, stations=6, users=3), alternate(6)),
        Objective.of("sum", 3, [1, 2, 3]),
    )
    echoes = problem.paths[:, :-1] * np.sqrt(objective.weights)[:, None]
    bound = np.linalg.norm(echoes.reshape(-1, echoes.shape[2]), 2) ** 2
    assert CoherentModel(problem.snapshot, objective).may_exceed(problem, 0.999 * bound)
    assert not CoherentModel(problem.snapshot, objective).may_exceed(problem, 1.001 * bound)
    design = twin.solve(problem.snapshot, is_transmitter=alternate(6), weights=[1, 2, 3])
    assert objective.value(twin.sensing_sinr(problem.snapshot, design)) <= bound
