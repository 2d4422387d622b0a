"""``energy`` and ``rate`` for fixed modes by cone programmes, with no ascent and no level search.

Each step holds the reference solver's concave lower bound of every target's SINR at or above the
requirement, so every iterate meets it.
"""

from itertools import islice

import cvxpy as cp
import numpy as np

from twin.optimize.models import model_for
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem
from twin.optimize.reference import ReferenceSolver, _cones


class ConeRequirement:
    def __init__(self, snapshot, modes, required):
        self.problem, self.required = Problem(snapshot, modes), required
        self.objective = Objective("max_min", np.full(snapshot.targets, required))

    def start(self):
        """Algorithm 1's first iterate that meets the requirement; None if there is none."""
        solver = ReferenceSolver()
        for beams in islice(solver.iterates(self.problem, self.objective), 100):
            if solver.value(self.problem, self.objective, beams) >= 1:
                return beams
        return None

    def least_power_w(self, beams, steps=150):
        for _ in range(steps):
            size = np.linalg.norm(beams)
            new = self.least(beams, 1)
            if new is None or np.linalg.norm(new) > size * (1 - 1e-4):
                break
            beams = new
        return np.linalg.norm(beams) ** 2 * self.problem.snapshot.power_budget_w

    def highest_margin(self, beams, steps=60):
        """Of the users over their targets: a bisection within each step."""
        margin, stride = self.problem.margin(beams), 4.0
        for _ in range(steps):
            new = self.least(beams, margin * stride)
            if new is not None and self.problem.load(new) <= 1 + 1e-6:
                beams, margin, stride = new, margin * stride, min(stride**2, 4)
            elif (new := self.least(beams, margin)) is not None:
                beams, stride = new, stride**0.5
            if new is None or stride < 1.001:
                break
        return margin

    def least(self, beams, margin):
        """The beams of least power that meet the bounds made at ``beams``."""
        problem, size = self.problem, np.linalg.norm(beams)
        beams = beams.copy()
        beams[:, : len(problem.users)] *= np.exp(-1j * np.angle((problem.users @ beams).diagonal()))
        scaled = cp.Variable(beams.shape, complex=True)
        new = size * scaled
        constraints = _cones(problem, new, margin * problem.sinr_target)
        for bound in model_for(problem.snapshot, self.objective).surrogates(problem, beams):
            gain = 2 * cp.real(cp.sum(cp.multiply(bound.linear.conj(), new))) - bound.constant
            loss = cp.sum_squares(bound.quadratic / np.sqrt(self.required) @ new)
            constraints.append(gain / self.required - loss >= 1)
        programme = cp.Problem(cp.Minimize(cp.norm(scaled, "fro")), constraints)
        try:
            programme.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return None
        return new.value if programme.status == cp.OPTIMAL else None
