"""The non-coherent objective and its gradient, as functions of each transmitter's covariance.

What receiver j hears is linear in the covariances ``Q_i = W_i W_i^H``: it has covariance
``C_j = propagate(Q)_j + I``. With ``q = a^H C_j^-1 a`` and the echo's power ``E``, the best filter
gives an SINR of ``E q / (1 - E q)``. The gradient holds the filters fixed, and goes back to the
transmitters through the same ``propagate``, along the reversed links.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.fast.compiled import factorise, kernel, square
from twin.optimize.fast.sensing import power_mean
from twin.optimize.objective import FLOOR
from twin.radio import Snapshot
from twin.radio.impairments import calibration_variance
from twin.units import Complexes, Floats, Ints


class Channels(NamedTuple):
    """A snapshot's sensing channels, scaled so that the budget and the noise are 1."""

    steering: Complexes  # [J, L, M]
    echo_gain: Floats  # [J receiver, J transmitter, L]
    direct: Complexes  # [J receiver, J transmitter, M, M]
    calibration: Floats  # [J receiver, J transmitter]
    distortion: Floats  # [J]


class Links(NamedTuple):
    """The channels from A stations to B others."""

    departure: Complexes  # [A, L, M] the beam that points at each target
    arrival: Complexes  # [B, L, M]
    echo_gain: Floats  # [A, B, L]
    direct: Complexes  # [A M, B M]
    calibration: Floats  # [A, B]
    distortion: Floats  # [A]


class Evaluation(NamedTuple):
    """The derivative of ``value`` by each ``Q_i`` is ``benefit - harm``."""

    value: float  # the log objective
    sinr: Floats  # [L]
    benefit: Complexes  # [T, M, M] from lighting the targets
    harm: Complexes  # [T, M, M] from all else that passes the filters
    power_value: float  # the derivative by the log of all powers together


def scaled_channels(snapshot: Snapshot) -> Channels:
    gain = snapshot.power_budget_w / snapshot.sensing_noise_w
    arrays = (
        snapshot.steering,
        np.abs(snapshot.rcs) ** 2 * gain,
        snapshot.bs_channel * np.sqrt(gain),
        calibration_variance(snapshot) * gain,
        snapshot.distortion,
    )
    return Channels(*(np.array(array, order="C") for array in arrays))


@kernel
def split_links(channels: Channels, senders: Ints, listeners: Ints) -> tuple[Links, Links]:
    """The links from the transmitters to the receivers, and the same links reversed."""
    steering, echo_gain, direct, calibration, distortion = channels
    sending, listening, (targets, antennas) = len(senders), len(listeners), steering.shape[1:]
    there = Links(
        np.empty((sending, targets, antennas), np.complex128),
        np.empty((listening, targets, antennas), np.complex128),
        np.empty((sending, listening, targets), np.float64),
        np.empty((sending * antennas, listening * antennas), np.complex128),
        np.empty((sending, listening), np.float64),
        np.empty(sending, np.float64),
    )
    back = Links(
        there.arrival,
        there.departure,
        np.empty((listening, sending, targets), np.float64),
        np.empty((listening * antennas, sending * antennas), np.complex128),
        np.empty((listening, sending), np.float64),
        np.empty(listening, np.float64),
    )
    for j in range(listening):
        back.distortion[j] = distortion[listeners[j]]
        for t in range(targets):
            for m in range(antennas):
                there.arrival[j, t, m] = steering[listeners[j], t, m]
    for i in range(sending):
        sender = senders[i]
        there.distortion[i] = distortion[sender]
        for t in range(targets):
            for m in range(antennas):
                there.departure[i, t, m] = steering[sender, t, m].conjugate()
        for j in range(listening):
            listener = listeners[j]
            there.calibration[i, j] = back.calibration[j, i] = calibration[listener, sender]
            for t in range(targets):
                there.echo_gain[i, j, t] = back.echo_gain[j, i, t] = echo_gain[listener, sender, t]
            for m in range(antennas):
                for n in range(antennas):
                    entry = direct[listener, sender, m, n]
                    there.direct[i * antennas + n, j * antennas + m] = entry
                    back.direct[j * antennas + m, i * antennas + n] = entry.conjugate()
    return there, back


@kernel
def covariances(beams: Complexes, antennas: int) -> Complexes:
    """[T, M, M] of the beams [T M, S]."""
    result = np.empty((len(beams) // antennas, antennas, antennas), np.complex128)
    for i in range(len(result)):
        for m in range(antennas):
            for n in range(m + 1):
                entry = 0j
                for s in range(beams.shape[1]):
                    entry += beams[i * antennas + m, s] * beams[i * antennas + n, s].conjugate()
                result[i, n, m], result[i, m, n] = entry.conjugate(), entry
    return result


@kernel
def block_product(blocks: Complexes, columns: Complexes) -> Complexes:
    """The block-diagonal matrix of ``blocks`` [T, M, M], times ``columns`` [T M, n]."""
    antennas, result = blocks.shape[1], np.zeros(columns.shape, np.complex128)
    for i in range(len(blocks)):
        for m in range(antennas):
            row = result[i * antennas + m]
            for n in range(antennas):
                factor, other = blocks[i, m, n], columns[i * antennas + n]
                for c in range(len(row)):
                    row[c] += factor * other[c]
    return result


@kernel
def _along(blocks: Complexes, vectors: Complexes) -> Floats:
    """[A, L] ``v^H X v`` for Hermitian ``blocks`` [A, M, M] and ``vectors`` [A, L, M]."""
    count, targets, antennas = vectors.shape
    result = np.empty((count, targets), np.float64)
    for a in range(count):
        for t in range(targets):
            total = 0.0
            for m in range(antennas):
                entry = 0.5 * blocks[a, m, m].real * vectors[a, t, m]
                for n in range(m):
                    entry += blocks[a, m, n] * vectors[a, t, n]
                total += (vectors[a, t, m].conjugate() * entry).real
            result[a, t] = max(2 * total, 0.0)
    return result


@kernel
def _add_outer(blocks: Complexes, vectors: Complexes, powers: Floats) -> None:
    """Add ``sum_l powers[a, l] v v^H`` to each of the Hermitian ``blocks``."""
    count, targets, antennas = vectors.shape
    for a in range(count):
        for m in range(antennas):
            for n in range(m + 1):
                entry = blocks[a, m, n]
                for t in range(targets):
                    entry += powers[a, t] * (vectors[a, t, m] * vectors[a, t, n].conjugate())
                blocks[a, n, m], blocks[a, m, n] = entry.conjugate(), entry


@kernel
def _scatter(echo_gain: Floats, powers: Floats) -> Floats:
    """[B, L] what arrives by way of each target, of the ``powers`` [A, L] sent to it."""
    result = np.zeros(echo_gain.shape[1:], np.float64)
    for a in range(len(powers)):
        for b in range(len(result)):
            for t in range(powers.shape[1]):
                result[b, t] += echo_gain[a, b, t] * powers[a, t]
    return result


@kernel
def _quantise(blocks: Complexes, distortion: Floats, as_reported: bool) -> None:
    """Turn covariances into those radiated, or into those reported. Each is its own adjoint."""
    for a in range(len(blocks)):
        kept = 1 - distortion[a]
        for m in range(blocks.shape[1] if kept < 1 else 0):
            for n in range(blocks.shape[1]):
                if (m == n) == as_reported:
                    blocks[a, m, n] *= 1 / kept if as_reported else kept


@kernel
def _propagate(links: Links, sent: Complexes) -> Complexes:
    """[B, M, M] the covariances that arrive, of those ``sent`` [A, M, M]."""
    direct, antennas = links.direct, sent.shape[1]
    count, transposed = len(links.arrival), np.empty(sent.shape, np.complex128)
    arrived = np.zeros((count, antennas, antennas), np.complex128)
    for a in range(len(sent)):
        power = 0.0
        for m in range(antennas):
            power += sent[a, m, m].real
            for n in range(antennas):
                transposed[a, m, n] = sent[a, n, m]
        for b in range(count):
            arrived[b, 0, 0] += links.calibration[a, b] * power
    carried = block_product(transposed, direct)
    for b in range(count):
        unknown = arrived[b, 0, 0]
        for m in range(antennas):
            for n in range(m + 1):
                entry, left, right = unknown * (m == n), b * antennas + m, b * antennas + n
                for row in range(len(direct)):
                    entry += carried[row, left] * direct[row, right].conjugate()
                arrived[b, m, n] = entry
    _add_outer(arrived, links.arrival, _scatter(links.echo_gain, _along(sent, links.departure)))
    return arrived


@kernel
def _filters(heard: Complexes, steering: Complexes) -> tuple[Complexes, Floats]:
    """[R, L, M] ``C^-1 a`` and [R, L] ``a^H C^-1 a``. Overwrites the covariances ``heard``."""
    count, targets, antennas = steering.shape
    filters = np.empty(steering.shape, np.complex128)
    response = np.zeros((count, targets), np.float64)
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


@kernel
def evaluate(
    there: Links, back: Links, sent: Complexes, weights: Floats, exponent: float, derive: bool
) -> Evaluation:
    """Overwrites the covariances ``sent`` [T, M, M]. Without ``derive``, gives no derivatives."""
    (listening, targets, antennas), sending = there.arrival.shape, len(sent)
    lit = _along(sent, there.departure)
    for i in range(sending):
        for t in range(targets):
            lit[i, t] *= 1 - there.distortion[i]
    echoes = _scatter(there.echo_gain, lit)
    _quantise(sent, there.distortion, as_reported=False)
    heard = _propagate(there, sent)
    for j in range(listening):
        for m in range(antennas):
            heard[j, m, m] += 1
    _quantise(heard, back.distortion, as_reported=True)
    filters, response = _filters(heard, there.arrival)

    sinr, shares = np.zeros(targets, np.float64), np.empty(targets, np.float64)
    for j in range(listening):
        for t in range(targets):
            own = echoes[j, t] * response[j, t]
            sinr[t] += own / max(1 - own, 1e-15)
    value = power_mean(sinr, weights, exponent, shares)
    if not derive:
        return Evaluation(value, sinr, sent, sent, 0.0)

    # The derivatives by each echo's power, by what passes each filter, and by the part of that
    # which is the filter's own echo and so does no harm.
    by_echo, by_rest, by_own = (
        np.empty(echoes.shape),
        np.empty(echoes.shape),
        np.empty(echoes.shape),
    )
    for j in range(listening):
        for t in range(targets):
            rest = max(1 - echoes[j, t] * response[j, t], 1e-15)
            slope = shares[t] / ((sinr[t] + FLOOR) * rest)
            by_echo[j, t], by_rest[j, t] = slope * response[j, t], slope * echoes[j, t] / rest
            by_own[j, t] = -by_rest[j, t] * response[j, t] ** 2
    cost, power_value = np.zeros(heard.shape, np.complex128), 0.0
    _add_outer(cost, filters, by_rest)
    _quantise(cost, back.distortion, as_reported=True)
    for j in range(listening):
        for m in range(antennas):
            power_value += cost[j, m, m].real
    benefit, harm = np.zeros(sent.shape, np.complex128), _propagate(back, cost)
    _quantise(harm, there.distortion, as_reported=False)
    for blocks, slopes in ((benefit, by_echo), (harm, by_own)):
        by_lit = _scatter(back.echo_gain, slopes)
        for i in range(sending):
            for t in range(targets):
                by_lit[i, t] *= 1 - there.distortion[i]
        _add_outer(blocks, there.departure, by_lit)
    return Evaluation(value, sinr, benefit, harm, power_value)


@kernel
def value_and_gradient(
    there: Links, back: Links, weights: Floats, exponent: float, beams: Complexes
) -> tuple[float, Complexes]:
    """The log objective of the beams [N, S], and its derivative by their conjugate."""
    antennas = there.departure.shape[2]
    value, _, slope, harm, _ = evaluate(
        there, back, covariances(beams, antennas), weights, exponent, len(weights) > 0
    )
    for i in range(len(slope)):
        for m in range(antennas):
            for n in range(antennas):
                slope[i, m, n] -= harm[i, m, n]
    return value, block_product(slope, beams)
