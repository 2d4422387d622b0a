"""Tells a file's format, and what it holds, from its content. The name plays no part."""

import re
import tomllib
from collections import Counter
from typing import Literal

from twin.formats.foreign import foreign_text, foreign_xml
from twin.formats.input_file import InputFile, quoted
from twin.formats.maps.features import TRACK, Features
from twin.formats.maps.reading import read_features
from twin.formats.movements.bonnmotion import is_bonnmotion
from twin.formats.movements.nmea import is_nmea
from twin.formats.storage import SHAPEFILE_SIGNATURE, ZIP_SIGNATURE
from twin.formats.tables.headers import NAMES, POSITION_ROLES, matches
from twin.formats.tables.layout import LINK_ROLES, find_layout, is_timestamp
from twin.formats.tables.numerals import is_number
from twin.formats.tables.points import point_columns
from twin.formats.tables.workbook import open_sheet

Kind = Literal["tracks", "sites", "topology", "buildings"]

_SIGNATURES = {
    rb"SQLite format 3\0.{52}GP": "GeoPackage",
    SHAPEFILE_SIGNATURE: "a shapefile",
    rb"\0\0\0.\n\tOSMHeader": "OpenStreetMap PBF",
}
_XML_ROOTS = {
    "fcd-export": "SUMO FCD",
    "gpx": "GPX",
    "graphml": "GraphML",
    "kml": "KML",
    "osm": "OpenStreetMap XML",
}
_HOLDS: dict[str, tuple[Kind, ...]] = {
    "table": ("tracks", "sites", "topology"),
    "JSON": ("tracks", "sites", "topology", "buildings"),
    "KML": ("tracks", "sites"),
    **dict.fromkeys(("GeoPackage", "a shapefile"), ("tracks", "sites", "buildings")),
    **dict.fromkeys(("OpenStreetMap XML", "OpenStreetMap PBF"), ("buildings", "sites")),
    **dict.fromkeys(("SUMO FCD", "GPX", "NMEA", "ns-2", "BonnMotion"), ("tracks",)),
    **dict.fromkeys(("GraphML", "GML"), ("topology",)),
}
_LINK_COLUMNS = {"source", "length", "capacity", "delay"}
_READABLE = {
    "tracks": "a table, SUMO FCD, ns-2, BonnMotion, GPX, NMEA, or a map of points with times",
    "sites": "a table, GeoJSON, KML, OpenStreetMap, a GeoPackage or a shapefile",
    "topology": "GraphML, GML, node-link JSON or an edge list",
    "buildings": "GeoJSON, OpenStreetMap, a GeoPackage or a shapefile",
}


def format_for(file: InputFile, kind: Kind) -> str:
    """The format of a file that is to be read as ``kind``."""
    name = _format(file)
    if kind not in _HOLDS[name]:
        name = "a table" if name == "table" else name
        raise file.error(f"this is {name}, but a file of {kind} is {_READABLE[kind]}.")
    return name


def kind_of(file: InputFile, roles: set[str], hint: Kind | None) -> Kind:
    """What a file holds, for ``twin inspect``. In a scenario, the section says so.

    A table or a map may hold several kinds. There the ``hint`` decides, or the ``roles`` that the
    user has given to columns, or else the content.
    """
    name = _format(file)
    kinds = _HOLDS[name]
    if len(kinds) == 1:
        return kinds[0]
    if hint in kinds:
        return hint
    if name == "table":
        return _kind_of_table(file, roles)
    if name.startswith("OpenStreetMap"):
        is_sites = file.option("tags") or (name.endswith("XML") and not _says_building(file))
        return "sites" if is_sites else "buildings"
    if name == "JSON" and "nodes" in file.json:
        return "topology"
    if name == "JSON" and "elements" in file.json:
        return "sites" if file.option("tags") or not _says_building(file) else "buildings"
    return _kind_of_map(read_features(file, name, None), roles, kinds)


def _format(file: InputFile) -> str:
    for signature, name in _SIGNATURES.items():
        if re.match(signature, file.start, re.DOTALL):
            return name
    if file.start.startswith(ZIP_SIGNATURE):
        open_sheet(file)
        return "table"
    if is_nmea(file):
        return "NMEA"
    head = file.head.lstrip()
    if not head:
        raise file.error("the file is empty.")
    if advice := foreign_text(head):
        raise file.error(f"this is {advice}.")
    if _is_toml(head):
        raise file.error(
            "this is a scenario, not a file of tracks, sites or links. `twin check` reads it."
        )
    if head.startswith("<"):
        return _xml_format(file)
    if re.match(r'((//|```).*\n\s*)*+(\{|\[\s*[\[{"\]])', head):
        return "JSON"
    if re.search(r"^[ \t]*graph\s*\[", head, re.MULTILINE | re.IGNORECASE):
        return "GML"
    if re.search(r"^[ \t]*\$(node_|ns_)", head, re.MULTILINE):
        return "ns-2"
    return "BonnMotion" if is_bonnmotion(file) else "table"


def _says_building(file: InputFile) -> bool:
    return any(re.search(r"""["']building["']""", chunk) for chunk in file.chunks())


def _kind_of_map(features: Features, roles: set[str], kinds: tuple[Kind, ...]) -> Kind:
    """Sites may have times too, of their survey, but each has a name of its own."""
    items = features.items
    if "buildings" in kinds and features.share("Polygon") > 0.5:
        return "buildings"
    titles = list({key: None for each in items for key in each.properties})
    if TRACK in titles or roles & {"time", "frame", "date"}:
        return "tracks"
    if not (matches(titles, "time") or matches(titles, "frame")):
        return "sites"
    names = Counter(
        str(e.properties.get(titles[i])) for i in matches(titles, "id")[:1] for e in items
    )
    return "tracks" if len(names) <= len(items) / 2 else "sites"


def _is_toml(text: str) -> bool:
    try:
        return bool(tomllib.loads(text))
    except (ValueError, RecursionError):
        return False


def _xml_format(file: InputFile) -> str:
    markup = re.sub(r"<!--.*?(-->|\Z)", "", file.head, flags=re.DOTALL)
    root = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", markup)
    if root and (advice := foreign_xml(root[1])):
        raise file.error(f"this is {advice}.")
    if root is None or root[1] not in _XML_ROOTS:
        raise file.error(
            f"this is XML whose root is {quoted(root[1]) if root else 'missing'}. The kinds of XML"
            f" that are read are {', '.join(_XML_ROOTS.values())}."
        )
    return _XML_ROOTS[root[1]]


def _kind_of_table(file: InputFile, roles: set[str]) -> Kind:
    layout = find_layout(file, POSITION_ROLES + LINK_ROLES)
    found = roles | {role for role in NAMES if matches(layout.titles, role)}
    if "point" in roles or point_columns(layout.titles, layout.rows):
        found |= {"x"}
    if (found >= {"source", "target"} and not found & {"x", "lat"}) or roles & _LINK_COLUMNS:
        return "topology"
    if found & {"time", "frame"} or "date" in roles:
        return "tracks"
    if found & {"x", "lat"}:
        return "sites"
    if found & _LINK_COLUMNS:
        return "topology"
    if re.search(r"(POLYGON|LINESTRING)[ ZM]*\(", file.head):
        raise file.error(
            "this is a table of WKT lines or polygons. Load it in QGIS as delimited text, and"
            " export it as a GeoPackage."
        )
    if any(layout.titles):
        return "tracks" if len(layout.titles) > 3 else "sites"
    rows = [[cell for cell in row if cell] for row in layout.rows]
    rows = [row for row in rows if len(row) > 1]
    if rows and len(rows[0]) > 2 and any(map(is_timestamp, rows[0])):
        return "tracks"
    ends = [cell for row in rows for cell in row[:2]]
    if not rows or not all(is_number(row[1]) for row in rows) or "{" in file.head:
        return "topology"
    if len(rows[0]) == 2:
        return "topology" if all(map(str.isdigit, ends)) else "sites"
    return "sites" if rows[0][0][0].isalpha() else "tracks"
