"""The short cuts that large networks take, each against the long way."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.drops import alternate, assert_valid, drop, gaussian, sensing_db
from twin.optimize.coherent import model as coherent
from twin.optimize.coherent.sensing import evaluate
from twin.optimize.models import new_model
from twin.optimize.noncoherent.users import FEW_USERS, _invert
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem
from twin.optimize.selection import local
from twin.radio.mode import modes_of


def wide(stations, **overrides):
    """At the paper's density."""
    size = {"base_stations.count": stations, "area.radius_m": 25 * stations**0.5}
    return twin.load_scenario("default", size | overrides)


@given(st.integers(0, 10**6), st.integers(1, 14), st.integers(1, 12))
def test_filters_of_any_rank_give_the_sinr_that_is_claimed_and_full_rank_the_best(
    seed, rank, users
):
    problem = Problem(drop(seed, stations=20, antennas=2, users=users), alternate(20))
    beams = gaussian(np.random.default_rng(seed), 20, users) / np.sqrt(20 * users)
    found = evaluate(*coherent.sensing_arrays(problem), beams, np.ones(3), 1.0, rank)
    filters = np.zeros((3, 20, 2), complex)
    filters[:, 1::2] = found.filters.conj().reshape(3, 10, 2)
    reached, best = (
        twin.sensing_sinr(problem.snapshot, problem.design(beams, f)) for f in (filters, None)
    )
    assert found.sinr == pytest.approx(reached, rel=1e-6)
    assert (reached <= best * (1 + 1e-6)).all()
    if rank >= min(users, 10):
        assert reached == pytest.approx(best, rel=1e-3)


def test_the_score_is_the_same_without_the_stored_gram_matrices(monkeypatch):
    snapshot, splits = drop(1), modes_of(np.random.default_rng(1).random((11, 16)) < 0.6)
    stored = new_model(snapshot, Objective.of("sum", 3)).score(0, splits)
    monkeypatch.setattr(coherent, "MOST_GRAM_ENTRIES", 0)
    assert new_model(snapshot, Objective.of("sum", 3)).score(0, splits) == pytest.approx(stored)


@pytest.mark.slow
@pytest.mark.parametrize("size", [FEW_USERS, FEW_USERS + 1])
def test_the_noncoherent_score_inverts_rightly_by_a_loop_and_by_lapack(size):
    root = gaussian(np.random.default_rng(0), size, size)
    matrix = root @ root.conj().T + np.eye(size)
    inverse = matrix.copy()
    numba.njit(lambda each: _invert(each))(inverse)
    assert inverse @ matrix == pytest.approx(np.eye(size), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("knowledge", ["echoes", "positions"])
def test_a_search_of_neighbourhoods_loses_little_against_one_of_all(knowledge, monkeypatch):
    scenarios = [
        wide(96, seed=n, **{"users.count": 24, "sensing.knowledge": knowledge}) for n in range(4)
    ]
    snapshots = [twin.Simulation(scenario).observe().report for scenario in scenarios]
    near = [sensing_db(snapshot, twin.solve(snapshot)) for snapshot in snapshots]
    monkeypatch.setattr(local, "NEIGHBOURS", 96)
    whole = [sensing_db(snapshot, twin.solve(snapshot)) for snapshot in snapshots]
    assert np.mean(whole) - np.mean(near) < 0.3


def test_users_who_need_most_stations_of_a_large_network_leave_more_than_one_receiver():
    snapshot = twin.snapshot(wide(72, **{"base_stations.antennas": 1, "users.count": 40}))
    design = twin.solve(replace(snapshot, sinr_target=2.0))
    assert_valid(replace(snapshot, sinr_target=2.0), design)
    assert design.served.all()
    assert 1 < np.sum(~design.is_transmitter) <= 32


@pytest.mark.slow
def test_the_textbooks_network_serves_all_its_users(tmp_path):
    scenario = wide(400, duration_s=0.2, **{"base_stations.antennas": 1, "users.count": 40})
    with twin.open_trace(twin.run(scenario, tmp_path / "run.h5")) as trace:
        assert (trace["user_sinr_db"] > 8 - 0.01).all()
        assert trace.snapshot(1).stations == 400


@pytest.mark.parametrize(
    ("stations", "overrides", "words"),
    [
        (1025, {"sensing.knowledge": "positions"}, "'positions' is limited to 1,024 stations"),
        (257, {"sensing.knowledge": "tracks"}, "'tracks' is limited to 256 stations"),
        (2000, {"targets.count": 13}, "among 2,000 stations the limit is 12"),
    ],
)
def test_what_would_not_fit_in_memory_is_refused(stations, overrides, words):
    with pytest.raises(twin.InputError, match=words):
        twin.snapshot(wide(stations, **overrides, **{"base_stations.antennas": 1}))


def test_a_coarser_tolerance_takes_fewer_steps_and_loses_a_few_times_itself():
    snapshots = [drop(seed, coherent=False, station_power_w=0.1) for seed in range(4)]
    fine, coarse = (
        [twin.solve(s, is_transmitter=alternate(16), tolerance_db=db) for s in snapshots]
        for db in (0.001, 0.05)
    )
    loss_db = np.subtract(*(list(map(sensing_db, snapshots, each)) for each in (fine, coarse)))
    assert sum(d.steps for d in coarse) < sum(d.steps for d in fine) / 2
    assert 0 < loss_db.mean() < 0.3


@pytest.mark.parametrize("tolerance_db", [0, -1, 2, np.nan, "fine", [0.1]])
def test_a_tolerance_that_makes_no_sense_is_refused(tolerance_db):
    with pytest.raises(twin.InputError, match="tolerance_db must be above 0"):
        twin.solve(drop(0), tolerance_db=tolerance_db)
