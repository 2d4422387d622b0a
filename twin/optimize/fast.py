"""The default solver: a good start, then quasi-Newton ascent on beams that are always feasible."""

from dataclasses import replace
from functools import partial

import numpy as np

from twin.optimize import duality
from twin.optimize.ascent.climb import climb
from twin.optimize.ascent.lbfgs import Result, StopRule
from twin.optimize.models import model_for
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem, Solution
from twin.optimize.sensing_model import SensingModel
from twin.radio.snapshot import changed
from twin.units import Complexes

# Set by judgement; tests/benchmarks/solver.py and noncoherent.py show what a change gains or costs.
MAX_STEPS = 300
MANY_WEIGHTS = 4096  # antennas times streams
SHORT_CLIMB = 8  # steps, in place of an FP-MM step
SHORTFALL = 0.05  # a climb that ends this far below its score calls for others: 0.2 dB
RIVALS = 2  # further starts of each kind: the model's own, and one user's beam alone
# Few transmit antennas cannot light every target at will, which gives a fair objective many optima.
FEW_ANTENNAS = 16
# The minimum has no gradient, so ever sharper power means lead up to it.
SHARPENING = (-2.0, -8.0, -32.0, -256.0)
# A direct path far above the noise leaves the beams a narrow and curved valley, in which a climb
# creeps. The first two are the median pair's power over the noise: about 6 in the paper's network.
# tests/benchmarks/direct_path.py shows what a change gains or costs.
STRONG_DIRECT_PATH = 50.0
MILD_DIRECT_PATH = 5.0
STRENGTHENING = 10.0  # from one climb to the next
CREEPING = 0.1  # of the usual tolerance
MAX_PASSES = 8
SETTLED = 0.005  # a whole pass that gains less ends the climb: 0.02 dB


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
            best = _better(best, _climb(model, problem, start, MAX_STEPS))
        if (strength := _direct_path_strength(problem)) > STRONG_DIRECT_PATH:
            best = _better(best, _climb_from_mild(model, problem, strength))
            best = _settle(model, problem, best)
        return _solution(model, problem, best)

    def resume(
        self, problem: Problem, objective: Objective, beams: Complexes | None
    ) -> Solution | None:
        if duality.interior(problem).margin < 1:
            return None
        model = model_for(problem.snapshot, objective)
        start = model.starts(problem)[0][0] if beams is None else beams
        best = _climb(model, problem, start, MAX_STEPS, is_near=beams is not None)
        if _direct_path_strength(problem) > STRONG_DIRECT_PATH:
            best = _settle(model, problem, best)
        return _solution(model, problem, best)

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


def _climb(
    model: SensingModel, problem: Problem, start: Complexes, max_steps: int, is_near: bool = False
) -> Result:
    """A start that ``is_near`` an optimum needs only the last stage, and a finer tolerance."""
    exponents = SHARPENING if model.objective.is_minimum else (model.objective.exponent,)
    stages = [partial(model.goal, problem, exponent) for exponent in exponents]
    if is_near:
        stages = stages[-1:]
    elif not problem.is_limited:  # limits bring passes of their own
        stages += stages[-1:] * (model.passes - 1)
    stop = StopRule(_tolerance(model, start) * (CREEPING if is_near else 1), max_steps)
    interior = duality.interior(problem).beams
    return climb(problem, stages, np.ascontiguousarray(start), interior, stop)


def _tolerance(model: SensingModel, beams: Complexes) -> float:
    """Coarser where a step takes long, which trades a few hundredths of a dB for most of them."""
    by_size = model.tolerance * min(max(beams.size / MANY_WEIGHTS, 1), model.most_coarsening)
    return model.objective.tolerance or by_size


def _solution(model: SensingModel, problem: Problem, best: Result) -> Solution:
    sinr, filters = model.outcome(problem, best.point)
    return Solution(best.point, model.objective.value(sinr), best.status, best.steps, filters)


def _better(one: Result, other: Result) -> Result:
    better = max(one, other, key=lambda result: result.value)
    return better._replace(steps=one.steps + other.steps)


def _direct_path_strength(problem: Problem) -> float:
    """Over the noise, in the median pair, with the transmitter at its full power."""
    snapshot, sending = problem.snapshot, problem.is_transmitter
    pairs = snapshot.bs_channel[~sending][:, sending].reshape(
        -1, len(problem.limits), snapshot.antennas**2
    )
    gain = np.vecdot(pairs, pairs).real
    heard = np.sort(gain * np.minimum(problem.limits, 1), axis=None)[gain.size // 2]
    return heard * snapshot.power_budget_w / snapshot.sensing_noise_w / snapshot.antennas**2


def _climb_from_mild(model: SensingModel, problem: Problem, strength: float) -> Result:
    """Follow the optimum while the direct path grows from mild to its ``strength``."""
    snapshot, beams, steps = problem.snapshot, None, 0
    count = int(np.ceil(np.log(strength / MILD_DIRECT_PATH) / np.log(STRENGTHENING)))
    for share in np.geomspace(MILD_DIRECT_PATH / strength, 1, count + 1):
        milder = changed(snapshot, bs_channel=snapshot.bs_channel * np.sqrt(share))
        model, problem = type(model)(milder, model.objective), replace(problem, snapshot=milder)
        start = model.starts(problem)[0][0] if beams is None else beams
        result = _climb(model, problem, start, MAX_STEPS)
        beams, steps = result.point, steps + result.steps
    return result._replace(steps=steps)


def _settle(model: SensingModel, problem: Problem, best: Result) -> Result:
    """Climb on, each pass with a new preconditioner, until a whole pass gains next to nothing."""
    for _ in range(MAX_PASSES):
        further = _climb(model, problem, best.point, MAX_STEPS, is_near=True)
        before, best = best.value, _better(best, further)
        if not best.value > before + SETTLED and further.status != "step_limit":
            return best._replace(status="converged") if np.isfinite(best.value) else best
    return best._replace(status="step_limit")
