"""Fronthaul networks, from any of the formats that hold them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from twin.errors import counted
from twin.formats.contents import Contents, bounds, defaults, extent_m, in_brief
from twin.formats.coordinates import Coordinates, could_be_degrees
from twin.formats.frame import LocalFrame, geodesic, middle
from twin.formats.graphs.gml import read_gml
from twin.formats.graphs.graph_files import (
    Listing,
    check_size,
    read_edge_list,
    read_graphml,
    read_node_link,
)
from twin.formats.input_file import InputFile, listed, quoted, tidy_name
from twin.formats.options import TopologyOptions
from twin.formats.recognise import format_for
from twin.formats.tables.column import Column
from twin.formats.tables.positions import table_coordinates
from twin.formats.tables.table import Table
from twin.formats.tables.units import BITS_PER_SECOND, METRES, SECONDS
from twin.units import Bools, Floats, Ints

if TYPE_CHECKING:
    import networkx as nx

_READERS = {"GraphML": read_graphml, "GML": read_gml, "JSON": read_node_link}


@dataclass(frozen=True, eq=False)
class Topology(Contents):
    """An undirected graph with one link for each pair of nodes.

    Nodes are strings and may have ``position_m``, (east, north). Links may have ``length_m``,
    ``capacity_bps`` and ``delay_s``.
    """

    graph: "nx.Graph"

    def figures(self) -> dict[str, Any]:
        graph = self.graph
        placed = [position for _, position in graph.nodes(data="position_m") if position]
        return {
            "nodes": graph.number_of_nodes(),
            "links": graph.number_of_edges(),
            "extent_m": extent_m(np.array(placed)) if placed else None,
            **{
                key: bounds(
                    np.array([value for *_, value in graph.edges(data=key, default=np.nan)])
                )
                for key in ("length_m", "capacity_bps", "delay_s")
            },
            "ids": list(graph),
        }

    def headline(self) -> str:
        found = self.figures()
        ranges = {"length_m": "{} m long", "capacity_bps": "{} bit/s", "delay_s": "{} s of delay"}
        phrases = [
            counted(found["nodes"], "node"),
            *in_brief(found),
            counted(found["links"], "link"),
        ]
        phrases += in_brief(found | {"extent_m": None}, **ranges)
        for key in ranges:
            values = [value for *_, value in self.graph.edges(data=key, default=np.nan)]
            phrases += defaults(np.array(values), key.partition("_")[0])
        return ", ".join(phrases)


def read_topology(
    path: str | Path, options: TopologyOptions, frame: LocalFrame | None = None
) -> Topology:
    import networkx as nx  # slow to load, and `twin inspect` imports this module for any file

    file = InputFile(path, options)
    names, nodes, links, ends, is_directed = _read(file)
    coordinates = _coordinates(nodes, links, ends)
    scale = file.option("length_scale")
    measures = {
        "length_m": _lengths_m(links, coordinates, ends) * scale,
        "capacity_bps": _stated(links, "capacity", BITS_PER_SECOND, "capacity_unit"),
        "delay_s": _stated(links, "delay", SECONDS, "delay_unit") * scale,
    }
    graph = nx.Graph()
    graph.add_nodes_from(names)
    _add_links(file, graph, ends, measures, is_directed)
    is_placed = ~coordinates.missing
    if is_placed.any():
        position_m, frame = coordinates.take(is_placed).placed(file, frame)
        centre_m = middle(position_m)
        position_m = (position_m - centre_m) * scale + (0 if file.option("recentre") else centre_m)
        for index, position in zip(np.flatnonzero(is_placed), position_m.tolist(), strict=True):
            graph.nodes[names[index]]["position_m"] = tuple(position)
    if is_placed.any() and not is_placed.all():
        unplaced = [names[index] for index in np.flatnonzero(~is_placed)]
        file.warn(f"no coordinates for {counted(len(unplaced), 'node')}: {listed(unplaced)}.")
    links.note_unused("length", "capacity", "delay")
    if (parts := nx.number_connected_components(graph)) > 1:
        smallest = sorted(min(nx.connected_components(graph), key=len))
        file.warn(f"the network is in {parts} separate parts; the smallest is {listed(smallest)}.")
    return Topology(graph, frame=frame, account=file.finish(TopologyOptions))


def _read(file: InputFile) -> tuple[list[str], Table, Table, Ints, Bools]:
    """The nodes' names and attributes, and the links' attributes, [n, 2] ends and directedness."""
    name = format_for(file, "topology")
    if name == "table":
        listing, links = Listing(file), read_edge_list(file)
    else:
        listing = _READERS[name](file)
        links = Table.from_records(file, listing.links, "link")
    if not len(links):
        raise file.error("it holds no links.")
    columns = [links.column("source"), links.column("target")]
    end_ids = [each.names() if name == "table" else each.cells.tolist() for each in columns]
    if name == "table":
        listing.nodes = {end: {} for pair in zip(*end_ids, strict=True) for end in pair if end}
        check_size(file, len(listing.nodes), len(links))
    indices = {node_id: index for index, node_id in enumerate(listing.nodes)}
    for column, ids in zip(columns, end_ids, strict=True):
        for row, node_id in enumerate(ids):
            if node_id not in indices:
                raise column.error(row, "is not a node of the file. A link needs two ends.")
    ends = np.array([[indices[node_id] for node_id in ids] for ids in end_ids]).T
    nodes = Table.from_records(file, list(listing.nodes.values()), "node")
    is_directed = [listing.directed.get(row, listing.is_directed) for row in range(len(links))]
    return _names(listing), nodes, links, ends, np.array(is_directed)


def _names(listing: Listing) -> list[str]:
    """Labels where the ids are mere numbers and every node has its own label; otherwise ids."""
    ids = list(listing.nodes)
    if all(node_id.removeprefix("n").isdigit() for node_id in ids):
        for key in ("label", "name"):
            labels = [tidy_name(str(node.get(key) or "")) for node in listing.nodes.values()]
            if all(labels) and len(set(labels)) == len(ids):
                listing.file.note(f"nodes are named by their {key}")
                return labels
    listing.file.note("nodes are named by their id")
    return ids


def _coordinates(nodes: Table, links: Table, ends: Ints) -> Coordinates:
    """Bare x and y are degrees if the links' stated lengths agree with that."""
    file = nodes.file
    if not (nodes.has("x", "y") or nodes.has("lat", "lon")):
        return Coordinates(np.full((len(nodes), 2), np.nan), is_geographic=False)
    if nodes.has("lat", "lon") or nodes.column("x").header.unit or file.option("crs"):
        return table_coordinates(nodes)
    xy = np.column_stack([nodes.column(axis).numbers() for axis in "xy"])
    known = xy[~np.isnan(xy).any(axis=1)]
    if not could_be_degrees(known) or np.abs(known[:, 1]).max() > 90:
        return table_coordinates(nodes)
    if links.has("length") and _agreeing_unit(links.column("length"), _geodesic_m(xy, ends)):
        file.note("x and y are longitude and latitude, as the lengths of the links agree")
        return table_coordinates(nodes, "geographic")
    if (known % 1 != 0).any():
        file.warn('x and y were taken as metres. If they are degrees, set crs = "geographic".')
    return table_coordinates(nodes)


def _lengths_m(links: Table, coordinates: Coordinates, ends: Ints) -> Floats:
    """As stated or, failing that, straight between the ends."""
    points = np.where(coordinates.missing[:, None], np.nan, coordinates.values)
    if coordinates.is_geographic:
        straight_m = _geodesic_m(points, ends)
    else:
        straight_m = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    if not links.has("length"):
        if "weight" in links.titles and not links.roles.chosen:
            links.file.warn('"weight" is not read. If it is one, set columns.length = "weight".')
        return straight_m
    column, unit = links.column("length"), None
    if not column.has_length_unit():
        unit = _agreeing_unit(column, straight_m)
        if unit is None:
            links.file.warn(f"{column.label} was taken as metres. If not, set `length_unit`.")
    length_m = column.lengths_m(unit or "m")
    column.refuse(length_m < 0, "cannot be negative.")
    return np.where(np.isnan(length_m), straight_m, length_m)


def _geodesic_m(lon_lat_deg: Floats, ends: Ints) -> Floats:
    return geodesic(lon_lat_deg[ends[:, 0]], lon_lat_deg[ends[:, 1]])[1]


def _agreeing_unit(lengths: Column, straight_m: Floats) -> str | None:
    """The unit, if any, in which the typical link is one to two times its straight length."""
    values, _ = lengths.parse(METRES)
    usable = (values > 0) & (straight_m > 0)
    if not usable.any():
        return None
    ratio = np.median(values[usable] / straight_m[usable])
    usual = [lengths.file.option("length_unit"), "m", "km"]
    units = [lengths.header.unit] if lengths.header.unit in METRES else usual
    return next((unit for unit in units if unit and 0.95 < ratio * METRES[unit] < 2), None)


def _stated(links: Table, role: str, units: dict[str, float], key: str) -> Floats:
    """A capacity or a delay has no usual unit, so one without a unit is not read."""
    if links.has(role):
        column = links.column(role)
        if column.states_unit(units) or links.file.option(key):
            values = column.measure(units, next(iter(units)), key)
            column.refuse(values < 0, "cannot be negative.")
            if role == "capacity":
                column.refuse(values == 0, "is no capacity. Remove the link.")
            return values
        links.file.warn(f"{column.label} states no unit and is not read. Set `{key}`.")
    return np.full(len(links), np.nan)


def _add_links(
    file: InputFile, graph: "nx.Graph", ends: Ints, measures: dict[str, Floats], is_directed: Bools
) -> None:
    """Parallel links add their capacities. Two directions of one link do not."""
    names = list(graph)
    rows_by_pair: dict[tuple[int, int], list[int]] = {}
    for row, (start, end) in enumerate(ends.tolist()):
        rows_by_pair.setdefault((min(start, end), max(start, end)), []).append(row)
    loops = [names[start] for start, end in rows_by_pair if start == end]
    if loops:
        file.warn(f"skipped links from a node to itself, at {listed(loops)}.")
    merged = []
    for (start, end), rows in rows_by_pair.items():
        if start == end:
            continue
        directions = [
            [row for row in rows if ends[row, 0] == node or not is_directed[row]]
            for node in (start, end)
        ]
        values = {
            "length_m": np.fmin.reduce(measures["length_m"][rows]),
            "delay_s": np.fmin.reduce(measures["delay_s"][rows]),
            "capacity_bps": np.fmin.reduce(
                [np.nansum(measures["capacity_bps"][each]) or np.nan for each in directions]
            ),
        }
        known = {key: float(value) for key, value in values.items() if not np.isnan(value)}
        graph.add_edge(names[start], names[end], **known)
        if any(len(each) > 1 for each in directions):
            merged.append(f"{quoted(names[start])} and {quoted(names[end])}")
    if merged:
        file.warn(
            f"merged the parallel links of {counted(len(merged), 'pair')}, such as {merged[0]}:"
            " capacities add, and the least length and delay count."
        )
