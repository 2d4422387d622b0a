"""The area, and random places in it that are clear of buildings."""

from cmath import rect
from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt

import numpy as np
import shapely

from twin.errors import InputError
from twin.formats.footprints import Footprints
from twin.units import Bools, Floats
from twin.world.obstacles import Obstacles
from twin.world.rays.geometry import SceneFile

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
class OpenSpace:
    """The area without its buildings, and without the closed courtyards that have no station.

    In an indoor scene it is the floor under the ceiling, without the closed rooms that have none.

    Attributes:
        place: Of the area in the scenario, for a message.
    """

    area: Disc
    obstacles: Obstacles | None
    stations_m: Floats
    place: str
    scene: SceneFile | None = None

    def draw(self, rng: np.random.Generator, heights_m: tuple[float, float]) -> Floats:
        """A uniformly random point between two heights; in a courtyard only if all else is."""
        area, obstacles, enclosed_m = self.area, self.obstacles, None
        ceiling = self.scene.surfaces if self.scene and self.scene.is_indoors else None
        for _ in range(_DRAWS):
            point_m = area.draw(rng, heights_m)
            if ceiling and not ceiling.cover(point_m[None])[0]:
                continue
            if obstacles is None:
                return point_m
            if not obstacles.contain(point_m[None], CLEARANCE_M)[0]:
                if not self._courtyards.contain(point_m[None])[0]:
                    return point_m
                enclosed_m = point_m
        if enclosed_m is not None:
            return enclosed_m
        disc = f"{area.radius_m:.0f} m around ({area.east_m:z.0f}, {area.north_m:z.0f}) m"
        cause = f"buildings cover the whole area, {disc}, so nobody can be placed outdoors."
        if ceiling:
            cause = f"no place under the ceiling and clear of the walls was found {disc}."
        elif self.scene:
            cause += (
                " Ground above height 0 counts as a building, so it must be flat at 0; and a scene"
                " is indoors only if stations are listed under its ceiling."
            )
        raise InputError(f"{self.place}: {cause} Change area.centre_m or area.radius_m.")

    def shuts_in(self, position_m: Floats) -> Bools:
        """[n] whether each of the positions [n, 3] is in a building; never in an indoor scene."""
        if self.scene and not self.scene.is_indoors:
            return self.scene.surfaces.cover(position_m)
        if self.scene or self.obstacles is None:
            return np.zeros(len(position_m), dtype=bool)
        return self.obstacles.contain(position_m)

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
