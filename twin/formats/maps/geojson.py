"""Points from GeoJSON (RFC 7946), and from its older form that names a ``crs``."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.errors import counted
from twin.formats.coordinates import Coordinates, interpret
from twin.formats.recognise import load_json
from twin.formats.source import Source, quoted
from twin.formats.tables.table import Table


@dataclass(frozen=True, eq=False)
class GeoPoints:
    """One row for each point. ``altitude_m`` is the third coordinate, or NaN."""

    properties: Table
    coordinates: Coordinates
    altitude_m: np.ndarray


def read_geojson(source: Source) -> GeoPoints:
    document = load_json(source)
    features = _features(source, document)
    source.note(f"format: GeoJSON with {counted(len(features), 'feature')}")
    records, positions, numbers = [], [], []
    skipped: Counter[str] = Counter()
    for number, feature in enumerate(features, 1):
        try:
            properties = dict(feature.get("properties") or {})
            if "id" in feature:
                properties["feature id"] = feature["id"]
            for point in _points(feature.get("geometry"), skipped):
                positions.append(_position(point))
                records.append(properties)
                numbers.append(number)
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise source.error(
                'this is not a feature such as {"geometry": {"type": "Point", "coordinates":'
                ' [13.4, 52.5]}, "properties": {}}.',
                f"feature {number}",
            ) from None
    others = ", ".join(f"{count} {quoted(name)}" for name, count in skipped.items())
    if not positions:
        raise source.error(f"it holds no Point or MultiPoint. Other geometry: {others or 'none'}.")
    if skipped:
        source.warn(f"skipped geometry that is not a point: {others}.")
    xyz = np.array(positions)
    table = Table.from_records(source, records, "feature")
    table.row_numbers[:] = numbers
    return GeoPoints(table, interpret(source, xyz[:, :2], _stated_crs(source, document)), xyz[:, 2])


def _features(source: Source, document: dict[str, Any]) -> list[Any]:
    if isinstance(document.get("features"), list):
        return document["features"]
    if "geometry" in document:
        return [document]
    if "coordinates" in document or "geometries" in document:
        return [{"geometry": document}]
    raise source.error(
        'this JSON is not GeoJSON. Sites need "features", and a topology "nodes" and "links".'
    )


def _points(geometry: Any, skipped: Counter[str]) -> Iterator[Any]:
    name = "null" if geometry is None else str(geometry["type"]).strip()
    if name.lower() == "geometrycollection":
        for part in geometry["geometries"]:
            yield from _points(part, skipped)
    elif name.lower() not in ("point", "multipoint"):
        skipped[name] += 1
    elif not geometry["coordinates"]:
        skipped[f"empty {name}"] += 1
    elif name.lower() == "point":
        yield geometry["coordinates"]
    else:
        yield from geometry["coordinates"]


def _position(point: Any) -> tuple[float, float, float]:
    x, y, z = (math.nan if value is None else float(value) for value in [*point, None][:3])
    if not isinstance(point, list) or any(map(math.isinf, (x, y, z))):
        raise ValueError(point)
    return x, y, z


def _stated_crs(source: Source, document: dict[str, Any]) -> str:
    stated = str(document.get("crs") or "CRS84")
    if "CRS84" in stated.upper() or source.option("crs"):
        return "geographic"
    code = re.search(r"EPSG.*?(\d{4,6})\b", stated, re.IGNORECASE)
    if code is None:
        raise source.error(f"its crs, {quoted(stated)}, has no EPSG code. Set `crs`.")
    return "geographic" if code[1] == "4326" else f"EPSG:{code[1]}"
