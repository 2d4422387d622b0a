"""The stations' IQ streams: how many bits per sample the links leave them, and at what noise."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from twin.fronthaul.network import Network
from twin.fronthaul.routes import Lane, Routes
from twin.radio.mode import Mode, Modes
from twin.units import Bools, Floats, Ints

# Mean squared error of the best quantiser for a Gaussian of unit variance, at 1 to 5 bits.
LLOYD_MAX_DISTORTION = (0.3634, 0.1175, 0.03454, 0.009497, 0.002499)


@dataclass(frozen=True, eq=False)
class Allocation:
    """What the links grant.

    Attributes:
        carried: [J]. False where a station has no stream: it is unreachable, idle or left out.
        bits: [J] per real sample; 0 without a stream and on an ideal fronthaul.
        load_bps: [link, direction].
    """

    carried: Bools
    bits: Ints
    load_bps: Floats

    @cached_property
    def distortion(self) -> Floats:
        """[J] relative error of each stream's quantiser."""
        return np.array(
            [quantiser_distortion(bits) if bits else 0.0 for bits in self.bits.tolist()]
        )


def quantiser_distortion(bits: int) -> float:
    if bits <= len(LLOYD_MAX_DISTORTION):
        return LLOYD_MAX_DISTORTION[bits - 1]
    return math.pi * math.sqrt(3) / 2 * 4.0**-bits


def bit_rate_bps(network: Network) -> float:
    """The rate of one station's stream for each bit per real sample."""
    settings = network.settings
    if settings.split == 8:
        return 2 * network.antennas * settings.sample_rate_hz
    return 2 * network.antennas * settings.subcarriers / settings.symbol_s


def allocate(routes: Routes, modes: Modes) -> Allocation:
    """Share the links among the stations: down to transmitters, and up from receivers.

    Stations are admitted at ``min_bits``, nearest first, while their route has room. Then all
    rise together, and those on a lane that is full stop: max-min fairness in whole bits.
    """
    return _allocate(routes, tuple(modes.tolist()))


@lru_cache(maxsize=8)
def _allocate(routes: Routes, modes: tuple[int, ...]) -> Allocation:
    network = routes.network
    least = network.settings.min_bits
    lanes = [
        (routes.down if mode == Mode.TRANSMIT else routes.up)[j] for j, mode in enumerate(modes)
    ]
    room = _room(network)
    taken: Counter[Lane] = Counter()
    carried = np.zeros(network.stations, dtype=bool)
    for station in np.argsort(routes.delay_s, kind="stable").tolist():
        fits = all(taken[lane] + least <= room(lane) for lane in lanes[station])
        if fits and modes[station] != Mode.OFF and routes.reachable[station]:
            carried[station] = True
            taken.update(dict.fromkeys(lanes[station], least))
    bits = _fair_bits(network, lanes, carried, room)
    load_bps = np.zeros((network.links, 2))
    for route, rate_bps in zip(lanes, bits * bit_rate_bps(network), strict=True):
        for lane in route:
            load_bps[lane] += rate_bps
    return Allocation(carried, bits, load_bps)


@lru_cache(maxsize=8)
def expected_allocation(routes: Routes) -> Allocation:
    """An estimate for before the modes are known: half of a link's streams go each way.

    Only stations that would not fit even alone are left out. It states no load.
    """
    network, settings = routes.network, routes.network.settings
    room = _room(network)
    fits = [all(room(lane) >= settings.min_bits for lane in route) for route in routes.down]
    carried = routes.reachable & fits
    streams = Counter(lane for j in np.flatnonzero(carried) for lane in routes.down[j])
    share = {lane: room(lane) // math.ceil(count / 2) for lane, count in streams.items()}
    bits = np.zeros(network.stations, dtype=np.int64)
    for station in np.flatnonzero(carried & (not settings.is_ideal)):
        narrowest = min(share[lane] for lane in routes.down[station])
        bits[station] = max(settings.min_bits, min(narrowest, settings.max_bits))
    return Allocation(carried, bits, np.zeros((network.links, 2)))


def _room(network: Network) -> Callable[[Lane], int]:
    """A lane's capacity, as the sum of the bits per sample of the streams that it can carry."""
    rate_bps = bit_rate_bps(network)
    return lambda lane: int(network.link_capacity_bps[lane[0]] / rate_bps + 1e-9)


def _fair_bits(
    network: Network, lanes: Sequence[Sequence[Lane]], carried: Bools, room: Callable[[Lane], int]
) -> Ints:
    bits = np.zeros(network.stations, dtype=np.int64)
    rising = [station for station in np.flatnonzero(carried).tolist() if lanes[station]]
    taken: Counter[Lane] = Counter()
    while rising:
        streams = Counter(lane for station in rising for lane in lanes[station])
        share = {lane: (room(lane) - taken[lane]) // count for lane, count in streams.items()}
        level = min(*share.values(), network.settings.max_bits)
        bits[rising] = level
        if level == network.settings.max_bits:
            break
        stopped = {j for j in rising if any(share[lane] == level for lane in lanes[j])}
        for station in stopped:
            taken.update(dict.fromkeys(lanes[station], level))
        rising = [station for station in rising if station not in stopped]
    return bits
