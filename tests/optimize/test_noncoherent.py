"""The solvers and the mode score for non-coherent sensing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import twin
from tests.drops import alternate, assert_valid, drop, gaussian, sensing_db
from tests.optimize.multistart import MultiStart
from twin.optimize import fast
from twin.optimize.ageing import robust_margin
from twin.optimize.noncoherent.model import NoncoherentModel
from twin.optimize.noncoherent.reference import surrogates
from twin.optimize.objective import EXPONENTS, Objective
from twin.optimize.problem import Problem
from twin.optimize.selection import SELECTIONS
from twin.optimize.selection.holding import held_modes
from twin.radio.mode import modes_of

SMALL = {"stations": 6, "antennas": 3, "users": 3, "targets": 2}
IMPAIRED = {"distortion": np.linspace(0, 0.03, 6), "calibration_error": 0.01}


def believed(seed, **sizes):
    """A drop as the CPU has it: with the echo coefficients' root mean square."""
    snapshot = drop(seed, coherent=False, **sizes)
    return replace(snapshot, rcs=np.ones_like(snapshot.rcs))


def with_direct_path(snapshot, stronger_db):
    return replace(snapshot, bs_channel=snapshot.bs_channel * 10 ** (stronger_db / 20))


def solved_db(snapshot, objective="sum", **how):
    design = twin.solve(snapshot, objective=objective, **how)
    assert_valid(snapshot, design)
    assert (design.power_w <= snapshot.station_power_w * (1 + 1e-6)).all()
    goal = Objective.of(objective, snapshot.targets, how.get("weights"))
    return 10 * np.log10(goal.value(twin.sensing_sinr(snapshot, design)))


@given(st.integers(0, 10**6), st.sampled_from([1.0, 0.0, -8.0]))
def test_the_kernel_has_the_models_sinr_and_its_gradient(seed, exponent):
    rng = np.random.default_rng(seed)
    problem = Problem(drop(seed, coherent=False, **SMALL, **IMPAIRED), alternate(6))
    beams, step = gaussian(rng, 9, 4) / 6, gaussian(rng, 9, 4) * 1e-6
    exact = twin.sensing_sinr(problem.snapshot, problem.design(beams))
    model = NoncoherentModel(problem.snapshot, Objective.of("sum", 2, [1, 3]))
    assert model.sinr(problem, beams) == pytest.approx(exact)
    goal, _ = model.goal(problem, exponent, beams)
    rise = goal(beams + step)[0] - goal(beams - step)[0]
    assert 4 * np.vdot(goal(beams)[1], step).real == pytest.approx(rise, rel=1e-3, abs=1e-10)


@given(st.integers(0, 10**6), st.floats(1e-3, 1))
def test_the_reference_solvers_bounds_are_tight_and_below_the_sinr(seed, size):
    rng = np.random.default_rng(seed)
    problem = Problem(drop(seed, coherent=False, **SMALL, **IMPAIRED), alternate(6))
    beams = gaussian(rng, 9, 4) / 6
    other, bounds = beams + size * gaussian(rng, 9, 4), surrogates(problem, beams)

    def at(w):
        return [2 * np.vdot(a, w).real - np.linalg.norm(b @ w) ** 2 - c for a, b, c in bounds]

    assert at(beams) == pytest.approx(twin.sensing_sinr(problem.snapshot, problem.design(beams)))
    assert (at(other) <= twin.sensing_sinr(problem.snapshot, problem.design(other))).all()


@pytest.mark.parametrize("limit_w", [np.inf, 0.2])
def test_one_target_alone_gets_the_closed_form(limit_w):
    """With no user and no direct path, the power goes to the best transmitters, aimed."""
    snapshot = believed(0, users=0, targets=1, station_power_w=limit_w)
    snapshot = replace(snapshot, bs_channel=0 * snapshot.bs_channel)
    gain = np.sum(np.abs(snapshot.steering[:, 0]) ** 2, axis=1)
    best = np.sort(gain[::2])[::-1]
    sinr = (best[0] if limit_w > 1 else limit_w * best[:5].sum()) * gain[1::2].sum() / 1e-11
    reached_db = solved_db(snapshot, is_transmitter=alternate(16))
    assert reached_db == pytest.approx(10 * np.log10(sinr), abs=0.03)


@pytest.mark.parametrize("objective", EXPONENTS)
def test_the_fast_solver_matches_an_independent_optimiser(objective):
    snapshot, weights = believed(2, **SMALL, calibration_error=0.01), [1, 0.5]
    slow_db = MultiStart(snapshot, alternate(6), objective, weights).best_db(starts=2)
    fast_db = solved_db(snapshot, objective, is_transmitter=alternate(6), weights=weights)
    assert fast_db == pytest.approx(slow_db, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "limit_w"), [("sum", np.inf), ("proportional_fair", 0.1)])
def test_so_it_does_at_the_papers_size(objective, limit_w):
    gaps = [
        MultiStart(snapshot, alternate(16), objective).best_db(starts=4)
        - solved_db(snapshot, objective, is_transmitter=alternate(16))
        for snapshot in (believed(seed, station_power_w=limit_w) for seed in range(6))
    ]
    assert abs(np.mean(gaps)) < 0.1
    assert max(gaps) < 0.7


@pytest.mark.parametrize(
    "objective",
    ["sum", *(pytest.param(name, marks=pytest.mark.slow) for name in list(EXPONENTS)[1:])],
)
def test_the_reference_solver_agrees_under_every_impairment(objective):
    snapshot = believed(1, **SMALL, **IMPAIRED, station_power_w=0.5, channel_error=1e-11)
    fast_db = solved_db(snapshot, objective, is_transmitter=alternate(6))
    slow_db = solved_db(snapshot, objective, is_transmitter=alternate(6), solver="reference")
    # Algorithm 1 creeps towards a minimum, and its stop rule ends it early.
    assert -0.1 < fast_db - slow_db < (0.5 if objective == "max_min" else 0.1)


@pytest.mark.parametrize("objective", EXPONENTS)
def test_every_selection_is_valid_and_none_beats_the_exhaustive_one(objective):
    snapshot = believed(3, stations=5, users=3, targets=2)
    reached = {name: solved_db(snapshot, objective, selection=name) for name in SELECTIONS}
    assert reached["exhaustive"] == max(reached.values())
    assert reached["search"] > reached["exhaustive"] - 0.15


@pytest.mark.slow
def test_search_is_close_to_exhaustive_at_eight_stations():
    snapshots = [believed(seed, stations=8) for seed in range(8)]
    assert np.mean([solved_db(s, selection="exhaustive") - solved_db(s) for s in snapshots]) < 0.15


def aged(snapshot):
    return robust_margin(snapshot, 1e-2 * np.mean(np.abs(snapshot.user_channel) ** 2, axis=2), 0.1)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: replace(s, distortion=0.0095),
        lambda s: replace(s, calibration_error=0.1),
        lambda s: replace(s, station_power_w=0.05),
        aged,
    ],
    ids=["quantisation", "calibration", "limits", "ageing"],
)
def test_the_score_follows_what_each_impairment_costs(spoil):
    def levels(snapshot):
        model = NoncoherentModel(snapshot, Objective.of("proportional_fair", 3))
        score = model.score(*model.focuses, modes_of([alternate(16)]), refined=True)[0]
        solved = solved_db(snapshot, "proportional_fair", is_transmitter=alternate(16))
        return np.array([10 * np.log10(np.e) * score, solved])

    snapshots = [believed(seed) for seed in range(4)]
    scored, solved = np.mean([levels(s) - levels(spoil(s)) for s in snapshots], axis=0)
    assert solved > 0.5
    assert scored == pytest.approx(solved, rel=0.35)


def test_a_faint_echo_changes_nothing_under_the_fair_objective():
    """Search cells are such targets: they are lit by their weight, and disturb no other."""
    snapshot, weights = believed(4, targets=4), [1, 1, 0.25, 0.25]
    designs = [
        twin.solve(
            replace(snapshot, rcs=snapshot.rcs * [1, 1, faint, faint]),
            objective="proportional_fair",
            weights=weights,
        )
        for faint in (1e-4, 1e-8)
    ]
    assert np.array_equal(designs[0].is_transmitter, designs[1].is_transmitter)
    assert designs[0].power_w == pytest.approx(designs[1].power_w, abs=0.02)


def test_held_modes_are_chosen_for_power_and_not_for_phase():
    snapshot = believed(5)
    phases = np.exp(7j * np.random.default_rng(5).random(snapshot.rcs.shape))
    modes = held_modes([snapshot], start=alternate(16))
    assert np.array_equal(modes, held_modes([replace(snapshot, rcs=phases)], start=alternate(16)))
    assert solved_db(snapshot, is_transmitter=modes) > solved_db(snapshot) - 0.5


@given(
    seed=st.integers(0, 10**6),
    stations=st.integers(2, 5),
    antennas=st.integers(1, 3),
    users=st.integers(0, 4),
    targets=st.integers(0, 4),
    objective=st.sampled_from(list(EXPONENTS)),
    limit_w=st.sampled_from([np.inf, 0.1]),
    blocked=st.floats(0, 1),
)
@example(
    seed=0, objective="sum", limit_w=np.inf, blocked=1, stations=2, antennas=1, users=0, targets=1
)
def test_any_small_network_gets_a_valid_design(seed, objective, limit_w, blocked, **sizes):
    snapshot = believed(seed, **sizes, on_top=sizes["targets"] > 1, station_power_w=limit_w)
    seen = np.random.default_rng(seed).random((*snapshot.steering.shape[:2], 1)) >= blocked
    snapshot = replace(snapshot, steering=snapshot.steering * seen)
    design = twin.solve(snapshot, objective=objective)
    assert_valid(snapshot, design)
    assert (design.power_w <= limit_w * (1 + 1e-6)).all()


@pytest.mark.parametrize("stronger_db", [20, 40])
def test_converged_means_converged_under_a_strong_direct_path(stronger_db):
    """The slow optimiser goes on from the solver's beams, and must find next to nothing."""
    modes, gains = alternate(16), []
    for seed in range(3):
        snapshot = with_direct_path(believed(seed), stronger_db)
        design = twin.solve(snapshot, is_transmitter=modes)
        assert design.status == "converged"
        slow, beams = MultiStart(snapshot, modes, "sum"), design.beams[modes].reshape(32, -1)
        beams = beams * np.exp(-1j * np.angle((slow.users @ beams).diagonal()))
        free = np.linalg.solve(slow.basis, np.pad(beams, [(0, 0), (0, snapshot.targets)]))
        own = np.arange(snapshot.users)
        needed = slow.beams(free.ravel().view(float))[2]
        surplus = np.sqrt(np.maximum(np.abs(free[own, own]) ** 2 - needed**2, 0))
        free[:, own] *= np.exp(1j * np.arctan2(surplus, needed))
        gains.append(slow.climb(free, is_near=True) - sensing_db(snapshot, design))
    assert -0.05 < min(gains) <= max(gains) < 0.15


def test_a_solve_that_still_gains_under_a_strong_direct_path_says_so(monkeypatch):
    monkeypatch.setattr(fast, "MAX_STEPS", 3)
    design = twin.solve(with_direct_path(believed(0), 20), is_transmitter=alternate(16))
    assert design.status == "step_limit"
