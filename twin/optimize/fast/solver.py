"""The default solver: a good start, then quasi-Newton ascent on beams that are always feasible."""

from typing import NamedTuple

import numpy as np

from twin.optimize import duality
from twin.optimize.fast.feasible import Goal
from twin.optimize.fast.lbfgs import Result
from twin.optimize.fast.preconditioning import FilterLeakage, climb
from twin.optimize.fast.rank_one import RankOneScorer
from twin.optimize.fast.sensing import evaluate
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem, Solution
from twin.optimize.surrogate import surrogates
from twin.units import Complexes, Floats

TOLERANCE = 1.5e-3  # in the log of the objective: 0.007 dB
MAX_STEPS = 300
START_ROUNDS = 8
USER_STREAM_STIFFNESS = 0.3  # filters adapt a little to the users' weak streams too
SHORTFALL = 0.05  # a climb that ends this far below its score calls for others: 0.2 dB
# Few transmit antennas cannot light every target at will, which gives a fair objective many optima.
FEW_ANTENNAS = 16
RANDOM_STARTS = 4
# The minimum has no gradient, so ever sharper power means lead up to it.
SHARPENING = (-2.0, -8.0, -32.0, -256.0)


class Starts(NamedTuple):
    beams: list[Complexes]  # each [N, S], best first; of any scale, and not necessarily feasible
    predicted: float  # the log objective that the first should reach
    always: int = 1  # how many are climbed from even if the first does


class FastSolver:
    """Implements ``Solver`` for the paper's sensing model.

    Another model overrides ``sensing_sinr``, ``goal``, ``starts`` and ``step_goal``.
    """

    def max_min(self, problem: Problem) -> Complexes:
        return duality.max_min_sinr(problem).beams

    def least_power(self, problem: Problem) -> Complexes | None:
        return duality.least_power(problem)

    def sensing_sinr(self, problem: Problem, beams: Complexes) -> Floats:
        arrays = (problem.paths, problem.downlink_noise, problem.uplink_noise)
        weights = np.ones(problem.snapshot.targets)
        return evaluate(*arrays, np.ascontiguousarray(beams), 1.0, weights, 1.0)[2]

    def solve(self, problem: Problem, objective: Objective) -> Solution | None:
        interior, margin, _ = duality.max_min_sinr(problem, enough=duality.ROOMY_MARGIN)
        if margin < 1:
            return None
        starts, predicted, always = self.starts(problem, objective)
        best = self._climb(problem, objective, starts[0], interior, MAX_STEPS)
        rivals = starts[1:always]
        if duality.is_crowded(problem, margin) or best.value < predicted - SHORTFALL:
            rivals += [
                *starts[always : always + 2],
                *self._user_starts(problem, objective, interior),
            ]
        if objective.name != "sum" and len(interior) <= FEW_ANTENNAS:
            parts = np.random.default_rng(0).normal(size=(RANDOM_STARTS, *starts[0].shape, 2))
            rivals += list(parts @ np.array([1, 1j]))
        for start in rivals:
            rival = self._climb(problem, objective, start, interior, MAX_STEPS)
            better = max(best, rival, key=lambda result: result.value)
            best = better._replace(steps=best.steps + rival.steps)
        value = objective.value(self.sensing_sinr(problem, best.point))
        return Solution(best.point, value, best.status, best.steps)

    def step(self, problem: Problem, objective: Objective, beams: Complexes) -> Complexes | None:
        """For the sum, the paper's FP-MM step. The fair objectives take a short climb instead."""
        interior, margin, _ = duality.max_min_sinr(problem, enough=duality.ROOMY_MARGIN)
        if margin < 1:
            return None
        beams = np.ascontiguousarray(beams)
        if (surrogate := self.step_goal(problem, objective, beams)) is None:
            return self._climb(problem, objective, beams, interior, max_steps=8).point
        goal, leakage = surrogate
        return climb(problem, goal, _unit(beams), interior, leakage, TOLERANCE, MAX_STEPS).point

    def goal(
        self, problem: Problem, weights: Floats, exponent: float, near: Complexes
    ) -> tuple[Goal, FilterLeakage]:
        """The log of the SINRs' power mean, and the filters' leakage at the beams ``near``."""
        return _sensing_goal(problem, weights, exponent, near)

    def starts(self, problem: Problem, objective: Objective) -> Starts:
        predicted, beams = _rank_one_starts(problem, objective)
        return Starts(beams, predicted)

    def step_goal(
        self, problem: Problem, objective: Objective, anchor: Complexes
    ) -> tuple[Goal, FilterLeakage] | None:
        """What ``step`` maximises; None for a short climb on ``goal`` instead."""
        return _surrogate_goal(problem, objective, anchor) if objective.name == "sum" else None

    def _climb(
        self,
        problem: Problem,
        objective: Objective,
        beams: Complexes,
        interior: Complexes,
        max_steps: int,
    ) -> Result:
        beams, steps = _unit(beams), 0
        for exponent in SHARPENING if objective.name == "max_min" else (objective.exponent,):
            goal, leakage = self.goal(problem, objective.weights, exponent, beams)
            result = climb(problem, goal, beams, interior, leakage, TOLERANCE, max_steps)
            beams, steps = result.point, steps + result.steps
        return result._replace(steps=steps)

    def _user_starts(
        self, problem: Problem, objective: Objective, interior: Complexes
    ) -> list[Complexes]:
        """Starts of another kind: the users' beams, and the two that sense best."""
        users = interior.shape[1]
        alone = [_unit(interior * (np.arange(users) == user)) for user in range(users)]
        alone.sort(key=lambda beams: -objective.value(self.sensing_sinr(problem, beams)))
        return [interior, *alone[:2]] if users else []


def _rank_one_starts(problem: Problem, objective: Objective) -> tuple[float, list[Complexes]]:
    """The best rank-one design's score, and all of them as beams [N, S], best first."""
    scorer = RankOneScorer(problem.snapshot, objective)
    split = problem.is_transmitter[None]
    designs = [scorer(split, focus, START_ROUNDS) for focus in scorer.focuses]
    designs.sort(key=lambda design: -design.value[0])
    users, antennas = problem.users.shape
    starts = [np.zeros((antennas, max(users, 1)), dtype=complex) for _ in designs]
    for start, (_, beam, carrier) in zip(starts, designs, strict=True):
        start[:, carrier] = _unit(problem.by_antenna(beam[0][:, :, None]))
    return designs[0].value[0], starts


def _unit(beams: Complexes) -> Complexes:
    """``beams`` at the full budget; even ones if they are all zero."""
    return beams / np.linalg.norm(beams) if beams.any() else beams + beams.size**-0.5


def _sensing_goal(
    problem: Problem, weights: Floats, exponent: float, near: Complexes
) -> tuple[Goal, FilterLeakage]:
    """The log objective, and the leakage as it is at the beams ``near``."""
    arrays = (problem.paths, problem.downlink_noise, problem.uplink_noise)
    receivers, paths, antennas = problem.paths.shape
    *_, filters, costs = evaluate(*arrays, near, 1.0, weights, exponent)
    costs /= costs @ np.sum(np.abs(filters) ** 2, axis=1) + FLOOR
    rows = (np.sqrt(costs)[:, None] * filters) @ problem.paths.reshape(receivers, -1)
    rows = rows.reshape(-1, paths, antennas)
    # Rows that are a target's own echo, or too weak to matter, are left out.
    kept = (np.sum(np.abs(rows) ** 2, axis=2) > 0.1) & ~np.eye(paths - 1, paths, dtype=bool)
    path = np.nonzero(kept)[1]
    strongest = near[:, np.argmax(np.linalg.norm(near, axis=0))]
    stiffness = 1 / (1 + np.sum(np.abs(problem.paths @ strongest) ** 2, axis=0))
    leakage = FilterLeakage(rows[kept], stiffness[path], USER_STREAM_STIFFNESS)
    return lambda beams: evaluate(*arrays, beams, 1.0, weights, exponent)[:2], leakage


def _surrogate_goal(
    problem: Problem, objective: Objective, anchor: Complexes
) -> tuple[Goal, FilterLeakage]:
    """The FP-MM surrogate of the sum at ``anchor``, at full power and each column's best phase."""
    bounds = surrogates(problem, anchor)
    linear = np.tensordot(objective.weights, [bound.linear for bound in bounds], axes=1)
    rows = np.vstack(
        [np.sqrt(w) * b.quadratic for w, b in zip(objective.weights, bounds, strict=True)]
    )
    size = np.linalg.norm(linear) + FLOOR
    linear, quadratic = linear / size, rows.conj().T @ rows / size

    def goal(beams: Complexes) -> tuple[float, Complexes]:
        overlap = np.einsum("ns,ns->s", linear.conj(), beams)
        leaked = quadratic @ beams
        value = 2 * np.abs(overlap).sum() - np.vdot(beams, leaked).real
        return value, linear * np.exp(1j * np.angle(overlap)) - leaked

    return goal, FilterLeakage(rows / np.sqrt(size), 1.0, 1.0)
