"""SUMO's floating car data, as written by ``sumo --fcd-output``."""

import math
import re

from twin.formats.input_file import InputFile
from twin.formats.markup import COMMENT, Element, elements
from twin.formats.movements.samples import Collector, Movements
from twin.formats.tables.numerals import plain_number

_MOVERS = ("vehicle", "person", "container")
_GEO_OPTION = "fcd-output.geo"
_TRUE = ("true", "1", "yes", "on", "t", "x")  # all that SUMO accepts


def read_fcd(file: InputFile) -> Movements:
    """Only SUMO's settings, in a comment or in metadata, say whether x and y are degrees."""
    collector = Collector(file)
    crs = None
    step, time_s = None, 0.0
    for element in elements(file):
        if element.name in _MOVERS:
            if (own_step := _timestep(file, element)) is not step:
                step, time_s = own_step, _time_s(file, own_step)
            if "id" not in element.attributes:
                raise file.error(f"the {element.name} has no id.", f"line {element.line}")
            collector.add(element.attributes["id"], time_s, _position(file, element), element.name)
        elif element.name == COMMENT and "<fcd-output" in element.text:
            geo = re.search(rf"""<{_GEO_OPTION}\s+value\s*=\s*["'](\w+)""", element.text)
            crs = "geographic" if geo and geo[1].lower() in _TRUE else "metric"
        elif element.name == _GEO_OPTION and element.attributes.get("value", "").lower() in _TRUE:
            crs = "geographic"
    if crs == "geographic" and not file.option("crs") and not collector.could_be_degrees():
        crs = "metric"
        file.warn(
            f"it was written with --{_GEO_OPTION}, but x and y were read as metres: they cannot be"
            " degrees, and SUMO writes metres for a network without a projection."
        )
    file.note(f"format: SUMO FCD, {file.option('crs') or crs or 'metric'}")
    return collector.samples(crs, "unstated")


def _timestep(file: InputFile, mover: Element) -> Element:
    """Passengers may be written inside their vehicle."""
    step = mover.parent
    while step is not None and step.name != "timestep":
        step = step.parent
    if step is None:
        raise file.error(f"the {mover.name} is outside any timestep.", f"line {mover.line}")
    return step


def _time_s(file: InputFile, step: Element) -> float:
    """Seconds or, from ``--human-readable-time``, [days:]hours:minutes:seconds."""
    parts = step.attributes.get("time", "").split(":", 3)
    return sum(
        plain_number(file, part, "the time", step.line) * unit_s
        for part, unit_s in zip(reversed(parts), (1, 60, 3600, 86_400), strict=False)
    )


def _position(file: InputFile, mover: Element) -> tuple[float, float, float]:
    attributes, line = mover.attributes, mover.line
    return (
        plain_number(file, attributes.get("x"), "x", line),
        plain_number(file, attributes.get("y"), "y", line),
        plain_number(file, attributes["z"], "z", line) if "z" in attributes else math.nan,
    )
