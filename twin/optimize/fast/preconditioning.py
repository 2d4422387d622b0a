"""Coordinates in which the beamforming problem is unconstrained and well conditioned.

The direct path between stations is tens of dB above the noise, so good beams lie in a narrow
valley where no stream leaks through the receive filters. Two things keep an ascent in it: the
users' beams are steered out of the filters from the start, and steps across it are shortened.
Together they cut the number of steps about fivefold.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from twin.optimize.fast.feasible import FeasibleMap, Goal
from twin.optimize.fast.lbfgs import Result, ascend
from twin.optimize.problem import Problem
from twin.units import Complexes, Floats


class FilterLeakage(NamedTuple):
    """A beam ``w`` leaking through the filters costs as much as ``|rows @ w|^2`` of power."""

    rows: Complexes  # [row, N]
    # A filter adapts to a strong stream, which lowers the curvature by these factors [row].
    carrier_stiffness: Floats | float
    other_stiffness: float


def climb(
    problem: Problem,
    goal: Goal,
    start: Complexes,
    interior: Complexes,
    leakage: FilterLeakage,
    tolerance: float,
    max_steps: int,
) -> Result:
    """Maximise ``goal`` over feasible beams. ``interior`` meets the targets; ``start`` need not."""
    feasible, multipliers = _quiet_map(problem, interior, leakage.rows)
    origin = feasible.coordinates(start)
    carrier = int(np.argmax(np.linalg.norm(start, axis=0)))
    users = problem.users * np.sqrt(problem.sinr_target * multipliers)[:, None]
    others = _preconditioner(users, leakage.rows, leakage.other_stiffness)
    own = _preconditioner(
        users[np.arange(len(users)) != carrier], leakage.rows, leakage.carrier_stiffness
    )
    others_back, own_back = others.conj().T, own.conj().T
    unconstrained = feasible.unconstrained(goal)

    def free(point: Complexes) -> Complexes:
        move = others @ point
        move[:, carrier] = own @ point[:, carrier]
        return origin + move

    def function(point: Complexes) -> tuple[float, Complexes]:
        value, gradient = unconstrained(free(point))
        pulled = others_back @ gradient
        pulled[:, carrier] = own_back @ gradient[:, carrier]
        return value, pulled

    result = ascend(function, np.zeros_like(origin), tolerance, max_steps)
    beams = feasible.beams(free(result.point))
    if beams is None:  # the targets leave no room to move
        beams = np.zeros_like(origin)
        beams[:, : len(users)] = interior
    return result._replace(point=beams)


def _quiet_map(
    problem: Problem, interior: Complexes, rows: Complexes
) -> tuple[FeasibleMap, Floats]:
    """A map whose users' beams avoid the filters, and what a unit of each user's signal costs.

    The beams change only within the users' null space. That takes power, so they avoid the
    filters less, or not at all, where it would use up more than half of the margin in dB.
    """
    users = problem.users
    gram = users @ users.conj().T
    inverse = np.linalg.inv(gram + (1e-3 + 1e-14 * np.trace(gram).real) * np.eye(len(users)))
    forcing = users.conj().T @ inverse
    unheard = rows.conj().T - forcing @ (users @ rows.conj().T)
    reach, identity = unheard.conj().T @ unheard, np.eye(len(rows))

    def margin(beams: Complexes) -> float:
        return float(np.min(problem.user_sinr(beams) / problem.sinr_target, initial=np.inf))

    chosen = interior
    for reluctance in (1, 30, 1000) if len(users) else ():
        quiet = interior - unheard @ np.linalg.solve(reluctance * identity + reach, rows @ interior)
        quiet /= np.linalg.norm(quiet)
        if margin(quiet) ** 2 > margin(interior):
            chosen = quiet
            break
    cost = np.sum(np.abs(chosen) ** 2, axis=0) + np.sum(np.abs(rows @ chosen) ** 2, axis=0)
    return FeasibleMap(problem, chosen), cost / np.abs((users @ chosen).diagonal()) ** 2


def _preconditioner(users: Complexes, rows: Complexes, stiffness: Floats | float) -> Complexes:
    """``T`` [N, N] with ``T T^H`` the inverse of the expected curvature of one column."""
    penalised = np.vstack([users, (rows.T * np.sqrt(stiffness)).T])
    curvature = penalised.conj().T @ penalised
    curvature.flat[:: len(curvature) + 1] += 1 + 1e-14 * np.trace(curvature).real
    return scipy.linalg.lapack.ztrtri(scipy.linalg.lapack.zpotrf(curvature)[0])[0]
