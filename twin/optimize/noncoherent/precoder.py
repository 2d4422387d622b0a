"""A design found in microseconds, which scores a split and starts the ascent.

The users get regularised zero-forcing beams, and each target a sensing beam ``w`` of its own. What
user k hears of ``w`` must be outweighed by their own beam, so ``w`` costs

    w^H B w + sum_k price_k |users[k] @ w|^2,

except for one user, the carrier, on whose stream it can ride. ``B`` is block diagonal: the price of
each station's power, and the harm that it does at the receivers. Each round takes the beams with
the most benefit for their cost, which is a step of the power method.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.fast.compiled import kernel, square, subroutine
from twin.optimize.fast.sensing import power_mean
from twin.optimize.noncoherent.links import Channels, block_product, covariances, split_links
from twin.optimize.noncoherent.power import TINY, first_beams, water_fill
from twin.optimize.noncoherent.sensing import Evaluation, evaluate
from twin.optimize.noncoherent.users import CROWDED, Users, as_heard_from, serve, zero_force
from twin.units import Bools, Complexes, Floats, Ints


class Network(NamedTuple):
    """A snapshot and an objective, scaled so that the budget and both noises are 1."""

    channels: Channels
    users: Users
    limits: Floats  # [J]
    weights: Floats  # [L]
    exponent: float


class Precoder(NamedTuple):
    value: float  # the log objective
    beams: Complexes  # [N, K + C] the users' beams, then the sensing beams
    carriers: Ints  # [C]


@kernel
def precode(network: Network, modes: Bools, preference: Floats, rounds: int) -> Precoder:
    """The best of ``rounds`` designs for ``modes`` [J].

    ``preference`` [J, L] scales how well each station seems to light each target in the first.
    """
    channels, everyone, all_limits, weights, exponent = network
    senders, there, back = split_links(channels, modes)
    sending, antennas = len(senders), channels.steering.shape[2]
    users = as_heard_from(everyone, senders, antennas)
    limits, power, rent = np.zeros(sending), np.zeros(sending), np.zeros(sending)
    for i in range(sending):
        limits[i], rent[i] = all_limits[senders[i]], 1.0
    pull = sensing = first_beams(there, senders, preference, weights, exponent, limits, power)
    cost = np.zeros((sending, antennas, antennas), np.complex128)
    price, power_value = np.zeros(len(users.sinr_target)), 1.0
    best = Precoder(np.nan, sensing, senders)
    for attempt in range(rounds):
        _add_rent(cost, power_value, rent, power, price, users.leakage)
        carriers = np.zeros(sensing.shape[1], np.int64)
        unit, aimed = zero_force(users, cost, pull, carriers, price)
        # A fair objective overshoots in sharing out the power, the more the sharper it is.
        _keep_powers(aimed, sensing, 1 - 1 / (1 - 2 * min(exponent, 0.0)) if attempt else 1.0)
        beams, share = serve(users, unit, aimed, carriers, power)
        sent = covariances(beams, antennas)
        _hold_to_limits(sent, limits, rent, power)
        result = evaluate(there, back, sent, weights, exponent, attempt < rounds - 1)
        value = result.value if exponent >= 0 else _levelled(result, weights, exponent)
        # Past the budget the score keeps falling, which leads a search back to feasible splits.
        value -= 9 * np.log(max(share / CROWDED, 1.0))
        if attempt == 0 or value > best.value:
            best = Precoder(value, beams, carriers)
        sensing, cost, power_value = aimed, result.harm, result.power_value + TINY
        pull = block_product(result.benefit, sensing)
    return best


@subroutine
def _levelled(result: Evaluation, weights: Floats, exponent: float) -> float:
    """The log of the least SINR that shifting power between the targets could reach.

    At the optimum of a power mean, a target's share of the power goes as ``SINR^exponent``.
    """
    sharper = power_mean(result.sinr, weights, exponent - 1, np.zeros(len(weights)))
    return exponent * result.value - (exponent - 1) * sharper


@subroutine
def _add_rent(
    harm: Complexes, power_value: float, rent: Floats, power: Floats, price: Floats, leakage: Floats
) -> None:
    """Turn ``harm`` into ``B``, in units of the power of a station that is below its limit."""
    scale = 0.0
    for i in range(len(rent)):
        scale += rent[i] * power[i] / power_value
    for i in range(len(rent)):
        diagonal = rent[i]
        for k in range(len(price)):
            diagonal += price[k] * leakage[k, i]
        for m in range(harm.shape[1]):
            diagonal += 1e-13 * scale * abs(harm[i, m, m].real)  # above the rounding errors
        for m in range(harm.shape[1]):
            for n in range(harm.shape[1]):
                harm[i, m, n] *= scale
            harm[i, m, m] += diagonal


@subroutine
def _keep_powers(beams: Complexes, before: Complexes, kept: float) -> None:
    """Take each column's power the share ``kept`` of the way back, in dB, and their total to 1."""
    (size, columns), total = beams.shape, TINY
    scale = np.zeros(columns)
    for c in range(columns):
        old = new = TINY
        for n in range(size):
            old, new = old + square(before[n, c]), new + square(beams[n, c])
        scale[c] = (old / new) ** kept
        total += new * scale[c]
    for c in range(columns):
        amplitude = np.sqrt(scale[c] / total)
        for n in range(size):
            beams[n, c] *= amplitude


@subroutine
def _hold_to_limits(sent: Complexes, limits: Floats, rent: Floats, power: Floats) -> None:
    """Scale the covariances to full ``power``. A station that is cut back pays more ``rent``."""
    demand = np.zeros(len(sent))  # what each would send if it paid no more than the others
    for i in range(len(sent)):
        demand[i] = TINY
        for m in range(sent.shape[1]):
            demand[i] += sent[i, m, m].real * rent[i] * rent[i]
    level = water_fill(demand, limits, power)
    for i in range(len(sent)):
        scale = power[i] / demand[i] * rent[i] * rent[i]
        rent[i] = np.sqrt(level * demand[i] / power[i])
        for m in range(sent.shape[1]):
            for n in range(sent.shape[1]):
                sent[i, m, n] *= scale
