"""The positions in a table's columns."""

import re

import numpy as np

from twin.formats.coordinates import Coordinates, crs_of_cells, geographic, interpret, located
from twin.formats.heights import table_heights
from twin.formats.input_file import quoted
from twin.formats.tables.column import Column
from twin.formats.tables.lengths import lengths_m
from twin.formats.tables.names import angle_part
from twin.formats.tables.numerals import MISSING
from twin.formats.tables.points import parse_point
from twin.formats.tables.table import Table
from twin.formats.tables.units import DEGREES, METRES, unit_words
from twin.units import Floats


def table_positions(table: Table, role: str) -> tuple[Coordinates, Floats]:
    """Coordinates, and the heights of ``role``. Own columns come before points in one cell."""
    has_columns = table.has("x", "y") or table.has("lat", "lon")
    if table.has("point") and ("point" in table.roles.chosen or not has_columns):
        coordinates, third_m = _cell_points(table, role)
        return coordinates, table_heights(table, role, third_m)
    return table_coordinates(table), table_heights(table, role)


def table_coordinates(table: Table, stated_crs: str | None = None) -> Coordinates:
    """From lat and lon, unless there are none or `columns` names x; then from x and y."""
    file = table.file
    has_xy, has_lat_lon = table.has("x", "y"), table.has("lat", "lon")
    if not (has_xy or has_lat_lon):
        table.require(*(("lat", "lon") if table.has("lat") or table.has("lon") else ("x", "y")))
    if has_lat_lon and not (has_xy and "x" in table.roles.chosen):
        degrees = [_with_other_parts(table, role) for role in ("lon", "lat")]
        return geographic(file, np.column_stack(degrees), table.place)
    columns = [table.column("x"), table.column("y")]
    if columns[0].header.unit in DEGREES:
        stated_crs = "geographic"
    elif columns[0].header.unit in METRES:
        stated_crs = "metric"
    crs = file.option("crs") or stated_crs
    if crs in (None, "metric"):
        values = [lengths_m(table, column) for column in columns]
    else:
        values = [column.numbers() for column in columns]
        for column in columns:
            column.note("in deg" if crs == "geographic" else "in the map's projection")
    if file.option("axes") == "ned" and "east" not in columns[0].header.name:
        values.reverse()
    states_unit = crs is not None or columns[0].states_unit(METRES)
    return located(file, np.column_stack(values), crs, states_unit)


def _with_other_parts(table: Table, role: str) -> Floats:
    """Registers and loggers may keep minutes, seconds and the hemisphere in columns apart."""
    degrees = angles_deg(table.column(role))
    sign, size = np.where(np.signbit(degrees), -1, 1), np.abs(degrees)
    is_whole = not (degrees % 1 > 0).any()
    for index, title in enumerate(table.titles):
        owner, part = angle_part(title) or (None, None)
        if owner != role or title not in table.unused:
            continue
        if part == "hemisphere":
            letters = np.strings.upper(table.cells[index].astype("U1"))
            if np.isin(letters, [*"NSEW", ""]).all():
                table.column_at(index, role).note("the hemisphere")
                sign = np.where(np.isin(letters, ["S", "W"]), -1, sign)
        elif is_whole:
            other = table.column_at(index, role)
            other.note(f"the {'minutes' if part == 'min' else 'seconds'}")
            size = size + np.nan_to_num(other.numbers()) / (60 if part == "min" else 3600)
    return sign * size


def _cell_points(table: Table, role: str) -> tuple[Coordinates, Floats]:
    """Positions that each stand in one cell, and their third coordinates."""
    file, column = table.file, table.column("point")
    column.note()
    xyz, first = np.full((len(table), 3), np.nan), None
    for row, cell in enumerate(column.cells.tolist()):
        if point := parse_point(cell):
            xyz[row], first = point[:3], first or point
        elif cell.lower() not in MISSING and not cell.upper().endswith("EMPTY"):
            raise column.error(row, 'is not a point such as "POINT(13.4 52.5)". Fix it.')
    xy, known = xyz[:, :2], xyz[~np.isnan(xyz[:, 0]), :2]
    crs = first and ("geographic" if first.form == "degrees" else first.crs)
    crs = crs or crs_of_cells(file, known, table.has(role) or not np.isnan(xyz[:, 2]).all())
    if first and first.form == "pair" and (file.option("crs") or crs) == "geographic":
        words = "".join(unit_words(column.label))
        if not re.search("lo?ng?(itude)?lat", words):
            xy = xy[:, ::-1]
            if "lat" not in words:
                file.warn(
                    f"{column.label} was read as latitude, then longitude. To say which comes"
                    ' first, call it "lat_lon" or "lon_lat".'
                )
    return interpret(file, xy, crs), xyz[:, 2]


def angles_deg(column: Column) -> Floats:
    remark = column.header.unit
    if remark is not None and remark not in DEGREES:
        column.file.warn(
            f"{quoted(remark)} in the header of {column.label} is no unit that is known. It was"
            " read as degrees: north and east positive, and bearings clockwise from north."
        )
    return column.measure(DEGREES, "deg")
