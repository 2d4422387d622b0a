"""Footprints as triangles for the ray tracer, and the footprints of a scene made of triangles."""

import numpy as np
import shapely

from twin.formats.footprints import Footprints
from twin.units import Floats
from twin.world.obstacles import Obstacles
from twin.world.rays.surfaces import LEVEL_M

GROUND_HALF_WIDTH_M = 5000.0
HEADROOM_M = 2.0
_HALF_WALL_M = 0.05


def ground_triangles() -> Floats:
    """[2, 3 corners, 3] a square around the origin."""
    square = GROUND_HALF_WIDTH_M * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    return square[[[0, 1, 2], [0, 2, 3]]]


def building_triangles(obstacles: Obstacles) -> Floats:
    """[n, 3 corners, 3] walls and roofs, all facing outward."""
    start_m, end_m, height_m = obstacles.walls
    foot, head = np.column_stack([start_m, end_m, end_m, start_m]), np.outer(height_m, [0, 0, 1, 1])
    walls_m = np.stack([foot.real, foot.imag, head], axis=2)[:, [[0, 1, 2], [0, 2, 3]]]

    footprints = obstacles.footprints
    triangulated = shapely.constrained_delaunay_triangles(footprints.polygons)
    triangles, building = shapely.get_parts(triangulated, return_index=True)
    roofs = shapely.force_3d(shapely.orient_polygons(triangles), footprints.height_m[building])
    roofs_m = shapely.get_coordinates(roofs, include_z=True).reshape(-1, 4, 3)[:, :3]
    return np.concatenate([walls_m.reshape(-1, 3, 3), roofs_m])


def footprints_of(triangles_m: Floats, indoors: bool = False) -> Footprints:
    """What is under the triangles [n, 3 corners, 3], as prisms of whole metres in height.

    A roof counts at its mean height. A wall that is under no roof becomes a thin prism. ``indoors``
    gives the floor plan, which leaves out all that one can walk under, such as the ceiling.
    """
    heights_m = triangles_m[:, :, 2]
    shadows = shapely.convex_hull(shapely.multipoints(triangles_m[:, :, :2]))
    is_wall = shapely.area(shadows) < 1e-3 * shapely.length(shadows)
    height_m = np.where(is_wall, heights_m.max(axis=1), heights_m.mean(axis=1))
    counts = height_m > LEVEL_M
    if indoors:
        counts &= np.where(is_wall, heights_m.min(axis=1), height_m) < HEADROOM_M

    walls = np.flatnonzero(is_wall & counts)
    roofs = shapely.STRtree(shadows[~is_wall & counts])
    covered, _ = roofs.query(shapely.centroid(shadows[walls]), "dwithin", _HALF_WALL_M)
    counts[walls[covered]] = False
    is_free = is_wall & counts
    shadows[is_free] = shapely.buffer(shadows[is_free], _HALF_WALL_M, cap_style="square")

    level_m = np.where(counts, np.rint(height_m), np.nan)
    levels_m = np.unique(level_m[counts])
    merged = [shapely.union_all(shadows[level_m == level]) for level in levels_m]
    polygons, level = shapely.get_parts(np.array(merged, dtype=object), return_index=True)
    return Footprints(shapely.simplify(polygons, 1e-3), levels_m[level])
