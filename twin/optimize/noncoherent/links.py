"""The channels among the stations, acting on covariances.

Stations lie side by side in lanes, in B blocks, and each calculation is made for all of them. A
split then only says which stations send and which are listened to.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.lanes import (
    COMPLEX,
    REAL,
    WIDTH,
    Lanes,
    as_lanes,
    conjugate,
    everywhere,
    lane,
    real,
    with_lane,
)
from twin.radio.mode import Modes
from twin.units import Complexes, Ints


class Links(NamedTuple):
    """From each of J stations to all, scaled so that the budget and the noise are 1."""

    departure: Lanes  # [B, L, M] the beam that points at each target
    arrival: Lanes  # [B, L, M]
    echo_gain: Lanes  # [J, B, L]
    direct: Lanes  # [J, B, M arriving, M leaving]
    calibration: Lanes  # [J, B]
    kept: Lanes  # [B] 1 less the distortion


@subroutine
def opened(links: Links) -> Links:
    """For use in a kernel, from arrays that were made by ``packed``."""
    departure, arrival, echo_gain, direct, calibration, kept = links
    return Links(
        as_lanes(departure),
        as_lanes(arrival),
        as_lanes(echo_gain),
        as_lanes(direct),
        as_lanes(calibration),
        as_lanes(kept),
    )


@subroutine
def stations_in(modes: Modes, mode: int) -> Ints:
    stations, count = np.zeros(len(modes), np.int64), 0
    for j in range(len(modes)):
        stations[count], count = j, count + (modes[j] == mode)
    return stations[:count]


@subroutine
def spread(matrices: Complexes, stations: Ints, blocks: int) -> Lanes:
    """[B, M, M] with the ``matrices`` [A, M, M] in the lanes of their ``stations``."""
    antennas = matrices.shape[1]
    result = np.zeros((blocks, antennas, antennas), COMPLEX)
    for a in range(len(stations)):
        b, place = stations[a] // WIDTH, stations[a] % WIDTH
        for m in range(antennas):
            for n in range(m + 1):
                result[b, m, n] = with_lane(result[b, m, n], place, matrices[a, m, n])
    return result


@subroutine
def pick(matrices: Lanes, station: int, out: Complexes) -> None:
    """Fill ``out`` [M, M] with one station's Hermitian matrix, from its lower triangle."""
    b, place = station // WIDTH, station % WIDTH
    for m in range(len(out)):
        for n in range(m + 1):
            entry = lane(matrices[b, m, n], place)
            out[n, m], out[m, n] = entry.conjugate(), entry


@subroutine
def covariances(beams: Complexes, antennas: int) -> Complexes:
    """[T, M, M] the lower triangles, of the beams [T M, S]."""
    result = np.zeros((len(beams) // antennas, antennas, antennas), np.complex128)
    for i in range(len(result)):
        for m in range(antennas):
            for n in range(m + 1):
                entry = 0j
                for s in range(beams.shape[1]):
                    entry += beams[i * antennas + m, s] * beams[i * antennas + n, s].conjugate()
                result[i, m, n] = entry
    return result


@subroutine
def block_product(blocks: Complexes, columns: Complexes) -> Complexes:
    """The block-diagonal matrix of ``blocks`` [T, M, M], times ``columns`` [T M, n]."""
    antennas, result = blocks.shape[1], np.zeros(columns.shape, np.complex128)
    for i in range(len(blocks)):
        for m in range(antennas):
            for n in range(antennas):
                factor = blocks[i, m, n]
                for c in range(columns.shape[1]):
                    result[i * antennas + m, c] += factor * columns[i * antennas + n, c]
    return result


@subroutine
def along(matrices: Lanes, vectors: Lanes) -> Lanes:
    """[B, L] ``v^H X v`` for Hermitian ``matrices`` [B, M, M] and ``vectors`` [B, L, M]."""
    blocks, targets, antennas = vectors.shape
    result = np.zeros((blocks, targets), REAL)
    for b in range(blocks):
        for t in range(targets):
            total = everywhere(0.0)
            for m in range(antennas):
                entry = 0.5 * real(matrices[b, m, m]) * vectors[b, t, m]
                for n in range(m):
                    entry += matrices[b, m, n] * vectors[b, t, n]
                total += real(conjugate(vectors[b, t, m]) * entry)
            result[b, t] = max(2.0 * total, 0.0)
    return result


@subroutine
def add_outer(matrices: Lanes, vectors: Lanes, powers: Lanes) -> None:
    """Add ``sum_l powers[b, l] v v^H`` to the lower triangle of each of the ``matrices``."""
    blocks, targets, antennas = vectors.shape
    for b in range(blocks):
        for t in range(targets):
            for m in range(antennas):
                scaled = powers[b, t] * vectors[b, t, m]
                for n in range(m + 1):
                    matrices[b, m, n] += scaled * conjugate(vectors[b, t, n])


@subroutine
def scatter(echo_gain: Lanes, origins: Ints, powers: Lanes) -> Lanes:
    """[B, L] what arrives by way of each target, of the ``powers`` [B, L] sent to it."""
    result = np.zeros(powers.shape, REAL)
    for a in range(len(origins)):
        i = origins[a]
        for t in range(powers.shape[1]):
            power = lane(powers[i // WIDTH, t], i % WIDTH)
            for b in range(len(result)):
                result[b, t] += echo_gain[i, b, t] * power
    return result


@subroutine
def quantise(matrices: Lanes, kept: Lanes, as_reported: bool) -> None:
    """Turn covariances into those radiated, or into those reported. Each is its own adjoint."""
    for b in range(len(matrices)):
        factor = 1.0 / kept[b] if as_reported else kept[b]
        for m in range(matrices.shape[1]):
            for n in range(m + 1):
                if (m == n) == as_reported:
                    matrices[b, m, n] *= factor


@subroutine
def propagate(links: Links, origins: Ints, sent: Lanes) -> Lanes:
    """[B, M, M] the covariances that arrive, of those ``sent`` [B, M, M] from the ``origins``."""
    direct, calibration, (blocks, antennas, _) = links.direct, links.calibration, sent.shape
    arrived, row = np.zeros(sent.shape, COMPLEX), np.zeros((1, antennas), COMPLEX)
    source = np.zeros((antennas, antennas), np.complex128)
    for a in range(len(origins)):
        i, power = origins[a], 0.0
        pick(sent, i, source)
        for m in range(antennas):
            power += source[m, m].real
        for b in range(blocks):
            for m in range(antennas):
                for k in range(antennas):
                    entry: Lanes = 0j
                    for n in range(antennas):
                        entry += direct[i, b, m, n] * source[n, k]
                    row[0, k] = entry
                for n in range(m + 1):
                    entry = arrived[b, m, n]
                    for k in range(antennas):
                        entry += row[0, k] * conjugate(direct[i, b, n, k])
                    arrived[b, m, n] = entry
                arrived[b, m, m] += calibration[i, b] * power
    add_outer(
        arrived, links.arrival, scatter(links.echo_gain, origins, along(sent, links.departure))
    )
    return arrived
