"""The channels between the transmitters and the receivers of a split, acting on covariances."""

from typing import NamedTuple

import numpy as np

from twin.optimize.fast.blas import PLAIN, TRANSPOSED, multiply
from twin.optimize.fast.compiled import kernel, subroutine
from twin.units import Bools, Complexes, Floats, Ints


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


@kernel
def split_links(channels: Channels, modes: Bools) -> tuple[Ints, Links, Links]:
    """The transmitters [T], their links to the receivers, and the same links reversed."""
    steering, echo_gain, direct, calibration, distortion = channels
    (stations, targets, antennas), sending, listening = steering.shape, 0, 0
    senders, listeners = np.zeros(stations, np.int64), np.zeros(stations, np.int64)
    for j in range(stations):
        if modes[j]:
            senders[sending], sending = j, sending + 1
        else:
            listeners[listening], listening = j, listening + 1
    there = Links(
        np.zeros((sending, targets, antennas), np.complex128),
        np.zeros((listening, targets, antennas), np.complex128),
        np.zeros((sending, listening, targets)),
        np.zeros((sending * antennas, listening * antennas), np.complex128),
        np.zeros((sending, listening)),
        np.zeros(sending),
    )
    back = Links(
        there.arrival,
        there.departure,
        np.zeros((listening, sending, targets)),
        np.zeros((listening * antennas, sending * antennas), np.complex128),
        np.zeros((listening, sending)),
        np.zeros(listening),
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
    return senders[:sending], there, back


@subroutine
def covariances(beams: Complexes, antennas: int) -> Complexes:
    """[T, M, M] of the beams [T M, S]."""
    result = np.zeros((len(beams) // antennas, antennas, antennas), np.complex128)
    for i in range(len(result)):
        for m in range(antennas):
            for n in range(m + 1):
                entry = 0j
                for s in range(beams.shape[1]):
                    entry += beams[i * antennas + m, s] * beams[i * antennas + n, s].conjugate()
                result[i, n, m], result[i, m, n] = entry.conjugate(), entry
    return result


@subroutine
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


@subroutine
def along(blocks: Complexes, vectors: Complexes) -> Floats:
    """[A, L] ``v^H X v`` for Hermitian ``blocks`` [A, M, M] and ``vectors`` [A, L, M]."""
    count, targets, antennas = vectors.shape
    result = np.zeros((count, targets))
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


@subroutine
def add_outer(blocks: Complexes, vectors: Complexes, powers: Floats) -> None:
    """Add ``sum_l powers[a, l] v v^H`` to each of the Hermitian ``blocks``."""
    count, targets, antennas = vectors.shape
    for a in range(count):
        for m in range(antennas):
            for n in range(m + 1):
                entry = blocks[a, m, n]
                for t in range(targets):
                    entry += powers[a, t] * (vectors[a, t, m] * vectors[a, t, n].conjugate())
                blocks[a, n, m], blocks[a, m, n] = entry.conjugate(), entry


@subroutine
def scatter(echo_gain: Floats, powers: Floats) -> Floats:
    """[B, L] what arrives by way of each target, of the ``powers`` [A, L] sent to it."""
    result = np.zeros(echo_gain.shape[1:])
    for a in range(len(powers)):
        for b in range(len(result)):
            for t in range(powers.shape[1]):
                result[b, t] += echo_gain[a, b, t] * powers[a, t]
    return result


@subroutine
def quantise(blocks: Complexes, distortion: Floats, as_reported: bool) -> None:
    """Turn covariances into those radiated, or into those reported. Each is its own adjoint."""
    for a in range(len(blocks)):
        kept = 1 - distortion[a]
        for m in range(blocks.shape[1] if kept < 1 else 0):
            for n in range(blocks.shape[1]):
                if (m == n) == as_reported:
                    blocks[a, m, n] *= 1 / kept if as_reported else kept


@subroutine
def propagate(links: Links, sent: Complexes) -> Complexes:
    """[B, M, M] the covariances that arrive, of those ``sent`` [A, M, M]."""
    direct, count, antennas = links.direct, len(links.arrival), sent.shape[1]
    carried, unknown = np.zeros(direct.shape, np.complex128), np.zeros(count)
    for a in range(len(sent)):
        rows = slice(a * antennas, (a + 1) * antennas)
        multiply(sent[a], TRANSPOSED, direct[rows], PLAIN, carried[rows], 0.0)
        for m in range(antennas):
            for b in range(count):
                unknown[b] += links.calibration[a, b] * sent[a, m, m].real
    arrived = np.zeros((count, antennas, antennas), np.complex128)
    for b in range(count):
        for m in range(antennas):
            for n in range(m + 1):
                entry, left, right = 0j, b * antennas + m, b * antennas + n
                for row in range(len(direct)):
                    entry += carried[row, left] * direct[row, right].conjugate()
                arrived[b, m, n] = entry
            arrived[b, m, m] += unknown[b]
    add_outer(arrived, links.arrival, scatter(links.echo_gain, along(sent, links.departure)))
    return arrived
