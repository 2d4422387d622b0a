"""The steps of ``rank_one_design.py``. Every quantity in ``Lanes`` has one split in each lane."""

import numpy as np

from twin.optimize.fast import rank_one_echoes as receive
from twin.optimize.fast import rank_one_noise as impaired
from twin.optimize.fast import rank_one_users as transmit
from twin.optimize.fast.compiled import subroutine
from twin.optimize.fast.lanes import (
    WIDTH,
    Lanes,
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
from twin.units import Bools, Floats, Ints

MULTIPLIER_ROUNDS = 4  # where noise grows with power


@subroutine
def load_modes(splits: Bools, first: int, used: int, sends: Lanes, members: Ints) -> receive.Modes:
    """``used`` splits from ``first`` on, one in each lane. Spare lanes repeat the last."""
    sending = hearing = 0
    for j in range(len(sends)):
        votes = 0
        for b in range(WIDTH):
            mode = splits[first + min(b, used - 1), j]
            sends[j], votes = with_lane(sends[j], b, 1.0 * mode), votes + mode
        members[0, sending] = members[1, hearing] = j
        sending, hearing = sending + (votes > 0), hearing + (votes < WIDTH)
    return receive.Modes(sends, members[0, :sending], members[1, :hearing])


@subroutine
def find_multipliers(
    users: transmit.Users,
    noise: impaired.Noise | None,
    modes: receive.Modes,
    costs: transmit.StationCosts,
    gram: Lanes,
    root: Lanes,
    by_user: Lanes,
    capacity: Lanes,
) -> Lanes:
    """Those of zero forcing, then the uplink's fixed point. Returns the share of the power left."""
    multipliers, loading, diagonal = by_user[0], by_user[1], by_user[2]
    transmit.weigh_gram(users.grams, modes.senders, costs.gain, gram)
    for k in range(len(gram)):
        loading[k] = 1.0
    for attempt in range(MULTIPLIER_ROUNDS if noise is not None else 1):
        transmit.invert_root(gram, loading, root, diagonal)
        for k in range(len(gram)):
            signal = 1.0 / diagonal[k] - (loading[k] if attempt else 0.0)
            multipliers[k] = users.sinr_target[k] / max(signal, 1e-3)
            loading[k] = 1.0 / multipliers[k]
        if noise is not None:
            impaired.leakage_cost(noise, modes.senders, multipliers, everywhere(-1), costs.weight)
            for j in range(len(modes.sends)):
                costs.gain[j] = modes.sends[j] / costs.weight[j]
            transmit.weigh_gram(users.grams, modes.senders, costs.gain, gram)
    spent = everywhere(FLOOR)
    for k in range(len(gram)):
        spent += multipliers[k] / capacity
    # Past the budget the score keeps falling, which leads a search back to feasible splits.
    cube = (0.9 / spent) * (0.9 / spent) * (0.9 / spent)
    return where(spent > 0.9, 0.1 * cube * cube * cube, 1.0 - spent)


@subroutine
def spend(
    budget: Lanes,
    senders: Ints,
    unit_cost: Lanes,
    cancel: Lanes,
    loading: Lanes,
    pull: Lanes,
    beam: Lanes,
    power: Lanes,
) -> Lanes:
    """Scale the beam to cost the ``budget``. Returns the part of it that the beam radiates."""
    radiated = everywhere(FLOOR**4)
    for n in range(len(senders)):
        radiated += unit_cost[senders[n]] * power[senders[n]]
    cost = radiated
    for k in range(len(cancel)):
        cost += squared(cancel[k]) * loading[k]
    scale = sqrt(budget / cost)
    for n in range(len(senders)):
        i = senders[n]
        power[i] *= scale * scale
        for m in range(beam.shape[1]):
            beam[i, m] *= scale
            pull[i, m] *= scale
    return budget * radiated / cost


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
        transmit.apply_inverse(root, column)
        slope = shares[t] / (residual[t] * max(1.0 - residual[t], FLOOR))
        for q in range(len(mix)):
            for p in range(len(mix)):
                term = slope * column[q] * conjugate(column[p])
                mix[q, p] = term + mix[q, p] if t else term


@subroutine
def move_pull(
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
