"""The features of a map in any format, and its points."""

import math
from collections import Counter
from typing import Any

import numpy as np

from twin.formats.coordinates import Coordinates, interpret
from twin.formats.heights import table_heights
from twin.formats.input_file import InputFile
from twin.formats.maps.features import MALFORMED, Features, malformed, parts, report_skipped
from twin.formats.maps.gdal import read_geopackage, read_shapefile
from twin.formats.maps.geojson import read_geojson
from twin.formats.maps.kml import read_kml
from twin.formats.maps.osm import read_osm, read_pbf
from twin.formats.maps.outline_table import read_outline_table
from twin.formats.tables.table import Table
from twin.units import Floats

_READERS = {
    "GeoPackage": read_geopackage,
    "a shapefile": read_shapefile,
    "OpenStreetMap XML": read_osm,
    "OpenStreetMap PBF": read_pbf,
}


def read_features(file: InputFile, name: str, shape: str | None) -> Features:
    """Where a file holds several things, ``shape`` is the one wanted: "point" or "polygon"."""
    if name == "KML":
        return read_kml(file)
    if name == "table":
        return read_outline_table(file)
    if name != "JSON":
        return _READERS[name](file, shape)
    document = file.json
    if isinstance(document.get("elements"), list):
        return read_osm(file, shape, document)
    return read_geojson(file, document)


def points(features: Features, role: str) -> tuple[Table, Coordinates, Floats]:
    """A row for each point. Heights are those of ``role``, or else the third coordinate."""
    file = features.file
    rows, positions = [], []
    skipped: Counter[str] = Counter()
    for feature in features.items:
        try:
            for point in parts(feature.geometry, "point", skipped):
                positions.append(_position(point))
                rows.append(feature)
        except MALFORMED:
            raise malformed(file, feature.number) from None
    report_skipped(file, "point", len(rows), skipped)
    table, xyz = features.table(rows), np.array(positions)
    coordinates = interpret(file, xyz[:, :2], features.crs)
    return table, coordinates, table_heights(table, role, xyz[:, 2], features.crs)


def _position(point: Any) -> tuple[float, float, float]:
    x, y, z = (math.nan if value is None else float(value) for value in [*point, None][:3])
    if not isinstance(point, list | tuple) or any(map(math.isinf, (x, y, z))):
        raise ValueError(point)
    return x, y, z
