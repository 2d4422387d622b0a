"""Join the stations and the CPU to the nodes of a topology file."""

from collections.abc import Sequence
from itertools import cycle

import networkx as nx
import numpy as np

from twin.errors import InputError, suggest, warn
from twin.fronthaul.network import CPU
from twin.fronthaul.shapes import positions, unused_name
from twin.scenario import Scenario


def attach(graph: nx.Graph, stations: Sequence[str], found: nx.Graph, scenario: Scenario) -> None:
    """Add the file's graph ``found`` to ``graph``, which holds the stations and the CPU.

    With ``id`` each station is the node of the same name. With ``nearest`` it gets a link of its
    own to the nearest node, and with ``round_robin`` a link of no length to the next node in the
    file. The CPU is the file's node ``cpu``, or gets a link of no length to the node housing it.
    """
    method = _method(stations, found, scenario)
    cpu_node = scenario.fronthaul.cpu_node
    if cpu_node is not None and cpu_node not in found:
        raise InputError(
            f"{scenario.place('fronthaul.cpu_node')}: the file has no node '{cpu_node}'. "
            + suggest(cpu_node, found)
        )
    merged = set(stations) if method == "id" else set()
    if cpu_node in (None, CPU):
        merged.add(CPU)
    name = {
        node: unused_name(node, graph, found) if node in graph and node not in merged else node
        for node in found
    }
    for node, attributes in found.nodes(data=True):
        if name[node] not in stations:
            graph.add_node(name[node], **attributes)
    graph.add_edges_from((name[one], name[two], link) for one, two, link in found.edges(data=True))

    nodes = list(name.values())
    if method != "id":  # a node that is cut off from the CPU can serve no station
        anchor = cpu_node or (CPU if CPU in found else None)
        parts = (part for part in nx.connected_components(found) if anchor in (None, *part))
        connected = max(parts, key=len)
        nodes = [name[node] for node in found if node in connected]
    if method == "nearest":
        _join_nearest(graph, stations, nodes, scenario)
    elif method == "round_robin":
        graph.add_edges_from(zip(stations, cycle(nodes)), length_m=0.0)
    if CPU not in nodes:
        home = _most_central(graph, stations, nodes) if cpu_node is None else name[cpu_node]
        graph.nodes[CPU].update(graph.nodes[home])
        graph.add_edge(CPU, home, length_m=0.0)


def _method(stations: Sequence[str], found: nx.Graph, scenario: Scenario) -> str:
    missing = [station for station in stations if station not in found]
    placed = np.isfinite(positions(found, list(found))).any()
    method, place = scenario.fronthaul.attach, scenario.place("fronthaul.attach")
    if method == "auto":
        return "id" if not missing else "nearest" if placed else "round_robin"
    if method == "id" and missing:
        raise InputError(
            f"{place}: the file has no node for station '{missing[0]}'. Name one after each"
            " station, or attach by 'nearest' or 'round_robin'."
        )
    if method == "nearest" and not placed:
        raise InputError(f"{place}: the file's nodes have no positions. Attach by 'round_robin'.")
    return method


def _join_nearest(
    graph: nx.Graph, stations: Sequence[str], nodes: Sequence[str], scenario: Scenario
) -> None:
    node_m = positions(graph, nodes)
    nearest = [
        nodes[int(np.nanargmin(np.linalg.norm(node_m - station_m, axis=1)))]
        for station_m in positions(graph, stations)
    ]
    graph.add_edges_from(zip(stations, nearest, strict=True))
    if len(set(nearest)) == 1 < len(nodes):
        warn(
            f"{scenario.place('fronthaul.file')}: every station is nearest to '{nearest[0]}', so"
            " the file's network hardly matters. Scale it to the sites, or set"
            " fronthaul.attach = 'round_robin'."
        )


def _most_central(graph: nx.Graph, stations: Sequence[str], nodes: Sequence[str]) -> str:
    """The node that reaches the most stations, and those in the fewest hops."""
    hops = [nx.single_source_shortest_path_length(graph, station) for station in stations]
    return min(nodes, key=lambda node: sum(reach.get(node, len(graph)) for reach in hops))
