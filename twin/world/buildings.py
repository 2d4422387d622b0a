"""The scenario's buildings, and warnings about what does not fit them."""

import numpy as np

from twin.errors import InputError, counted, warn
from twin.formats.buildings import read_buildings
from twin.formats.footprints import Footprints
from twin.formats.frame import LocalFrame
from twin.scenario import Scenario
from twin.world.checks import some
from twin.world.ground import Disc
from twin.world.obstacles import Obstacles
from twin.world.rays.geometry import SceneFile
from twin.world.scene import Stations
from twin.world.stations import shared_frame


def load_buildings(
    scenario: Scenario, frame: LocalFrame | None, inputs: dict[str, str]
) -> tuple[Footprints | None, LocalFrame | None]:
    """The buildings in the sites' ``frame``, and that frame or, failing it, their own.

    What was taken from their file is added to ``inputs``.
    """
    settings, place = scenario.buildings, scenario.place("buildings.file")
    if scenario.propagation.model == "ray_tracing" and scenario.propagation.file:
        if settings.file:
            raise InputError(
                f"{place}: cannot stand beside propagation.file, as that scene has its own"
                " buildings. Keep one of the two."
            )
        return SceneFile(scenario).footprints(), frame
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


def warn_of_misfits(
    scenario: Scenario, obstacles: Obstacles, stations: Stations, area: Disc
) -> None:
    """Stations that stand inside a building, and buildings that are all somewhere else."""
    if indoors := np.array(stations.ids)[obstacles.contain(stations.position_m)].tolist():
        key = "base_stations.file" if scenario.base_stations.file else "base_stations.listed"
        warn(
            f"{scenario.place(key)}: {counted(len(indoors), 'station is', 'stations are')} inside a"
            f" building or in its wall ({some(indoors)}), where nothing is in sight. Move them"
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
