"""The channels between the transmitters and the receivers of a split, acting on one beam."""

from typing import NamedTuple

from twin.optimize.ascent.algebra import square
from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.lanes import (
    WIDTH,
    Lanes,
    conjugate,
    everywhere,
    sqrt,
    squared,
    where,
    with_lane,
)
from twin.optimize.objective import FLOOR
from twin.radio.mode import RECEIVE, TRANSMIT, Modes
from twin.units import Complexes, Floats, Ints

CACHED_RECEIVERS = 16  # the rows of so many stay in the processor's cache while columns are read


class Paths(NamedTuple):
    """Scaled so that the budget and the noise are 1."""

    steering: Complexes  # [L, J, M]
    rcs: Complexes  # [L, J receiver, J transmitter]
    direct: Complexes  # [J receiver, M, J transmitter, M]


class Noise(NamedTuple):
    """Per unit of a transmitter's power, unless stated."""

    leakage: Floats  # [J, K] at each user: channel error and quantisation
    strength: Floats  # [J, K] the squared norms of the users' channels
    floor: Floats  # [J receiver, J transmitter] calibration error and downlink quantisation
    direct: Floats  # [J receiver, J transmitter] the mean gain of the direct path
    echo: Floats  # [L, J] the quantisation noise that lights each target
    uplink: Floats  # [J] per unit of what a receiver hears


class SplitLanes(NamedTuple):
    sends: Lanes  # [J] 1 or 0
    listens: Lanes  # [J] 1 or 0
    senders: Ints  # the stations that transmit in any lane
    listeners: Ints  # those that receive in any


@subroutine
def load_split(splits: Modes, first: int, used: int, roles: Lanes, members: Ints) -> SplitLanes:
    """``used`` splits from ``first`` on, one in each lane. Spare lanes repeat the last."""
    sends, listens, sending, hearing = roles[0], roles[1], 0, 0
    for j in range(len(sends)):
        does_send = does_listen = False
        for b in range(WIDTH):
            mode = splits[first + min(b, used - 1), j]
            sends[j] = with_lane(sends[j], b, 1.0 * (mode == TRANSMIT))
            listens[j] = with_lane(listens[j], b, 1.0 * (mode == RECEIVE))
            does_send, does_listen = does_send or mode == TRANSMIT, does_listen or mode == RECEIVE
        members[0, sending] = members[1, hearing] = j
        sending, hearing = sending + does_send, hearing + does_listen
    return SplitLanes(sends, listens, members[0, :sending], members[1, :hearing])


@subroutine
def add_first_pull(
    paths: Paths, split: SplitLanes, target: int, wanted: Lanes, pull: Lanes
) -> None:
    """Add to ``pull`` a beam at ``target``, matched to the receiver nearest to it."""
    steering, rcs, _ = paths
    sends, listens, senders, listeners = split
    nearest = everywhere(0.0)
    strongest = everywhere(-1.0)
    for r in range(len(listeners)):
        j = listeners[r]
        strength = where(listens[j], square(steering[target, j, 0]), -1.0)
        nearest = where(strength > strongest, j, nearest)
        strongest = max(strongest, strength)
    size = everywhere(FLOOR**4)
    for is_sized in range(2):
        scale = wanted / sqrt(size)
        for n in range(len(senders)):
            i = senders[n]
            echo: Lanes = 0j
            for r in range(len(listeners)):
                echo = where(nearest == listeners[r], rcs[target, listeners[r], i], echo)
            size += sends[i] * squared(echo * steering[target, i, 0])
            for m in range(steering.shape[2] * is_sized):
                pull[i, m] += conjugate(echo * steering[target, i, m]) * scale


@subroutine
def listen(paths: Paths, split: SplitLanes, beam: Lanes, lit: Lanes, echoes: Lanes) -> None:
    """Fill ``echoes`` [J M, L + 1] with each target's echo, then the direct path."""
    steering, rcs, direct = paths
    senders, listeners = split.senders, split.listeners
    targets, antennas = steering.shape[0], steering.shape[2]
    for t in range(targets):
        for n in range(len(senders)):
            i = senders[n]
            total: Lanes = 0j
            for m in range(antennas):
                total += steering[t, i, m] * beam[i, m]
            lit[t, i] = total
        for r in range(len(listeners)):
            j = listeners[r]
            total = 0j
            for n in range(len(senders)):
                total += rcs[t, j, senders[n]] * lit[t, senders[n]]
            for m in range(antennas):
                echoes[j * antennas + m, t] = total * steering[t, j, m]
    for r in range(len(listeners)):
        j = listeners[r]
        for m in range(antennas):
            total = 0j
            for n in range(len(senders)):
                i = senders[n]
                for a in range(antennas):
                    total += direct[j, m, i, a] * beam[i, a]
            echoes[j * antennas + m, targets] = total


@subroutine
def send_back(
    paths: Paths, split: SplitLanes, weighed: Lanes, gathered: Lanes, gradient: Lanes
) -> None:
    """Fill ``gradient`` [J, M] with the adjoint of ``listen``, applied to ``weighed``."""
    steering, rcs, direct = paths
    senders, listeners = split.senders, split.listeners
    targets, antennas = steering.shape[0], steering.shape[2]
    for n in range(len(senders)):
        for a in range(antennas):
            gradient[senders[n], a] = 0j
    for first in range(0, len(listeners), CACHED_RECEIVERS):
        for n in range(len(senders)):
            i = senders[n]
            for a in range(antennas):
                total = gradient[i, a]
                for r in range(first, min(first + CACHED_RECEIVERS, len(listeners))):
                    j = listeners[r]
                    for m in range(antennas):
                        total += direct[j, m, i, a].conjugate() * weighed[j * antennas + m, targets]
                gradient[i, a] = total
    for t in range(targets):
        for r in range(len(listeners)):
            j = listeners[r]
            total = 0j
            for m in range(antennas):
                total += steering[t, j, m].conjugate() * weighed[j * antennas + m, t]
            gathered[t, j] = total
        for n in range(len(senders)):
            i = senders[n]
            total = 0j
            for r in range(len(listeners)):
                total += rcs[t, listeners[r], i].conjugate() * gathered[t, listeners[r]]
            for m in range(antennas):
                gradient[i, m] += steering[t, i, m].conjugate() * total
