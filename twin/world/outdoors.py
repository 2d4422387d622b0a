"""Random places in the area that are clear of buildings."""

from functools import cached_property

import numpy as np
import shapely

from twin.errors import InputError
from twin.formats.footprints import Footprints
from twin.units import Floats
from twin.world.mobility import CLEARANCE_M, Disc
from twin.world.obstacles import Obstacles

_DRAWS = 2000
_BLOCK_M = 300.0  # a block that reaches into the area is taken to end within this of it


class Outdoors:
    """The area without its buildings, and without the closed courtyards that have no station."""

    def __init__(self, area: Disc, obstacles: Obstacles, stations_m: Floats, place: str) -> None:
        self._area, self.obstacles, self._stations_m = area, obstacles, stations_m
        self._place = place

    def draw(self, rng: np.random.Generator, heights_m: tuple[float, float]) -> Floats:
        """A uniformly random point between two heights; in a courtyard only if all else is."""
        enclosed_m = None
        for _ in range(_DRAWS):
            point_m = self._area.draw(rng, heights_m)
            if not self.obstacles.contain(point_m[None], CLEARANCE_M)[0]:
                if not self._courtyards.contain(point_m[None])[0]:
                    return point_m
                enclosed_m = point_m
        if enclosed_m is None:
            area = self._area
            raise InputError(
                f"{self._place}: buildings cover the whole area, {area.radius_m:.0f} m around"
                f" ({area.east_m:z.0f}, {area.north_m:z.0f}) m, so nobody can be placed outdoors."
                " Change area.centre_m or area.radius_m."
            )
        return enclosed_m

    @cached_property
    def _courtyards(self) -> Obstacles:
        """As solids of the usual height. A gap too narrow to walk through does not open one."""
        area, buildings = self._area, self.obstacles.footprints
        near = self.obstacles.near(area.east_m, area.north_m, area.radius_m + _BLOCK_M)
        grown = shapely.buffer(buildings.polygons[near], CLEARANCE_M / 2, join_style="bevel")
        blocks = shapely.get_parts(shapely.union_all(grown))
        holes = [shapely.Polygon(ring) for block in blocks for ring in block.interiors]
        stations = shapely.multipoints(self._stations_m[:, :2])
        closed = np.array([hole for hole in holes if not hole.intersects(stations)], dtype=object)
        height_m = np.median(buildings.height_m[near]) if len(closed) else 0.0
        return Obstacles(Footprints(closed, np.full(len(closed), height_m)))
