"""The stations' IQ streams: how many bits per sample the links leave them, and at what noise."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from twin.fronthaul.network import Network
from twin.fronthaul.routes import Routes
from twin.radio.mode import OFF, TRANSMIT, Mode, Modes, modes_of
from twin.units import Bools, Floats, Ints

# Mean squared error of the best quantiser for a Gaussian of unit variance, at 1 to 5 bits.
LLOYD_MAX_DISTORTION = (0.3634, 0.1175, 0.03454, 0.009497, 0.002499)
FINE_BITS = 8  # from here on, more bits hardly change which modes are best; set by judgement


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
        return _distortion(self.bits)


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
    (carried,), (bits,) = _share(routes, np.array([modes]))
    lanes, load_bps = _lanes(routes), np.zeros((routes.network.links, 2))
    taken = lanes.crossings[np.equal(modes, TRANSMIT) * 1, np.arange(len(modes))]
    load_bps[lanes.places] = (bits @ taken) * bit_rate_bps(routes.network)
    return Allocation(carried, bits, load_bps)


@lru_cache(maxsize=8)
def expected_allocation(routes: Routes) -> Allocation:
    """An estimate for before the modes are known: half of a link's streams go each way.

    Only stations that would not fit even alone are left out. It states no load.
    """
    network, settings = routes.network, routes.network.settings
    _, room, (_, down) = _lanes(routes)
    carried = routes.reachable & (down @ (room < settings.min_bits) == 0)
    share = room // np.maximum(np.ceil(carried @ down / 2), 1)
    narrowest = np.where(down, share, np.inf).min(axis=1, initial=settings.max_bits)
    bits = np.maximum(narrowest, settings.min_bits).astype(np.int64)
    bits *= carried & (not settings.is_ideal)
    return Allocation(carried, bits, np.zeros((network.links, 2)))


@dataclass(frozen=True, eq=False)
class SharedLinks:
    """What each choice of modes is granted, for the stations of ``expected_allocation``."""

    routes: Routes

    @property
    def depend_on_modes(self) -> bool:
        """Whether some modes leave a station out, or with coarser samples than expected."""
        expected = expected_allocation(self.routes)
        worst = allocate(self.routes, modes_of(True, expected.carried))
        return bool((worst.bits < np.minimum(expected.bits, FINE_BITS)).any())

    def __call__(self, splits: Modes) -> tuple[Bools, Floats]:
        """Of ``splits`` [n, J]: which stations are carried, and their distortion."""
        usable = expected_allocation(self.routes).carried
        everyone = np.full((len(splits), len(usable)), OFF, np.int8)
        everyone[:, usable] = splits
        carried, bits = _share(self.routes, everyone)
        return carried[:, usable], _distortion(bits[:, usable])


def _share(routes: Routes, splits: Modes) -> tuple[Bools, Ints]:
    """``carried`` and ``bits`` [n, J] for many ``splits`` [n, J] at once, as a search needs."""
    settings, (_, room, crossings) = routes.network.settings, _lanes(routes)
    up, down = crossings
    sends, carried = splits == TRANSMIT, (splits != OFF) & routes.reachable

    def on_lanes(by_station: Bools | Ints) -> Floats:
        return (by_station * sends) @ down + (by_station * ~sends) @ up

    if (settings.min_bits * on_lanes(carried) > room).any():
        taken = np.zeros((len(splits), len(room)))
        for j in np.argsort(routes.delay_s, kind="stable").tolist():
            asked = settings.min_bits * crossings[sends[:, j] * 1, j]
            carried[:, j] &= (taken + asked <= room).all(axis=1)
            taken += asked * carried[:, j, None]

    bits, rising = np.zeros(splits.shape, np.int64), carried & down.any(axis=1)
    while rising.any():
        streams = on_lanes(rising)
        left = room - on_lanes(bits * ~rising)
        share = np.where(streams, left // np.maximum(streams, 1), np.inf)
        level = share.min(axis=1, keepdims=True, initial=settings.max_bits)
        bits = np.where(rising, level.astype(np.int64), bits)
        is_full = share == level
        rising &= (level < settings.max_bits) & (
            np.where(sends, is_full @ down.T, is_full @ up.T) == 0
        )
    return carried, bits


class _Lanes(NamedTuple):
    """The lanes that some route takes."""

    places: tuple[Ints, Ints]  # each one's link and direction
    room: Floats  # its capacity, as the sum of the bits per sample of the streams it can carry
    crossings: Floats  # [2, J, lane] 1 where a receiver's stream, then a transmitter's, takes it


@lru_cache(maxsize=8)
def _lanes(routes: Routes) -> _Lanes:
    network = routes.network
    used = sorted({lane for route in routes.up + routes.down for lane in route})
    column = {lane: n for n, lane in enumerate(used)}
    crossings = np.zeros((2, network.stations, len(used)))
    for mode, ways in ((Mode.RECEIVE, routes.up), (Mode.TRANSMIT, routes.down)):
        for station, route in enumerate(ways):
            crossings[mode, station, [column[lane] for lane in route]] = 1
    links, directions = np.array(used, np.int64).reshape(-1, 2).T
    room = np.floor(np.asarray(network.link_capacity_bps)[links] / bit_rate_bps(network) + 1e-9)
    return _Lanes((links, directions), room, crossings)


def _distortion(bits: Ints) -> Floats:
    return np.array([0.0, *map(quantiser_distortion, range(1, bits.max(initial=0) + 1))])[bits]
