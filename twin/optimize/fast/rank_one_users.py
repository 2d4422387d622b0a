"""The transmit side of the rank-one design: the users' multipliers, and the beam that they allow.

Every quantity in ``Lanes`` has one split in each lane. docs/solvers.md has the derivation.
"""

from typing import NamedTuple

from twin.optimize.fast.compiled import subroutine
from twin.optimize.fast.lanes import Lanes, conjugate, everywhere, real, sqrt, squared, where
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Floats, Ints

WATER_FILLING_ROUNDS = 5


class Users(NamedTuple):
    """Scaled so that the budget and the noise are 1."""

    channel: Complexes  # [J, K, M], conjugated
    grams: Complexes  # [K, K, J] each station's part of ``U U^H``
    sinr_target: Floats  # [K]


class StationCosts(NamedTuple):
    """Each [J]."""

    unit_cost: Lanes  # what a unit of the station's power takes from the budget
    weight: Lanes  # its price in the beam's shape, apart from limits
    floor: Lanes  # the part of that price which is the noise that it makes at the receivers
    gain: Lanes  # 1 over its whole price; 0 for a receiver


@subroutine
def invert_root(matrix: Lanes, loading: Lanes, root: Lanes, diagonal: Lanes) -> None:
    """Factor the inverse of ``matrix + diag(loading)``, of which the lower triangle is read.

    The upper triangle of ``root`` becomes the transposed inverse of the Cholesky factor, and
    ``diagonal`` the inverse's diagonal.
    """
    for i in range(len(root)):
        pivot = real(matrix[i, i])
        for j in range(i):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * conjugate(root[j, k])
            rest *= real(root[j, j])
            root[i, j] = rest
            pivot -= squared(rest)
        scale = 1.0 / sqrt(max(pivot, 0.0) + loading[i])
        root[i, i] = scale
        diagonal[i] = scale * scale
        for j in range(i):
            entry: Lanes = 0j
            for k in range(j, i):
                entry -= root[i, k] * root[j, k]
            entry *= scale
            root[j, i] = entry
            diagonal[j] += squared(entry)


@subroutine
def apply_inverse(root: Lanes, vector: Lanes) -> None:
    """Multiply ``vector`` in place by the inverse that ``invert_root`` factored."""
    for i in range(len(root) - 1, -1, -1):
        total: Lanes = 0j
        for j in range(i + 1):
            total += root[j, i] * vector[j]
        vector[i] = total
    for j in range(len(root)):
        total = 0j
        for i in range(j, len(root)):
            total += conjugate(root[j, i]) * vector[i]
        vector[j] = total


@subroutine
def weigh_gram(grams: Complexes, senders: Ints, gain: Lanes, gram: Lanes) -> None:
    """Fill the lower triangle of ``gram`` with ``U diag(gain) U^H``."""
    for k in range(len(gram)):
        for i in range(k + 1):
            total: Lanes = 0j
            for n in range(len(senders)):
                total += gain[senders[n]] * grams[k, i, senders[n]]
            gram[k, i] = total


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
def water_fill(
    senders: Ints,
    limits: Floats,
    share: Lanes,
    budget: Lanes,
    costs: StationCosts,
    beam: Lanes,
    power: Lanes,
) -> None:
    """Rescale each station's part of ``beam``, within ``share`` of its limit and the ``budget``.

    Its amplitude is its pull over ``level * weight``, over ``floor`` if that is larger, or else
    what its limit allows. ``gain`` and ``power`` follow.
    """
    unit_cost, weight, floor, gain = costs
    level = everywhere(1 / FLOOR)
    for _ in range(WATER_FILLING_ROUNDS):
        wanted = everywhere(FLOOR**4)
        left = budget
        for n in range(len(senders)):
            j = senders[n]
            cap = share * limits[j]
            demand = power[j] / (gain[j] * gain[j] * weight[j] * weight[j] + FLOOR**4)
            is_capped = demand > cap * level
            wanted += where(is_capped, 0.0, unit_cost[j] * demand)
            left -= where(is_capped, unit_cost[j] * cap, 0.0)
        level = min(level, wanted / max(left, FLOOR))
    for n in range(len(senders)):
        j = senders[n]
        pull = sqrt(power[j]) / (gain[j] + FLOOR)
        new = max(max(sqrt(level) * weight[j], floor[j]), pull / sqrt(share * limits[j]))
        factor = where(gain[j], 1.0 / (max(new, 1e-4) * gain[j]), 0.0)
        gain[j] *= factor
        power[j] *= factor * factor
        for m in range(beam.shape[1]):
            beam[j, m] *= factor
