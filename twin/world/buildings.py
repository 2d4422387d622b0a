"""The scenario's buildings, and warnings about what does not fit them."""

import numpy as np

from twin.errors import InputError, counted, warn
from twin.formats.buildings import read_buildings
from twin.formats.footprints import Footprints
from twin.formats.frame import LocalFrame
from twin.formats.sites import Sites
from twin.scenario import Scenario
from twin.world.checks import some
from twin.world.ground import Disc, OpenSpace
from twin.world.rays.checks import check_ceiling, check_ground
from twin.world.rays.geometry import SceneFile
from twin.world.scene import Stations
from twin.world.stations import shared_frame, with_heights


def load_scene(scenario: Scenario, sites: Sites, area: Disc) -> SceneFile | None:
    """The Sionna scene, if rays are traced in one."""
    if not (scenario.propagation.model == "ray_tracing" and scenario.propagation.file):
        return None
    if scenario.buildings.file:
        raise InputError(
            f"{scenario.place('buildings.file')}: cannot stand beside propagation.file, as that"
            " scene has its own buildings. Keep one of the two."
        )
    scene = SceneFile(scenario, with_heights(scenario, sites.position_m))
    check_ground(scenario, scene, sites, area)
    return scene


def load_buildings(
    scenario: Scenario, scene: SceneFile | None, frame: LocalFrame | None, inputs: dict[str, str]
) -> tuple[Footprints | None, LocalFrame | None]:
    """The buildings in the sites' ``frame``, and that frame or, failing it, their own.

    What was taken from their file is added to ``inputs``.
    """
    settings, place = scenario.buildings, scenario.place("buildings.file")
    if scene:
        inputs["propagation.file"] = scene.summary()
        return scene.footprints(), frame
    if not settings.file:
        return None, frame
    read = read_buildings(scenario.input_files()["buildings.file"], settings, frame)
    inputs["buildings.file"] = read.summary()
    frame = shared_frame(scenario, "buildings", "buildings", read.frame, frame)
    if scenario.propagation.model == "paper":
        warn(
            f"{place}: under the 'paper' model, signals pass through buildings. Set"
            " propagation.model to 'umi' or 'ray_tracing'."
        )
    return read.footprints, frame


def warn_of_misfits(scenario: Scenario, space: OpenSpace, stations: Stations) -> None:
    """Stations that stand inside a building, and buildings that are all somewhere else."""
    area, obstacles, scene = space.area, space.obstacles, space.scene
    if scene and scene.is_indoors:
        check_ceiling(scenario, scene, stations)
    if obstacles is None:
        return
    if indoors := np.array(stations.ids)[space.shuts_in(stations.position_m)].tolist():
        key = "base_stations.file" if scenario.base_stations.file else "base_stations.listed"
        where = "under a roof of the scene" if scene else "inside a building or in its wall"
        warn(
            f"{scenario.place(key)}: {counted(len(indoors), 'station is', 'stations are')} {where}"
            f" ({some(indoors)}), where {'little' if scene else 'nothing'} is in sight. Move them"
            " outdoors, or raise them above the roof."
        )
    reach_m = stations.distance_m(np.array([[area.east_m, area.north_m, 0]])).max()
    if not len(obstacles.near(area.east_m, area.north_m, 2 * max(reach_m, area.radius_m))):
        east_m, north_m = obstacles.footprints.polygons[0].centroid.coords[0]
        key = "buildings.file" if scenario.buildings.file else "propagation.file"
        warn(
            f"{scenario.place(key)}: no building is near the stations, which are around"
            f" ({area.east_m:z.0f}, {area.north_m:z.0f}) m; the first is at ({east_m:z.0f},"
            f" {north_m:z.0f}) m. Check the coordinates, and buildings.crs or buildings.recentre."
        )
