"""Share the power among transmitters and targets, as if nothing interfered."""

import numpy as np

from twin.optimize.fast.compiled import kernel
from twin.optimize.fast.sensing import power_mean
from twin.units import Floats

TINY = 1e-150
ALLOCATION_ROUNDS = 8
GREATEST_BOOST = 1e4  # of the station in least demand over the one in most


@kernel
def water_fill(demand: Floats, limits: Floats, power: Floats) -> float:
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


@kernel
def allocate(gain: Floats, weights: Floats, exponent: float, limits: Floats) -> Floats:
    """[T, L] powers for which the SINRs ``sum_i gain * power`` have a high power mean.

    This is proportional response: each target bids for each transmitter by what it last got from
    it. It stops early, so that transmitters that come close to the best keep some power.
    """
    sending, targets = gain.shape
    power, bids = np.ones(gain.shape, np.float64), np.ones(targets, np.float64)
    sinr, shares = np.empty(targets, np.float64), np.empty(targets, np.float64)
    demand, total = np.empty(sending, np.float64), np.empty(sending, np.float64)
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
        water_fill(demand, limits, total)
        for i in range(sending):
            for t in range(targets):
                power[i, t] *= total[i] / demand[i]
    return power
