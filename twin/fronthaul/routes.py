"""The quickest way from the CPU to each station, round whatever is broken."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import networkx as nx
import numpy as np

from twin.fronthaul.network import FaultState, Network
from twin.units import Bools, Floats

# Among routes of equal delay, the one with the fewest hops wins.
TIE_BREAK_S = 1e-12

Lane = tuple[int, int]
"""One direction of one link: (link, direction)."""


@dataclass(frozen=True, eq=False)
class Routes:
    """Each station's route in a network with some faults.

    Attributes:
        reachable: [J].
        delay_s: [J] propagation and switching, one way; infinite where unreachable.
        down, up: For each station the lanes from the CPU to it, and back, in the order of travel.
    """

    network: Network
    faults: FaultState
    reachable: Bools
    delay_s: Floats
    down: tuple[tuple[Lane, ...], ...]
    up: tuple[tuple[Lane, ...], ...]


@lru_cache(maxsize=8)
def find_routes(network: Network, faults: FaultState) -> Routes:
    """Routes of least delay. A failed station forwards nothing."""
    stations = range(network.stations)
    routes: dict[int, tuple[Lane, ...]]
    if network.settings.is_ideal:
        routes = {station: () for station in stations if station not in faults.stations}
    else:
        routes = _lanes_from_cpu(network, faults)
    reachable = np.array([station in routes for station in stations])
    down = tuple(routes.get(station, ()) for station in stations)
    up = tuple(tuple((link, 1 - direction) for link, direction in route[::-1]) for route in down)
    delay_s = [network.link_delay_s[[link for link, _ in route]].sum() for route in down]
    return Routes(network, faults, reachable, np.where(reachable, delay_s, np.inf), down, up)


def _lanes_from_cpu(network: Network, faults: FaultState) -> dict[int, tuple[Lane, ...]]:
    graph = nx.DiGraph()
    graph.add_node(network.cpu)
    for link, (one, two) in enumerate(network.link_ends.tolist()):
        if link not in faults.links and faults.stations.isdisjoint((one, two)):
            weight = network.link_delay_s[link] + TIE_BREAK_S
            graph.add_edge(one, two, weight=weight, lane=(link, 0))
            graph.add_edge(two, one, weight=weight, lane=(link, 1))
    return {
        node: tuple(graph.edges[hop]["lane"] for hop in pairwise(path))
        for node, path in nx.single_source_dijkstra_path(graph, network.cpu).items()
        if node < network.stations
    }
