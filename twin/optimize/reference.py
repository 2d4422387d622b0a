"""Algorithm 1 and the power minimisation as the paper states them, on cvxpy and ECOS.

This solver is slow by design: it is the check on the fast one.
"""

import warnings
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from twin.optimize.models import model_for
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem, Solution
from twin.radio import sensing_sinr
from twin.units import Complexes, Floats

MAX_STEPS = 100
RELATIVE_GAIN = 1e-4
SLACK = 1e-6  # how far a cone solver's answer may miss a constraint and still be taken


class ReferenceSolver:
    """Implements ``Solver`` with one second-order cone programme for each step."""

    def __init__(self) -> None:
        self.cone_solvers = [s for s in (cp.ECOS, cp.CLARABEL) if s in cp.installed_solvers()]
        if cp.ECOS not in self.cone_solvers:
            warnings.warn(
                "ECOS is not installed: the reference solver uses Clarabel.", stacklevel=1
            )

    def solve(self, problem: Problem, objective: Objective) -> Solution | None:
        """Algorithm 1, stopped at a small relative gain or after ``MAX_STEPS``."""
        best = None
        for steps, beams in enumerate(self.iterates(problem, objective)):
            value = self.value(problem, objective, beams)
            if best is not None and value <= best.value * (1 + RELATIVE_GAIN):
                beams, value = (beams, value) if value > best.value else best[:2]
                return Solution(beams, value, "converged", steps)
            if steps == MAX_STEPS:
                return Solution(beams, value, "step_limit", steps)
            best = Solution(beams, value, "stalled", steps)
        return best

    def resume(
        self, problem: Problem, objective: Objective, beams: Complexes | None
    ) -> Solution | None:
        """Algorithm 1 needs a feasible start, so it begins afresh."""
        return self.solve(problem, objective)

    def iterates(self, problem: Problem, objective: Objective) -> Iterator[Complexes]:
        """The max-min start, then the beams after each FP-MM step, for as long as steps succeed."""
        model = model_for(problem.snapshot, objective)
        start = model.reference_start(problem, self.max_min(problem))
        beams = start if _is_feasible(problem, start, problem.sinr_target) else None
        while beams is not None:
            yield beams
            beams = self.step(problem, objective, beams)

    def step(self, problem: Problem, objective: Objective, beams: Complexes) -> Complexes | None:
        # A column's phase is free, and the cone wants each user's own stream real.
        users = len(problem.users)
        beams = beams.copy()
        beams[:, :users] *= np.exp(-1j * np.angle((problem.users @ beams).diagonal()))
        sinr = sensing_sinr(problem.snapshot, problem.design(beams)) + FLOOR
        # Each bound is divided by its present size, since ECOS fails on badly scaled problems.
        sizes, combine = sinr, lambda bounds: objective.weights @ cp.log(bounds)
        if objective.is_sum:
            sizes, combine = objective.value(sinr) / objective.weights, cp.sum
        elif objective.is_minimum:
            sizes, combine = objective.value(sinr) * objective.weights, cp.min
        new = cp.Variable(beams.shape, complex=True)
        surrogates = model_for(problem.snapshot, objective).surrogates(problem, beams)
        bounds = [
            2 * cp.real(cp.sum(cp.multiply(linear.conj() / size, new)))
            - cp.sum_squares(quadratic / np.sqrt(size) @ new)
            - constant / size
            for (linear, quadratic, constant), size in zip(surrogates, sizes, strict=True)
        ]
        constraints = [*_cones(problem, new, problem.sinr_target), cp.norm(new, "fro") <= 1]
        programme = cp.Problem(cp.Maximize(combine(cp.hstack(bounds))), constraints)
        return self._run(programme, new, problem, problem.sinr_target)

    def least_power(self, problem: Problem, margin: float = 1) -> Complexes | None:
        if len(problem.users) == 0:
            return np.zeros(problem.users.T.shape, dtype=complex)
        beams = cp.Variable(problem.users.T.shape, complex=True)
        targets = margin * problem.sinr_target
        programme = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), _cones(problem, beams, targets))
        return self._run(programme, beams, problem, targets)

    def max_min(self, problem: Problem) -> Complexes:
        """Bisection on the margin above the targets; zero beams if they cannot be met."""
        best = self.least_power(problem)
        if best is None or best.size == 0:
            return np.zeros(problem.users.T.shape, dtype=complex)
        low, high = 1.0, np.min(np.sum(np.abs(problem.users) ** 2, axis=1) / problem.sinr_target)
        while high > low * 1.001:
            middle = np.sqrt(low * high)
            beams = self.least_power(problem, middle)
            if beams is None:
                high = middle
            else:
                low, best = middle, beams
        return problem.at_full_power(best)

    def value(self, problem: Problem, objective: Objective, beams: Complexes) -> float:
        return objective.value(sensing_sinr(problem.snapshot, problem.design(beams)))

    def _run(
        self, programme: cp.Problem, beams: cp.Variable, problem: Problem, targets: Floats
    ) -> Complexes | None:
        """The first answer of a cone solver that passes our own check of the constraints."""
        for name in self.cone_solvers:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    programme.solve(solver=name)
            except cp.SolverError:
                continue
            if programme.status == cp.INFEASIBLE:
                return None
            if beams.value is not None:
                answer = beams.value / max(1.0, problem.load(beams.value) ** 0.5)
                if _is_feasible(problem, answer, targets):
                    return answer
                if isinstance(programme.objective, cp.Minimize) and programme.value > 1:
                    return None
        return None


def _cones(problem: Problem, beams: cp.Variable, targets: Floats) -> list[cp.Constraint]:
    """Each station's power limit and each user's SINR constraint, as second-order cones."""
    antennas = problem.snapshot.antennas
    cones = [
        cp.norm(beams[station * antennas : (station + 1) * antennas], "fro") <= np.sqrt(limit)
        for station, limit in enumerate(problem.limits)
        if limit < np.inf
    ]
    for user, channel in enumerate(problem.users):
        heard = channel @ beams
        others = [heard[np.arange(beams.shape[1]) != user]] if beams.shape[1] > 1 else []
        if problem.leakage[user].any():
            others.append(cp.vec(np.diag(np.sqrt(problem.leakage[user])) @ beams, order="F"))
        disturbance = cp.norm(cp.hstack([*others, np.ones(1)]))
        cones.append(np.sqrt(targets[user]) * disturbance <= cp.real(heard[user]))
    return cones


def _is_feasible(problem: Problem, beams: Complexes, targets: Floats) -> bool:
    return bool(np.all(problem.user_sinr(beams) >= targets * (1 - SLACK)))
