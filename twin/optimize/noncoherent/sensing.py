"""The non-coherent objective and its gradient, as functions of each transmitter's covariance.

What receiver j hears is linear in the covariances ``Q_i = W_i W_i^H``: it has covariance
``C_j = propagate(Q)_j + I``. With ``q = a^H C_j^-1 a`` and the echo's power ``E``, the best filter
gives an SINR of ``E q / (1 - E q)``. The gradient holds the filters fixed, and goes back to the
transmitters through the same ``propagate``, along the reversed links.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.algebra import factorise, square
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.optimize.ascent.score import power_mean
from twin.optimize.noncoherent.links import (
    Links,
    add_outer,
    along,
    block_product,
    covariances,
    propagate,
    quantise,
    scatter,
)
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Floats


class CovarianceSlopes(NamedTuple):
    """The derivative of ``value`` by each ``Q_i`` is ``benefit - harm``."""

    value: float  # the log objective
    sinr: Floats  # [L]
    benefit: Complexes  # [T, M, M] from lighting the targets
    harm: Complexes  # [T, M, M] from all else that passes the filters
    power_value: float  # the derivative by the log of all powers together


@subroutine
def _filters(heard: Complexes, steering: Complexes) -> tuple[Complexes, Floats]:
    """[R, L, M] ``C^-1 a`` and [R, L] ``a^H C^-1 a``. Overwrites the covariances ``heard``."""
    count, targets, antennas = steering.shape
    filters = np.zeros(steering.shape, np.complex128)
    response = np.zeros((count, targets))
    for j in range(count):
        factorise(heard[j])
        for m in range(antennas):
            scale = 1 / heard[j, m, m].real
            for t in range(targets):
                entry = steering[j, t, m]
                for n in range(m):
                    entry -= heard[j, m, n] * filters[j, t, n]
                filters[j, t, m] = entry * scale
                response[j, t] += square(entry * scale)
        for m in range(antennas - 1, -1, -1):
            scale = 1 / heard[j, m, m].real
            for t in range(targets):
                entry = filters[j, t, m]
                for n in range(m + 1, antennas):
                    entry -= heard[j, n, m].conjugate() * filters[j, t, n]
                filters[j, t, m] = entry * scale
    return filters, response


@subroutine
def evaluate(
    there: Links, back: Links, sent: Complexes, weights: Floats, exponent: float, derive: bool
) -> CovarianceSlopes:
    """Overwrites the covariances ``sent`` [T, M, M]. Without ``derive``, gives no derivatives."""
    (listening, targets, antennas), sending = there.arrival.shape, len(sent)
    lit = along(sent, there.departure)
    for i in range(sending):
        for t in range(targets):
            lit[i, t] *= 1 - there.distortion[i]
    echoes = scatter(there.echo_gain, lit)
    quantise(sent, there.distortion, False)
    heard = propagate(there, sent)
    for j in range(listening):
        for m in range(antennas):
            heard[j, m, m] += 1
    quantise(heard, back.distortion, True)
    filters, response = _filters(heard, there.arrival)

    sinr, shares = np.zeros(targets), np.zeros(targets)
    for j in range(listening):
        for t in range(targets):
            own = echoes[j, t] * response[j, t]
            sinr[t] += own / max(1 - own, 1e-15)
    value = power_mean(sinr, weights, exponent, shares)
    if not derive:
        return CovarianceSlopes(value, sinr, sent, sent, 0.0)

    # The derivatives by each echo's power, by what passes each filter, and by the part of that
    # which is the filter's own echo and so does no harm.
    by_echo, by_rest = np.zeros(echoes.shape), np.zeros(echoes.shape)
    by_own = np.zeros(echoes.shape)
    for j in range(listening):
        for t in range(targets):
            rest = max(1 - echoes[j, t] * response[j, t], 1e-15)
            slope = shares[t] / ((sinr[t] + FLOOR) * rest)
            by_echo[j, t], by_rest[j, t] = slope * response[j, t], slope * echoes[j, t] / rest
            by_own[j, t] = -by_rest[j, t] * response[j, t] * response[j, t]
    cost, power_value = np.zeros(heard.shape, np.complex128), 0.0
    add_outer(cost, filters, by_rest)
    quantise(cost, back.distortion, True)
    for j in range(listening):
        for m in range(antennas):
            power_value += cost[j, m, m].real
    benefit, harm = np.zeros(sent.shape, np.complex128), propagate(back, cost)
    quantise(harm, there.distortion, False)
    for blocks, slopes in ((benefit, by_echo), (harm, by_own)):
        by_lit = scatter(back.echo_gain, slopes)
        for i in range(sending):
            for t in range(targets):
                by_lit[i, t] *= 1 - there.distortion[i]
        add_outer(blocks, there.departure, by_lit)
    return CovarianceSlopes(value, sinr, benefit, harm, power_value)


@kernel
def evaluate_beams(
    there: Links, back: Links, weights: Floats, exponent: float, beams: Complexes
) -> tuple[float, Complexes, Floats, Complexes, float]:
    """As ``CovarianceSlopes`` for beams [N, S], with the derivative by their conjugate second."""
    antennas = there.departure.shape[2]
    value, sinr, slope, harm, power_value = evaluate(
        there, back, covariances(beams, antennas), weights, exponent, True
    )
    for i in range(len(slope)):
        for m in range(antennas):
            for n in range(antennas):
                slope[i, m, n] -= harm[i, m, n]
    return value, block_product(slope, beams), sinr, harm, power_value
