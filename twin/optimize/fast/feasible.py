"""A map from any matrix to beams that meet every SINR target, so the ascent has no constraints.

More power helps every SINR, so beams are always scaled to a load of 1. Writing the noise as the
load, which is ``|W|^2`` without station limits, makes the problem scale-free, and user k's
constraint reads

    |y_kk|^2 >= target_k * disturbance_k(W),   with y = users @ W.

Given beams ``V`` that meet the targets with room to spare, any ``X`` becomes feasible as
``W = X + V diag(c)``, where the K real numbers ``c`` solve

    Re y_kk = sqrt(target_k * disturbance_k(W)).

The imaginary part of ``y_kk`` is left free, and is the user's surplus. A column's phase changes
no SINR, so nothing is lost by this form. Neither a null space nor zero forcing is needed.
"""

from collections.abc import Callable

import numpy as np

from twin.optimize.fast.projection import Constraints, Projection, SmoothLoad, project, pull_back
from twin.optimize.problem import Problem
from twin.units import Complexes

# A function of the beams, returning a value and its derivative by conj(W).
Goal = Callable[[Complexes], tuple[float, Complexes]]


class FeasibleMap:
    """For beams of ``streams`` columns. Without a ``load``, the budget is the only limit."""

    def __init__(
        self, problem: Problem, interior: Complexes, streams: int, load: SmoothLoad | None = None
    ) -> None:
        self._problem, self._load = problem, load
        users, stations = len(problem.users), len(problem.limits)
        interior = np.ascontiguousarray(interior)
        heard, power = problem.users @ interior, np.abs(interior) ** 2
        curvature = np.abs(heard) ** 2
        curvature.flat[:: users + 1] = 0
        curvature += problem.leakage @ power
        by_station = power.reshape(stations, problem.snapshot.antennas, users).sum(axis=1)
        self._constraints = Constraints(
            problem.users,
            problem.leakage,
            np.array(problem.sinr_target),
            interior,
            heard,
            np.concatenate([curvature, by_station]),
        )
        self._state = Projection(
            lift=np.full(users, np.nan),
            heard=np.empty((users, streams), complex),
            slope=np.empty(users),
            jacobian=np.empty((users, users)),
            pivots=np.empty(users, np.int32),
            prices=np.ones(stations),
        )

    def beams(self, free: Complexes) -> Complexes:
        """Feasible beams at a load of 1; the interior ones if the targets leave no room to move."""
        beams = np.array(free, order="C")
        if not project(self._constraints, self._load, self._state, beams):
            beams[:] = 0
            beams[:, : len(self._problem.users)] = self._constraints.interior
        return beams

    def coordinates(self, beams: Complexes) -> Complexes:
        """``beams``, at a load near 1, with each user's surplus turned into the imaginary part."""
        problem = self._problem
        own = (problem.users @ beams).diagonal()
        needed = np.sqrt(problem.sinr_target * problem.disturbance(beams))
        turned = np.array(beams, order="C")
        angle = np.arccos(needed / np.maximum(np.abs(own), needed))
        turned[:, : len(own)] *= np.exp(1j * (angle - np.angle(own)))
        return turned

    def evaluate(self, goal: Goal, free: Complexes) -> tuple[float, Complexes]:
        """``goal`` and its gradient as a function of ``X``, which is overwritten."""
        norm = project(self._constraints, self._load, self._state, free)
        if not norm:
            return -np.inf, free
        value, gradient = goal(free)
        pull_back(self._constraints, self._state, free, norm, gradient)
        return value, gradient
