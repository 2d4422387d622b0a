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

from twin.optimize.ascent.algebra import square
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.optimize.ascent.score import MOST_FOR_USERS, power_mean
from twin.optimize.noncoherent.links import Links, block_product, covariances, stations_in
from twin.optimize.noncoherent.power import TINY, first_beams
from twin.optimize.noncoherent.sensing import CovarianceSlopes, SplitLinks, evaluate
from twin.optimize.noncoherent.users import UsersByAntenna, as_heard_from, serve, zero_force
from twin.radio.mode import RECEIVE, TRANSMIT, Modes
from twin.units import Complexes, Floats, Ints

# Set by judgement; tests/benchmarks/noncoherent.py shows what a change gains or costs.
DAMPED_STRIDE = 0.5  # once a round has lost, since full steps then tend to oscillate
PATIENCE = 3  # so many rounds in a row end a design, if each gains less than
LEAST_GAIN = 1e-3
SLACK_PRICE = 0.05  # of a budget that the limits cannot reach, against the stations' own prices


class ScaledNetwork(NamedTuple):
    """A snapshot and an objective, scaled so that the budget and both noises are 1."""

    there: Links  # among all stations
    back: Links
    aim: Complexes  # [J, L, M] the beam of unit power at each target
    clear_sinr: Floats  # [J receiver, J transmitter, L] what it would give with no interference
    users: UsersByAntenna
    limits: Floats  # [J]
    weights: Floats  # [L]
    exponent: float


class Precoder(NamedTuple):
    value: float  # the log objective
    beams: Complexes  # [N, K + C] the users' beams, then the sensing beams
    carriers: Ints  # [C]


@kernel
def precode(network: ScaledNetwork, modes: Modes, preference: Floats, rounds: int) -> Precoder:
    """The best of up to ``rounds`` designs for ``modes`` [J].

    ``preference`` [J, L] scales how well each station seems to light each target in the first.
    """
    there, back, aim, clear_sinr, everyone, all_limits, weights, exponent = network
    senders, listeners = stations_in(modes, TRANSMIT), stations_in(modes, RECEIVE)
    links, sending, antennas = (
        SplitLinks(there, back, senders, listeners),
        len(senders),
        aim.shape[2],
    )
    users = as_heard_from(everyone, senders, antennas)
    # `nu` holds the Lagrange multiplier of each station's power, then that of the budget alone.
    limits, power, nu = np.zeros(sending), np.zeros(sending), np.zeros(sending + 1)
    capacity = 0.0
    for i in range(sending):
        limits[i], nu[i] = all_limits[senders[i]], 1.0
        capacity += limits[i]
    nu[-1] = 1.0 if capacity > 1 else SLACK_PRICE * capacity
    gain = np.zeros((sending, len(weights)))
    for r in range(len(listeners)):
        for i in range(sending):
            for t in range(len(weights)):
                gain[i, t] += clear_sinr[listeners[r], senders[i], t] * preference[senders[i], t]
    pull = sensing = first_beams(aim, senders, gain, weights, exponent, limits, power)
    cost = np.zeros((sending, antennas, antennas), np.complex128)
    price, power_value, stride = np.zeros(len(users.sinr_target)), 1.0, 1.0
    best, idle = Precoder(np.nan, sensing, senders), 0
    for attempt in range(rounds):
        _add_multipliers(cost, power_value, nu, power, price, users.leakage)
        carriers = np.zeros(sensing.shape[1], np.int64)
        unit, aimed = zero_force(users, cost, pull, carriers, price)
        # A fair objective overshoots in sharing out the power, the more the sharper it is.
        kept = 1 - 1 / (1 - 2 * min(exponent, 0.0)) if attempt else 1.0
        _damp(aimed, sensing, kept, stride)
        beams, share = serve(users, unit, aimed, carriers, power)
        sent = covariances(beams, antennas)
        _hold_to_limits(sent, aimed, limits, nu, power)
        result = evaluate(links, sent, weights, exponent, attempt < rounds - 1)
        value = result.value if exponent >= 0 else _levelled(result, weights, exponent)
        value -= 9 * np.log(max(share / MOST_FOR_USERS, 1.0))
        idle = 0 if attempt == 0 or value > best.value + LEAST_GAIN else idle + 1
        if attempt == 0 or value > best.value:
            best = Precoder(value, beams, carriers)
        else:
            stride = DAMPED_STRIDE
        if idle == PATIENCE and capacity == np.inf:  # the multipliers of limits settle later
            break
        sensing, cost, power_value = aimed, result.harm, result.power_value + TINY
        pull = block_product(result.benefit, sensing)
    return best


@subroutine
def _levelled(result: CovarianceSlopes, weights: Floats, exponent: float) -> float:
    """The log of the least SINR that shifting power between the targets could reach.

    At the optimum of a power mean, a target's share of the power goes as ``SINR^exponent``.
    """
    sharper = power_mean(result.sinr, weights, exponent - 1, np.zeros(len(weights)))
    return exponent * result.value - (exponent - 1) * sharper


@subroutine
def _add_multipliers(
    harm: Complexes, power_value: float, nu: Floats, power: Floats, price: Floats, leakage: Floats
) -> None:
    """Turn ``harm`` into ``B``, in the units of ``nu``."""
    scale = 0.0
    for i in range(len(power)):
        scale += nu[i] * power[i] / power_value
    for i in range(len(power)):
        diagonal = nu[i]
        for k in range(len(price)):
            diagonal += price[k] * leakage[k, i]
        for m in range(harm.shape[1]):
            diagonal += 1e-13 * scale * abs(harm[i, m, m].real)  # above the rounding errors
        for m in range(harm.shape[1]):
            for n in range(harm.shape[1]):
                harm[i, m, n] *= scale
            harm[i, m, m] += diagonal


@subroutine
def _damp(beams: Complexes, before: Complexes, kept: float, stride: float) -> None:
    """Take each column's power the share ``kept`` of the way back, in dB, and their total to 1.

    Then go only ``stride`` of the way there from ``before``.
    """
    (size, columns), total, total_before = beams.shape, TINY, TINY
    scale = np.zeros(columns)
    for c in range(columns):
        old = new = TINY
        for n in range(size):
            old, new = old + square(before[n, c]), new + square(beams[n, c])
        scale[c] = (old / new) ** kept
        total, total_before = total + new * scale[c], total_before + old
    for c in range(columns):
        ahead, behind = stride * np.sqrt(scale[c] / total), (1 - stride) / np.sqrt(total_before)
        for n in range(size):
            beams[n, c] = ahead * beams[n, c] + behind * before[n, c]


@subroutine
def _hold_to_limits(
    sent: Complexes, aimed: Complexes, limits: Floats, nu: Floats, power: Floats
) -> None:
    """Scale the covariances to the budget that ``nu`` weights, then cut them to the limits.

    Fills ``power`` [T]. A station's ``nu`` then rises if it was cut, and else falls towards the
    budget's. The beams ``aimed`` are cut too, or ``nu`` would swing from round to round.
    """
    sending, allowed, spent, total = len(sent), nu[-1], TINY, TINY
    for i in range(sending):
        power[i] = TINY
        for m in range(sent.shape[1]):
            power[i] += sent[i, m, m].real
        allowed += (nu[i] - nu[-1]) * min(limits[i], 1.0)
        spent += nu[i] * power[i]
    for i in range(sending):
        total += min(power[i] * allowed / spent, limits[i])
    nu[-1] *= total / allowed
    for i in range(sending):
        wanted = power[i] * allowed / spent
        nu[i] = max(nu[i] * np.sqrt(wanted / limits[i]) / allowed, nu[-1])
        scale = min(wanted, limits[i]) / max(total, 1.0) / power[i]
        resized = min(np.sqrt(limits[i] / wanted), 1.0)
        power[i] *= scale
        for m in range(sent.shape[1]):
            for c in range(aimed.shape[1]):
                aimed[i * sent.shape[1] + m, c] *= resized
            for n in range(sent.shape[1]):
                sent[i, m, n] *= scale
