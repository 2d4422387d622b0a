"""GeoJSON (RFC 7946), and its older form that names a ``crs``."""

import re
from collections.abc import Iterator
from typing import Any

from twin.errors import counted
from twin.formats.input_file import InputFile, quoted
from twin.formats.maps.features import MALFORMED, TRACK, Features, collect, malformed, point
from twin.formats.tables.table import Record


def read_geojson(file: InputFile, document: dict[str, Any]) -> Features:
    features = _features(file, document)
    file.note(f"format: GeoJSON with {counted(len(features), 'feature')}")
    return Features(file, collect(file, _pairs(file, features)), _stated_crs(file, document))


def _pairs(file: InputFile, features: list[Any]) -> Iterator[tuple[Record, Any]]:
    """A line with a time for each vertex, as converters of GPX write it, becomes its points."""
    names = set()
    for number, feature in enumerate(features, 1):
        try:
            properties, geometry = dict(feature.get("properties") or {}), feature.get("geometry")
            if "id" in feature:
                properties["feature id"] = feature["id"]
            times = properties.pop("coordTimes", None) or properties.get("times")
            if isinstance(times, list) and geometry["type"] == "LineString":
                name = properties.get("name") or f"track{number}"
                if name in names:
                    name = f"{name}#{number}"
                names.add(name)
                for time, position in zip(times, geometry["coordinates"], strict=True):
                    yield properties | {"time": time, TRACK: name}, point(*position)
            else:
                yield properties, geometry
        except MALFORMED:
            raise malformed(file, number) from None


def _features(file: InputFile, document: dict[str, Any]) -> list[Any]:
    if isinstance(document.get("features"), list):
        return document["features"]
    if "geometry" in document:
        return [document]
    if "coordinates" in document or "geometries" in document:
        return [{"geometry": document}]
    raise file.error(
        'this JSON is not GeoJSON. Sites need "features", and a topology "nodes" and "links".'
        " A table in JSON is a list of objects: pandas.read_json(FILE).to_csv(...) converts others."
    )


def _stated_crs(file: InputFile, document: dict[str, Any]) -> str:
    stated = str(document.get("crs") or "CRS84")
    if "CRS84" in stated.upper() or file.option("crs"):
        return "geographic"
    code = re.search(r"EPSG.*?(\d{4,6})\b", stated, re.IGNORECASE)
    if code is None:
        raise file.error(f"its crs, {quoted(stated)}, has no EPSG code. Set `crs`.")
    return "geographic" if code[1] == "4326" else f"EPSG:{code[1]}"
