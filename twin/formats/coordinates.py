"""What a file's coordinates mean: metres, degrees or a map projection, and heights above what."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from twin.errors import counted
from twin.formats.frame import LocalFrame
from twin.formats.options import Crop
from twin.formats.source import Source, quoted
from twin.formats.tables.headers import (
    ABOVE_GROUND,
    ABOVE_SEA,
    DEGREES,
    METRES,
    NAMES,
    parse_header,
)
from twin.formats.tables.table import Column, Table
from twin.units import Bools, Floats, Ints

Datum = Literal["ground", "sea", "unstated"]

_NO_ALTITUDE_BELOW_M = -999  # loggers write -999, -9999 or -99999 before they have a fix
_NEAR_GROUND_M = 5
_LARGEST_M = 1e8


@dataclass(frozen=True, eq=False)
class Coordinates:
    """[n, 2] longitudes and latitudes in degrees, or x and y in metres. NaN where missing."""

    values: Floats
    is_geographic: bool

    def take(self, rows: Bools | Ints) -> Self:
        return type(self)(self.values[rows], self.is_geographic)

    @property
    def missing(self) -> Bools:
        """Also 0° north, 0° east, which stands for "no fix", unless the rest is near there."""
        missing = np.isnan(self.values.sum(axis=1))
        is_zero = (self.values == 0).all(axis=1)
        rest = self.values[~missing & ~is_zero]
        if self.is_geographic and len(rest) and np.abs(rest).max(axis=1).min() > 1:
            return missing | is_zero
        return missing

    def placed(self, source: Source, frame: LocalFrame | None) -> tuple[Floats, LocalFrame | None]:
        """Metres east and north in ``frame``; without one, about the crop's centre or their own."""
        if not self.is_geographic:
            return self.values, frame
        if frame is None:
            crop = source.option("crop")
            frame = LocalFrame(crop.lat, crop.lon) if crop else LocalFrame.around(self.values)
        source.note(
            f"origin: latitude {frame.latitude_deg:.6f}, longitude {frame.longitude_deg:.6f}"
        )
        return frame.project(self.values), frame

    def inside(self, source: Source, crop: Crop) -> Bools:
        if self.is_geographic and crop.lat is not None and crop.lon is not None:
            offset_m = LocalFrame(crop.lat, crop.lon).project(self.values)
        elif not self.is_geographic and crop.x_m is not None:
            offset_m = self.values - np.array([crop.x_m, crop.y_m])
        else:
            keys = "lat and lon" if self.is_geographic else "x_m and y_m"
            raise source.error(f"for this file's coordinates, `crop` needs {keys}.")
        reach_m = np.abs(offset_m).max(axis=1)
        if reach_m.min() > crop.size_m / 2:
            raise source.error(
                f"nothing lies inside `crop`. The nearest point is {reach_m.min():,.0f} m from its"
                f" centre, at {self.describe(int(reach_m.argmin()))}."
            )
        return reach_m <= crop.size_m / 2

    def describe(self, row: int) -> str:
        """A point in the words of `crop`."""
        x, y = self.values[row]
        if self.is_geographic:
            return f"lat = {y:.6f}, lon = {x:.6f}"
        return f"x_m = {x:.1f}, y_m = {y:.1f}"


def table_coordinates(table: Table, stated_crs: str | None = None) -> Coordinates:
    """From lat and lon, unless there are none or `columns` names x; then from x and y."""
    source = table.source
    has_xy, has_lat_lon = table.has("x", "y"), table.has("lat", "lon")
    if not (has_xy or has_lat_lon):
        table.require(*(("lat", "lon") if table.has("lat") or table.has("lon") else ("x", "y")))
    if has_lat_lon and not (has_xy and "x" in source.option("columns")):
        degrees = [angles_deg(table.column(role)) for role in ("lon", "lat")]
        return geographic(source, np.column_stack(degrees), table)
    columns = [table.column("x"), table.column("y")]
    if columns[0].header.unit in DEGREES:
        stated_crs = "geographic"
    elif columns[0].header.unit in METRES or source.option("length_unit"):
        stated_crs = "metric"
    crs = source.option("crs") or stated_crs
    if crs in (None, "metric"):
        values = [_lengths_m(column) for column in columns]
    else:
        values = [column.numbers() for column in columns]
        for column in columns:
            column.note()
    return interpret(source, np.column_stack(values), crs)


def interpret(source: Source, xy: Floats, stated_crs: str | None) -> Coordinates:
    """x and y by the `crs` key or, without it, by what the file states."""
    crs = source.option("crs") or stated_crs
    if crs == "geographic":
        return geographic(source, xy)
    if crs not in (None, "metric"):
        return geographic(source, _unproject(source, xy, crs))
    known = xy[~np.isnan(xy).any(axis=1)]
    if np.abs(known).max(initial=0) > _LARGEST_M:
        raise source.error(f"the coordinate {np.abs(known).max():g} m is larger than the Earth.")
    if crs is None and could_be_degrees(known) and 0 < np.ptp(known, axis=0).max() < 0.5:
        raise source.error(
            f"x and y, such as {known[0, 0]:g} and {known[0, 1]:g}, look like degrees: as metres,"
            ' all points would lie within half a metre. Set crs = "geographic" (x is the'
            ' longitude; for the other order use columns.lat and columns.lon) or crs = "metric".'
        )
    return Coordinates(xy, is_geographic=False)


def could_be_degrees(xy: Floats) -> bool:
    largest = np.abs(xy).max(axis=0, initial=0)
    return bool(1 < largest.max() <= 180 and largest.min() <= 90)


def geographic(source: Source, lon_lat_deg: Floats, table: Table | None = None) -> Coordinates:
    outside = (np.abs(lon_lat_deg) > [360, 90]).any(axis=1)
    if outside.any():
        longitude, latitude = lon_lat_deg[outside.argmax()]
        raise source.error(
            f"longitude {longitude:.10g}, latitude {latitude:.10g} is not a place on Earth. If"
            " they are swapped, set `columns`; if they are not degrees, read them as x and y with"
            ' crs = "metric" or their projection, such as crs = "EPSG:32633".',
            table.place(int(outside.argmax())) if table else None,
        )
    return Coordinates(lon_lat_deg, is_geographic=True)


def table_heights(table: Table) -> Floats:
    if not table.has("height"):
        return np.full(len(table), np.nan)
    column = table.column("height")
    datum: Datum = "sea" if column.header.name in ABOVE_SEA else "unstated"
    if column.header.name in ABOVE_GROUND or "height" in table.source.option("columns"):
        datum = "ground"
    return above_ground(table.source, _lengths_m(column), datum)


def angles_deg(column: Column) -> Floats:
    remark = column.header.unit
    if remark is not None and remark not in DEGREES:
        column.table.source.warn(
            f"{quoted(remark)} in the header of {column.label} is no unit that is known. It was"
            " read as degrees: north and east positive, and bearings clockwise from north."
        )
    return column.measure(DEGREES, "deg")


def above_ground(source: Source, altitude_m: Floats, datum: Datum) -> Floats:
    """Heights above the ground; NaN where the file does not tell."""
    unknown = np.full(len(altitude_m), np.nan)
    is_placeholder = altitude_m <= _NO_ALTITUDE_BELOW_M
    if is_placeholder.any():
        source.warn(
            f"{counted(int(is_placeholder.sum()), 'altitude')} such as"
            f" {altitude_m[is_placeholder][0]:g} m taken as unknown."
        )
        altitude_m = np.where(is_placeholder, np.nan, altitude_m)
    if np.isnan(altitude_m).all():
        return unknown
    if without := int(np.isnan(altitude_m).sum()):
        source.note(f"no height at {counted(without, 'point')}")
    if (ground_m := source.option("ground_elevation_m")) is not None:
        return _warn_if_buried(source, altitude_m - ground_m)
    lowest_m = np.nanmin(altitude_m)
    if lowest_m == np.nanmax(altitude_m) == 0:
        source.note("all heights are 0, so the file is taken as flat and they are not used")
        return unknown
    if datum == "sea":
        source.warn(
            f"its altitudes (the lowest is {lowest_m:.1f} m) are above sea level and are not used."
            " To use them, set `ground_elevation_m`."
        )
        return unknown
    if lowest_m > (_NEAR_GROUND_M if datum == "unstated" else 200):
        source.warn(
            f"its altitudes (the lowest is {lowest_m:.1f} m) are taken as heights above the ground."
            " Set `ground_elevation_m` to the ground's altitude, or to 0 if that is right."
        )
    return _warn_if_buried(source, altitude_m)


def _lengths_m(column: Column) -> Floats:
    """Speaks up if the column is left to be metres beside an x or y in another unit."""
    table = column.table
    headers = [h for h in map(parse_header, table.titles) if h.name in NAMES["x"] + NAMES["y"]]
    others = [header.unit for header in headers if METRES.get(header.unit or "m", 1) != 1]
    if others and not column.states_unit(METRES) and not table.source.option("length_unit"):
        table.source.warn(
            f"{column.label} states no unit and was taken as metres, although another coordinate"
            f" is in {others[0]}. Set `length_unit` to say which it is."
        )
    return column.measure(METRES, "m", "length_unit")


def _warn_if_buried(source: Source, height_m: Floats) -> Floats:
    if np.nanmin(height_m) < -_NEAR_GROUND_M:
        source.warn(
            f"the lowest point is {-np.nanmin(height_m):.1f} m below the ground. Heights must count"
            " upward; see `ground_elevation_m`."
        )
    return height_m


def _unproject(source: Source, xy: Floats, crs: str) -> Floats:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise source.error(
            f"the coordinate system {quoted(crs)} is not known. Set `crs`."
        ) from None
    if not (system.is_projected or system.is_geographic):
        raise source.error(f"{crs} ({system.name}) is not a map projection. Set `crs`.")
    source.note(f"coordinate system: {crs}, {system.name}")
    lon_lat_deg = np.column_stack(transformer.transform(*xy.T.tolist()))
    return np.where(np.isnan(xy), np.nan, lon_lat_deg)
