"""What a file's coordinates mean: metres, degrees or a map projection, and heights above what."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from twin.formats.frame import LocalFrame
from twin.formats.input_file import InputFile, quoted
from twin.formats.options import Crop
from twin.formats.tables.units import stated_scale
from twin.units import Bools, Floats, Ints

_LARGEST_M = 1e8
_SMALLEST_SPAN_M = 0.5


@dataclass(frozen=True, eq=False)
class Coordinates:
    """[n, 2] longitudes and latitudes in degrees, or x and y in metres. NaN where missing."""

    values: Floats
    is_geographic: bool
    states_unit: bool = True

    def take(self, rows: Bools | Ints) -> Self:
        return replace(self, values=self.values[rows])

    @property
    def missing(self) -> Bools:
        """Also 0° north, 0° east, which stands for "no fix", unless the rest is near there."""
        missing = np.isnan(self.values.sum(axis=1))
        is_zero = (self.values == 0).all(axis=1)
        rest = self.values[~missing & ~is_zero]
        if self.is_geographic and len(rest) and np.abs(rest).max(axis=1).min() > 1:
            return missing | is_zero
        return missing

    def placed(self, file: InputFile, frame: LocalFrame | None) -> tuple[Floats, LocalFrame | None]:
        """Metres east and north in ``frame``; without one, about the crop's centre or their own."""
        if not self.is_geographic:
            return self.values, frame
        if frame is None:
            crop = file.option("crop")
            frame = LocalFrame(crop.lat, crop.lon) if crop else LocalFrame.around(self.values)
        file.note(f"origin: latitude {frame.latitude_deg:.6f}, longitude {frame.longitude_deg:.6f}")
        return frame.project(self.values), frame

    def inside(self, file: InputFile, crop: Crop) -> Bools:
        if self.is_geographic and crop.lat is not None and crop.lon is not None:
            offset_m = LocalFrame(crop.lat, crop.lon).project(self.values)
        elif not self.is_geographic and crop.x_m is not None:
            offset_m = self.values - np.array([crop.x_m, crop.y_m])
        else:
            keys = "lat and lon" if self.is_geographic else "x_m and y_m"
            raise file.error(f"for this file's coordinates, `crop` needs {keys}.")
        reach_m = np.abs(offset_m).max(axis=1)
        if reach_m.min() > crop.size_m / 2:
            raise file.error(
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


def interpret(file: InputFile, xy: Floats, stated_crs: str | None) -> Coordinates:
    """Bare x and y, by the keys or, without them, by what the file states."""
    crs = file.option("crs") or stated_crs
    unit = "degrees" if crs == "geographic" else "the map's projection"
    if crs in (None, "metric"):
        scale = stated_scale(file)
        xy, unit = xy * (scale or 1), f"units of {scale:g} m" if scale else "m"
        if file.option("axes") == "ned":
            xy = xy[:, ::-1]
    file.taken["position"] = f"{file.taken.pop('point', 'its coordinates')} in {unit}"
    return located(file, xy, crs, states_unit=crs is not None)


def crs_of_cells(file: InputFile, xy: Floats, has_heights: bool) -> str | None:
    """For points and outlines in cells, which seldom say what their numbers are.

    Beside degrees, a key such as `length_unit` is meant for the heights.
    """
    if file.option("crs") or not (could_be_degrees(xy) and (xy % 1 != 0).any()):
        return None
    scale = stated_scale(file)
    if not scale or np.ptp(xy, axis=0).max() * scale < _SMALLEST_SPAN_M:
        file.note('the points were taken as degrees; crs = "metric" changes that')
        return "geographic"
    is_fine = not np.allclose(xy, xy.round(3), rtol=0, atol=1e-9)
    are_degrees = is_fine and has_heights
    file.warn(
        f"its positions could be degrees or lengths, and were taken as"
        f' {"degrees" if are_degrees else "lengths"}. Set crs = "geographic" or crs = "metric".'
    )
    return "geographic" if are_degrees else "metric"


def located(file: InputFile, xy: Floats, crs: str | None, states_unit: bool) -> Coordinates:
    """x and y that are already east and north and, if metric, in metres."""
    if crs == "geographic":
        return geographic(file, xy)
    if crs not in (None, "metric"):
        return geographic(file, _unproject(file, xy, crs))
    known = xy[~np.isnan(xy).any(axis=1)]
    if np.abs(known).max(initial=0) > _LARGEST_M:
        raise file.error(f"the coordinate {np.abs(known).max():g} m is larger than the Earth.")
    scale = stated_scale(file) if crs is None else None
    written = known / (scale or 1)
    span = max(np.ptp(known, axis=0).max(), np.ptp(written, axis=0).max()) if len(known) else 0
    if crs is None and could_be_degrees(written) and 0 < span < _SMALLEST_SPAN_M:
        raise file.error(
            f"x and y, such as {written[0, 0]:g} and {written[0, 1]:g}, look like degrees: as"
            ' lengths, all points would lie within half a metre. Set crs = "geographic" (x is the'
            ' longitude; for the other order use columns.lat and columns.lon) or crs = "metric".'
        )
    return Coordinates(xy, is_geographic=False, states_unit=states_unit or bool(scale))


def could_be_degrees(xy: Floats) -> bool:
    largest = np.abs(xy).max(axis=0, initial=0)
    return bool(1 < largest.max() <= 180 and largest.min() <= 90)


def geographic(
    file: InputFile, lon_lat_deg: Floats, place: Callable[[int], str] | None = None
) -> Coordinates:
    """``place`` names the rows of a table."""
    is_placeholder = (lon_lat_deg[:, 1] == 91) & np.isin(lon_lat_deg[:, 0], [0, 181])  # AIS's
    if place and not is_placeholder.all():
        lon_lat_deg = np.where(is_placeholder[:, None], np.nan, lon_lat_deg)
    outside = (np.abs(lon_lat_deg) > [360, 90]).any(axis=1)
    if outside.any():
        longitude, latitude = lon_lat_deg[outside.argmax()]
        raise file.error(
            f"longitude {longitude:.10g}, latitude {latitude:.10g} is not a place on Earth. If"
            " they are swapped, set `columns`; if they are not degrees, read them as x and y with"
            ' crs = "metric" or their projection, such as crs = "EPSG:32633".',
            place(int(outside.argmax())) if place else None,
        )
    return Coordinates(lon_lat_deg, is_geographic=True)


def _unproject(file: InputFile, xy: Floats, crs: str) -> Floats:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise file.error(f"the coordinate system {quoted(crs)} is not known. Set `crs`.") from None
    if not (system.is_projected or system.is_geographic):
        raise file.error(f"{quoted(crs)} ({system.name}) is not a map projection. Set `crs`.")
    file.note(f"coordinate system: {crs + ', ' if crs.startswith('EPSG') else ''}{system.name}")
    lon_lat_deg = np.column_stack(transformer.transform(*xy.T.tolist()))
    return np.where(np.isnan(xy), np.nan, lon_lat_deg)
