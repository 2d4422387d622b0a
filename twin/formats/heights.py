"""Heights above the ground, from a column or a third coordinate, whatever they count from."""

from functools import partial
from typing import Literal

import numpy as np

from twin.errors import counted
from twin.formats.input_file import InputFile, quoted
from twin.formats.tables.lengths import lengths_m, warn_of_feet
from twin.formats.tables.names import (
    ABOVE_GROUND,
    ABOVE_SEA,
    CERTAIN_HEIGHTS,
    SEA_LEVEL,
    hints_at,
    is_guessed,
)
from twin.formats.tables.table import Table
from twin.formats.tables.units import parse_title, stated_scale
from twin.units import Floats

Datum = Literal["ground", "sea", "unstated"]

_NO_ALTITUDE_BELOW_M = -999  # loggers write -999, -9999 or -99999 before they have a fix
_NEAR_GROUND_M = 5
_HIGHEST_FLIGHT_M = {"ground": 3000, "unstated": 3000, "sea": 14_000}
_TALLEST_USUAL_MAST_M, _TALLEST_MAST_M = 70, 650


def table_heights(
    table: Table, role: str, third: Floats | None = None, crs: str | None = None
) -> Floats:
    """From the column for ``role`` or, without one, from the points' ``third`` coordinate."""
    file = table.file
    if table.has(role):
        return _from_column(table, role, crs)
    _warn_of_unread(table, role, table.overlooked(role))
    if third is None or np.isnan(third).all() or "height" in table.roles.chosen:
        return np.full(len(table), np.nan)
    scale = stated_scale(file)
    file.taken["height"] = f"the third coordinate in {f'units of {scale:g} ' if scale else ''}m"
    if not scale and (doubt := _sign_of_feet(role, "unstated", third)):
        warn_of_feet(file, "the third coordinate", doubt)
    return above_ground(file, third * (scale or 1), "unstated")


def _from_column(table: Table, role: str, crs: str | None) -> Floats:
    column, title = table.column(role), table.titles[table.roles.columns(role)[0]]
    name = column.header.name
    datum: Datum = "sea" if name in ABOVE_SEA else "unstated"
    if name in ABOVE_GROUND or is_guessed(title, role) or "height" in table.roles.chosen:
        datum = "ground"
    rivals = [
        each
        for each in table.overlooked(role)
        if not SEA_LEVEL.search(other := parse_title(each).name)
        and other not in ABOVE_SEA
        and not (role == "height" and each in table.roles.sizes)
    ]
    if role == "antenna" or name not in CERTAIN_HEIGHTS:
        table.warn_of_rivals(role, rivals)
    is_upward = hints_at(title, role) and not name.endswith(("z", "up"))
    is_down = name == "down" or (not is_upward and table.file.option("axes") == "ned")
    height_m = lengths_m(table, column, crs, partial(_sign_of_feet, role, datum))
    return above_ground(table.file, -height_m if is_down else height_m, datum)


def _sign_of_feet(role: str, datum: Datum, height_m: Floats) -> str | None:
    top_m = np.nanmax(height_m)
    if role != "antenna" or datum != "ground":
        is_high = top_m > _HIGHEST_FLIGHT_M[datum]
        return f"it would reach {top_m:,.0f} m. Aircraft report feet" if is_high else None
    if (typical_m := np.nanmedian(height_m)) > _TALLEST_USUAL_MAST_M:
        return f"the typical site would be {typical_m:,.0f} m high"
    return f"a site would be {top_m:,.0f} m high" if top_m > _TALLEST_MAST_M else None


def _warn_of_unread(table: Table, role: str, titles: list[str]) -> None:
    sizes = table.roles.sizes if role == "height" else {}
    for title in filter(sizes.get, titles):
        table.file.warn(
            f"{quoted(title)} stands beside {quoted(sizes[title])}, so it was taken as a size and"
            f' is not read. If it is the height above the ground, set columns.height = "{title}";'
            ' if not, set columns.height = "".'
        )
    table.warn_of_unread(role, [title for title in titles if not sizes.get(title)])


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
    origin = file.taken.setdefault("height", "its altitudes")
    if (ground_m := file.option("ground_elevation_m")) is not None:
        file.taken["height"] = f"{origin}, less {ground_m:g} m"
        return _warn_if_buried(file, altitude_m - ground_m)
    lowest_m = np.nanmin(altitude_m)
    if lowest_m == np.nanmax(altitude_m) == 0:
        file.taken["height"] = f"{origin}, all 0 and so not used"
        file.note("all heights are 0, so the file is taken as flat and they are not used")
        return unknown
    if datum == "sea":
        file.taken["height"] = f"{origin}, above sea level and so not used"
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
