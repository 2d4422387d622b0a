"""Buildings, from any of the maps that hold outlines."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import counted
from twin.formats import limits
from twin.formats.contents import Contents, in_brief, place_figures
from twin.formats.coordinates import Coordinates, interpret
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
from twin.formats.roofs import HEIGHT_SOURCES, roof_heights
from twin.formats.underground import is_underground
from twin.units import Bools, Floats, Ints

_SMALLEST_M2 = 0.01
_PART_KEYS = ("building_part", "building_p")  # building:part, as GIS programs export it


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

        footprints, counts = self.footprints, self.heights_from
        raised = counts.pop("parts")  # `heights_from` counts what the outlines themselves state
        corners_m, owner = shapely.get_coordinates(footprints.polygons, return_index=True)
        has_hole = shapely.get_num_interior_rings(footprints.polygons) > 0
        return {
            "buildings": len(np.unique(self.building)),
            "with_courtyards": len(np.unique(self.building[has_hole])),
            **place_figures(np.column_stack([corners_m, footprints.height_m[owner]])),
            "heights_from": counts | {"default": counts["default"] + raised},
            "heights_from_parts": raised,
        }

    def headline(self) -> str:
        found, counts = self.figures(), self.heights_from
        origins = {"height": "height stated", "levels": "by levels", "parts": "by the tallest part"}
        phrases = [counted(found["buildings"], "building"), *in_brief(found, height_m="{} m high")]
        return ", ".join(
            phrases
            + [f"{origins.get(key, 'default height')} for {n:,}" for key, n in counts.items() if n]
        )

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
    items, is_part = _buildings_among(features)
    coordinates, owners = _corners(features, items)
    kept = _cropped(file, coordinates, owners[:, 2], is_part)
    coordinates, owners = coordinates.take(kept), owners[kept]
    is_whole = ~is_part[owners[:, 2]]
    ground_m, frame = _placed(file, coordinates, is_whole, frame)
    polygons, building = _valid_polygons(file, ground_m[is_whole], owners[is_whole])
    numbers, building = np.unique(building, return_inverse=True)
    part, within = _parts_within(polygons, ground_m[~is_whole], owners[~is_whole])
    table = features.table([items[number] for number in (*numbers, *part)], is_free_text=True)
    height_m, height_source = roof_heights(table, building[within], features)
    footprints = Footprints(polygons, height_m[building])
    account = file.finish(BuildingOptions)
    return BuildingMap(footprints, height_source[building], building, frame=frame, account=account)


def _buildings_among(features: Features) -> tuple[list[Feature], Bools]:
    """Those above ground, and which of them are only parts. OpenStreetMap's tags must say so."""
    file, items = features.file, features.items
    is_tagged = features.is_osm or any(each.properties.get("building") == "yes" for each in items)
    kept, is_part, others = [], [], Counter[str]()
    for feature in items:
        tags = feature.properties
        is_building = tags.get("building") not in (None, "", "no")
        part = not is_building and (
            tags.get("building:part") not in (None, "", "no") or "yes" in map(tags.get, _PART_KEYS)
        )
        if is_tagged and not (is_building or part):
            others["other feature"] += 1
        elif is_underground(tags):
            others["underground building"] += 1
        else:
            kept.append(feature)
            is_part.append(part)
    if not is_tagged and all(is_part):  # a map of nothing else
        is_part = [False] * len(kept)
    counts = Counter({"building part": sum(is_part)}) + others
    left_out = ", ".join(counted(number, noun) for noun, number in counts.items())
    if all(is_part):
        where = " inside `crop`" if file.option("crop") else ""
        hint = f", only {left_out}" if counts else ". From Overpass, ask for `out geom`"
        raise file.error(f"it holds no building with a whole outline{where}{hint}.")
    if counts:
        file.note(f"not used: {left_out}")
        file.taken["left out"] = left_out
    return kept, np.array(is_part)


def _parts_within(polygons: np.ndarray, ground_m: Floats, owners: Ints) -> tuple[Ints, Ints]:
    """Pairs of a part's feature and the polygon that it stands in."""
    import shapely

    if not len(owners):
        return np.zeros(0, int), np.zeros(0, int)
    shapes, feature = _polygons(ground_m, owners)
    inner_points = shapely.point_on_surface(shapely.make_valid(shapes))
    part, within = shapely.STRtree(polygons).query(inner_points, "within")
    return feature[part], within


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


def _cropped(file: InputFile, coordinates: Coordinates, building: Ints, is_part: Bools) -> Ints:
    """The corners of the buildings that `crop` keeps, and of all parts."""
    is_whole = ~is_part[building]
    kept = np.unique(building[is_whole])
    if crop := file.option("crop"):
        kept = np.unique(building[is_whole][coordinates.take(is_whole).inside(file, crop)])
        file.note(f"crop: {counted(len(kept), 'building')} inside")
    if len(kept) > limits.BUILDINGS:
        raise file.error(
            f"its {len(kept):,} buildings are past the limit of {limits.BUILDINGS:,}. Choose a"
            f" district, as in crop = {{{coordinates.describe(len(building) // 2)}, size_m = 500}}."
        )
    return np.flatnonzero(np.isin(building, kept) | ~is_whole)


def _placed(
    file: InputFile, corners: Coordinates, is_whole: Bools, frame: LocalFrame | None
) -> tuple[Floats, LocalFrame | None]:
    """All corners in the frame, which only those of whole buildings have a say in."""
    is_joined, coordinates = frame is not None, corners.take(is_whole)
    ground_m, frame = coordinates.placed(file, frame)
    all_m = ground_m if is_whole.all() else corners.placed(file, frame)[0]
    if (span_m := np.ptp(ground_m, axis=0).max()) > limits.SITE_SPAN_M:
        raise file.error(
            f"the buildings span {span_m / 1000:,.0f} km, past the limit of"
            f" {limits.SITE_SPAN_M / 1000:,.0f} km. Check `crs`, or choose a district, as in"
            f" crop = {{{coordinates.describe(len(ground_m) // 2)}, size_m = 500}}."
        )
    if file.option("recentre"):
        return all_m - middle(ground_m), frame
    if is_joined and (away_m := np.linalg.norm(middle(ground_m))) > limits.SITE_SPAN_M:
        file.warn(
            f"the buildings are {away_m / 1000:,.0f} km from the scenario's other files. Check"
            " that they are of the same place, and `crs`."
        )
    return all_m, frame


def _valid_polygons(file: InputFile, ground_m: Floats, owners: Ints) -> tuple[np.ndarray, Ints]:
    """The polygons, and the feature of each. One that crosses itself may become several."""
    import shapely

    polygons, feature = _polygons(ground_m, owners)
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


def _polygons(ground_m: Floats, owners: Ints) -> tuple[np.ndarray, Ints]:
    import shapely

    _, first, ring = np.unique(owners[:, 0], return_index=True, return_inverse=True)
    rings, owners = shapely.linearrings(ground_m, indices=ring), owners[first]
    _, first, polygon = np.unique(owners[:, 1], return_index=True, return_inverse=True)
    return shapely.polygons(rings, indices=polygon), owners[first, 2]
