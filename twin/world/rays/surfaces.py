"""A scene's triangles as opaque surfaces: what they hide, what they cover, and which are ground."""

import numpy as np
import shapely

from twin.radio.arrays import length_m
from twin.units import Bools, Floats, Ints

LEVEL_M = 0.5  # a surface within this of height 0 is the flat ground

_TOUCH_M = 1e-3  # a surface this near to a line's end is what that end rests on, and hides nothing
_SEAM = 1e-9  # each triangle is grown by this share, so that no line slips between two
_LINES_AT_ONCE = 32
_UPRIGHT = 0.2  # the most that a wall's unit normal points up
_COMPASS = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])


class Surfaces:
    """Exact tests of straight lines against the triangles [n, 3 corners, 3]."""

    def __init__(self, triangles_m: Floats) -> None:
        self.triangles_m = triangles_m
        self._corner_m = triangles_m[:, 0]
        self._sides_m = triangles_m[:, 1:] - triangles_m[:, :1]
        self._normal = np.cross(self._sides_m[:, 0], self._sides_m[:, 1])
        low_m, high_m = triangles_m.min(axis=1), triangles_m.max(axis=1)
        self._boxes = shapely.STRtree(shapely.box(*low_m[:, :2].T, *high_m[:, :2].T))
        self._reach_m = float(np.abs(triangles_m).max(initial=0)) + 1  # beyond every surface

    def in_sight(self, stations_m: Floats, position_m: Floats) -> Bools:
        """[J, n] whether nothing lies between each station [J, 3] and each position [n, 3]."""
        from_m, to_m = np.broadcast_arrays(stations_m[:, None], position_m)
        clear = np.isinf(self._free_m(from_m.reshape(-1, 3), to_m.reshape(-1, 3)))
        return clear.reshape(from_m.shape[:2])

    def headroom_m(self, position_m: Floats) -> Floats:
        """[n] from each of the positions [n, 3] up to a surface; infinite under the open sky."""
        return self._free_m(position_m, _at_height(position_m, self._reach_m))

    def cover(self, position_m: Floats) -> Bools:
        """[n] whether there is a surface above each of the positions [n, 3]."""
        return np.isfinite(self.headroom_m(position_m))

    def ground_m(self, position_m: Floats) -> Floats:
        """[n] the ground's height at the places [n, 3]: 0 where it is flat, NaN without any.

        It is the lowest surface, unless one lies at height 0 or walls carry it, as they do the roof
        of a building that has no floor.
        """
        below_m, above_m = (_at_height(position_m, way * self._reach_m) for way in (-1, 1))
        lowest_m = self._free_m(below_m, above_m) - self._reach_m
        ends_m = _at_height(position_m, -LEVEL_M), _at_height(position_m, LEVEL_M)
        lowest_m[np.isfinite(self._free_m(*ends_m))] = 0
        raised = np.flatnonzero(np.isfinite(lowest_m) & (lowest_m > 0))
        lowest_m[raised[self._is_carried(position_m[raised], lowest_m[raised])]] = np.nan
        return np.where(np.isinf(lowest_m), np.nan, lowest_m)

    def _is_carried(self, position_m: Floats, height_m: Floats) -> Bools:
        """[n] whether, in two directions or more, the nearest wall rises from 0 only that high."""
        is_wall = np.abs(self._normal[:, 2]) < _UPRIGHT * length_m(self._normal)
        walls = Surfaces(self.triangles_m[is_wall])
        steps_m = np.tile(2 * self._reach_m * _COMPASS, (len(position_m), 1))
        foot_m, top_m = (
            walls._free_m(from_m := _at_height(position_m, z_m).repeat(4, axis=0), from_m + steps_m)
            for z_m in (LEVEL_M / 2, height_m + LEVEL_M)
        )
        return (foot_m + LEVEL_M < top_m).reshape(-1, 4).sum(axis=1) >= 2

    def _free_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """[n] how far each of the lines [n, 3] runs to its first surface; infinite without one."""
        free_m = np.full(len(from_m), np.inf)
        for first in range(0, len(from_m), _LINES_AT_ONCE):
            some = slice(first, first + _LINES_AT_ONCE)
            plans = shapely.linestrings(np.stack([from_m[some, :2], to_m[some, :2]], axis=1))
            line, triangle = self._boxes.query(plans)
            line += first
            hit_m = self._distance_m(triangle, from_m[line], to_m[line] - from_m[line])
            np.minimum.at(free_m, line, hit_m)
        return free_m

    def _distance_m(self, triangle: Ints, from_m: Floats, offset_m: Floats) -> Floats:
        """[P] along each line to its triangle, by Cramer's rule; infinite for a miss."""
        normal, sides_m = self._normal[triangle], self._sides_m[triangle]
        to_corner_m, whole_m = self._corner_m[triangle] - from_m, length_m(offset_m)
        turned = np.cross(to_corner_m, offset_m)
        with np.errstate(divide="ignore", invalid="ignore"):  # a line along the surface misses it
            scale = 1 / np.vecdot(normal, offset_m)
            along_m = scale * np.vecdot(normal, to_corner_m) * whole_m
            one = scale * np.vecdot(sides_m[:, 1], turned)
            other = -scale * np.vecdot(sides_m[:, 0], turned)
            is_within = (one >= -_SEAM) & (other >= -_SEAM) & (one + other <= 1 + _SEAM)
        is_between = (along_m > _TOUCH_M) & (along_m < whole_m - _TOUCH_M)
        return np.where(is_within & is_between, along_m, np.inf)


def _at_height(position_m: Floats, height_m: Floats | float) -> Floats:
    moved_m = position_m.copy()
    moved_m[:, 2] = height_m
    return moved_m
