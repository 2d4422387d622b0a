"""Heights above the ground, from a column or a third coordinate, whatever they count from."""

from typing import Literal

import numpy as np

from twin.errors import counted
from twin.formats.input_file import InputFile
from twin.formats.tables.roles import ABOVE_GROUND, ABOVE_SEA, may_be_height
from twin.formats.tables.table import Table
from twin.units import Floats

Datum = Literal["ground", "sea", "unstated"]

_NO_ALTITUDE_BELOW_M = -999  # loggers write -999, -9999 or -99999 before they have a fix
_NEAR_GROUND_M = 5
_LIKELY_FEET = 3000


def table_heights(table: Table, third_m: Floats | None = None) -> Floats:
    """From the column of heights or, without one, from the points' ``third_m`` coordinate."""
    file = table.file
    if not table.has("height"):
        if third_m is None or np.isnan(third_m).all() or "height" in table.roles.chosen:
            table.warn_of_unread_heights()
            return np.full(len(table), np.nan)
        return above_ground(file, third_m, "unstated")
    column = table.column("height")
    name = column.header.name
    datum: Datum = "sea" if name in ABOVE_SEA else "unstated"
    if name in ABOVE_GROUND or "height" in table.roles.chosen:
        datum = "ground"
    is_upward = may_be_height(name) and not name.endswith("z")
    is_down = name == "down" or (not is_upward and file.option("axes") == "ned")
    height_m = table.lengths_m(column) * (-1 if is_down else 1)
    if datum == "unstated" and (height_m > _LIKELY_FEET).any() and not column.has_length_unit():
        file.warn(
            f"{column.label} states no unit, and reaches {np.nanmax(height_m):,.0f} as metres."
            " Aircraft report feet; set `length_unit` to say which it is."
        )
    return above_ground(file, height_m, datum)


def above_ground(file: InputFile, altitude_m: Floats, datum: Datum) -> Floats:
    """Heights above the ground; NaN where the file does not tell."""
    unknown = np.full(len(altitude_m), np.nan)
    is_placeholder = altitude_m <= _NO_ALTITUDE_BELOW_M
    if is_placeholder.any():
        file.warn(
            f"{counted(int(is_placeholder.sum()), 'altitude')} such as"
            f" {altitude_m[is_placeholder][0]:g} m taken as unknown."
        )
        altitude_m = np.where(is_placeholder, np.nan, altitude_m)
    if np.isnan(altitude_m).all():
        return unknown
    if without := int(np.isnan(altitude_m).sum()):
        file.note(f"no height at {counted(without, 'point')}")
    if (ground_m := file.option("ground_elevation_m")) is not None:
        return _warn_if_buried(file, altitude_m - ground_m)
    lowest_m = np.nanmin(altitude_m)
    if lowest_m == np.nanmax(altitude_m) == 0:
        file.note("all heights are 0, so the file is taken as flat and they are not used")
        return unknown
    if datum == "sea":
        file.warn(
            f"its altitudes (the lowest is {lowest_m:.1f} m) are above sea level and are not used."
            " To use them, set `ground_elevation_m`."
        )
        return unknown
    if lowest_m > (_NEAR_GROUND_M if datum == "unstated" else 200):
        file.warn(
            f"its altitudes (the lowest is {lowest_m:.1f} m) are taken as heights above the ground."
            " Set `ground_elevation_m` to the ground's altitude, or to 0 if that is right."
        )
    return _warn_if_buried(file, altitude_m)


def _warn_if_buried(file: InputFile, height_m: Floats) -> Floats:
    if np.nanmin(height_m) < -_NEAR_GROUND_M or np.nanmedian(height_m) < -0.5:
        file.warn(
            f"the lowest point is {-np.nanmin(height_m):.1f} m below the ground. Heights must count"
            ' upward; see `ground_elevation_m`. If x is north, y east and z down, set axes = "ned".'
        )
    return height_m
