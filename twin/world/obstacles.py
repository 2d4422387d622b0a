"""Buildings as solids: what lies inside one, and which straight lines pass through one."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from twin.formats.footprints import Footprints
from twin.units import Bools, Complexes, Floats, Ints

UP = np.array([0.0, 0.0, 1.0])


class Walls(NamedTuple):
    """[n] upright rectangles, each with its building on the left from ``start_m`` to ``end_m``.

    Points on the ground are complex numbers here: east + i north.
    """

    start_m: Complexes
    end_m: Complexes
    height_m: Floats

    def crossing(self, wall: Ints, from_m: Floats, offset_m: Floats) -> tuple[Floats, Bools]:
        """Where the lines [n, 3] pass through the walls [n], and whether into the building.

        The place is a share of the line's length, and infinite for a miss.
        """
        origin, along = on_ground(from_m), on_ground(offset_m)
        start, end = self.start_m[wall] - origin, self.end_m[wall] - origin
        left_of_start, left_of_end = cross(along, start), cross(along, end)
        straddles = (left_of_start > 0) != (left_of_end > 0)  # no line slips between two walls
        share = cross(start, end) / np.where(straddles, left_of_end - left_of_start, 1)
        below_roof = from_m[..., 2] + share * offset_m[..., 2] < self.height_m[wall]
        hits = straddles & below_roof & (share >= 0) & (share <= 1)
        return np.where(hits, share, np.inf), left_of_start > 0


class Obstacles:
    """Upright prisms. A wall's face counts as inside, and a roof's as outside."""

    def __init__(self, footprints: Footprints) -> None:
        self.footprints = footprints
        self._outlines = shapely.STRtree(footprints.polygons)

    @cached_property
    def walls(self) -> Walls:
        oriented = shapely.orient_polygons(self.footprints.polygons)
        rings, building = shapely.get_rings(oriented, return_index=True)
        corners_m, ring = shapely.get_coordinates(rings, return_index=True)
        corner = on_ground(corners_m)
        is_wall = (ring[1:] == ring[:-1]) & (corner[1:] != corner[:-1])
        height_m = self.footprints.height_m[building[ring[1:][is_wall]]]
        return Walls(corner[:-1][is_wall], corner[1:][is_wall], height_m)

    def near(self, east_m: float, north_m: float, radius_m: float) -> Ints:
        """The buildings that reach into a disc."""
        return np.sort(self._outlines.query(shapely.Point(east_m, north_m), "dwithin", radius_m))

    def contain(self, position_m: Floats, margin_m: float = 0.0) -> Bools:
        """[n] whether each of the positions [n, 3] is in a building, or that near to one."""
        points = shapely.points(position_m[:, :2])
        if margin_m:
            point, building = self._outlines.query(points, "dwithin", margin_m)
        else:
            point, building = self._outlines.query(points, "intersects")
        inside = np.zeros(len(position_m), dtype=bool)
        inside[point[position_m[point, 2] < self.footprints.height_m[building] + margin_m]] = True
        return inside

    def first_hit(self, from_m: Floats, to_m: Floats) -> tuple[float, Floats] | None:
        """What stops a straight move: the share of the way to it, and its unit normal [3].

        The share is 0 for a roof. Whoever starts inside a building may leave it.
        """
        wall = self._wall_boxes.query(shapely.linestrings([from_m[:2], to_m[:2]]))
        share, enters = self.walls.crossing(wall, from_m, to_m - from_m)
        share_in = np.where(enters, share, np.inf)
        if np.isfinite(share_in).any():
            first = wall[np.lexsort((wall, share_in))[0]]
            normal = 1j * (self.walls.start_m[first] - self.walls.end_m[first])
            return share_in.min(), np.array([normal.real, normal.imag, 0.0]) / abs(normal)
        if to_m[2] < from_m[2]:
            starts_inside, ends_inside = self.contain(np.array([from_m, to_m]))
            if not starts_inside and (ends_inside or np.isfinite(share).any()):
                return 0.0, UP
        return None

    @cached_property
    def _wall_boxes(self) -> shapely.STRtree:
        ends = np.column_stack([self.walls.start_m, self.walls.end_m])
        return shapely.STRtree(shapely.linestrings(np.stack([ends.real, ends.imag], axis=2)))


def on_ground(position_m: Floats) -> Complexes:
    return position_m[..., 0] + 1j * position_m[..., 1]


def cross(one: Complexes, other: Complexes) -> Floats:
    """Positive where ``other`` points to the left of ``one``."""
    return one.real * other.imag - one.imag * other.real
