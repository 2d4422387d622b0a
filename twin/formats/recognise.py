"""Tells a file's format, and what it holds, from its content. The name plays no part."""

import json
import re
import tomllib
from typing import Any, Literal

from twin.formats.movements.bonnmotion import is_bonnmotion
from twin.formats.source import Source, quoted
from twin.formats.tables.headers import NAMES, matches
from twin.formats.tables.layout import LINK_ROLES, POSITION_ROLES, find_layout, split_rows
from twin.formats.tables.numerals import is_number

Kind = Literal["tracks", "sites", "topology"]

_XML_ROOTS = {"fcd-export": "SUMO FCD", "gpx": "GPX", "graphml": "GraphML"}
_KINDS: dict[str, Kind] = {
    "SUMO FCD": "tracks",
    "GPX": "tracks",
    "ns-2": "tracks",
    "BonnMotion": "tracks",
    "GraphML": "topology",
    "GML": "topology",
}
_LINK_COLUMNS = {"source", "length", "capacity", "delay"}
_READABLE = {
    "tracks": "a table, SUMO FCD, ns-2, BonnMotion or GPX",
    "sites": "a table or GeoJSON",
    "topology": "GraphML, GML, node-link JSON or an edge list",
}


def format_for(source: Source, kind: Kind) -> str:
    """The format of a file that is to be read as ``kind``."""
    name = _format(source)
    if _KINDS.get(name, kind) != kind or (name, kind) == ("JSON", "tracks"):
        raise source.error(f"this is {name}, but a file of {kind} is {_READABLE[kind]}.")
    return name


def kind_of(source: Source, roles: set[str], hint: Kind | None) -> Kind:
    """What a file holds, for ``twin inspect``. In a scenario, the section says so.

    A table may hold anything. There the ``hint`` decides, or the ``roles`` that the user has given
    to columns, or else the header or the shape.
    """
    name = _format(source)
    if name == "JSON":
        return "topology" if "nodes" in load_json(source) else "sites"
    return _KINDS.get(name) or hint or _kind_of_table(source, roles)


def load_json(source: Source) -> dict[str, Any]:
    try:
        document = json.loads(source.text())
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise source.error(f"this is not valid JSON ({error.msg}).", place) from None
    except RecursionError:
        raise source.error("its JSON is nested past the limit of Python's parser.") from None
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        raise source.error("it holds a number with thousands of digits.") from None
    if not isinstance(document, dict):
        raise source.error("this JSON is a list, but GeoJSON and node-link JSON are objects.")
    return document


def _format(source: Source) -> str:
    head = source.head.lstrip()
    if not head:
        raise source.error("the file is empty.")
    if _is_toml(head):
        raise source.error(
            "this is a scenario, not a file of tracks, sites or links. `twin check` reads it."
        )
    if head.startswith("<"):
        return _xml_format(source)
    if re.match(r'((//|```).*\n\s*)*+(\{|\[\s*[\[{"\]])', head):
        return "JSON"
    if re.search(r"^[ \t]*graph\s*\[", head, re.MULTILINE | re.IGNORECASE):
        return "GML"
    if re.search(r"^[ \t]*\$(node_|ns_)", head, re.MULTILINE):
        return "ns-2"
    return "BonnMotion" if is_bonnmotion(source) else "table"


def _is_toml(text: str) -> bool:
    try:
        return bool(tomllib.loads(text))
    except (ValueError, RecursionError):
        return False


def _xml_format(source: Source) -> str:
    markup = re.sub(r"<!--.*?(-->|\Z)", "", source.head, flags=re.DOTALL)
    root = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", markup)
    if root is None or root[1] not in _XML_ROOTS:
        raise source.error(
            f"this is XML whose root is {quoted(root[1]) if root else 'missing'}. The kinds of XML"
            f" that are read are {', '.join(_XML_ROOTS.values())}."
        )
    return _XML_ROOTS[root[1]]


def _kind_of_table(source: Source, roles: set[str]) -> Kind:
    layout = find_layout(source, POSITION_ROLES + LINK_ROLES)
    found = roles | {role for role in NAMES if matches(layout.titles, role)}
    if (found >= {"source", "target"} and not found & {"x", "lat"}) or roles & _LINK_COLUMNS:
        return "topology"
    if found & {"time", "frame"} or "date" in roles:
        return "tracks"
    if found & {"x", "lat"}:
        return "sites"
    if found & _LINK_COLUMNS:
        return "topology"
    if any(layout.titles):
        return "tracks" if len(layout.titles) > 3 else "sites"
    lines = source.head.split("\n")[layout.lines_above :][:50]
    rows = [[cell for cell in row if cell] for row in split_rows(lines, layout.delimiter)]
    rows = [row for row in rows if len(row) > 1]
    ends = [cell for row in rows for cell in row[:2]]
    if not rows or not all(is_number(row[1]) for row in rows) or "{" in source.head:
        return "topology"
    if len(rows[0]) == 2:
        return "topology" if all(map(str.isdigit, ends)) else "sites"
    return "sites" if rows[0][0][0].isalpha() else "tracks"
