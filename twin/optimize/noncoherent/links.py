"""The channels between the transmitters and the receivers of a split, acting on covariances."""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.blas import (
    PLAIN,
    TRANSPOSED,
    multiply,
)
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.radio.mode import RECEIVE, TRANSMIT, Modes
from twin.units import Complexes, Floats, Ints


class Links(NamedTuple):
    """The channels from A stations to B others, scaled so that the budget and the noise are 1."""

    departure: Complexes  # [A, L, M] the beam that points at each target
    arrival: Complexes  # [B, L, M]
    echo_gain: Floats  # [A, B, L]
    direct: Complexes  # [A M, B M]
    calibration: Floats  # [A, B]
    distortion: Floats  # [A]


@kernel
def split_links(there: Links, back: Links, modes: Modes) -> tuple[Ints, Links, Links]:
    """From the links among all stations and their reverse: the transmitters [T], and theirs."""
    senders, listeners = _stations_in(modes, TRANSMIT), _stations_in(modes, RECEIVE)
    return senders, _between(there, senders, listeners), _between(back, listeners, senders)


@subroutine
def _stations_in(modes: Modes, mode: int) -> Ints:
    stations, count = np.zeros(len(modes), np.int64), 0
    for j in range(len(modes)):
        stations[count], count = j, count + (modes[j] == mode)
    return stations[:count]


@subroutine
def _between(links: Links, origins: Ints, ends: Ints) -> Links:
    (_, targets, antennas), count, others = links.arrival.shape, len(origins), len(ends)
    departure = np.zeros((count, targets, antennas), np.complex128)
    arrival = np.zeros((others, targets, antennas), np.complex128)
    direct = np.zeros((count * antennas, others * antennas), np.complex128)
    echo_gain = np.zeros((count, others, targets))
    calibration, distortion = np.zeros((count, others)), np.zeros(count)
    for t in range(targets):
        for m in range(antennas):
            for a in range(count):
                departure[a, t, m] = links.departure[origins[a], t, m]
            for b in range(others):
                arrival[b, t, m] = links.arrival[ends[b], t, m]
    for a in range(count):
        distortion[a] = links.distortion[origins[a]]
        for b in range(others):
            i, j = origins[a], ends[b]
            calibration[a, b] = links.calibration[i, j]
            for t in range(targets):
                echo_gain[a, b, t] = links.echo_gain[i, j, t]
            for m in range(antennas):
                for n in range(antennas):
                    entry = links.direct[i * antennas + m, j * antennas + n]
                    direct[a * antennas + m, b * antennas + n] = entry
    return Links(departure, arrival, echo_gain, direct, calibration, distortion)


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
