"""Base-station sites, from a table or a map."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import counted
from twin.formats import limits
from twin.formats.contents import Contents, bounds, defaults, in_brief, place_figures
from twin.formats.coordinates import Coordinates
from twin.formats.frame import LocalFrame, middle
from twin.formats.input_file import InputFile, distinct, listed
from twin.formats.maps.readers import points, read_features
from twin.formats.options import SiteOptions
from twin.formats.recognise import format_for
from twin.formats.tables.delimited import read_table
from twin.formats.tables.names import POSITION_ROLES
from twin.formats.tables.numerals import is_number
from twin.formats.tables.positions import angles_deg, table_positions
from twin.formats.tables.table import Table
from twin.formats.tables.units import WATTS, unit_words
from twin.units import Floats, Ints

_MOST_DBM = 100


@dataclass(frozen=True, eq=False)
class Sites(Contents):
    """Distinct positions, in the order of the file.

    Attributes:
        position_m: [n, 3] east, north and height; the height is NaN where unknown.
        bearing_deg: [n] compass bearing of the array's broadside; NaN where unknown.
        power_dbm: [n] the most that the station may radiate; NaN where unknown.
    """

    ids: tuple[str, ...]
    position_m: Floats
    bearing_deg: Floats
    power_dbm: Floats

    def figures(self) -> dict[str, Any]:
        return {
            "sites": len(self.ids),
            **place_figures(self.position_m),
            "bearing_deg": bounds(self.bearing_deg),
            "power_dbm": bounds(self.power_dbm),
            "ids": list(self.ids),
        }

    def headline(self) -> str:
        ranges = {"height_m": "{} m high", "bearing_deg": "bearings {}°", "power_dbm": "{} dBm"}
        lacking = defaults(self.position_m[:, 2], "height") + defaults(self.bearing_deg, "bearing")
        count = counted(len(self.ids), "site")
        return ", ".join([count, *in_brief(self.figures(), **ranges), *lacking])

    def spread(self, count: int) -> "Sites":
        """The ``count`` sites that a scenario would choose."""
        chosen = spread(self.position_m, count)
        ids = tuple(self.ids[index] for index in chosen)
        choice = f"{len(ids):,} of {counted(len(self.ids), 'site')} are chosen"
        taken = self.account.taken | ({"count": choice} if len(ids) < len(self.ids) else {})
        account = replace(self.account, notes=(*self.notes, f"count: {choice}"), taken=taken)
        arrays = (self.position_m[chosen], self.bearing_deg[chosen], self.power_dbm[chosen])
        return Sites(ids, *arrays, frame=self.frame, account=account)


def read_sites(
    path: str | Path,
    options: SiteOptions,
    frame: LocalFrame | None = None,
    *,
    any_span: bool = False,
) -> Sites:
    """With ``any_span``, sites too far apart for one network get a warning, not a refusal."""
    file = InputFile(path, options)
    table, coordinates, height_m = _read(file)
    rows = _distinct_rows(table, coordinates)
    if crop := file.option("crop"):
        inside = coordinates.take(rows).inside(file, crop)
        file.note(f"crop: {inside.sum():,} of {counted(len(rows), 'site')} are inside")
        rows = rows[inside]
    coordinates = coordinates.take(rows)
    ground_m, frame = coordinates.placed(file, frame)
    if complaint := _span_complaint(coordinates, ground_m):
        if not any_span:
            raise file.error(complaint)
        file.warn(complaint)
    if file.option("recentre"):
        ground_m = ground_m - middle(ground_m)
    _warn_if_a_path(file, ground_m)
    ids, bearing_deg, power_dbm = _ids(table, rows), _bearings(table)[rows], _powers(table)[rows]
    table.note_unused("x", "y", "lat", "lon")
    position_m = np.column_stack([ground_m, height_m[rows]])
    account = file.finish(SiteOptions)
    return Sites(ids, position_m, bearing_deg, power_dbm, frame=frame, account=account)


def spread(position_m: Floats, count: int) -> Ints:
    """The indices, in order, of ``count`` sites: the most central, then each time the farthest."""
    ground = position_m[:, :2]
    chosen = [int(np.argmin(np.linalg.norm(ground - middle(ground), axis=1)))]
    distance_m = np.full(len(ground), np.inf)
    while len(chosen) < min(count, len(ground)):
        distance_m = np.minimum(distance_m, np.linalg.norm(ground - ground[chosen[-1]], axis=1))
        distance_m[chosen[-1]] = -1
        chosen.append(int(np.argmax(distance_m)))
    return np.sort(chosen)


def _read(file: InputFile) -> tuple[Table, Coordinates, Floats]:
    if (name := format_for(file, "sites")) != "table":
        return points(read_features(file, name, "point"), "antenna")
    table = read_table(file, POSITION_ROLES)
    if table.needs_assumption:
        first_row = [is_number(table.cells[index][0]) for index in table.filled]
        if first_row in ([True, True], [False, True, True]):
            table.assume(*("id", "x", "y")[-len(first_row) :])
    return table, *table_positions(table, "antenna")


def _distinct_rows(table: Table, coordinates: Coordinates) -> Ints:
    """The first row at each position: registers list every sector and band of a mast."""
    missing = coordinates.missing
    table.warn_skipped(missing, "without a position")
    rows = np.flatnonzero(~missing)
    _, first = np.unique(coordinates.values[rows], axis=0, return_index=True)
    if len(first) < len(rows):
        table.file.warn(
            f"merged {counted(len(rows), 'row')} into {counted(len(first), 'distinct position')};"
            " each keeps the id, height, bearing and power of its first row."
        )
    return rows[np.sort(first)]


def _span_complaint(coordinates: Coordinates, ground_m: Floats) -> str | None:
    span_m = np.ptp(ground_m, axis=0).max()
    if span_m <= limits.SITE_SPAN_M:
        return None
    _, square, counts = np.unique(ground_m // 500, axis=0, return_inverse=True, return_counts=True)
    densest = coordinates.describe(int(counts[square.ravel()].argmax()))
    return (
        f"the sites span {span_m / 1000:,.0f} km, and a network may span"
        f" {limits.SITE_SPAN_M / 1000:,.0f} km, so a crop is needed. They are densest at"
        f" crop = {{{densest}, size_m = 500}}. If they are not so far apart, check `crs`."
    )


def _warn_if_a_path(file: InputFile, ground_m: Floats) -> None:
    steps_m = np.linalg.norm(np.diff(ground_m, axis=0), axis=1)
    if len(steps_m) >= 50 and np.median(steps_m) < 1:
        file.warn(
            f"each site is typically {np.median(steps_m):.2g} m from the one before. If this is a"
            " track, name its clock with columns.time or columns.frame."
        )


def _ids(table: Table, rows: Ints) -> tuple[str, ...]:
    """A site without a name is called by its place among the file's rows."""
    names = table.column("id").names() if table.has("id") else [""] * len(table)
    wanted = [names[row] or f"site{row + 1}" for row in rows]
    ids = distinct(wanted)
    if renamed := [new for new, old in zip(ids, wanted, strict=True) if new != old]:
        table.file.warn(
            f"ids repeat at different positions, and became {listed(renamed, 3)}. Another column"
            " can be chosen with columns.id."
        )
    return ids


def _bearings(table: Table) -> Floats:
    if not table.has("bearing"):
        table.warn_of_unread("bearing", table.overlooked("bearing"))
        return np.full(len(table), np.nan)
    column = table.column("bearing")
    bearing_deg = angles_deg(column)
    table.warn_of_rivals("bearing", table.overlooked("bearing"))
    if table.roles.is_guess("bearing") and (abs(bearing_deg) > 360).any():
        table.file.warn(f"in {column.label}, what is past 360 degrees counted as not given.")
        bearing_deg[abs(bearing_deg) > 360] = np.nan
    column.refuse(abs(bearing_deg) > 360, 'is not a bearing. Fix it, or set columns.bearing = "".')
    return bearing_deg % 360


def _powers(table: Table) -> Floats:
    """In dBm. In a list of lamps, a plain "power" is the bulb's, so that needs to be in dB."""
    power_dbm = np.full(len(table), np.nan)
    if not table.has("power"):
        return power_dbm
    column, is_named = table.column("power"), "power" in table.roles.chosen
    cells = column.cells.tolist()
    if not is_named and not any(re.search(r"\d", cell) for cell in cells):
        return power_dbm  # OpenStreetMap's power = pole
    units = np.array([_power_unit(cell) or column.header.unit or "" for cell in cells])
    allowed = ["dbm", "dbw"] if column.header.name == "power" else list(WATTS)
    if not is_named and not np.isin(units[column.cells != ""], allowed).any():
        table.file.warn(
            f"{column.label} is not read, as it may not be a transmitter's power. If it is, name it"
            ' with columns.power (in dBm, unless it states a unit); if not, set columns.power = "".'
        )
        return power_dbm
    values, _ = column.parse(WATTS)
    units = np.where(units == "", "dbm", units)
    column.note(f"in {', '.join(sorted(set(units[~np.isnan(values)].tolist())))}")
    with np.errstate(divide="ignore", invalid="ignore"):
        power_db = np.where(np.isin(units, ["dbm", "dbw"]), values, 10 * np.log10(values))
    power_dbm = power_db + 30 + 10 * np.log10([WATTS.get(unit, np.nan) for unit in units])
    column.refuse(
        ~np.isnan(values) & ~(np.abs(power_dbm) <= _MOST_DBM),
        f"is not a power within {_MOST_DBM} dB of 1 mW, in dBm, dBW or watts. Fix it, or set"
        ' columns.power = "".',
    )
    return power_dbm


def _power_unit(cell: str) -> str | None:
    unit = "".join(unit_words(re.sub(r".*\d", "", cell)))
    return unit if unit in WATTS else None
