"""Share the power among the transmitters of one beam: by the budget, the limits and its noise."""

from typing import NamedTuple

from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.lanes import (
    Lanes,
    everywhere,
    sqrt,
    squared,
    where,
)
from twin.optimize.coherent.links import (
    Noise,
    SplitLanes,
)
from twin.optimize.objective import FLOOR
from twin.units import Floats, Ints

# Set by judgement; tests/benchmarks/limits.py shows what a change gains or costs.
WATER_FILLING_ROUNDS = 5
LEAST_PRICE = 1e-4  # of a station's power, where the limits leave part of the budget unspent
LEAST_THERMAL = 0.01  # of the price of power, however much noise the beam itself makes


class StationCosts(NamedTuple):
    """Each [J]."""

    unit_cost: Lanes  # what a unit of the station's power takes from the budget
    weight: Lanes  # its price in the beam's shape, apart from limits
    floor: Lanes  # the part of that price which is the noise that it makes at the receivers
    gain: Lanes  # 1 over its whole price; 0 for a receiver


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
        factor = where(gain[j], 1.0 / (max(new, LEAST_PRICE) * gain[j]), 0.0)
        gain[j] *= factor
        power[j] *= factor * factor
        for m in range(beam.shape[1]):
            beam[j, m] *= factor


@subroutine
def price_noise(
    noise: Noise,
    split: SplitLanes,
    noise_slope: Lanes,
    scale: Lanes,
    budget: Lanes,
    power: Lanes,
    costs: StationCosts,
) -> None:
    """Raise each transmitter's price by what the noise that it makes costs the score.

    ``scale`` turns the score's slopes into prices at which the beam costs the ``budget``.
    """
    senders, listeners = split.senders, split.listeners
    unit_cost, weight, floor = costs.unit_cost, costs.weight, costs.floor
    thermal = budget
    for n in range(len(senders)):
        i = senders[n]
        total = everywhere(0.0)
        for r in range(len(listeners)):
            j = listeners[r]
            heard = noise.floor[j, i] + noise.direct[j, i]
            total += noise_slope[j] * (noise.floor[j, i] + noise.uplink[j] * heard)
        floor[i] = scale * total
        thermal -= floor[i] * power[i]
    for n in range(len(senders)):
        i = senders[n]
        weight[i] = unit_cost[i] * max(thermal / budget, LEAST_THERMAL) + floor[i]
