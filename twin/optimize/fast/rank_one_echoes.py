"""The receive side of the rank-one design: one beam's echoes, and the gradient sent back.

Every quantity in ``Lanes`` has one split in each lane. docs/solvers.md has the derivation.
"""

from typing import NamedTuple

from twin.optimize.fast.compiled import square, subroutine
from twin.optimize.fast.lanes import Lanes, conjugate, everywhere, real, sqrt, squared, where
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Ints


class Paths(NamedTuple):
    """Scaled so that the budget and the noise are 1."""

    steering: Complexes  # [L, J, M]
    rcs: Complexes  # [L, J receiver, J transmitter]
    direct: Complexes  # [J receiver, M, J transmitter, M]


class Modes(NamedTuple):
    sends: Lanes  # [J] 1 or 0
    senders: Ints  # the stations that transmit in any lane
    listeners: Ints  # those that receive in any


@subroutine
def add_first_pull(paths: Paths, modes: Modes, target: int, wanted: Lanes, pull: Lanes) -> None:
    """Add to ``pull`` a beam at ``target``, matched to the receiver nearest to it."""
    steering, rcs, _ = paths
    sends, senders, listeners = modes
    nearest = everywhere(0.0)
    strongest = everywhere(-1.0)
    for r in range(len(listeners)):
        j = listeners[r]
        strength = where(sends[j], -1.0, square(steering[target, j, 0]))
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
def listen(paths: Paths, modes: Modes, beam: Lanes, lit: Lanes, echoes: Lanes) -> None:
    """Fill ``echoes`` [J M, L + 1] with each target's echo, then the direct path."""
    steering, rcs, direct = paths
    _, senders, listeners = modes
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
def echo_gram(listeners: Ints, precision: Lanes, echoes: Lanes, gram: Lanes) -> None:
    """Fill the lower triangle of ``gram``; ``precision`` [J] is 1 over each receiver's noise."""
    antennas = len(echoes) // len(precision)
    for p in range(len(gram)):
        for q in range(p + 1):
            total: Lanes = 0j
            for r in range(len(listeners)):
                j = listeners[r]
                part: Lanes = 0j
                for n in range(j * antennas, (j + 1) * antennas):
                    part += conjugate(echoes[n, p]) * echoes[n, q]
                total += precision[j] * part
            gram[p, q] = total


@subroutine
def weigh_echoes(
    listeners: Ints, precision: Lanes, mix: Lanes, echoes: Lanes, weighed: Lanes, slope: Lanes
) -> None:
    """Fill ``weighed`` with the score's derivative by ``conj(echoes)``, and ``slope`` [J] with the
    score's fall per unit of each receiver's noise.
    """
    antennas = len(echoes) // len(precision)
    for r in range(len(listeners)):
        j = listeners[r]
        fall = everywhere(0.0)
        for n in range(j * antennas, (j + 1) * antennas):
            for p in range(len(mix)):
                total: Lanes = 0j
                for q in range(len(mix)):
                    total += echoes[n, q] * mix[q, p]
                total *= precision[j]
                weighed[n, p] = total
                fall += real(conjugate(echoes[n, p]) * total)
        slope[j] = fall * precision[j]


@subroutine
def send_back(paths: Paths, modes: Modes, weighed: Lanes, gathered: Lanes, gradient: Lanes) -> None:
    """Fill ``gradient`` [J, M] with the adjoint of ``listen``, applied to ``weighed``."""
    steering, rcs, direct = paths
    _, senders, listeners = modes
    targets, antennas = steering.shape[0], steering.shape[2]
    for n in range(len(senders)):
        i = senders[n]
        for a in range(antennas):
            total: Lanes = 0j
            for r in range(len(listeners)):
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
