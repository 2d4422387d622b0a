"""The receivers' side of ``precoder.py``: the SINRs of one beam's echoes, and their gradient."""

import numpy as np

from twin.optimize.ascent.algebra import apply_inverse
from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.lanes import (
    Lanes,
    conjugate,
    everywhere,
    lane,
    real,
    squared,
    with_lane,
)
from twin.optimize.ascent.score import power_mean
from twin.optimize.coherent.links import (
    Noise,
    Paths,
    SplitLanes,
)
from twin.optimize.objective import FLOOR
from twin.units import Floats, Ints


@subroutine
def receiver_precision(
    noise: Noise, split: SplitLanes, power: Lanes, streams: Lanes, echoes: Lanes, precision: Lanes
) -> None:
    """Fill ``precision`` [J] with 1 over each receiver's noise, all of it taken as white."""
    _, listens, senders, listeners = split
    antennas = len(echoes) // len(precision)
    for r in range(len(listeners)):
        j = listeners[r]
        heard = everywhere(0.0)
        for n in range(j * antennas, (j + 1) * antennas):
            for p in range(echoes.shape[1]):
                heard += squared(echoes[n, p])
        heard *= 1 / antennas
        floor = everywhere(1.0)
        for n in range(len(senders)):
            i = senders[n]
            floor += noise.floor[j, i] * (power[i] + streams[i])
            heard += noise.direct[j, i] * streams[i]
        precision[j] = listens[j] / (floor + noise.uplink[j] * (floor + heard))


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
def echo_noise(
    noise: Noise,
    paths: Paths,
    split: SplitLanes,
    target: int,
    power: Lanes,
    precision: Lanes,
    echoes: Lanes,
    matched: Lanes,
) -> Lanes:
    """The quantisation noise in a target's own echo over that echo, which no filter can remove."""
    senders, listeners = split.senders, split.listeners
    antennas = paths.steering.shape[2]
    signal = everywhere(FLOOR)
    for r in range(len(listeners)):
        j = listeners[r]
        total: Lanes = 0j
        for m in range(antennas):
            echo = echoes[j * antennas + m, target]
            total += conjugate(echo) * paths.steering[target, j, m]
            signal += precision[j] * squared(echo)
        matched[j] = precision[j] * total
    rest = everywhere(0.0)
    for n in range(len(senders)):
        i = senders[n]
        total = 0j
        for r in range(len(listeners)):
            total += matched[listeners[r]] * paths.rcs[target, listeners[r], i]
        rest += squared(total) * power[i] * noise.echo[target, i]
    return rest / (signal * signal)


@subroutine
def combine(
    sinr: Lanes, weights: Floats, exponent: float, used: int, plain: Floats, shares: Lanes
) -> Lanes:
    """``power_mean`` of each lane in use."""
    value = everywhere(-np.inf)
    for b in range(used):
        for t in range(len(weights)):
            plain[0, t] = lane(sinr[t], b)
        value = with_lane(value, b, power_mean(plain[0], weights, exponent, plain[1]))
        for t in range(len(weights)):
            shares[t] = with_lane(shares[t], b, plain[1, t])
    return value


@subroutine
def fill_mix(root: Lanes, residual: Lanes, shares: Lanes, column: Lanes, mix: Lanes) -> None:
    """The score's derivative by the echoes' Gram matrix; ``residual`` is its inverse's diagonal."""
    for t in range(len(mix) - 1):
        for p in range(len(mix)):
            column[p] = 1.0 * (p == t)
        apply_inverse(root, column)
        slope = shares[t] / (residual[t] * max(1.0 - residual[t], FLOOR))
        for q in range(len(mix)):
            for p in range(len(mix)):
                term = slope * column[q] * conjugate(column[p])
                mix[q, p] = term + mix[q, p] if t else term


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
