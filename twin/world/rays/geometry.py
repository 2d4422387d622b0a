"""What the rays are traced in: the scenario's buildings, or a Sionna scene file."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np
import shapely

from twin.errors import InputError, counted
from twin.formats.footprints import Footprints
from twin.formats.storage import companions
from twin.scenario import Scenario
from twin.scenario.contents import file_digest
from twin.units import Floats
from twin.world.obstacles import Obstacles
from twin.world.rays import mesh
from twin.world.rays.cache import Cache, key_of
from twin.world.rays.surfaces import Surfaces

if TYPE_CHECKING:
    from twin.world.rays.tracer import Tracer

CONCRETE_HZ = (1e9, 100e9)  # where Recommendation ITU-R P.2040 describes it


class ConcreteCity:
    """Buildings, if there are any, on flat ground.

    Attributes:
        key: Tells this geometry from any other.
        tracer: Made on first use, since Sionna is slow to import.
    """

    def __init__(self, scenario: Scenario, obstacles: Obstacles | None, stations_m: Floats) -> None:
        self._carrier_hz, self._obstacles = scenario.radio.carrier_hz, obstacles
        if not CONCRETE_HZ[0] <= self._carrier_hz <= CONCRETE_HZ[1]:
            raise InputError(
                f"{scenario.place('radio.carrier_hz')}: 'ray_tracing' knows walls and ground from 1"
                " to 100 GHz. For another carrier, give a scene with its own materials in"
                " propagation.file."
            )
        self._origin_m = np.append(stations_m[0, :2].round(-2), 0)
        self.key = key_of(self._origin_m, *(obstacles.walls if obstacles else ()))

    @cached_property
    def tracer(self) -> "Tracer":
        from twin.world.rays.tracer import Tracer, concrete_scene

        triangles_m = [mesh.ground_triangles()]
        if self._obstacles:
            triangles_m.append(mesh.building_triangles(self._obstacles) - self._origin_m)
        return Tracer(concrete_scene(np.concatenate(triangles_m)), self._origin_m, self._carrier_hz)


class SceneFile:
    """A Mitsuba XML file with the meshes that it names, in its own coordinates and materials.

    Attributes:
        surfaces: Its triangles, which decide what blocks the legs to the targets.
        is_indoors: Whether stations are given, at ``sites_m`` [n, 3], and all are under a roof.
    """

    def __init__(self, scenario: Scenario, sites_m: Floats) -> None:
        self._path = scenario.input_files()["propagation.file"]
        self.place = f"{scenario.place('propagation.file')}: {self._path.name}"
        self._carrier_hz, self._cache = scenario.radio.carrier_hz, Cache()
        self.key = key_of(*map(file_digest, self._files()))
        key = key_of(self.key, "triangles")
        self.surfaces = Surfaces(self._cache.get(key, lambda: self.tracer.triangles()))
        self.is_indoors = bool(len(sites_m) and self.surfaces.cover(sites_m).all())

    @cached_property
    def tracer(self) -> "Tracer":
        from twin.world.rays.tracer import Tracer, load_scene

        try:
            return Tracer(load_scene(str(self._path)), np.zeros(3), self._carrier_hz)
        except (RuntimeError, ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{self.place} does not load in Sionna RT at {self._carrier_hz / 1e9:g} GHz:"
                f" {error}"
            ) from error

    def summary(self) -> str:
        """Two lines on what was taken from the file."""
        triangles_m = self.surfaces.triangles_m
        found = counted(len(triangles_m), "triangle")
        if len(triangles_m):
            low_m, high_m = triangles_m.min(axis=(0, 1)), triangles_m.max(axis=(0, 1))
            spans = zip(("x", "y", "height"), low_m, high_m, strict=True)
            found += "".join(f", {axis} {low:z,.0f} to {high:z,.0f} m" for axis, low, high in spans)
        taken = "indoors, as every given station is under a roof" if self.is_indoors else "outdoors"
        return f"{self._path.name}: {found}\nread in metres, with z up; taken as {taken}"

    def footprints(self) -> Footprints | None:
        """For the maps and for mobility. Indoors they are the floor plan."""
        key = key_of(self.key, "footprints", self.is_indoors)
        packed = self._cache.get(key, self._packed_roofs)
        roofs = shapely.get_parts(shapely.from_wkb(packed.tobytes()))
        height_m = shapely.get_z(shapely.get_point(shapely.get_exterior_ring(roofs), 0))
        return Footprints(shapely.force_2d(roofs), height_m) if len(roofs) else None

    def _packed_roofs(self) -> np.ndarray:
        footprints = mesh.footprints_of(self.surfaces.triangles_m, self.is_indoors)
        roofs = shapely.force_3d(footprints.polygons, footprints.height_m)
        return np.frombuffer(shapely.GeometryCollection(list(roofs)).wkb, np.uint8)

    def _files(self) -> list[Path]:
        try:
            root = ElementTree.parse(self._path).getroot()
        except (ElementTree.ParseError, OSError, ValueError, LookupError):
            root = None
        if root is None or root.tag != "scene" or self._path.suffix.lower() != ".xml":
            raise InputError(
                f"{self.place} is not a Sionna scene, which is an .xml file with <scene> at its"
                " root. Outlines of buildings go in buildings.file."
            )
        if root.find(".//include") is not None:
            raise InputError(f"{self.place} includes another file. Paste that into it.")
        meshes = companions(self._path)  # what fingerprints cover, and studies send to workers
        for named in root.iterfind(".//*[@name='filename']"):
            if self._path.parent / (name := named.get("value", "")) not in meshes:
                raise InputError(
                    f"{self.place} names '{name}', which is not in or below {self._path.parent}."
                    " Keep the scene together with its meshes."
                )
        return [self._path, *meshes]
