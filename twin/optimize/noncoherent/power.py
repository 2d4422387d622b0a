"""Share the power among transmitters and targets, as if nothing interfered."""

import numpy as np

from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.score import power_mean
from twin.units import Complexes, Floats, Ints

TINY = 1e-150
# Set by judgement; tests/benchmarks/noncoherent.py shows what a change gains or costs.
ALLOCATION_ROUNDS = 8
NEGLIGIBLE = 1e-3  # under the sum, a target with less of the power gets no beam
GREATEST_BOOST = 1e4  # of the station in least demand over the one in most


@subroutine
def _water_fill(demand: Floats, limits: Floats, power: Floats) -> float:
    """Fill ``power`` [T] with ``min(limits, level * demand)`` for a total of 1; return the level.

    The total is less where the limits allow no more.
    """
    level, full, first = 0.0, -1, np.inf
    for i in range(len(demand)):
        first = min(first, min(limits[i], 1.0) / demand[i])
    while True:
        spare, wanted, count = 1.0, 0.0, 0
        for i in range(len(demand)):
            if level * demand[i] > limits[i]:
                spare, count = spare - limits[i], count + 1
            else:
                wanted += demand[i]
        if count <= full or wanted == 0:
            break
        level, full = min(spare / wanted, GREATEST_BOOST * first), count
    last = 0.0
    for i in range(len(demand)):
        power[i] = min(limits[i], level * demand[i])
        last = max(last, power[i] / demand[i])
    return last


@subroutine
def first_beams(
    aim: Complexes,
    senders: Ints,
    gain: Floats,
    weights: Floats,
    exponent: float,
    limits: Floats,
    total: Floats,
) -> Complexes:
    """[N, C] a beam for each target that deserves one. Fills each station's ``total`` power.

    ``aim`` [J, L, M] are beams of unit power, and ``gain`` [T, L] the SINR that each would give.
    """
    sending, (_, targets, antennas) = len(senders), aim.shape
    power = _allocate(gain, weights, exponent, limits, total)
    lit, columns, whole = np.zeros(targets, np.int64), 0, 0.0
    for i in range(sending):
        whole += total[i]
    for t in range(targets):
        spent = 0.0
        for i in range(sending):
            spent += power[i, t]
        if exponent <= 0 or spent >= NEGLIGIBLE * whole:
            lit[columns], columns = t, columns + 1
    beams = np.zeros((sending * antennas, columns), np.complex128)
    for i in range(sending):
        for c in range(columns):
            amplitude = np.sqrt(power[i, lit[c]])
            for m in range(antennas):
                beams[i * antennas + m, c] = aim[senders[i], lit[c], m] * amplitude
    return beams


@subroutine
def _allocate(
    gain: Floats, weights: Floats, exponent: float, limits: Floats, total: Floats
) -> Floats:
    """[T, L] powers for which the SINRs ``sum_i gain * power`` have a high power mean.

    This is proportional response: each target bids for each transmitter by what it last got from
    it. It stops early, so that transmitters that come close to the best keep some power.
    """
    sending, targets = gain.shape
    power, demand = np.zeros((sending, targets)), np.zeros(sending)
    bids, sinr, shares = np.zeros(targets), np.zeros(targets), np.zeros(targets)
    for t in range(targets):
        bids[t] = 1
        for i in range(sending):
            power[i, t] = 1
    for _ in range(ALLOCATION_ROUNDS):
        for t in range(targets):
            sinr[t] = TINY
            for i in range(sending):
                sinr[t] += gain[i, t] * power[i, t]
        power_mean(sinr, weights, exponent, shares)
        for t in range(targets):
            bids[t] *= ((shares[t] + TINY) / bids[t]) ** (1 / (1 - min(exponent, 0.0)))
        for i in range(sending):
            demand[i] = TINY
            for t in range(targets):
                power[i, t] *= bids[t] * gain[i, t] / sinr[t]
                demand[i] += power[i, t]
        _water_fill(demand, limits, total)
        for i in range(sending):
            for t in range(targets):
                power[i, t] *= total[i] / demand[i]
    return power
