"""KML, as from Google Earth: placemarks with points, and tracks with times."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from twin.errors import counted
from twin.formats.input_file import InputFile, distinct, tidy_name
from twin.formats.maps.features import TRACK, Features, collect, point
from twin.formats.markup import Element, elements
from twin.formats.tables.numerals import plain_number
from twin.formats.tables.table import Record

_OTHER_SHAPES = ("LineString", "Polygon", "Model")
_HEIGHTS = {"absolute": "altitude_msl", "relativeToGround": "height"}  # otherwise on the ground


@dataclass
class _Placemark:
    properties: Record = field(default_factory=dict)
    points: list[list[float]] = field(default_factory=list)
    other_shapes: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)  # of a Track
    samples: list[list[float]] = field(default_factory=list)
    altitude_mode: str = ""


def read_kml(file: InputFile) -> Features:
    """A placemark's properties are its name, its folder's name, its time and its extended data."""
    marks = list(_placemarks(file))
    file.note(f"format: KML with {counted(len(marks), 'placemark')}")
    return Features(file, collect(file, _pairs(file, marks)), "geographic")


def _pairs(file: InputFile, marks: list[_Placemark]) -> Iterator[tuple[Record, Any]]:
    """Points with times are one track for each name if names repeat, or else for each folder."""
    stamped = Counter(mark.properties.get("name") for mark in marks if "time" in mark.properties)
    label = "name" if len(stamped) <= stamped.total() / 2 else "folder"
    names = iter(distinct(each.properties.get("name") or "track" for each in marks if each.samples))
    for mark in marks:
        properties, height = mark.properties, _HEIGHTS.get(mark.altitude_mode)
        rows = [(properties, position) for position in mark.points]
        if mark.samples:
            own = properties | {TRACK: next(names)}
            rows = [(own | {"time": t}, at) for t, at in zip(mark.times, mark.samples, strict=True)]
        elif "time" in properties:
            rows = [(properties | {TRACK: properties.get(label) or "track"}, at) for _, at in rows]
        for record, position in rows:
            if height and position[2:]:
                record = {height: position[2]} | record
            elif any(position[2:]):
                file.note("altitudes are not used where altitudeMode clamps them to the ground")
            if position:
                yield record, point(*position[:2])
        yield from ((properties, {"type": name}) for name in mark.other_shapes)


def _placemarks(file: InputFile) -> Iterator[_Placemark]:
    mark, value = _Placemark(), ""
    folders: dict[Element | None, str] = {}
    for element in elements(file):
        name, text = element.name, element.text
        if name == "name" and element.is_in("Folder"):
            folders[element.parent] = tidy_name(text)
        elif name == "NetworkLink":
            file.warn("its network links are not followed. In Google Earth, save their contents.")
        elif name == "Placemark":
            mark.properties["folder"] = folders.get(element.parent)
            yield mark
            mark = _Placemark()
        elif not _is_in_placemark(element):
            continue
        elif name == "name" and element.is_in("Placemark"):
            mark.properties["name"] = tidy_name(html.unescape(text))
        elif name == "value":
            value = text
        elif name in ("Data", "SimpleData"):
            mark.properties[element.attributes.get("name", "")] = value if name == "Data" else text
            value = ""
        elif name == "when" and element.is_in("Track"):
            mark.times.append(text)
        elif name in ("when", "begin") and element.parent.is_in("Placemark"):  # type: ignore[union-attr]
            mark.properties["time"] = text
        elif name == "coord":
            mark.samples.append(_position(file, element))
        elif name == "coordinates" and element.is_in("Point"):
            mark.points.append(_position(file, element))
        elif name == "altitudeMode" and not (element.is_in("LookAt") or element.is_in("Camera")):
            mark.altitude_mode = text
        elif name in _OTHER_SHAPES and not element.is_in("Track"):
            mark.other_shapes.append(name)
        elif name == "Track" and len(mark.times) != len(mark.samples):
            raise file.error(
                f"the track has {counted(len(mark.times), 'time')} and"
                f" {counted(len(mark.samples), 'position')}. Give each `coord` its `when`.",
                f"line {element.line}",
            )


def _is_in_placemark(element: Element) -> bool:
    parent = element.parent
    return parent is not None and (parent.name == "Placemark" or _is_in_placemark(parent))


def _position(file: InputFile, element: Element) -> list[float]:
    """Empty where a track has a time but no position."""
    words = re.findall(r"[^\s,]+", element.text)
    if len(words) not in (0, 2, 3):
        raise file.error(
            "a position is a longitude, a latitude and perhaps an altitude, with decimal points.",
            f"line {element.line}",
        )
    return [plain_number(file, word, "a coordinate", element.line) for word in words]
