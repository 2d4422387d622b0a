"""Lengths of no stated unit are metres. These are the signs that a file means feet."""

from collections.abc import Callable

import numpy as np

from twin.formats.input_file import InputFile, quoted
from twin.formats.tables.column import Column
from twin.formats.tables.names import NAMES
from twin.formats.tables.numerals import parse_number
from twin.formats.tables.table import Table
from twin.formats.tables.units import METRES, parse_title, title_words, unit_words
from twin.units import Floats

_Test = Callable[[Floats], str | None]

# Public data sets in feet that do not say so, by names that only they have together.
_SETS_IN_FEET = {
    "New York's register has feet under this name": {"heightroof"},
    "the NGSIM data have feet under these names": {"localx", "localy", "vehicleid", "frameid"},
}
_IMPERIAL = {"ft", "feet", "mph", "kts", "knots"}
_CAR_WIDTHS_FT = (4.5, 9)


def lengths_m(
    table: Table, column: Column, crs: str | None = None, implausible: _Test | None = None
) -> Floats:
    """``implausible`` says what, if anything, speaks against the values being metres."""
    values_m = column.lengths_m()
    if column.has_length_unit() or np.isnan(values_m).all():
        return values_m
    doubt = _other_unit(table, column, table.file.option("crs") or crs)
    if doubt := doubt or (implausible and implausible(values_m)):
        warn_of_feet(table.file, column.label, doubt)
    return values_m


def warn_of_feet(file: InputFile, label: str, doubt: str) -> None:
    file.warn(
        f"{label} states no unit and was taken as metres, although {doubt}. Set `length_unit` to"
        ' say which it is: "ft", say, or "m" if this is right.'
    )


def _other_unit(table: Table, column: Column, crs: str | None) -> str | None:
    headers = {title: parse_title(title) for title in table.titles}
    for header in headers.values():
        if header.name in NAMES["x"] + NAMES["y"] and METRES.get(header.unit or "m", 1) != 1:
            return f"another coordinate is in {header.unit}"
    if _is_in_feet(crs):
        return "the map is in feet"
    names = {header.name for header in headers.values()}
    for doubt, own in _SETS_IN_FEET.items():
        if column.header.name in own and own <= names:
            return doubt
    if imperial := [title for title in headers if _IMPERIAL.intersection(unit_words(title)[1:])]:
        return f"{quoted(imperial[0])} is not metric"
    for index, title in enumerate(table.titles):
        is_of_units = title_words(title)[-1:] in (["unit"], ["units"], ["uom"])
        if is_of_units and _IMPERIAL.intersection(map(str.lower, table.roles.sample(index))):
            return f"{quoted(title)} holds a unit that is not metric"
    width, length = (_typical(table, word) for word in ("width", "length"))
    if column.role == "x" and _CAR_WIDTHS_FT[0] < width < _CAR_WIDTHS_FT[1] < length < 4 * width:
        return f"its vehicles would be {width:g} m wide and {length:g} m long"
    return None


def _typical(table: Table, word: str) -> float:
    """Of the first column whose header ends with the word and states no unit; NaN without one."""
    for index, title in enumerate(table.titles):
        if title_words(title)[-1:] == [word] and parse_title(title).unit is None:
            values = [parse_number(cell, table.decimal) for cell in table.roles.sample(index)]
            return float(np.median([value or 0 for value in values] or [0]))
    return np.nan


def _is_in_feet(crs: str | None) -> bool:
    if crs in (None, "metric", "geographic"):
        return False
    from pyproj import CRS

    return "foot" in CRS(crs).axis_info[0].unit_name
