"""The iteration that finds a rank-one design, for ``WIDTH`` splits at a time.

Each round aims the beam along a pull, scores its echoes, and moves the pull toward the score's
gradient. Branches on ``noise`` and ``limits`` are compiled only where those are not None.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.fast import rank_one_echoes as receive
from twin.optimize.fast import rank_one_noise as impaired
from twin.optimize.fast import rank_one_users as transmit
from twin.optimize.fast.compiled import kernel
from twin.optimize.fast.lanes import (
    COMPLEX,
    REAL,
    WIDTH,
    conjugate,
    everywhere,
    lane,
    real,
    sqrt,
    squared,
    where,
    with_lane,
)
from twin.optimize.fast.sensing import power_mean
from twin.optimize.objective import FLOOR
from twin.units import Bools, Complexes, Floats, Ints

MULTIPLIER_ROUNDS = 4  # where noise grows with power


class Request(NamedTuple):
    splits: Bools  # [split, J]
    lit: Bools  # [split, L] the targets that the first beam aims at
    rounds: int
    weights: Floats  # [L]
    exponent: float


class RankOneDesigns(NamedTuple):
    value: Floats  # [split] the log objective
    beam: Complexes  # [split, J, M], or no splits at all where only the values are wanted
    carrier: Ints  # [split] the stream that carries the beam


@kernel
def design_splits(
    users: transmit.Users,
    paths: receive.Paths,
    noise: impaired.Noise | None,
    limits: Floats | None,
    request: Request,
    out: RankOneDesigns,
) -> None:
    splits, first_lit, rounds, weights, exponent = request
    stations, count, antennas = users.channel.shape
    targets = len(weights)

    by_station = np.zeros((9, stations), REAL)
    sends, gain, power, precision = by_station[0], by_station[1], by_station[2], by_station[3]
    unit_cost, weight, floor = by_station[4], by_station[5], by_station[6]
    streams, noise_slope = by_station[7], by_station[8]
    by_user, by_path = np.zeros((3, count), REAL), np.zeros((4, targets + 1), REAL)
    multipliers, loading, diagonal = by_user[0], by_user[1], by_user[2]
    ones, rejected, sinr, shares = by_path[0], by_path[1], by_path[2], by_path[3]
    shape = (stations, antennas)
    pull, kept, uphill = (
        np.zeros(shape, COMPLEX),
        np.zeros(shape, COMPLEX),
        np.zeros(shape, COMPLEX),
    )
    beam, gradient = np.zeros(shape, COMPLEX), np.zeros(shape, COMPLEX)
    gram, root = np.zeros((count, count), COMPLEX), np.zeros((count, count), COMPLEX)
    cancel, lit = np.zeros((2, count), COMPLEX), np.zeros((targets, stations), COMPLEX)
    shape = (stations * antennas, targets + 1)
    echoes, weighed = np.zeros(shape, COMPLEX), np.zeros(shape, COMPLEX)
    shape = (targets + 1, targets + 1)
    mix, echo_root = np.zeros(shape, COMPLEX), np.zeros(shape, COMPLEX)
    column = np.zeros((1, targets + 1), COMPLEX)[0]
    plain, members = np.zeros((2, targets)), np.zeros((2, stations), np.int64)
    costs = transmit.StationCosts(unit_cost, weight, floor, gain)
    for p in range(targets + 1):
        ones[p] = 1.0

    for first in range(0, len(splits), WIDTH):
        used = min(WIDTH, len(splits) - first)
        sending = hearing = 0
        capacity = everywhere(1.0 if limits is None else 0.0)
        for j in range(stations):
            votes = 0
            for b in range(WIDTH):  # spare lanes repeat the last split
                mode = splits[first + min(b, used - 1), j]
                sends[j], votes = with_lane(sends[j], b, 1.0 * mode), votes + mode
            members[0, sending] = members[1, hearing] = j
            sending, hearing = sending + (votes > 0), hearing + (votes < WIDTH)
            gain[j], precision[j] = sends[j], 1.0 - sends[j]
            unit_cost[j], weight[j], floor[j] = 1.0, 1.0, 0.0
            for m in range(antennas):
                pull[j, m] = 0j
            if limits is not None:
                capacity = min(capacity + where(sends[j], limits[j], 0.0), 1.0)
        senders, listeners = members[0, :sending], members[1, :hearing]
        modes = receive.Modes(sends, senders, listeners)
        carrier = unchosen = everywhere(-1)

        # The users' multipliers: those of zero forcing, then the uplink's fixed point.
        transmit.weigh_gram(users.grams, senders, gain, gram)
        for k in range(count):
            loading[k] = 1.0
        for attempt in range(MULTIPLIER_ROUNDS if noise is not None else 1):
            transmit.invert_root(gram, loading, root, diagonal)
            for k in range(count):
                signal = 1.0 / diagonal[k] - (loading[k] if attempt else 0.0)
                multipliers[k] = users.sinr_target[k] / max(signal, 1e-3)
                loading[k] = 1.0 / multipliers[k]
            if noise is not None:
                impaired.leakage_cost(noise, senders, multipliers, carrier, weight)
                for j in range(stations):
                    gain[j] = sends[j] / weight[j]
                transmit.weigh_gram(users.grams, senders, gain, gram)
        spent = everywhere(FLOOR)
        for k in range(count):
            spent += multipliers[k] / capacity
        # Past the budget the score keeps falling, which leads a search back to feasible splits.
        cube = (0.9 / spent) * (0.9 / spent) * (0.9 / spent)
        left = where(spent > 0.9, 0.1 * cube * cube * cube, 1.0 - spent)
        budget = left * capacity

        for t in range(targets):
            wanted = everywhere(0)
            for b in range(used):
                wanted = with_lane(wanted, b, 1.0 * first_lit[first + b, t])
            receive.add_first_pull(paths, modes, t, wanted, pull)

        best = everywhere(-np.inf)
        stride = everywhere(1.0 if exponent > 0 else 0.5)
        for attempt in range(rounds):
            # Aim. The stations' gains move with noise and limits, and the users' inverse with them.
            for _ in range(2 if limits is not None else 1):
                if noise is not None or limits is not None:
                    transmit.weigh_gram(users.grams, senders, gain, gram)
                if noise is not None or limits is not None or attempt == 0:
                    transmit.invert_root(gram, loading, root, diagonal)
                asked = carrier if attempt > 1 else unchosen
                chosen = transmit.cancel_users(
                    users.channel, senders, gain, pull, root, diagonal, asked, cancel
                )
                transmit.form_beam(users.channel, senders, gain, pull, cancel[0], beam, power)
                if noise is not None:
                    impaired.leakage_cost(noise, senders, multipliers, chosen, unit_cost)
                radiated = everywhere(FLOOR**4)
                for n in range(sending):
                    radiated += unit_cost[senders[n]] * power[senders[n]]
                cost = radiated
                for k in range(count):
                    cost += squared(cancel[0, k]) * loading[k]
                scale = sqrt(budget / cost)
                for n in range(sending):
                    i = senders[n]
                    power[i] *= scale * scale
                    for m in range(antennas):
                        beam[i, m] *= scale
                        pull[i, m] *= scale
                if limits is not None:
                    room = budget * radiated / cost
                    transmit.water_fill(senders, limits, left, room, costs, beam, power)

            # Score.
            receive.listen(paths, modes, beam, lit, echoes)
            if noise is not None:
                impaired.spread_users(noise, modes, multipliers, chosen, power, streams)
                impaired.receiver_precision(noise, modes, power, streams, echoes, precision)
            receive.echo_gram(listeners, precision, echoes, mix)
            transmit.invert_root(mix, ones, echo_root, rejected)
            for t in range(targets):
                sinr[t] = max(1.0 / rejected[t] - 1.0, FLOOR)
                if noise is not None:
                    own = impaired.echo_noise(
                        noise, paths, modes, t, power, precision, echoes, lit[t]
                    )
                    sinr[t] /= 1.0 + sinr[t] * own
            value = best
            for b in range(used):
                for t in range(targets):
                    plain[0, t] = lane(sinr[t], b)
                value = with_lane(value, b, power_mean(plain[0], weights, exponent, plain[1]))
                for t in range(targets):
                    shares[t] = with_lane(shares[t], b, plain[1, t])
            gained = value > best
            best, carrier = where(gained, value, best), where(gained, chosen, carrier)
            for b in range(used):
                out.value[first + b] = lane(best, b)
                if len(out.beam) and lane(gained, b):
                    out.carrier[first + b] = int(lane(carrier, b))
                    for n in range(sending):
                        for m in range(antennas):
                            out.beam[first + b, senders[n], m] = lane(beam[senders[n], m], b)
            if attempt == rounds - 1:
                break

            # The gradient, scaled so that it equals the pull at a stationary point.
            for t in range(targets):
                for p in range(targets + 1):
                    column[p] = 1.0 * (p == t)
                transmit.apply_inverse(echo_root, column)
                slope = shares[t] / (rejected[t] * max(1.0 - rejected[t], FLOOR))
                for q in range(targets + 1):
                    for p in range(targets + 1):
                        term = slope * column[q] * conjugate(column[p])
                        mix[q, p] = term + mix[q, p] if t else term
            receive.weigh_echoes(listeners, precision, mix, echoes, weighed, noise_slope)
            receive.send_back(paths, modes, weighed, lit, gradient)
            reach = everywhere(FLOOR)
            for n in range(sending):
                for m in range(antennas):
                    reach += real(conjugate(beam[senders[n], m]) * gradient[senders[n], m])
            scale, stride = budget / reach, where(gained, stride, stride / 3.0)
            for n in range(sending):
                i = senders[n]
                for m in range(antennas):
                    kept[i, m] = where(gained, pull[i, m], kept[i, m])
                    uphill[i, m] = where(gained, scale * gradient[i, m], uphill[i, m])
                    pull[i, m] = kept[i, m] + stride * (uphill[i, m] - kept[i, m])
            if noise is not None:  # power that makes noise at the receivers costs more
                impaired.power_slope(noise, modes, noise_slope, floor)
                thermal = budget
                for n in range(sending):
                    floor[senders[n]] *= scale
                    thermal -= floor[senders[n]] * power[senders[n]]
                for n in range(sending):
                    i = senders[n]
                    weight[i] = unit_cost[i] * max(thermal / budget, 0.01) + floor[i]
                    gain[i] = (
                        min(1.0 / weight[i], gain[i])
                        if limits is not None
                        else sends[i] / weight[i]
                    )
