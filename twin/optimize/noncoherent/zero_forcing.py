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

from twin.optimize.fast.compiled import invert, kernel, square
from twin.optimize.noncoherent.power import TINY, allocate, water_fill
from twin.optimize.noncoherent.sensing import (
    Channels,
    Links,
    block_product,
    covariances,
    evaluate,
    split_links,
)
from twin.units import Bools, Complexes, Floats, Ints

CROWDED = 0.9  # the share of the power, taken by the users, past which the score collapses
NEGLIGIBLE = 1e-3  # under the sum, a target with less of the power gets no beam


class Users(NamedTuple):
    """As in ``Problem``, for N antennas at T stations."""

    channel: Complexes  # [K, N]
    leakage: Floats  # [K, T]
    sinr_target: Floats  # [K]


class Task(NamedTuple):
    channels: Channels
    users: Users  # for all stations
    limits: Floats  # [J] shares of the budget
    weights: Floats  # [L]
    exponent: float


class Precoder(NamedTuple):
    value: float  # the log objective
    beams: Complexes  # [N, K + C] the users' beams, then the sensing beams
    carriers: Ints  # [C]


@kernel
def _zero_force(
    users: Users, cost: Complexes, pull: Complexes, carriers: Ints, price: Floats
) -> tuple[Complexes, Complexes]:
    """The users' beams [N, K] of unit gain, and the beams [N, C] with most ``pull`` for their cost.

    Overwrites ``cost`` [T, M, M], which is ``B``, and fills ``carriers`` and ``price`` [K].
    """
    (count, size), columns = users.channel.shape, pull.shape[1]
    matched = np.empty((size, count), np.complex128)
    for n in range(size):
        for k in range(count):
            matched[n, k] = users.channel[k, n].conjugate()
    for i in range(len(cost)):
        invert(cost[i])
    matched, beams = block_product(cost, matched), block_product(cost, pull)
    if count == 0:
        return matched, beams
    core = np.dot(users.channel, matched)
    inverse = core.copy()
    for k in range(count):
        inverse[k, k] += 1
    invert(inverse)
    for k in range(count):
        gain = max(1 - inverse[k, k].real, 1e-12)
        price[k] = users.sinr_target[k] * inverse[k, k].real / gain
        core[k, k] += 1 / price[k]
        for other in range(count):
            inverse[other, k] *= 1 / gain
    invert(core)
    cancel = np.dot(core, np.dot(users.channel, beams))
    for c in range(columns):
        carrier, most = 0, -1.0
        for k in range(count):
            saving = square(cancel[k, c]) / core[k, k].real
            if saving > most:
                carrier, most = k, saving
        carriers[c], freed = carrier, cancel[carrier, c] * (1 / core[carrier, carrier].real)
        for k in range(count):
            cancel[k, c] -= core[k, carrier] * freed
    correction = np.dot(matched, cancel)
    for n in range(size):
        for c in range(columns):
            beams[n, c] -= correction[n, c]
    return np.dot(matched, inverse), beams


@kernel
def _serve(
    users: Users, unit: Complexes, sensing: Complexes, carriers: Ints, power: Floats
) -> tuple[Complexes, float]:
    """[N, K + C] the ``sensing`` beams behind enough of the users' ``unit`` beams, at any scale.

    ``power`` [T] is about what each station will send. Also returns the share of it that the users
    would take if there were no sensing beams.
    """
    (size, count), columns = unit.shape, sensing.shape[1]
    beams, heard = np.empty((size, count + columns), np.complex128), np.dot(users.channel, sensing)
    # User k needs a signal of `excess[k] + floor[k] * total`, where `total` is all the power.
    excess, floor = np.zeros(count, np.float64), np.ones(count, np.float64)
    length, spent, capacity = np.zeros(count, np.float64), 0.0, 0.0
    for i in range(len(power)):
        capacity += power[i]
    for n in range(size):
        for c in range(columns):
            beams[n, count + c] = sensing[n, c]
            spent += square(sensing[n, c])
        for k in range(count):
            length[k] += square(unit[n, k])
    for k in range(count):
        for c in range(columns):
            excess[k] += square(heard[k, c]) * (-1 if carriers[c] == k else users.sinr_target[k])
        for i in range(len(power)):
            floor[k] += users.leakage[k, i] * power[i]
        floor[k] *= users.sinr_target[k] / capacity
    total, share = np.inf, 0.0
    for _ in range(3):  # a carrier's sensing beam may be signal enough
        fixed, share = spent, 0.0
        for k in range(count):
            if excess[k] + floor[k] * total > 0:
                fixed += length[k] * excess[k]
                share += length[k] * floor[k] if length[k] > 0 else 1.0
        total = max(spent, fixed / (1 - min(share, CROWDED)))
    for k in range(count):
        amplitude = np.sqrt(max(excess[k] + floor[k] * total, 0.0))
        for n in range(size):
            beams[n, k] = unit[n, k] * amplitude
    return beams, share


@kernel
def _first_beams(task: Task, there: Links, preference: Floats, limits: Floats) -> Complexes:
    """[N, C] a beam for each target that deserves one, from the transmitters that light it best."""
    sending, targets, antennas = there.departure.shape
    gain, reach = np.zeros(preference.shape, np.float64), np.zeros(preference.shape, np.float64)
    for t in range(targets):
        for j in range(len(there.arrival)):
            heard = 0.0
            for m in range(antennas):
                heard += square(there.arrival[j, t, m])
            for i in range(sending):
                gain[i, t] += there.echo_gain[i, j, t] * heard
        for i in range(sending):
            for m in range(antennas):
                reach[i, t] += square(there.departure[i, t, m])
            gain[i, t] *= reach[i, t] * preference[i, t]
    power = allocate(gain, task.weights, task.exponent, limits)
    lit, columns, total = np.empty(targets, np.int64), 0, 0.0
    spent = np.zeros(targets, np.float64)
    for t in range(targets):
        for i in range(sending):
            spent[t] += power[i, t]
        total += spent[t]
    for t in range(targets):
        if task.exponent <= 0 or spent[t] >= NEGLIGIBLE * total / targets:
            lit[columns], columns = t, columns + 1
    beams = np.empty((sending * antennas, columns), np.complex128)
    for i in range(sending):
        for c in range(columns):
            amplitude = np.sqrt(power[i, lit[c]] / (reach[i, lit[c]] + TINY))
            for m in range(antennas):
                beams[i * antennas + m, c] = there.departure[i, lit[c], m] * amplitude
    return beams


@kernel
def precode(task: Task, modes: Bools, preferred: Floats, rounds: int) -> Precoder:
    """The best of ``rounds`` designs for ``modes`` [J].

    ``preferred`` [J, L] scales how well each station seems to light each target in the first.
    """
    stations, targets, antennas = task.channels.steering.shape
    order, sending, count = np.empty(stations, np.int64), 0, len(task.users.sinr_target)
    for j in range(stations):
        order[sending if modes[j] else stations - 1 - j + sending] = j
        sending += modes[j]
    there, back = split_links(task.channels, order[:sending], order[sending:])
    size = sending * antennas
    users = Users(
        np.empty((count, size), np.complex128),
        np.empty((count, sending), np.float64),
        task.users.sinr_target,
    )
    limits, preference = np.empty(sending, np.float64), np.empty((sending, targets), np.float64)
    for i in range(sending):
        limits[i] = task.limits[order[i]]
        for t in range(targets):
            preference[i, t] = preferred[order[i], t]
        for k in range(count):
            users.leakage[k, i] = task.users.leakage[k, order[i]]
            for m in range(antennas):
                users.channel[k, i * antennas + m] = task.users.channel[k, order[i] * antennas + m]

    sensing = _first_beams(task, there, preference, limits)
    columns = sensing.shape[1]
    pull, harm = sensing, np.zeros((sending, antennas, antennas), np.complex128)
    power, demand = np.full(sending, TINY), np.empty(sending, np.float64)
    for n in range(size):
        for c in range(columns):
            power[n // antennas] += square(sensing[n, c])
    rent, price = np.ones(sending, np.float64), np.zeros(count, np.float64)
    best = Precoder(-np.inf, np.zeros((size, count + columns), np.complex128), order[:0])
    stride, power_value = 1.0, 1.0
    for attempt in range(rounds):
        cost, rented = np.empty(harm.shape, np.complex128), 0.0
        for i in range(sending):
            rented += rent[i] * power[i]
        for i in range(sending):
            for m in range(antennas):
                for n in range(antennas):
                    cost[i, m, n] = harm[i, m, n] * (rented / power_value)
                cost[i, m, m] += rent[i]
                for k in range(count):
                    cost[i, m, m] += price[k] * users.leakage[k, i]
        carriers = np.zeros(columns, np.int64)
        unit, aimed = _zero_force(users, cost, pull, carriers, price)
        had, has = np.full(columns, TINY), np.full(columns, TINY)
        for n in range(size):
            for c in range(columns):
                group = 0 if attempt else c
                had[group] += (pull[n, c].conjugate() * sensing[n, c]).real
                has[group] += (pull[n, c].conjugate() * aimed[n, c]).real
        for c in range(columns):
            scale = stride * (had[0] / has[0] if attempt else np.sqrt(had[c] / has[c]))
            for n in range(size):
                aimed[n, c] = scale * aimed[n, c] + (1 - stride) * sensing[n, c]
        beams, share = _serve(users, unit, aimed, carriers, power)

        # A station over its limit is turned down, and its power costs more in the next round.
        sent = covariances(beams, antennas)
        for i in range(sending):
            demand[i] = TINY
            for m in range(antennas):
                demand[i] += sent[i, m, m].real * rent[i] ** 2
        level, total, spent = water_fill(demand, limits, power), 0.0, 0.0
        for i in range(sending):
            scale = power[i] / demand[i] * rent[i] ** 2
            total, spent = total + power[i], spent + power[i] / scale
            rent[i] = np.sqrt(level * demand[i] / power[i])
            for m in range(antennas):
                for n in range(antennas):
                    sent[i, m, n] *= scale
        result = evaluate(there, back, sent, task.weights, task.exponent, attempt < rounds - 1)
        # Past the budget the score keeps falling, which leads a search back to feasible splits.
        value = result.value - 9 * np.log(max(share / CROWDED, 1.0))
        if value > best.value:
            best = Precoder(value, beams, carriers)
        elif stride > 0.1:
            stride *= 0.5
        if attempt == 0:
            stride = 1.0 if task.exponent > 0 else 0.5 / (1 - task.exponent / 2)
        sensing, harm, power_value = aimed, result.harm, result.power_value + TINY
        for n in range(size):
            for c in range(columns):
                sensing[n, c] *= np.sqrt(total / spent)
        pull = block_product(result.benefit, sensing)
    return best


@kernel
def score_splits(task: Task, splits: Bools, preferred: Floats, rounds: int) -> Floats:
    values = np.empty(len(splits), np.float64)
    for n in range(len(splits)):
        values[n] = precode(task, splits[n], preferred, rounds).value
    return values
