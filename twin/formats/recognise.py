"""Tells a file's format from its content. The name plays no part."""

import re
import tomllib
from typing import Literal

from twin.formats.foreign import FOREIGN_XML, foreign_text
from twin.formats.input_file import InputFile, quoted
from twin.formats.movements.bonnmotion import is_bonnmotion
from twin.formats.movements.nmea import is_nmea
from twin.formats.storage import SHAPEFILE_SIGNATURE, ZIP_SIGNATURE
from twin.formats.tables.records import is_json, json_records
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
HOLDS: dict[str, tuple[Kind, ...]] = {
    "table": ("tracks", "sites", "topology", "buildings"),
    "JSON": ("tracks", "sites", "topology", "buildings"),
    "KML": ("tracks", "sites"),
    **dict.fromkeys(("GeoPackage", "a shapefile"), ("tracks", "sites", "buildings")),
    **dict.fromkeys(("OpenStreetMap XML", "OpenStreetMap PBF"), ("buildings", "sites")),
    **dict.fromkeys(("SUMO FCD", "GPX", "NMEA", "ns-2", "BonnMotion"), ("tracks",)),
    **dict.fromkeys(("GraphML", "GML"), ("topology",)),
}
_READABLE = {
    "tracks": "a table, SUMO FCD, ns-2, BonnMotion, GPX, NMEA, or a map of points with times",
    "sites": "a table, GeoJSON, KML, OpenStreetMap, a GeoPackage or a shapefile",
    "topology": "GraphML, GML, node-link JSON or an edge list",
    "buildings": "GeoJSON, OpenStreetMap, a GeoPackage, a shapefile or a table of WKT",
}


def format_for(file: InputFile, kind: Kind) -> str:
    """The format of a file that is to be read as ``kind``."""
    name = format_of(file)
    if kind not in HOLDS[name]:
        raise file.error(f"this is {name}, but a file of {kind} is {_READABLE[kind]}.")
    if name not in ("table", "JSON"):
        file.taken["format"] = name
    return name


def format_of(file: InputFile) -> str:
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
    if is_json(head):
        return "table" if json_records(file) else "JSON"
    if re.search(r"^[ \t]*graph\s*\[", head, re.MULTILINE | re.IGNORECASE):
        return "GML"
    if re.search(r"^[ \t]*\$(node_|ns_)", head, re.MULTILINE):
        return "ns-2"
    return "BonnMotion" if is_bonnmotion(file) else "table"


def _is_toml(text: str) -> bool:
    try:
        return bool(tomllib.loads(text))
    except (ValueError, RecursionError):
        return False


def _xml_format(file: InputFile) -> str:
    markup = re.sub(r"<!--.*?(-->|\Z)", "", file.head, flags=re.DOTALL)
    root = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", markup)
    if root and (advice := FOREIGN_XML.get(root[1])):
        raise file.error(f"this is {advice}.")
    if root is None or root[1] not in _XML_ROOTS:
        raise file.error(
            f"this is XML whose root is {quoted(root[1]) if root else 'missing'}. The kinds of XML"
            f" that are read are {', '.join(_XML_ROOTS.values())}."
        )
    return _XML_ROOTS[root[1]]
