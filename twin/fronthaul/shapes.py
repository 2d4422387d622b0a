"""Star, ring, tree and mesh, laid over the sites.

Each function adds links to a graph whose nodes, the stations and the CPU, have a ``position_m``.
"""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from twin.fronthaul.network import CPU
from twin.units import Floats

MESH_NEIGHBOURS = 3


def star(graph: nx.Graph, stations: Sequence[str]) -> None:
    """One link from the CPU to each station."""
    graph.add_edges_from((CPU, station) for station in stations)


def ring(graph: nx.Graph, stations: Sequence[str]) -> None:
    """One loop from the CPU round all stations, in the order of their bearings."""
    centre_m = positions(graph, stations).mean(axis=0)
    towards_cpu = _angle(np.asarray(graph.nodes[CPU]["position_m"]) - centre_m)
    graph.add_edges_from(pairwise([CPU, *_by_angle(graph, stations, centre_m, towards_cpu), CPU]))


def tree(graph: nx.Graph, stations: Sequence[str], branches: int) -> None:
    """A trunk from the CPU to a switch in the middle of each sector, and a star from there."""
    ordered = _by_angle(graph, stations, graph.nodes[CPU]["position_m"], 0.0)
    sectors = np.array_split(np.arange(len(ordered)), min(branches, len(ordered)))
    for number, sector in enumerate(sectors):
        members = [ordered[index] for index in sector]
        switch = unused_name(f"switch{number}", graph)
        graph.add_node(switch, position_m=positions(graph, members).mean(axis=0))
        graph.add_edges_from((switch, node) for node in [CPU, *members])


def mesh(graph: nx.Graph, stations: Sequence[str]) -> None:
    """The ring, and a link from every node to each of its nearest neighbours."""
    ring(graph, stations)
    nodes = [CPU, *stations]
    position_m = positions(graph, nodes)
    distance_m = np.linalg.norm(position_m[:, None] - position_m, axis=2)
    np.fill_diagonal(distance_m, np.inf)
    nearest = np.argsort(distance_m, kind="stable")[:, : min(MESH_NEIGHBOURS, len(stations))]
    for node, neighbours in zip(nodes, nearest, strict=True):
        graph.add_edges_from((node, nodes[index]) for index in neighbours)


def positions(graph: nx.Graph, nodes: Sequence[str]) -> Floats:
    """[node, 2] east and north; NaN where unknown."""
    return np.array(
        [graph.nodes[node].get("position_m", (np.nan, np.nan)) for node in nodes], float
    )


def unused_name(name: str, *graphs: nx.Graph) -> str:
    """``name``, with as many primes as set it apart from every node."""
    while any(name in graph for graph in graphs):
        name += "'"
    return name


def _by_angle(
    graph: nx.Graph, nodes: Sequence[str], centre_m: Floats, start: Floats | float
) -> list[str]:
    angle = (_angle(positions(graph, nodes) - centre_m) - start) % (2 * np.pi)
    return [nodes[index] for index in np.argsort(angle, kind="stable")]


def _angle(offset_m: Floats) -> Floats:
    return np.arctan2(offset_m[..., 1], offset_m[..., 0])
