"""The scenario's fronthaul as a ``Network``."""

from dataclasses import replace

import networkx as nx
import numpy as np

from twin.errors import InputError, suggest, warn
from twin.formats.frame import LocalFrame
from twin.formats.topology import read_topology
from twin.fronthaul.attach import attach
from twin.fronthaul.faults import check_faults
from twin.fronthaul.network import CPU, FaultState, Network
from twin.fronthaul.routes import find_routes
from twin.fronthaul.shapes import mesh, positions, ring, star, tree
from twin.fronthaul.streams import bit_rate_bps, expected_allocation
from twin.scenario import Scenario
from twin.world import Stations

FIBRE_DELAY_S_PER_M = 5e-9


def build_network(
    scenario: Scenario, stations: Stations, frame: LocalFrame | None = None
) -> Network:
    """Build the fronthaul, and check that it reaches every station and has what the faults name."""
    settings, ids = scenario.fronthaul, stations.ids
    if CPU in ids:
        raise InputError(
            f"{scenario.place('base_stations')}: the id '{CPU}' is the CPU's. Rename that station."
        )
    site_m = stations.position_m[:, :2]
    graph = nx.Graph()
    graph.add_nodes_from((name, {"position_m": xy}) for name, xy in zip(ids, site_m, strict=True))
    graph.add_node(CPU, position_m=np.array(settings.cpu_position_m or site_m.mean(axis=0)))
    inputs = {}
    if settings.file is not None:
        read = read_topology(scenario.input_files()["fronthaul.file"], settings, frame)
        inputs["fronthaul.file"] = read.summary()
        attach(graph, ids, read.graph, scenario)
    elif settings.links:
        _add_listed(graph, scenario)
    elif settings.topology == "tree":
        tree(graph, ids, settings.branches)
    elif settings.topology != "ideal":
        {"star": star, "ring": ring, "mesh": mesh}[settings.topology](graph, ids)
    network = replace(_tabulate(graph, len(ids), scenario), inputs=inputs)
    _check_reach(network, scenario)
    check_faults(scenario, network)
    return network


def _add_listed(graph: nx.Graph, scenario: Scenario) -> None:
    for node in scenario.fronthaul.nodes:
        if node.id in graph:
            raise InputError(
                f"{scenario.place('fronthaul.nodes')}: there is a node '{node.id}' already. List"
                " only switches, each once; fronthaul.cpu_position_m places the CPU."
            )
        graph.add_node(node.id, **node.model_dump(include={"position_m"}, exclude_none=True))
    place = scenario.place("fronthaul.links")
    for link in scenario.fronthaul.links:
        one, two = link.ends
        for end in link.ends:
            if end not in graph:
                raise InputError(
                    f"{place}: there is no node '{end}'. {suggest(end, graph)} A switch must be"
                    " listed in fronthaul.nodes."
                )
        if one == two:
            raise InputError(f"{place}: a link joins '{one}' to itself. Name two nodes.")
        if graph.has_edge(one, two):
            raise InputError(
                f"{place}: '{one}' and '{two}' are joined twice. A link carries both directions;"
                " list parallel fibres as one link with the sum of their capacities."
            )
        graph.add_edge(one, two, **link.model_dump(exclude={"ends"}, exclude_none=True))


def _tabulate(graph: nx.Graph, stations: int, scenario: Scenario) -> Network:
    settings = scenario.fronthaul
    index = {node: number for number, node in enumerate(graph)}
    position_m = positions(graph, list(graph))
    ends = np.array([(index[one], index[two]) for one, two in graph.edges], int).reshape(-1, 2)

    def stated(key: str, default: np.ndarray | float) -> np.ndarray:
        values = np.array([value for *_, value in graph.edges(data=key, default=np.nan)], float)
        return np.where(np.isnan(values), default, values)

    straight_m = np.linalg.norm(position_m[ends[:, 0]] - position_m[ends[:, 1]], axis=1)
    length_m = stated("length_m", straight_m)
    delay_s = stated("delay_s", length_m * FIBRE_DELAY_S_PER_M)
    if unknown := np.isnan(delay_s).sum():
        warn(
            f"{scenario.place('fronthaul')}: {unknown} of {len(ends)} links have no length, no"
            " delay and no positions at their ends, so light crosses them in no time."
        )
    return Network(
        settings=settings,
        stations=stations,
        antennas=scenario.base_stations.antennas,
        node_ids=tuple(graph),
        node_position_m=position_m,
        link_ends=ends,
        link_length_m=np.nan_to_num(length_m),
        link_capacity_bps=stated("capacity_bps", settings.capacity_bps),
        link_delay_s=np.nan_to_num(delay_s) + settings.hop_delay_s,
    )


def _check_reach(network: Network, scenario: Scenario) -> None:
    routes = find_routes(network, FaultState())
    ids = np.array(network.station_ids)
    if not routes.reachable.all():
        raise InputError(
            f"{scenario.place('fronthaul')}: no links lead from the CPU to"
            f" {', '.join(ids[~routes.reachable])}. Join every station to '{CPU}'."
        )
    starved = ~expected_allocation(routes).carried
    if starved.any():
        least_bps = network.settings.min_bits * bit_rate_bps(network)
        warn(
            f"{scenario.place('fronthaul')}: {starved.sum()} of {len(ids)} stations are left out,"
            f" as a link on their route is slower than one stream at min_bits ({least_bps:.3g}"
            " b/s). Capacities are in bits per second."
        )
