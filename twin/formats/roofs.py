"""How high each building is: by its height, its levels, its tallest part, or else the default."""

import re
from functools import partial

import numpy as np

from twin.errors import counted
from twin.formats.input_file import listed
from twin.formats.maps.features import Features
from twin.formats.tables.lengths import lengths_m
from twin.formats.tables.names import OVER_GROUND, may_be_id
from twin.formats.tables.numerals import parse_number
from twin.formats.tables.table import Table
from twin.formats.tables.units import METRES, parse_title
from twin.units import Bools, Floats, Ints

HEIGHT_SOURCES = ("height", "levels", "default", "parts")
_DEFAULT = HEIGHT_SOURCES.index("default")
_TALLEST_M = 1000
_MOST_LEVELS = 200
_LOWEST_LEVEL_M = 1.5
# Signs of feet, chosen by judgement: some twenty buildings on Earth are taller than 450 m.
_RARE_M, _RARE_MEDIAN_M, _RARE_LEVEL_M = 450, 60, 7
_NO_HEIGHT = re.compile(
    r"area|leng|perim|year|date|code|confid|^(lat|lon|[xy]$)|(id|num|zip)$", re.IGNORECASE
)


def roof_heights(table: Table, part_of: Ints, features: Features) -> tuple[Floats, Ints]:
    """Each building's height, and which of ``HEIGHT_SOURCES`` gave it.

    The table's last rows are building parts, and ``part_of`` has the row of each one's building.
    """
    file, count = table.file, len(table) - len(part_of)
    stated_m = levels = np.full(len(table), np.nan)
    if table.has("levels"):
        column = table.column("levels")
        levels, level_m = column.numbers(), file.option("level_height_m")
        column.note(f"at {level_m:g} m each")
        levels = _plausible(table, levels, _MOST_LEVELS, "a number of levels")
    if table.has("roof"):
        test = None if features.is_osm else partial(_sign_of_feet, levels)
        stated_m = lengths_m(table, table.column("roof"), features.crs, test)
        stated_m = _plausible(table, stated_m, _TALLEST_M, "a height")
    _warn_of_rivals(table, stated_m / levels)
    default_m = np.full(len(table), file.option("height_m"))
    choices_m = np.array([stated_m, levels * file.option("level_height_m"), default_m])
    chosen = np.isnan(choices_m).argmin(axis=0)
    height_m = choices_m[chosen, np.arange(len(table))]
    lacks = chosen == _DEFAULT
    for part in count + np.argsort(height_m[count:], kind="stable"):  # the tallest comes last
        if lacks[building := part_of[part - count]] and not lacks[part]:
            height_m[building], chosen[building] = height_m[part], HEIGHT_SOURCES.index("parts")
    if raised := int((lacks & (chosen != _DEFAULT)).sum()):
        file.note(f"parts: the tallest gives the height of {counted(raised, 'building')}")
    excess_m = (height_m[count:] - height_m[part_of])[~lacks[count:]]
    if excess_m.max(initial=0) > 0:
        file.taken["left out"] += f" (parts rise up to {excess_m.max():.0f} m above their building)"
    _warn_of_defaults(table, (chosen == _DEFAULT) & (np.arange(len(table)) < count), features)
    if (chosen[:count] == _DEFAULT).all():
        file.note(f"no heights or levels: all are {default_m[0]:g} m high; see `columns`")
    return height_m[:count], chosen[:count]


def _warn_of_rivals(table: Table, level_m: Floats) -> None:
    """A plain height may count from the sea, and a "roof height" may leave out the walls."""
    for role in filter(table.has, ("roof", "levels")):
        unread = table.overlooked(role)
        table.warn_of_rivals(role, [x for x in unread if OVER_GROUND.search(parse_title(x).name)])
    known_m = level_m[~np.isnan(level_m)]
    if len(known_m) and np.median(known_m) < _LOWEST_LEVEL_M:
        table.file.warn(
            f"by its heights, a level would typically be {np.median(known_m):.2g} m high. If they"
            ' are not those of whole buildings, set columns.height to another column, or to "".'
        )


def _warn_of_defaults(table: Table, lacks: Bools, features: Features) -> None:
    """Of unread columns that may tell the missing heights. Where none is known, any numbers may."""
    unread = {role: table.overlooked(role, lacks) for role in ("roof", "levels")}
    if "" in table.roles.chosen.values():
        return
    for role, titles in unread.items():
        table.warn_of_unread(role, titles)
    if lacks.all() and not any(unread.values()) and not features.is_osm:
        numeric = [
            title
            for index, title in enumerate(table.titles)
            if title in table.unused
            and not (may_be_id(title) or _NO_HEIGHT.search(title))
            and any(0 < (parse_number(x) or 0) < _TALLEST_M for x in table.roles.sample(index))
        ]
        table.file.ignored |= dict.fromkeys(numeric, "height")
        if numeric:
            table.file.warn(
                f"all buildings have the default height, and {listed(numeric)} is not read. If it"
                " holds heights or levels, name it with columns.height or columns.levels; if not,"
                ' set columns.height = "".'
            )


def _sign_of_feet(levels: Floats, height_m: Floats) -> str | None:
    is_known = (
        (height_m > 0) & ~np.isin(height_m, (999, 9999)) & (height_m < _TALLEST_M / METRES["ft"])
    )
    known_m, per_level_m = height_m[is_known], (height_m / levels)[is_known & (levels > 0)]
    if len(per_level_m) and np.median(per_level_m) > _RARE_LEVEL_M:
        return f"a level would typically be {np.median(per_level_m):.0f} m high"
    if known_m.max(initial=0) > _RARE_M:
        return f"the tallest building would be {known_m.max():,.0f} m high"
    if len(known_m) > 2 and np.median(known_m) > _RARE_MEDIAN_M:
        return f"the typical building would be {np.median(known_m):.0f} m high"
    return None


def _plausible(table: Table, values: Floats, most: float, what: str) -> Floats:
    """Registers write 0, -1 or 9999 for "not known"."""
    wrong = (values <= 0) | (values > most)
    if wrong.any():
        table.file.warn(
            f"{counted(int(wrong.sum()), 'value')} such as {values[wrong][0]:g} in"
            f" {table.place(int(wrong.argmax()))} cannot be {what}, and counted as not given."
        )
    return np.where(wrong, np.nan, values)
