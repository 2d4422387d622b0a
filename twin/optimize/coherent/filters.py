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
def find_filters(
    inward: Complexes,
    spreads: Complexes,
    covariance: Complexes,
    white: Complexes,
    work: Complexes,
    filters: Complexes,
) -> None:
    """Fill ``filters`` [L, R], conjugated. It, and ``white`` [L receiver, R], come in as zeros.

    The echoes' ``spreads`` and the ``covariance`` of all that is heard are overwritten.
    """
    targets, receivers, antennas = inward.shape
    cholesky(covariance)
    # The Cholesky factor of a spread stands for the streams, however many there are.
    for t in range(targets):
        root = spreads[t * receivers : (t + 1) * receivers]
        for j in range(receivers):
            root[j, j] = root[j, j].real * (1 + 1e-12) + FLOOR**4
        cholesky(root)
        for j in range(receivers):
            for s in range(j + 1):
                for m in range(antennas):
                    white[t * receivers + s, j * antennas + m] = root[j, s] * inward[t, j, m]
    solve_rows(covariance, TRANSPOSED, white)
    for t in range(targets):
        own = white[t * receivers : (t + 1) * receivers]
        gram = spreads[t * receivers : (t + 1) * receivers]
        multiply(own, PLAIN, own, ADJOINT, gram, 0.0)
        _strongest_mix(gram, work[2 : 2 + receivers], work[0], work[1])
        for s in range(receivers):
            for r in range(len(covariance)):
                filters[t, r] += own[s, r].conjugate() * work[0, s]
    solve_rows(covariance, PLAIN, filters)


@subroutine
def filter_paths(
    channels: SensingChannels,
    filters: Complexes,
    gathered: Complexes,
    scattered: Complexes,
    filtered: Complexes,
) -> None:
    outward, rcs, inward, direct = channels
    (targets, receivers, antennas), senders = inward.shape, outward.shape[1]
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
