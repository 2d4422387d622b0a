"""Positions in one cell, and angles in degrees, minutes and seconds."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from twin.formats.tables.numerals import MISSING
from twin.formats.tables.units import parse_title

POINT_NAMES = re.compile(
    r"(geo|gps|the)?(location|position|point(2d)?|coord(inate)?s|geom(etry)?|latlo?ng?"
    r"|lo?ng?lat|wkt)"
)
_OUTLINE = re.compile(
    r'(SRID=\d+;\s*)?(MULTI)?POLYGON\s*Z?M?\s*\(|010[36]0000[0-9A-F]{40}|\{.{0,40}Polygon"',
    re.IGNORECASE,
)
_NUMBER = r"""["']?([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)["']?"""
_WKT = re.compile(
    rf"(?:SRID=(\d+);\s*)?(?:MULTI)?POINT\s*(Z?M?)\s*\(+\s*{_NUMBER}\s+{_NUMBER}"
    rf"(?:\s+{_NUMBER})?[^,()]*\)+",
    re.IGNORECASE,
)
_GEOJSON = re.compile(rf"coordinates\W+\[\s*{_NUMBER},\s*{_NUMBER}(?:,\s*{_NUMBER})?\s*\]")
_NAMED = [
    re.compile(rf"""\b(?:{names})["']?\s*[:=]\s*{_NUMBER}""", re.IGNORECASE)
    for names in ("lon|lng|long|longitude", "lat|latitude")
]
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}(?:\s*[,; ]\s*{_NUMBER})?\s*[)\]]?")
_PART = r"(\d+(?:[.,]\d+)?)"
_MINUTES = "'\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{ACUTE ACCENT}"
_SECONDS = '"\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}'
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}(?:(?:\s*(?:deg|[°º˚d:-])\s*|\s+){_PART}"
    rf"(?:(?:\s*[{_MINUTES}m:-]\s*|\s+){_PART}(?:\s*[{_SECONDS}s]|[{_MINUTES}]{{2}})?"
    rf"|\s*[{_MINUTES}m])?|\s*[°º˚])?\s*([NSEW]?)"
)


class CellPoint(NamedTuple):
    """``form`` is "pair" where the cell does not say which number is which."""

    x: float
    y: float
    z: float
    form: Literal["xy", "degrees", "pair"]
    crs: str | None = None


def parse_point(cell: str) -> CellPoint | None:
    """WKT, GeoJSON, ``{'lon': 11.5, 'lat': 48.1}`` or ``(48.1, 11.5)``, perhaps with a height."""
    nan = float("nan")
    if wkt := _WKT.fullmatch(cell):
        code, axes, x, y, z = wkt.groups()
        z = None if axes.upper() == "M" else z
        return CellPoint(float(x), float(y), float(z or nan), "xy", code and f"EPSG:{code}")
    if "{" in cell and (geojson := _GEOJSON.search(cell)):
        return CellPoint(float(geojson[1]), float(geojson[2]), float(geojson[3] or nan), "xy")
    if (lon := _NAMED[0].search(cell)) and (lat := _NAMED[1].search(cell)):
        return CellPoint(float(lon[1]), float(lat[1]), nan, "degrees")
    if pair := _PAIR.fullmatch(cell):
        return CellPoint(float(pair[1]), float(pair[2]), float(pair[3] or nan), "pair")
    return None


def is_outline(cell: str) -> bool:
    """A polygon as WKT, as GeoJSON, or as the hexadecimal WKB that PostGIS exports."""
    return bool(_OUTLINE.match(cell)) and (cell.endswith((")", "}")) or cell.isalnum())


def point_columns(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    """The columns that mostly hold points or outlines. Bare pairs need a fitting header."""
    found = []
    for index in range(len(titles) or max(map(len, rows), default=0)):
        cells = [row[index] for row in rows if row[index:] and row[index].lower() not in MISSING]
        name = parse_title(titles[index]).name if index < len(titles) else ""
        points = [parse_point(cell[:500]) for cell in cells]
        sure = [p for p in points if p and (p.form != "pair" or POINT_NAMES.fullmatch(name))]
        if len(sure) + sum(map(is_outline, cells)) > len(cells) / 2:
            found.append(index)
    return found


def parse_angle(cell: str, hemispheres: str) -> float | None:
    """Degrees from 48°06'02"N, N 48 06.03, -48:06:02 or 48.1 S. ``hemispheres`` is "NS" or "EW"."""
    parts = _ANGLE.fullmatch(cell.replace("\N{MINUS SIGN}", "-"))
    if parts is None:
        return None
    before, *texts, after = parts.groups()
    degrees, minutes, seconds = (float((text or "0").replace(",", ".")) for text in texts)
    sign = before + after
    has_early_fraction = (texts[1] and degrees % 1) or (texts[2] and minutes % 1)
    if sign not in ("", "+", "-", *hemispheres) or max(minutes, seconds) > 60 or has_early_fraction:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if sign in ("-", "S", "W") else 1)
