"""Coordinates in which the beamforming problem is well conditioned.

The direct path between stations is tens of dB above the noise, so the objective is sharply curved
wherever a stream would leak through the receive filters or to another user. Two things help an
ascent: the users' beams are steered out of the filters from the start, and steps in those
directions are shortened. Together they cut the number of steps about fivefold.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zposv

from twin.optimize.ascent.blas import ADJOINT, PLAIN, TRANSPOSED, apply, solve_rows
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.optimize.problem import Problem
from twin.units import Complexes, Floats, Ints

# Set by judgement; tests/benchmarks/solver.py shows what a change gains or costs.
STRONG = 0.1  # of the strongest column's power: such a column carries a sensing beam
RELUCTANCES = (1.0, 30.0, 1000.0)  # to spend power on avoiding the filters, tried in turn


class FilterLeakage(NamedTuple):
    """A beam ``w`` leaking through the filters costs as much as ``|rows @ w|^2`` of power."""

    rows: Complexes  # [row, N]
    # A filter adapts to a strong stream, which lowers the curvature by these factors [row].
    carrier_stiffness: Floats | float
    other_stiffness: float


class Preconditioner(NamedTuple):
    """A point ``P`` [S, N] stands for the beams ``origin + (P @ root^-1)^H``.

    Before that it is shortened: as a real vector, it becomes ``(1 - D^T D) P``.
    """

    origin: Complexes  # [N, S]
    carriers: Ints  # the columns with a root of their own
    roots: Complexes  # [carrier + 1, N, N] Cholesky factors of the curvature; the last for the rest
    shortened: Floats  # [direction, 2 S N] D


def preconditioner(
    problem: Problem, origin: Complexes, interior: Complexes, leakage: FilterLeakage, prices: Floats
) -> Preconditioner:
    """For the expected curvature about ``origin``, where power costs ``prices`` [N]."""
    users, rows = problem.users, leakage.rows
    count, penalised = len(users), np.concatenate([users, rows])
    heard = np.abs(penalised @ interior) ** 2
    cost = prices @ np.abs(interior) ** 2 + heard[count:].sum(axis=0)
    power = (np.abs(origin) ** 2).sum(axis=0)
    carriers = np.argsort(-power)[: problem.snapshot.targets]
    carriers = carriers[power[carriers] >= STRONG * power[carriers[0]]]

    stiffness = np.empty((len(carriers) + 1, len(penalised)))
    stiffness[:, :count] = problem.sinr_target * cost / heard.diagonal()  # the users' multipliers
    stiffness[:-1, count:], stiffness[-1, count:] = leakage[1:]
    for row, carrier in enumerate(carriers.tolist()):
        if carrier < count:
            stiffness[row, carrier] = 0
    roots = _roots(penalised, stiffness, prices)
    return Preconditioner(origin, carriers, roots, np.zeros((0, 2 * origin.size)))


def quiet_interior(problem: Problem, interior: Complexes, rows: Complexes) -> Complexes:
    """Users' beams like ``interior`` that avoid the filters.

    The beams change only within the users' null space. That takes power, so they avoid the
    filters less, or not at all, where it would use up more than half of the margin in dB.
    """
    if len(problem.users) and len(rows):
        margin = problem.margin(interior)
        for reluctance in RELUCTANCES:
            quiet = problem.at_full_power(_steered(problem.users, interior, rows, reluctance))
            if problem.margin(quiet) ** 2 > margin:
                return quiet
    return interior


@subroutine
def _shorten(directions: Floats, point: Complexes) -> None:
    if len(directions):
        along = np.zeros((1, len(directions)))
        apply(directions, PLAIN, 1.0, point, along)
        apply(directions, TRANSPOSED, -1.0, along, point)


@subroutine
def _unroot(coordinates: Preconditioner, root_as: int, rows: Complexes) -> None:
    """Divide each of the ``rows`` [S, N] by its root."""
    carriers, roots, antennas = coordinates.carriers, coordinates.roots, rows.shape[1]
    own = np.zeros((len(carriers), antennas), np.complex128)
    for c in range(len(carriers)):
        for n in range(antennas):
            own[c, n] = rows[carriers[c], n]
        solve_rows(roots[c], root_as, own[c : c + 1])
    solve_rows(roots[len(carriers)], root_as, rows)
    for c in range(len(carriers)):
        for n in range(antennas):
            rows[carriers[c], n] = own[c, n]


@kernel
def to_beams(coordinates: Preconditioner, point: Complexes) -> Complexes:
    origin, (streams, antennas) = coordinates.origin, point.shape
    move, beams = np.zeros(point.shape, np.complex128), np.zeros(origin.shape, np.complex128)
    for s in range(streams):
        for n in range(antennas):
            move[s, n] = point[s, n]
    _shorten(coordinates.shortened, move)
    _unroot(coordinates, PLAIN, move)
    for n in range(antennas):
        for s in range(streams):
            beams[n, s] = origin[n, s] + move[s, n].conjugate()
    return beams


@kernel
def to_point(coordinates: Preconditioner, gradient: Complexes) -> Complexes:
    """A gradient by the beams as one by the point."""
    antennas, streams = gradient.shape
    pulled = np.zeros((streams, antennas), np.complex128)
    for s in range(streams):
        for n in range(antennas):
            pulled[s, n] = gradient[n, s].conjugate()
    _unroot(coordinates, ADJOINT, pulled)
    _shorten(coordinates.shortened, pulled)
    return pulled


def _roots(penalised: Complexes, stiffness: Floats, prices: Floats) -> Complexes:
    curvature = (penalised.conj().T * stiffness[:, None]) @ penalised
    diagonals = curvature.reshape(len(curvature), -1)[:, :: len(prices) + 1]
    diagonals += prices + 1e-14 * diagonals[-1].real.sum()
    return np.linalg.cholesky(curvature).astype(complex, copy=False)


def _steered(
    users: Complexes, interior: Complexes, rows: Complexes, reluctance: float
) -> Complexes:
    """``interior`` changed so as to leak least through ``rows``, at ``reluctance`` per power."""
    gram = users @ users.conj().T
    gram.flat[:: len(gram) + 1] += 1e-3 + 1e-14 * gram.trace().real
    unheard = rows - zposv(gram, users @ rows.conj().T)[1].conj().T @ users
    reach = unheard @ unheard.conj().T
    reach.flat[:: len(reach) + 1] += reluctance + 1e-14 * reach.trace().real
    return interior - unheard.conj().T @ zposv(reach, rows @ interior)[1]
