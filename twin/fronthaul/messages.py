"""Channel reports and designs as messages that queue at every link on their way."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from twin.fronthaul.routes import Lane, Routes
from twin.units import NS_PER_S, to_ns

COEFFICIENT_BITS = 32  # one complex number, as two of half precision
HEADER_BITS = 512


def report_bits(stations: int, antennas: int, users: int, targets: int) -> int:
    """One station's channels to the users, the targets and the stations, and its echoes."""
    coefficients = users * antennas + targets * (antennas + stations) + stations * antennas**2
    return HEADER_BITS + COEFFICIENT_BITS * coefficients


def design_bits(antennas: int, users: int, targets: int) -> int:
    """One station's beams or filters: room for a column per user and per target."""
    return HEADER_BITS + COEFFICIENT_BITS * antennas * (users + targets)


@dataclass
class Queues:
    """The queues of one way through the network: up to the CPU, or down from it.

    Messages travel in rounds, one for each reachable station. A link sends one message at a time
    at its full rate, ahead of the IQ streams, and a node forwards a message once it has all of it.
    Within a round the first to come is served first; a round never overtakes an earlier one.

    Attributes:
        busy_until_ns: For each lane, when its queue will be empty.
        last_arrival_ns: When the latest round is complete.
    """

    upward: bool
    busy_until_ns: dict[Lane, int] = field(default_factory=dict)
    last_arrival_ns: int = 0

    def send(self, routes: Routes, bits: int, now_ns: int) -> int:
        """Start a round of messages of ``bits`` each. Returns when the last of them arrives."""
        backlog = tuple(
            (lane, at - now_ns) for lane, at in self.busy_until_ns.items() if at > now_ns
        )
        took_ns, busy = _round(routes, self.upward, bits, backlog)
        self.busy_until_ns = {lane: now_ns + wait_ns for lane, wait_ns in busy}
        self.last_arrival_ns = max(self.last_arrival_ns, now_ns + took_ns)
        return self.last_arrival_ns


def transit_ns(routes: Routes, bits: int, *, upward: bool) -> int:
    """How long a round takes if it finds every queue empty."""
    return _round(routes, upward, bits, ())[0]


@lru_cache(maxsize=32)
def _round(
    routes: Routes, upward: bool, bits: int, backlog: Sequence[tuple[Lane, int]]
) -> tuple[int, tuple[tuple[Lane, int], ...]]:
    """The duration of a round that starts at 0, and when it leaves each lane free."""
    network = routes.network
    lanes = routes.up if upward else routes.down
    free_ns = dict(backlog)
    waiting = [(0, station, 0) for station, route in enumerate(lanes) if route]
    time_ns = 0
    while waiting:
        time_ns, station, hop = heapq.heappop(waiting)
        if hop < len(lanes[station]):
            link, _ = lane = lanes[station][hop]
            sending_ns = round(bits * NS_PER_S / network.link_capacity_bps[link])
            free_ns[lane] = max(time_ns, free_ns.get(lane, 0)) + sending_ns
            arrival_ns = free_ns[lane] + to_ns(network.link_delay_s[link])
            heapq.heappush(waiting, (arrival_ns, station, hop + 1))
    return time_ns, tuple(free_ns.items())
