"""The users' side of ``precoder.py``: their multipliers, and the beam that they allow."""

from typing import NamedTuple

from twin.optimize.ascent.algebra import apply_inverse, invert_root
from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.lanes import (
    Lanes,
    everywhere,
    squared,
    where,
)
from twin.optimize.ascent.score import MOST_FOR_USERS
from twin.optimize.coherent.links import (
    Noise,
    SplitLanes,
)
from twin.optimize.coherent.power import StationCosts
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Floats, Ints

MULTIPLIER_ROUNDS = 4  # where noise grows with power; set by judgement


class UsersByStation(NamedTuple):
    """Scaled so that the budget and the noise are 1."""

    channel: Complexes  # [J, K, M], conjugated
    grams: Complexes  # [K, K, J] each station's part of ``U U^H``; [K, K, 0] in a large network
    sinr_target: Floats  # [K]


@subroutine
def find_multipliers(
    users: UsersByStation,
    noise: Noise | None,
    split: SplitLanes,
    costs: StationCosts,
    gram: Lanes,
    root: Lanes,
    by_user: Lanes,
    capacity: Lanes,
) -> Lanes:
    """Those of zero forcing, then the uplink's fixed point. Returns the share of the power left."""
    multipliers, loading, diagonal = by_user[0], by_user[1], by_user[2]
    weigh_gram(users, split.senders, costs.gain, gram)
    for k in range(len(gram)):
        loading[k] = 1.0
    for attempt in range(MULTIPLIER_ROUNDS if noise is not None else 1):
        invert_root(gram, loading, root, diagonal)
        for k in range(len(gram)):
            signal = 1.0 / diagonal[k] - (loading[k] if attempt else 0.0)
            multipliers[k] = users.sinr_target[k] / max(signal, 1e-3)
            loading[k] = 1.0 / multipliers[k]
        if noise is not None:
            leakage_cost(noise, split.senders, multipliers, everywhere(-1), costs.weight)
            for j in range(len(split.sends)):
                costs.gain[j] = split.sends[j] / costs.weight[j]
            weigh_gram(users, split.senders, costs.gain, gram)
    spent = everywhere(FLOOR)
    for k in range(len(gram)):
        spent += multipliers[k] / capacity
    ratio = MOST_FOR_USERS / spent
    cube = ratio * ratio * ratio
    return where(spent > MOST_FOR_USERS, 0.1 * cube * cube * cube, 1.0 - spent)


@subroutine
def leakage_cost(
    noise: Noise, senders: Ints, multipliers: Lanes, carrier: Lanes, unit_cost: Lanes
) -> None:
    """Fill ``unit_cost`` [J]: a unit of power, and what the users need to make up for its noise."""
    for n in range(len(senders)):
        total = everywhere(1.0)
        for k in range(len(multipliers)):
            total += multipliers[k] * (1.0 - (carrier == k)) * noise.leakage[senders[n], k]
        unit_cost[senders[n]] = total


@subroutine
def weigh_gram(users: UsersByStation, senders: Ints, gain: Lanes, gram: Lanes) -> None:
    """Fill the lower triangle of ``gram`` with ``U diag(gain) U^H``."""
    channel, grams = users.channel, users.grams
    for k in range(len(gram)):
        for i in range(k + 1):
            total: Lanes = 0j
            for n in range(len(senders) if grams.shape[2] else 0):
                total += gain[senders[n]] * grams[k, i, senders[n]]
            gram[k, i] = total
        for n in range(0 if grams.shape[2] else len(senders)):
            j = senders[n]
            for i in range(k + 1):
                part = 0j
                for m in range(channel.shape[2]):
                    part += channel[j, k, m] * channel[j, i, m].conjugate()
                gram[k, i] += gain[j] * part


@subroutine
def cancel_users(
    channel: Complexes,
    senders: Ints,
    gain: Lanes,
    pull: Lanes,
    root: Lanes,
    diagonal: Lanes,
    carrier: Lanes,
    work: Lanes,
) -> Lanes:
    """Fill ``work[0]`` [K] with how much of each user's channel to take out of ``pull``.

    Returns the carrier, who loses nothing. A negative ``carrier`` asks for the user whom it would
    cost most to avoid.
    """
    count, antennas = channel.shape[1], channel.shape[2]
    cancel, column = work[0], work[1]
    for k in range(count):
        heard: Lanes = 0j
        for n in range(len(senders)):
            j = senders[n]
            part: Lanes = 0j
            for m in range(antennas):
                part += channel[j, k, m] * pull[j, m]
            heard += gain[j] * part
        cancel[k] = heard
    apply_inverse(root, cancel)
    most = everywhere(-1.0)
    freed: Lanes = 0j
    chosen = carrier
    for k in range(count):
        ratio = 1.0 / diagonal[k]
        saving = where(carrier > -1.0, carrier == k, squared(cancel[k]) * ratio)
        is_best = saving > most
        chosen = where(is_best, k, chosen)
        freed = where(is_best, cancel[k] * ratio, freed)
        most = max(most, saving)
    for k in range(count):
        column[k] = freed * (chosen == k)
    apply_inverse(root, column)
    for k in range(count):
        cancel[k] -= column[k]
    return max(chosen, 0.0)


@subroutine
def form_beam(
    channel: Complexes,
    senders: Ints,
    gain: Lanes,
    pull: Lanes,
    cancel: Lanes,
    beam: Lanes,
    power: Lanes,
) -> None:
    """Fill ``beam`` [J, M] with ``gain * (pull - U^H cancel)``, and ``power`` [J]."""
    for n in range(len(senders)):
        j = senders[n]
        total = everywhere(0.0)
        for m in range(channel.shape[2]):
            entry = pull[j, m]
            for k in range(channel.shape[1]):
                entry -= channel[j, k, m].conjugate() * cancel[k]
            entry *= gain[j]
            beam[j, m] = entry
            total += squared(entry)
        power[j] = total


@subroutine
def spread_users(
    noise: Noise,
    split: SplitLanes,
    multipliers: Lanes,
    carrier: Lanes,
    power: Lanes,
    streams: Lanes,
) -> None:
    """Fill ``streams`` [J] with the power of the other users' streams, sent by matched filters."""
    sends, senders = split.sends, split.senders
    for n in range(len(senders)):
        streams[senders[n]] = 0.0
    for k in range(len(multipliers)):
        disturbance = everywhere(1.0)
        strength = everywhere(FLOOR)
        for n in range(len(senders)):
            i = senders[n]
            disturbance += power[i] * noise.leakage[i, k]
            strength += sends[i] * noise.strength[i, k]
        scale = multipliers[k] * (1.0 - (carrier == k)) * disturbance / strength
        for n in range(len(senders)):
            i = senders[n]
            streams[i] += scale * sends[i] * noise.strength[i, k]
