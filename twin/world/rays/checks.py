"""Whether a Sionna scene's ground and ceiling fit the heights in the scenario."""

import numpy as np

from twin.errors import InputError, counted, warn
from twin.formats.sites import Sites
from twin.scenario import Scenario
from twin.scenario.entities import Movers
from twin.world.checks import some
from twin.world.entities import heights_of
from twin.world.ground import Disc
from twin.world.rays.geometry import SceneFile
from twin.world.scene import Stations
from twin.world.stations import with_heights

_PLACES = 400  # in the area, at which the ground is looked for
_LEAST_SHARE = 0.02  # of them; less is a thing that hangs in the air, and not ground


def check_ground(scenario: Scenario, scene: SceneFile, sites: Sites, area: Disc) -> None:
    """Heights count from 0. Uneven ground will do only where they are given, and are above it."""
    rng = np.random.default_rng(0)
    ground_m = scene.surfaces.ground_m(np.array([area.draw(rng, (0, 0)) for _ in range(_PLACES)]))
    ground_m = ground_m[~np.isnan(ground_m)]
    if (uneven := np.count_nonzero(ground_m)) < _LEAST_SHARE * _PLACES:
        return
    finding = (
        f"{scene.place}: its ground is not flat at height 0, but lies at {ground_m.min():z.1f} to"
        f" {ground_m.max():z.1f} m in the area. All heights count from 0, not from that ground"
    )
    mend = (
        "Level the ground and move it to 0, or give every station, user and target a position with"
        " its height in the scene."
    )
    sites_m = with_heights(scenario, sites.position_m)
    buried = np.array(sites.ids)[scene.surfaces.ground_m(sites_m) > sites_m[:, 2]].tolist()
    if buried:
        stations = counted(len(buried), "station is", "stations are")
        raise InputError(f"{finding}, and {stations} under it ({some(buried)}). {mend}")
    if 2 * uneven > len(ground_m) and _stands_on_flat_ground(scenario, sites):
        raise InputError(f"{finding}, so some would be under it or in the air. {mend}")
    warn(f"{finding}. Maps show raised ground as buildings, and random ways go round it.")


def check_ceiling(scenario: Scenario, scene: SceneFile, stations: Stations) -> None:
    """Indoors, nobody should be put above the ceiling by a height that was meant for a street."""
    ceiling_m = stations.position_m[:, 2] + scene.surfaces.headroom_m(stations.position_m)
    highest_m = ceiling_m[np.isfinite(ceiling_m)].max()
    finding = f"the scene is indoors, with a ceiling at {highest_m:.3g} m"
    if above := np.array(stations.ids)[np.isinf(ceiling_m)].tolist():
        raise InputError(
            f"{scenario.place('base_stations.height_m')}: {finding}, and the stations that are"
            f" placed at random ({some(above)}) would be above it. Give a lower height."
        )
    for movers in _sections(scenario):
        if movers.roam and (height_m := heights_of(scenario, movers)[1]) >= highest_m:
            raise InputError(
                f"{scenario.place(f'{movers.section}.height_m')}: {finding}, and {height_m:g} m is"
                " not under it. Give a lower height."
            )


def _stands_on_flat_ground(scenario: Scenario, sites: Sites) -> bool:
    """Whether any station is placed at random, or anybody takes the default height."""

    def takes_default(movers: Movers) -> bool:
        starts = (one.position_m or (*one.waypoints_m, ())[0] for one in movers.listed)
        unlisted = movers.unlisted_count or movers.arrival_rate_hz
        return movers.height_m is None and bool(unlisted or any(len(at) < 3 for at in starts))

    stations = scenario.base_stations
    return bool(
        stations.unlisted_count
        or (stations.height_m is None and np.isnan(sites.position_m[:, 2]).any())
        or any(map(takes_default, _sections(scenario)))
    )


def _sections(scenario: Scenario) -> list[Movers]:
    """Clutter takes part only under a waveform."""
    clutter = [scenario.clutter] if scenario.sensing.waveform == "ofdm" else []
    return [scenario.users, scenario.targets, *clutter]
