"""Noise that grows with transmit power, as the rank-one design models it.

Every quantity in ``Lanes`` has one split in each lane. docs/solvers.md has the derivation.
"""

from typing import NamedTuple

from twin.optimize.fast.compiled import subroutine
from twin.optimize.fast.lanes import Lanes, conjugate, everywhere, squared
from twin.optimize.fast.rank_one_echoes import Modes, Paths
from twin.optimize.fast.rank_one_users import StationCosts
from twin.optimize.objective import FLOOR
from twin.units import Floats, Ints


class Noise(NamedTuple):
    """Per unit of a transmitter's power, unless stated."""

    leakage: Floats  # [J, K] at each user: channel error and quantisation
    strength: Floats  # [J, K] the squared norms of the users' channels
    floor: Floats  # [J receiver, J transmitter] calibration error and downlink quantisation
    direct: Floats  # [J receiver, J transmitter] the mean gain of the direct path
    echo: Floats  # [L, J] the quantisation noise that lights each target
    uplink: Floats  # [J] per unit of what a receiver hears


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
def spread_users(
    noise: Noise, modes: Modes, multipliers: Lanes, carrier: Lanes, power: Lanes, streams: Lanes
) -> None:
    """Fill ``streams`` [J] with the power of the other users' streams, sent by matched filters."""
    sends, senders, _ = modes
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


@subroutine
def receiver_precision(
    noise: Noise, modes: Modes, power: Lanes, streams: Lanes, echoes: Lanes, precision: Lanes
) -> None:
    """Fill ``precision`` [J] with 1 over each receiver's noise, all of it taken as white."""
    sends, senders, listeners = modes
    antennas = len(echoes) // len(precision)
    for r in range(len(listeners)):
        j = listeners[r]
        heard = everywhere(0.0)
        for n in range(j * antennas, (j + 1) * antennas):
            for p in range(echoes.shape[1]):
                heard += squared(echoes[n, p])
        heard *= 1 / antennas
        floor = everywhere(1.0)
        for n in range(len(senders)):
            i = senders[n]
            floor += noise.floor[j, i] * (power[i] + streams[i])
            heard += noise.direct[j, i] * streams[i]
        precision[j] = (1.0 - sends[j]) / (floor + noise.uplink[j] * (floor + heard))


@subroutine
def echo_noise(
    noise: Noise,
    paths: Paths,
    modes: Modes,
    target: int,
    power: Lanes,
    precision: Lanes,
    echoes: Lanes,
    matched: Lanes,
) -> Lanes:
    """The quantisation noise in a target's own echo over that echo, which no filter can remove."""
    _, senders, listeners = modes
    antennas = paths.steering.shape[2]
    signal = everywhere(FLOOR)
    for r in range(len(listeners)):
        j = listeners[r]
        total: Lanes = 0j
        for m in range(antennas):
            echo = echoes[j * antennas + m, target]
            total += conjugate(echo) * paths.steering[target, j, m]
            signal += precision[j] * squared(echo)
        matched[j] = precision[j] * total
    rest = everywhere(0.0)
    for n in range(len(senders)):
        i = senders[n]
        total = 0j
        for r in range(len(listeners)):
            total += matched[listeners[r]] * paths.rcs[target, listeners[r], i]
        rest += squared(total) * power[i] * noise.echo[target, i]
    return rest / (signal * signal)


@subroutine
def price_noise(
    noise: Noise,
    modes: Modes,
    noise_slope: Lanes,
    scale: Lanes,
    budget: Lanes,
    power: Lanes,
    costs: StationCosts,
) -> None:
    """Raise each transmitter's price by what the noise that it makes costs the score.

    ``scale`` turns the score's slopes into prices at which the beam costs the ``budget``.
    """
    senders, listeners = modes.senders, modes.listeners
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
        weight[i] = unit_cost[i] * max(thermal / budget, 0.01) + floor[i]
