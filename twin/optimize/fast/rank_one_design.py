"""The iteration that finds a rank-one design, for ``WIDTH`` splits at a time.

Each round aims the beam along a pull, scores its echoes, and moves the pull toward the score's
gradient. Branches on ``noise`` and ``limits`` are compiled only where those are not None.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.fast import rank_one_echoes as receive
from twin.optimize.fast import rank_one_noise as impaired
from twin.optimize.fast import rank_one_steps as steps
from twin.optimize.fast import rank_one_users as transmit
from twin.optimize.fast.compiled import kernel
from twin.optimize.fast.lanes import (
    COMPLEX,
    REAL,
    WIDTH,
    everywhere,
    lane,
    where,
    with_lane,
)
from twin.optimize.objective import FLOOR
from twin.units import Bools, Complexes, Floats, Ints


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
    (stations, count, antennas), targets = users.channel.shape, len(weights)

    by_station, by_user = np.zeros((9, stations), REAL), np.zeros((3, count), REAL)
    sends, gain, power, precision = by_station[0], by_station[1], by_station[2], by_station[3]
    unit_cost, weight, floor = by_station[4], by_station[5], by_station[6]
    streams, noise_slope = by_station[7], by_station[8]
    multipliers, loading, diagonal = by_user[0], by_user[1], by_user[2]
    by_path, work = np.zeros((4, targets + 1), REAL), np.zeros((1, targets + 1), COMPLEX)
    ones, residual, sinr, shares = by_path[0], by_path[1], by_path[2], by_path[3]
    shape = (stations, antennas)
    beam, gradient = np.zeros(shape, COMPLEX), np.zeros(shape, COMPLEX)
    pull, kept = np.zeros(shape, COMPLEX), np.zeros((2 * stations, antennas), COMPLEX)
    gram, root = np.zeros((count, count), COMPLEX), np.zeros((count, count), COMPLEX)
    cancel, lit = np.zeros((2, count), COMPLEX), np.zeros((targets, stations), COMPLEX)
    shape = (stations * antennas, targets + 1)
    echoes, weighed = np.zeros(shape, COMPLEX), np.zeros(shape, COMPLEX)
    shape = (targets + 1, targets + 1)
    mix, echo_root = np.zeros(shape, COMPLEX), np.zeros(shape, COMPLEX)
    plain, members = np.zeros((2, targets)), np.zeros((2, stations), np.int64)
    costs = transmit.StationCosts(unit_cost, weight, floor, gain)
    for p in range(targets + 1):
        ones[p] = 1.0

    for first in range(0, len(splits), WIDTH):
        used = min(WIDTH, len(splits) - first)
        modes = steps.load_modes(splits, first, used, sends, members)
        senders, listeners = modes.senders, modes.listeners
        capacity = everywhere(1.0 if limits is None else 0.0)
        for j in range(stations):
            gain[j], precision[j] = sends[j], 1.0 - sends[j]
            unit_cost[j], weight[j], floor[j] = 1.0, 1.0, 0.0
            for m in range(antennas):
                pull[j, m] = 0j
            if limits is not None:
                capacity = min(capacity + where(sends[j], limits[j], 0.0), 1.0)
        for t in range(targets):
            wanted = everywhere(0)
            for b in range(used):
                wanted = with_lane(wanted, b, 1.0 * first_lit[first + b, t])
            receive.add_first_pull(paths, modes, t, wanted, pull)
        left = steps.find_multipliers(users, noise, modes, costs, gram, root, by_user, capacity)
        budget = left * capacity

        carrier = unchosen = everywhere(-1)
        best, stride = everywhere(-np.inf), everywhere(1.0 if exponent > 0 else 0.5)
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
                room = steps.spend(
                    budget, senders, unit_cost, cancel[0], loading, pull, beam, power
                )
                if limits is not None:
                    transmit.water_fill(senders, limits, left, room, costs, beam, power)

            # Score.
            receive.listen(paths, modes, beam, lit, echoes)
            if noise is not None:
                impaired.spread_users(noise, modes, multipliers, chosen, power, streams)
                impaired.receiver_precision(noise, modes, power, streams, echoes, precision)
            receive.echo_gram(listeners, precision, echoes, mix)
            transmit.invert_root(mix, ones, echo_root, residual)
            for t in range(targets):
                sinr[t] = max(1.0 / residual[t] - 1.0, FLOOR)
                if noise is not None:
                    own = impaired.echo_noise(
                        noise, paths, modes, t, power, precision, echoes, lit[t]
                    )
                    sinr[t] /= 1.0 + sinr[t] * own
            value = steps.combine(sinr, weights, exponent, used, plain, shares)
            gained = value > best
            best, carrier = where(gained, value, best), where(gained, chosen, carrier)
            for b in range(used):
                out.value[first + b] = lane(best, b)
                if len(out.beam) and lane(gained, b):
                    out.carrier[first + b] = int(lane(carrier, b))
                    for n in range(len(senders)):
                        for m in range(antennas):
                            out.beam[first + b, senders[n], m] = lane(beam[senders[n], m], b)
            if attempt == rounds - 1:
                break

            # Move the pull toward the gradient; a lane that lost tries a shorter stride.
            steps.fill_mix(echo_root, residual, shares, work[0], mix)
            receive.weigh_echoes(listeners, precision, mix, echoes, weighed, noise_slope)
            receive.send_back(paths, modes, weighed, lit, gradient)
            stride = where(gained, stride, stride / 3.0)
            scale = steps.move_pull(budget, senders, beam, gradient, gained, stride, kept, pull)
            if noise is not None:
                impaired.price_noise(noise, modes, noise_slope, scale, budget, power, costs)
                for j in range(stations):
                    gain[j] = min(
                        1.0 / weight[j], gain[j] if limits is not None else sends[j] / FLOOR
                    )
