"""Nodes and links as the file lists them, from GraphML, node-link JSON or an edge list."""

import ast
import re
from dataclasses import dataclass, field
from typing import Any

from twin.formats import limits
from twin.formats.input_file import InputFile, quoted, tidy_name
from twin.formats.markup import elements
from twin.formats.tables.delimited import read_table
from twin.formats.tables.names import LINK_ROLES
from twin.formats.tables.records import is_json
from twin.formats.tables.table import Record, Table

_NUMPY_SCALAR = re.compile(r"\bnp\.(?:\w+\(([^()]+)\)|(True|False)_)")  # np.float64(120.0)


@dataclass
class Listing:
    """Nodes by id, and links that name their ends by id under "source" and "target".

    ``directed`` overrides ``is_directed`` for the links at those places in the list.
    """

    file: InputFile
    is_directed: bool = False
    nodes: dict[str, Record] = field(default_factory=dict)
    links: list[Record] = field(default_factory=list)
    directed: dict[int, bool] = field(default_factory=dict)

    def add_node(self, node_id: Any, attributes: Record) -> None:
        place = f"node {len(self.nodes) + 1}"
        if node_id is None:
            raise self.file.error("the node has no id.", place)
        if _id_text(node_id) in self.nodes:
            raise self.file.error(f"the id {quoted(node_id)} is already in use.", place)
        self.nodes[_id_text(node_id)] = attributes
        check_size(self.file, len(self.nodes), len(self.links))

    def add_link(self, start: Any, end: Any, attributes: Record) -> None:
        self.links.append(attributes | {"source": _id_text(start), "target": _id_text(end)})
        check_size(self.file, len(self.nodes), len(self.links))


def check_size(file: InputFile, nodes: int, links: int) -> None:
    if nodes > limits.NODES or links > limits.LINKS:
        raise file.error(
            f"the network is past the limit of {limits.NODES:,} nodes and {limits.LINKS:,} links."
        )


def read_graphml(file: InputFile) -> Listing:
    file.note("format: GraphML")
    listing = Listing(file)
    names: dict[str | None, str] = {}
    defaults: dict[str, Record] = {"node": {}, "edge": {}}
    data: dict[object, Record] = {}  # by the element that is still open
    for element in elements(file):
        own = element.attributes
        values = data.pop(element, {})
        if element.name in ("data", "default"):
            key = own.get("key", "default")
            data.setdefault(element.parent, {})[names.get(key, key)] = element.text
        elif element.name == "key":
            name = names[own.get("id")] = own.get("attr.name", own.get("id", ""))
            for domain in defaults:
                if "default" in values and own.get("for", "all") in (domain, "all"):
                    defaults[domain][name] = values["default"]
        elif element.name == "node":
            listing.add_node(own.get("id"), defaults["node"] | values)
        elif element.name == "edge":
            if "directed" in own:
                listing.directed[len(listing.links)] = own["directed"].lower() in ("true", "1")
            listing.add_link(own.get("source"), own.get("target"), defaults["edge"] | values)
        elif element.name == "graph":
            listing.is_directed = own.get("edgedefault") == "directed"
        elif element.name == "hyperedge":
            raise file.error("a hyperedge is not a link of two ends.", f"line {element.line}")
    return listing


def read_node_link(file: InputFile) -> Listing:
    """As networkx and D3 write it. D3's nodes may have no ids, and are then counted from 0."""
    file.note("format: node-link JSON")
    document = file.json
    nodes: Any = document.get("nodes")
    links: Any = document.get("links", document.get("edges"))
    for key, items in (('"nodes"', nodes), ('"links" or "edges"', links)):
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise file.error(f"node-link JSON needs a list of objects under {key}.")
    listing = Listing(file, is_directed=document.get("directed") is True)
    for index, node in enumerate(nodes):
        position = node.get("pos", node.get("position"))
        if isinstance(position, list):
            node = dict(zip("xy", position, strict=False)) | node
        listing.add_node(node.get("id", index), node)
    for link in links:
        listing.add_link(
            link.get("source", link.get("from")), link.get("target", link.get("to")), link
        )
    return listing


def read_edge_list(file: InputFile) -> Table:
    """A table with a link on each row."""
    lines = [] if is_json(file.head) else file.head.split("\n")[:100]
    if any(line.rstrip().endswith("}") for line in lines):
        return _read_networkx_edge_list(file)
    table = read_table(file, LINK_ROLES)
    if not any(table.titles) and not table.has("source") and not table.has("target"):
        table.assume("source", "target")
        if len(table.filled) > 2 and not table.roles.chosen:
            file.warn(
                "only the first two columns are read, as there is no header. Say what the others"
                " are, as in columns.length = 3."
            )
    return table


def _read_networkx_edge_list(file: InputFile) -> Table:
    """Lines such as ``a b {'length_m': 120}``."""
    file.note("format: networkx edge list")
    listing = Listing(file)
    for line, text in enumerate(file.lines(), 1):
        if not text.strip() or text.lstrip().startswith("#"):
            continue
        ends, brace, rest = text.partition("{")
        rest = _NUMPY_SCALAR.sub(lambda found: found[1] or found[2], rest[:10_000])
        try:
            start, end = ends.split()
            attributes = dict(ast.literal_eval(brace + rest)) if brace else {}
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise file.error(
                f"{quoted(text)} is not a link such as `a b {{'length_m': 120}}`.", f"line {line}"
            ) from None
        listing.add_link(start, end, {str(key): value for key, value in attributes.items()})
    return Table.from_records(file, listing.links, "link")


def _id_text(node_id: Any) -> str:
    if isinstance(node_id, float) and node_id.is_integer():
        node_id = int(node_id)
    return "" if node_id is None else tidy_name(str(node_id))
