"""A design with one sensing beam, which scores a split and starts the ascent.

Users usually need little of the power, so each one's constraint becomes a Lagrange multiplier.
With a multiplier ``mu_k`` for user k, a sensing beam ``w`` costs

    |w|^2 + sum_k mu_k |users[k] @ w|^2,

except for one user, the carrier, whose own stream it is. With one beam, every echo and the direct
path are single vectors, and the SINRs follow from their small Gram matrix. Each round aims the beam
along a pull, scores its echoes, and moves the pull toward the score's gradient. docs/solvers.md has
the derivation.

Every quantity in ``Lanes`` has one split in each lane. Branches on ``noise`` and ``limits`` are
compiled only where those are not None.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.algebra import invert_root
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.optimize.ascent.lanes import (
    COMPLEX,
    REAL,
    WIDTH,
    Lanes,
    conjugate,
    everywhere,
    lane,
    real,
    where,
    with_lane,
)
from twin.optimize.coherent import echoes as receive
from twin.optimize.coherent import users as transmit
from twin.optimize.coherent.links import (
    Noise,
    Paths,
    add_first_pull,
    listen,
    load_split,
    send_back,
)
from twin.optimize.coherent.power import StationCosts, price_noise, spend, water_fill
from twin.optimize.objective import FLOOR
from twin.radio.mode import Modes
from twin.units import Bools, Complexes, Floats, Ints

# Set by judgement; tests/benchmarks/selection.py shows what a change gains or costs.
FAIR_STRIDE = 0.5  # the first, under a fair objective
BACK_OFF = 3.0  # a round that loses divides the stride by this


class Request(NamedTuple):
    splits: Modes  # [split, J]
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
    users: transmit.UsersByStation,
    paths: Paths,
    noise: Noise | None,
    limits: Floats | None,
    request: Request,
    out: RankOneDesigns,
) -> None:
    splits, first_lit, rounds, weights, exponent = request
    (stations, count, antennas), targets = users.channel.shape, len(weights)

    by_station, by_user = np.zeros((8, stations), REAL), np.zeros((3, count), REAL)
    streams, gain, power, precision = by_station[0], by_station[1], by_station[2], by_station[3]
    unit_cost, weight, floor = by_station[4], by_station[5], by_station[6]
    noise_slope, roles = by_station[7], np.zeros((2, stations), REAL)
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
    costs = StationCosts(unit_cost, weight, floor, gain)
    for p in range(targets + 1):
        ones[p] = 1.0

    for first in range(0, len(splits), WIDTH):
        used = min(WIDTH, len(splits) - first)
        split = load_split(splits, first, used, roles, members)
        sends, listens, senders, listeners = split
        capacity = everywhere(1.0 if limits is None else 0.0)
        for j in range(stations):
            gain[j], precision[j] = sends[j], listens[j]
            unit_cost[j], weight[j], floor[j] = 1.0, 1.0, 0.0
            for m in range(antennas):
                pull[j, m] = 0j
            if limits is not None:
                capacity = min(capacity + where(sends[j], limits[j], 0.0), 1.0)
        for t in range(targets):
            wanted = everywhere(0)
            for b in range(used):
                wanted = with_lane(wanted, b, 1.0 * first_lit[first + b, t])
            add_first_pull(paths, split, t, wanted, pull)
        left = transmit.find_multipliers(users, noise, split, costs, gram, root, by_user, capacity)
        budget = left * capacity

        carrier = unchosen = everywhere(-1)
        best, stride = everywhere(-np.inf), everywhere(1.0 if exponent > 0 else FAIR_STRIDE)
        for attempt in range(rounds):
            # Aim. The stations' gains move with noise and limits, and the users' inverse with them.
            for _ in range(2 if limits is not None else 1):
                if noise is not None or limits is not None:
                    transmit.weigh_gram(users, senders, gain, gram)
                if noise is not None or limits is not None or attempt == 0:
                    invert_root(gram, loading, root, diagonal)
                asked = carrier if attempt > 1 else unchosen
                chosen = transmit.cancel_users(
                    users.channel, senders, gain, pull, root, diagonal, asked, cancel
                )
                transmit.form_beam(users.channel, senders, gain, pull, cancel[0], beam, power)
                if noise is not None:
                    transmit.leakage_cost(noise, senders, multipliers, chosen, unit_cost)
                room = spend(budget, senders, unit_cost, cancel[0], loading, pull, beam, power)
                if limits is not None:
                    water_fill(senders, limits, left, room, costs, beam, power)

            # Score.
            listen(paths, split, beam, lit, echoes)
            if noise is not None:
                transmit.spread_users(noise, split, multipliers, chosen, power, streams)
                receive.receiver_precision(noise, split, power, streams, echoes, precision)
            receive.echo_gram(listeners, precision, echoes, mix)
            invert_root(mix, ones, echo_root, residual)
            for t in range(targets):
                sinr[t] = max(1.0 / residual[t] - 1.0, FLOOR)
                if noise is not None:
                    own = receive.echo_noise(
                        noise, paths, split, t, power, precision, echoes, lit[t]
                    )
                    sinr[t] /= 1.0 + sinr[t] * own
            value = receive.combine(sinr, weights, exponent, used, plain, shares)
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
            receive.fill_mix(echo_root, residual, shares, work[0], mix)
            receive.weigh_echoes(listeners, precision, mix, echoes, weighed, noise_slope)
            send_back(paths, split, weighed, lit, gradient)
            stride = where(gained, stride, stride / BACK_OFF)
            scale = _move_pull(budget, senders, beam, gradient, gained, stride, kept, pull)
            if noise is not None:
                price_noise(noise, split, noise_slope, scale, budget, power, costs)
                for j in range(stations):
                    gain[j] = min(
                        1.0 / weight[j], gain[j] if limits is not None else sends[j] / FLOOR
                    )


@subroutine
def _move_pull(
    budget: Lanes,
    senders: Ints,
    beam: Lanes,
    gradient: Lanes,
    gained: Lanes,
    stride: Lanes,
    kept: Lanes,
    pull: Lanes,
) -> Lanes:
    """Step from the best pull toward its gradient, both of which are ``kept`` [2 J, M].

    Returns the scale at which a gradient equals the pull at a stationary point.
    """
    reach = everywhere(FLOOR)
    for n in range(len(senders)):
        for m in range(beam.shape[1]):
            reach += real(conjugate(beam[senders[n], m]) * gradient[senders[n], m])
    scale = budget / reach
    for n in range(len(senders)):
        i = senders[n]
        for m in range(beam.shape[1]):
            kept[2 * i, m] = start = where(gained, pull[i, m], kept[2 * i, m])
            kept[2 * i + 1, m] = end = where(gained, scale * gradient[i, m], kept[2 * i + 1, m])
            pull[i, m] = start + stride * (end - start)
    return scale
