"""The best receive filters (combiners) for given echoes, and what passes through them."""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.algebra import square
from twin.optimize.ascent.blas import (
    ADJOINT,
    PLAIN,
    TRANSPOSED,
    cholesky,
    multiply,
    solve_rows,
)
from twin.optimize.ascent.compiled import subroutine
from twin.optimize.objective import FLOOR
from twin.units import Complexes


class SensingChannels(NamedTuple):
    """Between the transmitters and the receivers, scaled so that the budget and the noise are 1."""

    outward: Complexes  # [L, transmitter, M] steering vectors
    rcs: Complexes  # [L, receiver, transmitter]
    inward: Complexes  # [L, receiver, M] steering vectors
    direct: Complexes  # [R, N]


@subroutine
def _strongest_mix(gram: Complexes, root: Complexes, mix: Complexes, last: Complexes) -> None:
    """Fill ``mix`` with the top eigenvector of ``gram``, of eigenvalues ``SINR / (1 + SINR)``.

    Those crowd together below 1, so the power method runs on ``gram (1 - gram)^-1``, whose
    eigenvalues are the SINRs themselves.
    """
    size, start = len(gram), 0
    for i in range(size):
        for j in range(i + 1):
            root[i, j] = (1 + 1e-9) * (i == j) - gram[i, j]
        start = i if gram[i, i].real > gram[start, start].real else start
        last[i] = 0
    cholesky(root)
    last[start], gain = 1, 0.0
    for _ in range(100):
        for i in range(size):
            rest = 0j
            for j in range(size):
                rest += gram[i, j] * last[j]
            for j in range(i):
                rest -= root[i, j] * mix[j]
            mix[i] = rest * (1 / root[i, i].real)
        previous, gain = gain, FLOOR**4
        for i in range(size - 1, -1, -1):
            mix[i] *= 1 / root[i, i].real
            for j in range(i):
                mix[j] -= root[i, j].conjugate() * mix[i]
            gain += square(mix[i])
        scale = 1 / np.sqrt(gain)
        for i in range(size):
            last[i] = mix[i] = mix[i] * scale
        if gain < previous * (1 + 1e-9):
            break


@subroutine
def add_echo(inward: Complexes, spread: Complexes, covariance: Complexes) -> None:
    """Add an echo whose covariance between the receivers is ``spread``, to the lower triangle."""
    receivers, antennas = inward.shape
    for j in range(receivers):
        for m in range(antennas):
            row = covariance[j * antennas + m]
            for i in range(j + 1):
                factor = inward[j, m] * spread[j, i]
                for n in range(antennas):
                    row[i * antennas + n] += factor * inward[i, n].conjugate()


@subroutine
def _leading_root(spread: Complexes, root: Complexes) -> None:
    """Fill the rows of ``root`` with the first columns of a Cholesky factor with pivoting.

    Each column is what is left of the echo, as it correlates with the receiver that hears most of
    that. The diagonal of ``spread`` is overwritten.
    """
    receivers, floor = len(spread), FLOOR**4
    for c in range(len(root)):
        pivot = 0
        for j in range(receivers):
            pivot = j if spread[j, j].real > spread[pivot, pivot].real else pivot
        power = spread[pivot, pivot].real
        floor = max(floor, 1e-13 * power)
        scale = 1 / np.sqrt(power) if power > floor else 0.0
        for j in range(receivers):
            rest = spread[j, pivot] if j >= pivot else spread[pivot, j].conjugate()
            for earlier in range(c * (j != pivot)):
                rest -= root[earlier, j] * root[earlier, pivot].conjugate()
            root[c, j] = rest * scale * (spread[j, j].real > 0)
            spread[j, j] -= square(root[c, j])
        spread[pivot, pivot] = 0


@subroutine
def find_filters(
    inward: Complexes, spreads: Complexes, covariance: Complexes, rank: int
) -> Complexes:
    """[L, R] conjugated. The echoes' ``spreads`` and the ``covariance`` of all are overwritten.

    Each filter is the best for the ``rank`` strongest components of its echo. There are no more
    components than receivers or streams.
    """
    (targets, receivers, antennas), size = inward.shape, len(covariance)
    cholesky(covariance)
    root = np.zeros((rank, receivers), np.complex128)
    white = np.zeros((targets * rank, size), np.complex128)
    for t in range(targets):
        _leading_root(spreads[t * receivers : (t + 1) * receivers], root)
        for c in range(rank):
            for j in range(receivers):
                for m in range(antennas):
                    white[t * rank + c, j * antennas + m] = root[c, j] * inward[t, j, m]
    solve_rows(covariance, TRANSPOSED, white)
    filters = np.zeros((targets, size), np.complex128)
    work = np.zeros((2 * rank + 2, rank), np.complex128)
    for t in range(targets):
        own, gram = white[t * rank : (t + 1) * rank], work[2 + rank :]
        multiply(own, PLAIN, own, ADJOINT, gram, 0.0)
        _strongest_mix(gram, work[2 : 2 + rank], work[0], work[1])
        for c in range(rank):
            for r in range(size):
                filters[t, r] += own[c, r].conjugate() * work[0, c]
    solve_rows(covariance, PLAIN, filters)
    return filters


@subroutine
def filter_paths(channels: SensingChannels, filters: Complexes) -> Complexes:
    """[(L + 1) L, N] each echo, then the direct path, through each filter."""
    outward, rcs, inward, direct = channels
    (targets, receivers, antennas), senders = inward.shape, outward.shape[1]
    gathered = np.zeros((targets, receivers), np.complex128)
    scattered = np.zeros((targets, senders), np.complex128)
    filtered = np.zeros((targets * (targets + 1), senders * antennas), np.complex128)
    for p in range(targets):
        for t in range(targets):
            for j in range(receivers):
                total = 0j
                for m in range(antennas):
                    total += filters[t, j * antennas + m] * inward[p, j, m]
                gathered[t, j] = total
        multiply(gathered, PLAIN, rcs[p], PLAIN, scattered, 0.0)
        for t in range(targets):
            for i in range(senders):
                for m in range(antennas):
                    filtered[p * targets + t, i * antennas + m] = scattered[t, i] * outward[p, i, m]
    multiply(filters, PLAIN, direct, PLAIN, filtered[targets * targets :], 0.0)
    return filtered
