"""Buildings, from any of the maps that hold outlines."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import counted
from twin.formats import limits
from twin.formats.contents import Contents, place_figures
from twin.formats.coordinates import Coordinates, interpret, is_in_feet
from twin.formats.footprints import Footprints
from twin.formats.frame import LocalFrame, middle
from twin.formats.input_file import InputFile
from twin.formats.maps.features import (
    MALFORMED,
    Feature,
    Features,
    malformed,
    parts,
    report_skipped,
)
from twin.formats.maps.readers import read_features
from twin.formats.options import BuildingOptions
from twin.formats.recognise import format_for
from twin.formats.tables.table import Table
from twin.units import Floats, Ints

HEIGHT_SOURCES = ("height", "levels", "default")
_TALLEST_M = 1000
_MOST_LEVELS = 200
_SMALLEST_M2 = 0.01
_USUALLY_FEET = {"heightroof": "New York's register has feet under this name"}


@dataclass(frozen=True, eq=False)
class BuildingMap(Contents):
    """A building in several pieces has a footprint for each.

    Attributes:
        height_source: [footprint], an index into ``HEIGHT_SOURCES``.
        building: [footprint], a number that the pieces of one building share.
    """

    footprints: Footprints
    height_source: Ints
    building: Ints

    def figures(self) -> dict[str, Any]:
        import shapely

        footprints = self.footprints
        corners_m, owner = shapely.get_coordinates(footprints.polygons, return_index=True)
        has_hole = shapely.get_num_interior_rings(footprints.polygons) > 0
        return {
            "buildings": len(np.unique(self.building)),
            "with_courtyards": len(np.unique(self.building[has_hole])),
            **place_figures(np.column_stack([corners_m, footprints.height_m[owner]])),
            "heights_from": self.heights_from,
        }

    @property
    def heights_from(self) -> dict[str, int]:
        """How many buildings have their height from each source."""
        first = np.unique(self.building, return_index=True)[1]
        counts = np.bincount(self.height_source[first], minlength=len(HEIGHT_SOURCES))
        return dict(zip(HEIGHT_SOURCES, counts.tolist(), strict=True))


def read_buildings(
    path: str | Path, options: BuildingOptions, frame: LocalFrame | None = None
) -> BuildingMap:
    file = InputFile(path, options)
    features = read_features(file, format_for(file, "buildings"), "polygon")
    items = _buildings_among(features)
    coordinates, owners = _corners(features, items)
    kept = _cropped(file, coordinates, owners[:, 2])
    coordinates, owners = coordinates.take(kept), owners[kept]
    ground_m, frame = _placed(file, coordinates, frame)
    polygons, building = _valid_polygons(file, ground_m, owners)
    numbers, building = np.unique(building, return_inverse=True)
    table = features.table([items[number] for number in numbers], is_free_text=True)
    height_m, height_source = _heights(table, file.option("crs") or features.crs)
    footprints = Footprints(polygons, height_m[building])
    notes = file.finish(BuildingOptions)
    return BuildingMap(footprints, height_source[building], building, frame=frame, notes=notes)


def _buildings_among(features: Features) -> list[Feature]:
    """In a map with OpenStreetMap's tags, those tagged so and above ground. Otherwise all."""
    file, items = features.file, features.items
    if not (features.is_osm or any(each.properties.get("building") == "yes" for each in items)):
        return items
    kept, others = [], Counter[str]()
    for feature in items:
        tags = feature.properties
        if tags.get("building") in (None, "", "no"):
            others["building part" if tags.get("building:part") else "other feature"] += 1
        elif tags.get("location") == "underground":
            others["underground building"] += 1
        else:
            kept.append(feature)
    left_out = ", ".join(counted(number, noun) for noun, number in others.items())
    if not kept:
        where = " inside `crop`" if file.option("crop") else ""
        hint = f", only {left_out}" if others else ". From Overpass, ask for `out geom`"
        raise file.error(f"it holds no building with a whole outline{where}{hint}.")
    if others:
        file.note(f"not used: {left_out}")
    return kept


def _corners(features: Features, items: list[Feature]) -> tuple[Coordinates, Ints]:
    """All corners, and for each the numbers of its ring, its polygon and its feature."""
    file = features.file
    rings, polygons = [], 0
    owners: list[tuple[int, int, int]] = []
    skipped: Counter[str] = Counter()
    for index, feature in enumerate(items):
        try:
            for polygon in parts(feature.geometry, "polygon", skipped):
                polygons += 1
                for ring in polygon:
                    corners = np.array([corner[:2] for corner in ring], float).reshape(len(ring), 2)
                    if not np.isfinite(corners).all():
                        raise ValueError(ring)
                    if len(corners):  # shapely needs four, and closes the ring itself
                        rings.append(
                            np.pad(corners, ((0, max(4 - len(corners), 0)), (0, 0)), "edge")
                        )
                        owners.append((len(owners), polygons, index))
        except MALFORMED:
            raise malformed(file, feature.number) from None
    report_skipped(file, "polygon", len(rings), skipped)
    coordinates = interpret(file, np.concatenate(rings), features.crs)
    return coordinates, np.repeat(owners, list(map(len, rings)), axis=0)


def _cropped(file: InputFile, coordinates: Coordinates, building: Ints) -> Ints:
    """The corners of the buildings that `crop` keeps."""
    kept = np.unique(building)
    if crop := file.option("crop"):
        kept = np.unique(building[coordinates.inside(file, crop)])
        file.note(f"crop: {counted(len(kept), 'building')} inside")
    if len(kept) > limits.BUILDINGS:
        raise file.error(
            f"its {len(kept):,} buildings are past the limit of {limits.BUILDINGS:,}. Choose a"
            f" district, as in crop = {{{coordinates.describe(len(building) // 2)}, size_m = 500}}."
        )
    return np.flatnonzero(np.isin(building, kept))


def _placed(
    file: InputFile, coordinates: Coordinates, frame: LocalFrame | None
) -> tuple[Floats, LocalFrame | None]:
    is_joined = frame is not None
    ground_m, frame = coordinates.placed(file, frame)
    if (span_m := np.ptp(ground_m, axis=0).max()) > limits.SITE_SPAN_M:
        raise file.error(
            f"the buildings span {span_m / 1000:,.0f} km, past the limit of"
            f" {limits.SITE_SPAN_M / 1000:,.0f} km. Check `crs`, or choose a district, as in"
            f" crop = {{{coordinates.describe(len(ground_m) // 2)}, size_m = 500}}."
        )
    if file.option("recentre"):
        return ground_m - middle(ground_m), frame
    if is_joined and (away_m := np.linalg.norm(middle(ground_m))) > limits.SITE_SPAN_M:
        file.warn(
            f"the buildings are {away_m / 1000:,.0f} km from the scenario's other files. Check"
            " that they are of the same place, and `crs`."
        )
    return ground_m, frame


def _valid_polygons(file: InputFile, ground_m: Floats, owners: Ints) -> tuple[np.ndarray, Ints]:
    """The polygons, and the feature of each. One that crosses itself may become several."""
    import shapely

    _, first, ring = np.unique(owners[:, 0], return_index=True, return_inverse=True)
    rings, owners = shapely.linearrings(ground_m, indices=ring), owners[first]
    _, first, polygon = np.unique(owners[:, 1], return_index=True, return_inverse=True)
    polygons, feature = shapely.polygons(rings, indices=polygon), owners[first, 2]
    if (invalid := ~shapely.is_valid(polygons)).any():
        file.note(f"repaired {counted(int(invalid.sum()), 'invalid polygon')}")
        polygons[invalid] = shapely.make_valid(
            polygons[invalid], method="structure", keep_collapsed=False
        )
    pieces, index = shapely.get_parts(polygons, return_index=True)
    has_area = shapely.area(pieces) >= _SMALLEST_M2
    if not has_area.any():
        raise file.error("no outline has an area. Check `crs` and `length_unit`.")
    if lost := len(np.setdiff1d(feature, feature[index[has_area]])):
        file.warn(f"skipped {counted(lost, 'outline')} without an area.")
    return pieces[has_area], feature[index[has_area]]


def _heights(table: Table, crs: str | None) -> tuple[Floats, Ints]:
    """Each building's height, and which of ``HEIGHT_SOURCES`` gave it."""
    file = table.file
    stated_m = levels = np.full(len(table), np.nan)
    if table.has("roof"):
        column = table.column("roof")
        stated_m = _plausible(table, column.lengths_m(), _TALLEST_M, "a height")
        doubt = "the map is in feet" if is_in_feet(crs) else _USUALLY_FEET.get(column.header.name)
        if doubt and not column.has_length_unit():
            file.warn(
                f"{doubt}, but {column.label} states no unit and was taken as metres."
                " Set `length_unit` to say which it is."
            )
    else:
        table.warn_of_unread_heights()
    if table.has("levels"):
        column = table.column("levels")
        column.note(f"given for {np.isfinite(levels := column.numbers()).sum():,}")
        levels = _plausible(table, levels, _MOST_LEVELS, "a number of levels")
    default_m = np.full(len(table), file.option("height_m"))
    choices_m = np.array([stated_m, levels * file.option("level_height_m"), default_m])
    chosen = np.isnan(choices_m).argmin(axis=0)
    if (chosen == 2).all():
        file.note(f"no heights or levels: all are {default_m[0]:g} m high; see `columns`")
    return choices_m[chosen, np.arange(len(table))], chosen


def _plausible(table: Table, values: Floats, most: float, what: str) -> Floats:
    """Registers write 0, -1 or 9999 for "not known"."""
    wrong = (values <= 0) | (values > most)
    if wrong.any():
        table.file.warn(
            f"{counted(int(wrong.sum()), 'value')} such as {values[wrong][0]:g} in"
            f" {table.place(int(wrong.argmax()))} cannot be {what}, and counted as not given."
        )
    return np.where(wrong, np.nan, values)
