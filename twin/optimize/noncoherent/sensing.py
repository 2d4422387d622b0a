"""The non-coherent objective and its gradient, as functions of each transmitter's covariance.

What receiver j hears is linear in the covariances ``Q_i = W_i W_i^H``: it has covariance
``C_j = propagate(Q)_j + I``. With ``q = a^H C_j^-1 a`` and the echo's power ``E``, the best filter
gives an SINR of ``E q / (1 - E q)``. The gradient holds the filters fixed, and goes back to the
transmitters through the same ``propagate``, along the reversed links.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.algebra import apply_inverse, invert_root
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.optimize.ascent.lanes import COMPLEX, REAL, WIDTH, Lanes, lane, real
from twin.optimize.ascent.score import power_mean
from twin.optimize.noncoherent.links import (
    Links,
    add_outer,
    along,
    block_product,
    covariances,
    opened,
    pick,
    propagate,
    quantise,
    scatter,
    spread,
)
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Floats, Ints


class SplitLinks(NamedTuple):
    there: Links  # among all stations
    back: Links  # the same links reversed
    senders: Ints  # [T]
    listeners: Ints  # [R]


class CovarianceSlopes(NamedTuple):
    """The derivative of ``value`` by each ``Q_i`` is ``benefit - harm``."""

    value: float  # the log objective
    sinr: Floats  # [L]
    benefit: Complexes  # [T, M, M] from lighting the targets
    harm: Complexes  # [T, M, M] from all else that passes the filters
    power_value: float  # the derivative by the log of all powers together
    filters: Lanes  # [B, L, M] the best, of any scale


@subroutine
def _filters(heard: Lanes, steering: Lanes, kept: Lanes) -> tuple[Lanes, Lanes]:
    """[B, L, M] ``C^-1 a`` and [B, L] ``a^H C^-1 a``, for the covariances ``heard`` and noise."""
    blocks, targets, antennas = steering.shape
    filters, response = np.zeros(steering.shape, COMPLEX), np.zeros((blocks, targets), REAL)
    root, work = np.zeros((antennas, antennas), COMPLEX), np.zeros((2, antennas), REAL)
    for b in range(blocks):
        for m in range(antennas):
            work[0, m] = 1.0 / kept[b]
        invert_root(heard[b], work[0], root, work[1])
        for t in range(targets):
            for m in range(antennas):
                filters[b, t, m] = steering[b, t, m]
            response[b, t] = apply_inverse(root, filters[b, t])
    return filters, response


@subroutine
def _scale(powers: Lanes, kept: Lanes) -> Lanes:
    """``powers`` [B, L], without the share that the quantisers turn into noise."""
    for b in range(len(powers)):
        for t in range(powers.shape[1]):
            powers[b, t] *= kept[b]
    return powers


@subroutine
def evaluate(
    links: SplitLinks, covariance: Complexes, weights: Floats, exponent: float, derive: bool
) -> CovarianceSlopes:
    """Of each transmitter's ``covariance`` [T, M, M]. Without ``derive``, with no derivatives."""
    there, back = opened(links.there), opened(links.back)
    senders, listeners = links.senders, links.listeners
    kept, (blocks, targets, antennas) = there.kept, there.arrival.shape
    sent = spread(covariance, senders, blocks)
    echoes = scatter(there.echo_gain, senders, _scale(along(sent, there.departure), kept))
    quantise(sent, kept, False)
    heard = propagate(there, senders, sent)
    quantise(heard, kept, True)
    filters, response = _filters(heard, there.arrival, kept)

    by_target = np.zeros((2, targets))
    sinr, shares = by_target[0], by_target[1]
    for r in range(len(listeners)):
        b, place = listeners[r] // WIDTH, listeners[r] % WIDTH
        for t in range(targets):
            own = lane(echoes[b, t], place) * lane(response[b, t], place)
            sinr[t] += own / max(1 - own, 1e-15)
    value = power_mean(sinr, weights, exponent, shares)
    if not derive:
        return CovarianceSlopes(value, sinr, covariance, covariance, 0.0, filters)

    # The derivatives by each echo's power, by what passes each filter, and by the part of that
    # which is the filter's own echo and so does no harm.
    by_echo, by_rest = np.zeros(echoes.shape, REAL), np.zeros(echoes.shape, REAL)
    by_own = np.zeros(echoes.shape, REAL)
    for b in range(blocks):
        for t in range(targets):
            rest = max(1.0 - echoes[b, t] * response[b, t], 1e-15)
            slope = shares[t] / ((sinr[t] + FLOOR) * rest)
            by_echo[b, t], by_rest[b, t] = slope * response[b, t], slope * echoes[b, t] / rest
            by_own[b, t] = -1.0 * by_rest[b, t] * response[b, t] * response[b, t]
    cost, power_value = np.zeros(heard.shape, COMPLEX), 0.0
    add_outer(cost, filters, by_rest)
    quantise(cost, kept, True)
    for r in range(len(listeners)):
        for m in range(antennas):
            power_value += lane(real(cost[listeners[r] // WIDTH, m, m]), listeners[r] % WIDTH)
    gains, harms = np.zeros(sent.shape, COMPLEX), propagate(back, listeners, cost)
    quantise(harms, kept, False)
    add_outer(gains, there.departure, _scale(scatter(back.echo_gain, listeners, by_echo), kept))
    add_outer(harms, there.departure, _scale(scatter(back.echo_gain, listeners, by_own), kept))
    benefit = np.zeros(covariance.shape, np.complex128)
    harm = np.zeros(covariance.shape, np.complex128)
    for i in range(len(senders)):
        pick(gains, senders[i], benefit[i])
        pick(harms, senders[i], harm[i])
    return CovarianceSlopes(value, sinr, benefit, harm, power_value, filters)


@kernel
def evaluate_beams(
    links: SplitLinks, weights: Floats, exponent: float, beams: Complexes, filters: Complexes
) -> tuple[float, Complexes, Floats, Complexes, float]:
    """As ``CovarianceSlopes`` for beams [N, S], with the derivative by their conjugate second.

    Fills ``filters`` [L, J, M] at the receivers, unless it has no rows.
    """
    antennas = links.there.departure.shape[2]
    value, sinr, slope, harm, power_value, best = evaluate(
        links, covariances(beams, antennas), weights, exponent, True
    )
    for t in range(len(filters)):
        for r in range(len(links.listeners)):
            j = links.listeners[r]
            for m in range(antennas):
                filters[t, j, m] = lane(best[j // WIDTH, t, m], j % WIDTH)
    for i in range(len(slope)):
        for m in range(antennas):
            for n in range(antennas):
                slope[i, m, n] -= harm[i, m, n]
    return value, block_product(slope, beams), sinr, harm, power_value
