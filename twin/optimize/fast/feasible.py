"""A map from any matrix to beams that meet every SINR target, so the ascent has no constraints.

More power helps every SINR, so the budget is always spent. Writing the noise as ``|W|^2`` then
makes the problem scale-free, and user k's constraint reads

    |y_kk|^2 >= target_k * disturbance_k(W),   with y = users @ W.

Given beams ``V`` that meet the targets with room to spare, any ``X`` becomes feasible as
``W = X + V diag(c)``, where the K real numbers ``c`` solve

    Re y_kk = sqrt(target_k * disturbance_k(W)).

The imaginary part of ``y_kk`` is left free, and is the user's surplus. A column's phase changes
no SINR, so nothing is lost by this form. Neither a null space nor zero forcing is needed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twin.optimize.fast.compiled import invert, kernel, square
from twin.optimize.problem import Problem
from twin.units import Complexes, Floats

# A function of the beams, returning a value and its derivative by conj(W).
Goal = Callable[[Complexes], tuple[float, Complexes]]


class Constraints(NamedTuple):
    users: Complexes  # [K, N]
    noise: Floats  # [K, N] each user's noise per unit of each antenna's power
    interior: Complexes  # [N, K] V
    interior_heard: Complexes  # [K, K]
    curvature: Floats  # [K, K] user k's disturbance from V's column i
    sinr_target: Floats  # [K]


class FeasibleMap:
    def __init__(self, problem: Problem, interior: Complexes) -> None:
        self._problem = problem
        interior = np.ascontiguousarray(interior)
        noise = problem.leakage + 1
        heard = problem.users @ interior
        curvature = np.abs(heard) ** 2
        np.fill_diagonal(curvature, 0)
        curvature += noise @ np.abs(interior) ** 2
        self._constraints = Constraints(
            problem.users,
            noise,
            interior,
            heard,
            curvature,
            problem.sinr_target + 0.0,
        )

    def beams(self, free: Complexes) -> Complexes | None:
        """Feasible beams of unit power, or None in the rare case that ``c`` is not found."""
        beams, power, *_ = _project(self._constraints, free)
        return beams / np.sqrt(power) if power > 0 else None

    def coordinates(self, beams: Complexes) -> Complexes:
        """``beams`` with each user's surplus turned into the imaginary part."""
        problem = self._problem
        own = (problem.users @ beams).diagonal()
        disturbance = problem.disturbance(beams) + np.vdot(beams, beams).real - 1
        needed = np.sqrt(problem.sinr_target * disturbance)
        turned = np.array(beams, order="C")
        angle = np.arccos(needed / np.maximum(np.abs(own), needed))
        turned[:, : len(own)] *= np.exp(1j * (angle - np.angle(own)))
        return turned

    def unconstrained(self, goal: Goal) -> Callable[[Complexes], tuple[float, Complexes]]:
        """``goal`` and its gradient as a function of ``X``."""

        def function(free: Complexes) -> tuple[float, Complexes]:
            beams, power, heard, sensitivity, slope = _project(self._constraints, free)
            if not power > 0:
                return -np.inf, free
            value, gradient = goal(beams / np.sqrt(power))
            gradient = (gradient - np.vdot(beams, gradient).real / power * beams) / np.sqrt(power)
            _pull_back(self._constraints, beams, heard, sensitivity, slope, gradient)
            return value, gradient

        return function


@kernel
def _project(
    constraints: Constraints,
    free: Complexes,
) -> tuple[Complexes, float, Complexes, Floats, Floats]:
    """Newton's method for ``c``. Returns ``W``, its power (0 on failure) and what the pull-back
    needs: ``y``, the inverse Jacobian, and each square root's slope.
    """
    users, noise, interior, interior_heard, curvature, sinr_target = constraints
    count, (antennas, streams) = len(users), free.shape
    heard = np.dot(users, free)

    # disturbance_k = constant_k + sum_i (2 linear_ki c_i + curvature_ki c_i^2)
    constant, linear = np.zeros(count), np.zeros((count, count))
    overlap, size = np.empty(count), 0.0
    for n in range(antennas):
        power = 0.0
        for s in range(streams):
            power += square(free[n, s])
        size += power
        for i in range(count):
            overlap[i] = (free[n, i].conjugate() * interior[n, i]).real
        for k in range(count):
            constant[k] += noise[k, n] * power
            for i in range(count):
                linear[k, i] += noise[k, n] * overlap[i]
    for k in range(count):
        for s in range(streams):
            if s != k:
                constant[k] += square(heard[k, s])
                if s < count:
                    linear[k, s] += (heard[k, s].conjugate() * interior_heard[k, s]).real

    # Far along V the Jacobian is an M-matrix, so that is where Newton's method starts.
    lift, excess, slope = np.empty(count), np.empty(count), np.empty(count)
    jacobian = np.empty((count, count))
    lift[:] = 1e6 * np.sqrt(size)
    solved = False
    for _ in range(60):
        solved = True
        for k in range(count):
            disturbance = constant[k]
            for i in range(count):
                disturbance += (2 * linear[k, i] + curvature[k, i] * lift[i]) * lift[i]
            needed = np.sqrt(sinr_target[k] * disturbance)
            excess[k] = heard[k, k].real + lift[k] * interior_heard[k, k].real - needed
            solved &= abs(excess[k]) <= 1e-9 * needed
            slope[k] = needed / disturbance
            for i in range(count):
                jacobian[k, i] = -slope[k] * (linear[k, i] + curvature[k, i] * lift[i])
            jacobian[k, k] += interior_heard[k, k].real
        if not invert(jacobian):
            solved = False
            break
        if solved:
            break
        for i in range(count):
            for k in range(count):
                lift[i] -= jacobian[i, k] * excess[k]

    beams, power = free.copy(), 0.0
    for n in range(antennas):
        for i in range(count):
            beams[n, i] += lift[i] * interior[n, i]
        for s in range(streams):
            power += square(beams[n, s])
    return beams, power if solved else 0.0, np.dot(users, beams), jacobian, slope


@kernel
def _pull_back(
    constraints: Constraints,
    beams: Complexes,
    heard: Complexes,
    inverse_jacobian: Floats,
    slope: Floats,
    gradient: Complexes,
) -> None:
    """Turn a gradient by ``W`` into one by ``X``, in place, by the implicit function theorem."""
    users, noise, interior = constraints.users, constraints.noise, constraints.interior
    count, (antennas, streams) = len(users), beams.shape
    along, multiplier = np.zeros(count), np.zeros(count)
    for n in range(antennas):
        for i in range(count):
            along[i] += (interior[n, i].conjugate() * gradient[n, i]).real
    push = np.empty((count, streams), np.complex128)
    for k in range(count):
        for i in range(count):
            multiplier[k] += inverse_jacobian[i, k] * along[i]
        for s in range(streams):
            push[k, s] = multiplier[k] * (-1 if s == k else slope[k] * heard[k, s].conjugate())
    push = np.dot(users.T, push)
    for n in range(antennas):
        noise_slope = 0.0
        for k in range(count):
            noise_slope += multiplier[k] * slope[k] * noise[k, n]
        for s in range(streams):
            gradient[n, s] += push[n, s].conjugate() + noise_slope * beams[n, s]
