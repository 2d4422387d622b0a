"""The default solver: a good start, then quasi-Newton ascent on beams that are always feasible."""

from functools import partial

import numpy as np

from twin.optimize import duality
from twin.optimize.ascent.climb import climb
from twin.optimize.ascent.lbfgs import Result, StopRule
from twin.optimize.models import model_for
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem, Solution
from twin.optimize.sensing_model import SensingModel
from twin.units import Complexes

# Set by judgement; tests/benchmarks/solver.py and noncoherent.py show what a change gains or costs.
MAX_STEPS = 300
SHORT_CLIMB = 8  # steps, in place of an FP-MM step
SHORTFALL = 0.05  # a climb that ends this far below its score calls for others: 0.2 dB
RIVALS = 2  # further starts of each kind: the model's own, and one user's beam alone
# Few transmit antennas cannot light every target at will, which gives a fair objective many optima.
FEW_ANTENNAS = 16
# The minimum has no gradient, so ever sharper power means lead up to it.
SHARPENING = (-2.0, -8.0, -32.0, -256.0)


class FastSolver:
    """Implements ``Solver`` for any ``SensingModel``."""

    def max_min(self, problem: Problem) -> Complexes:
        return duality.max_min_sinr(problem).beams

    def least_power(self, problem: Problem) -> Complexes | None:
        return duality.least_power(problem)

    def value(self, problem: Problem, objective: Objective, beams: Complexes) -> float:
        return objective.value(model_for(problem.snapshot, objective).sinr(problem, beams))

    def solve(self, problem: Problem, objective: Objective) -> Solution | None:
        interior, margin, _ = duality.interior(problem)
        if margin < 1:
            return None
        model = model_for(problem.snapshot, objective)
        (first, *others), promised = model.starts(problem)
        best, rivals = _climb(model, problem, first, MAX_STEPS), []
        if duality.is_crowded(problem) or best.value < promised - SHORTFALL:
            rivals += [*others[:RIVALS], *self._user_starts(problem, objective, interior)]
        if not objective.is_sum and len(interior) <= FEW_ANTENNAS:
            parts = np.random.default_rng(0).normal(size=(model.random_starts, *first.shape, 2))
            rivals += list(parts @ np.array([1, 1j]))
        for start in rivals:
            rival = _climb(model, problem, start, MAX_STEPS)
            better = max(best, rival, key=lambda result: result.value)
            best = better._replace(steps=best.steps + rival.steps)
        sinr, filters = model.outcome(problem, best.point)
        return Solution(best.point, objective.value(sinr), best.status, best.steps, filters)

    def step(self, problem: Problem, objective: Objective, beams: Complexes) -> Complexes | None:
        interior, margin, _ = duality.interior(problem)
        if margin < 1:
            return None
        model, beams = model_for(problem.snapshot, objective), np.ascontiguousarray(beams)
        if (surrogate := model.step_goal(problem, beams)) is None:
            return _climb(model, problem, beams, SHORT_CLIMB).point
        stop = StopRule(model.tolerance, MAX_STEPS)
        return climb(problem, [lambda _: surrogate], beams, interior, stop).point

    def _user_starts(
        self, problem: Problem, objective: Objective, interior: Complexes
    ) -> list[Complexes]:
        """Starts of another kind: the users' beams, and those that sense best."""
        users = interior.shape[1]
        alone = [
            problem.at_full_power(interior * (np.arange(users) == user)) for user in range(users)
        ]
        alone.sort(key=lambda beams: -self.value(problem, objective, beams))
        return [interior, *alone[:RIVALS]] if users else []


def _climb(model: SensingModel, problem: Problem, start: Complexes, max_steps: int) -> Result:
    exponents = SHARPENING if model.objective.is_minimum else (model.objective.exponent,)
    stages = [partial(model.goal, problem, exponent) for exponent in exponents]
    if not problem.is_limited:  # limits bring passes of their own
        stages += stages[-1:] * (model.passes - 1)
    interior, stop = duality.interior(problem).beams, StopRule(model.tolerance, max_steps)
    return climb(problem, stages, np.ascontiguousarray(start), interior, stop)
