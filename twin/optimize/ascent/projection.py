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
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.optimize.ascent.algebra import square
from twin.optimize.ascent.blas import ADJOINT, PLAIN, TRANSPOSED, lu_factor, lu_solve, multiply
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.optimize.problem import Problem
from twin.units import Complexes, Floats

MAX_NEWTON_STEPS = 60
WARM_STEPS = 8  # from the last solution, before starting afresh

# A function of the beams, returning a value and its derivative by conj(W).
Differentiable = Callable[[Complexes], tuple[float, Complexes]]


class Constraints(NamedTuple):
    users: Complexes  # [K, N]
    leakage: Floats  # [K, N]
    sinr_target: Floats  # [K]
    interior: Complexes  # [N, K] V
    interior_heard: Complexes  # [K, K]
    curvature: Floats  # [K + transmitter, K] each user's disturbance and station's power from V


class SmoothLoad(NamedTuple):
    """A power mean of the shares used of each limit and the budget, in place of the largest."""

    limits: Floats  # [transmitter]
    multipliers: Floats  # [transmitter + 1] the mean's weights, the budget's last; they sum to 1
    sharpness: float  # its exponent


_BUDGET_ALONE = SmoothLoad(np.zeros(0), np.ones(1), 1.0)


class Projection(NamedTuple):
    """What ``_project`` leaves for ``_pull_back``, and for its own next call."""

    lift: Floats  # [K] c
    heard: Complexes  # [K, S] y
    slope: Floats  # [K] of each square root
    jacobian: Floats  # [K, K] LU factors
    pivots: NDArray[np.int32]  # [K]
    prices: Floats  # [transmitter] the load's derivative by each one's power


class FeasibleMap:
    """For beams of ``streams`` columns. Without a ``load``, the budget is the only limit."""

    def __init__(
        self, problem: Problem, interior: Complexes, streams: int, load: SmoothLoad | None = None
    ) -> None:
        self._problem, self._load = problem, load or _BUDGET_ALONE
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
        if not _project(self._constraints, self._load, self._state, beams):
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

    def evaluate(self, goal: Differentiable, free: Complexes) -> tuple[float, Complexes]:
        """``goal`` and its gradient as a function of ``X``, which is overwritten."""
        norm = _project(self._constraints, self._load, self._state, free)
        if not norm:
            return -np.inf, free
        value, gradient = goal(free)
        _pull_back(self._constraints, self._state, free, norm, gradient)
        return value, gradient


@subroutine
def _smooth_load(load: SmoothLoad, power: Floats, prices: Floats) -> float:
    """Of the stations' ``power``. Fills ``prices``."""
    limits, multipliers, sharpness = load
    total = peak = 0.0
    for j in range(len(power)):
        total, peak = total + power[j], max(peak, power[j] / limits[j])
    peak = max(peak, total)
    mean = common = multipliers[-1] * (total / peak) ** sharpness
    for j in range(len(power)):
        prices[j] = multipliers[j] * (max(power[j], 0.0) / limits[j] / peak) ** sharpness
        mean += prices[j]
    value = peak * mean ** (1 / sharpness)
    for j in range(len(power)):
        prices[j] = value / mean * (common / total + (prices[j] / power[j] if prices[j] else 0.0))
    return value


@kernel
def _project(
    constraints: Constraints, load: SmoothLoad, state: Projection, beams: Complexes
) -> float:
    """Overwrite ``X`` with ``W`` at a load of 1. Returns the root of the load before that scaling,
    or 0 if ``c`` was not found.
    """
    users, leakage, sinr_target, interior, interior_heard, curvature = constraints
    lift, heard, slope, jacobian, pivots, prices = state
    count, stations, (antennas, streams) = len(users), len(prices), beams.shape
    multiply(users, PLAIN, beams, PLAIN, heard, 0.0)

    # Each user's disturbance less the noise, then each station's power, is
    # constant + sum_i (2 linear_i c_i + curvature_i c_i^2).
    linear, work = np.zeros(curvature.shape), np.zeros((5, count + stations))
    constant, level, overlap, excess, load_slope = work[0], work[1], work[2], work[3], work[4]
    size = 0.0
    for n in range(antennas):
        station, power = count + n // (antennas // stations), 0.0
        for s in range(streams):
            power += square(beams[n, s])
        constant[station], size = constant[station] + power, size + power
        for i in range(count):
            overlap[i] = beams[n, i].real * interior[n, i].real
            overlap[i] += beams[n, i].imag * interior[n, i].imag
            linear[station, i] += overlap[i]
        for k in range(count):
            if leakage[k, n]:
                constant[k] += leakage[k, n] * power
                for i in range(count):
                    linear[k, i] += leakage[k, n] * overlap[i]
    for k in range(count):
        for s in range(streams):
            if s != k:
                constant[k] += square(heard[k, s])
                if s < count:
                    linear[k, s] += (heard[k, s].conjugate() * interior_heard[k, s]).real

    # From the last solution; failing that from far along V, where the Jacobian is an M-matrix.
    solved, noise = False, 0.0
    for step in range(MAX_NEWTON_STEPS):
        if step == WARM_STEPS or (step == 0 and count and not abs(lift[0]) < np.inf):
            for i in range(count):
                lift[i] = 1e6 * np.sqrt(size)
        for k in range(count + stations):
            total = constant[k]
            for i in range(count):
                total += (2 * linear[k, i] + curvature[k, i] * lift[i]) * lift[i]
            level[k] = total
        if len(load.limits):
            noise = _smooth_load(load, level[count:], prices)
        else:
            noise = 0.0
            for j in range(stations):
                noise += level[count + j]
        for i in range(count):
            load_slope[i] = 0
            for k in range(count, count + stations):
                load_slope[i] += prices[k - count] * (linear[k, i] + curvature[k, i] * lift[i])
        solved = True
        for k in range(count):
            needed = np.sqrt(sinr_target[k] * (level[k] + noise))
            excess[k] = heard[k, k].real + lift[k] * interior_heard[k, k].real - needed
            solved &= abs(excess[k]) <= 1e-9 * needed
            slope[k] = needed / (level[k] + noise)
            for i in range(count):
                jacobian[k, i] = -slope[k] * (
                    linear[k, i] + curvature[k, i] * lift[i] + load_slope[i]
                )
            jacobian[k, k] += interior_heard[k, k].real
        lu_factor(jacobian, pivots)
        if solved:
            break
        lu_solve(jacobian, pivots, TRANSPOSED, excess)
        for i in range(count):
            lift[i] -= excess[i]

    scale = 1 / np.sqrt(noise)
    for i in range(count):
        for k in range(count):
            heard[k, i] += interior_heard[k, i] * lift[i]
    for n in range(antennas):
        for i in range(count):
            beams[n, i] += lift[i] * interior[n, i]
        for s in range(streams):
            beams[n, s] *= scale
    return np.sqrt(noise) if solved and noise > 0 else 0.0


@kernel
def _pull_back(
    constraints: Constraints, state: Projection, beams: Complexes, norm: float, gradient: Complexes
) -> None:
    """Turn a gradient by the scaled ``beams`` into one by ``X``, in place, by the implicit function
    theorem. ``norm`` is what ``_project`` returned.
    """
    users, leakage, interior = constraints.users, constraints.leakage, constraints.interior
    _, heard, slope, jacobian, pivots, prices = state
    count, (antennas, streams) = len(users), beams.shape
    per_station, radial = antennas // len(prices), 0.0
    for n in range(antennas):
        for s in range(streams):
            radial += (beams[n, s].conjugate() * gradient[n, s]).real
    multipliers = np.zeros((1, count))[0]
    for n in range(antennas):
        price = radial * prices[n // per_station]
        for s in range(streams):
            gradient[n, s] = (gradient[n, s] - price * beams[n, s]) * (1 / norm)
        for i in range(count):
            multipliers[i] += (interior[n, i].conjugate() * gradient[n, i]).real
    lu_solve(jacobian, pivots, PLAIN, multipliers)
    for k in range(count):
        for s in range(streams):
            heard[k, s] = multipliers[k] * (-1 if s == k else slope[k] * heard[k, s])
    multiply(users, ADJOINT, heard, PLAIN, gradient, 1.0)
    for n in range(antennas):
        price, noise_slope = prices[n // per_station], 0.0
        for k in range(count):
            noise_slope += multipliers[k] * slope[k] * (leakage[k, n] + price)
        for s in range(streams):
            gradient[n, s] += noise_slope * norm * beams[n, s]
