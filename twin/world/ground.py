"""The area, and random places in it that are clear of buildings."""

from cmath import rect
from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt

import numpy as np
import shapely

from twin.errors import InputError
from twin.formats.footprints import Footprints
from twin.units import Floats
from twin.world.obstacles import Obstacles

CLEARANCE_M = 1.0  # between a random place and the nearest wall or roof

_DRAWS = 2000
_BLOCK_M = 300.0  # a block that reaches into the area is taken to end within this of it


@dataclass(frozen=True)
class Disc:
    """A part of the ground."""

    east_m: float
    north_m: float
    radius_m: float

    def draw(self, rng: np.random.Generator, heights_m: tuple[float, float]) -> Floats:
        """A uniformly random point above the disc, between two heights."""
        area_share, turn, rise = rng.random(3)
        offset = rect(self.radius_m * sqrt(area_share), 2 * pi * turn)
        height_m = heights_m[0] + rise * (heights_m[1] - heights_m[0])
        return np.array([self.east_m + offset.real, self.north_m + offset.imag, height_m])


@dataclass(frozen=True, eq=False)
class Outdoors:
    """The area without its buildings, and without the closed courtyards that have no station.

    Attributes:
        place: Of the area in the scenario, for a message.
    """

    area: Disc
    obstacles: Obstacles | None
    stations_m: Floats
    place: str

    def draw(self, rng: np.random.Generator, heights_m: tuple[float, float]) -> Floats:
        """A uniformly random point between two heights; in a courtyard only if all else is."""
        area, enclosed_m = self.area, None
        if self.obstacles is None:
            return area.draw(rng, heights_m)
        for _ in range(_DRAWS):
            point_m = area.draw(rng, heights_m)
            if not self.obstacles.contain(point_m[None], CLEARANCE_M)[0]:
                if not self._courtyards.contain(point_m[None])[0]:
                    return point_m
                enclosed_m = point_m
        if enclosed_m is None:
            raise InputError(
                f"{self.place}: buildings cover the whole area, {area.radius_m:.0f} m around"
                f" ({area.east_m:z.0f}, {area.north_m:z.0f}) m, so nobody can be placed outdoors."
                " Change area.centre_m or area.radius_m."
            )
        return enclosed_m

    @cached_property
    def _courtyards(self) -> Obstacles:
        """As solids of the usual height. A gap too narrow to walk through does not open one."""
        assert self.obstacles is not None
        area, buildings = self.area, self.obstacles.footprints
        near = self.obstacles.near(area.east_m, area.north_m, area.radius_m + _BLOCK_M)
        grown = shapely.buffer(buildings.polygons[near], CLEARANCE_M / 2, join_style="bevel")
        blocks = shapely.get_parts(shapely.union_all(grown))
        holes = [shapely.Polygon(ring) for block in blocks for ring in block.interiors]
        stations = shapely.multipoints(self.stations_m[:, :2])
        closed = np.array([hole for hole in holes if not hole.intersects(stations)], dtype=object)
        height_m = np.median(buildings.height_m[near]) if len(closed) else 0.0
        return Obstacles(Footprints(closed, np.full(len(closed), height_m)))
