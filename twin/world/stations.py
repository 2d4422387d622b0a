"""Where the stations stand, and the area that they cover."""

import warnings

import numpy as np

from twin.errors import InputError, InputWarning
from twin.formats.frame import LocalFrame
from twin.formats.sites import read_sites
from twin.scenario import Scenario
from twin.scenario.entities import MAX_NETWORK_ANTENNAS, MAX_STATIONS, listed_ids
from twin.units import Floats
from twin.world.mobility import Disc
from twin.world.scene import Stations
from twin.world.streams import stream

PAPER_RADIUS_M = 100.0
SMALLEST_RADIUS_M = 10.0
STREET_HEIGHT_M = 10.0


def place_stations(scenario: Scenario) -> tuple[Stations, Disc, LocalFrame | None]:
    """The stations, the area, and the frame of a geographic site file."""
    settings = scenario.base_stations
    ids, position_m, bearing_deg, frame = _read(scenario) if settings.file else _listed(scenario)
    unplaced = [f"bs{len(ids) + number}" for number in range(settings.unlisted_count)]
    area = _area(scenario, None if unplaced else position_m)
    drawn = [area.draw(stream(scenario.seed, "site", name), (np.nan, np.nan)) for name in unplaced]
    ids += unplaced
    position_m = np.vstack([position_m, *drawn])

    height_m = settings.height_m
    if height_m is None:
        height_m = STREET_HEIGHT_M if scenario.propagation.model == "umi" else 0.0
    position_m[np.isnan(position_m[:, 2]), 2] = height_m

    bearing_deg = np.append(bearing_deg, np.full(len(unplaced), np.nan))
    for index in np.flatnonzero(np.isnan(bearing_deg)):
        at_random = stream(scenario.seed, "bearing", ids[index]).uniform(0, 360)
        bearing_deg[index] = at_random if settings.bearing_deg is None else settings.bearing_deg

    if len(ids) < 2:
        warnings.warn(
            f"{scenario.place('base_stations.count')}: one station cannot both transmit and"
            " receive, so nobody is served and nothing is sensed.",
            InputWarning,
            stacklevel=2,
        )
    position_m.flags.writeable = False
    return Stations(tuple(ids), position_m, np.radians(bearing_deg)), area, frame


def _listed(scenario: Scenario) -> tuple[list[str], Floats, Floats, None]:
    """Ids, positions and bearings, with NaN for what is not given, as a site file has them."""
    listed = scenario.base_stations.listed
    position_m = np.array([(*one.position_m, np.nan)[:3] for one in listed]).reshape(-1, 3)
    bearing_deg = np.array([one.bearing_deg for one in listed], dtype=float)
    return listed_ids(listed, "bs"), position_m, bearing_deg, None


def _read(scenario: Scenario) -> tuple[list[str], Floats, Floats, LocalFrame | None]:
    settings, path = scenario.base_stations, scenario.input_files()["base_stations.file"]
    sites = read_sites(path, settings)
    available = len(sites.ids)
    count = settings.count or available
    most = min(MAX_STATIONS, MAX_NETWORK_ANTENNAS // settings.antennas)
    if count > available:
        raise InputError(
            f"{scenario.place('base_stations.count')}: is {count}, but {path.name} has only"
            f" {available} sites. Lower it, or leave it out to use them all."
        )
    if count > most:
        raise InputError(
            f"{scenario.place('base_stations.file')}: {path.name} has {available} sites, past the"
            f" limit of {most} stations of {settings.antennas} antennas. Choose well-spread ones"
            " with base_stations.count, or a district with base_stations.crop."
        )
    chosen = sites.spread(count)
    return list(chosen.ids), chosen.position_m, chosen.bearing_deg, chosen.frame


def _area(scenario: Scenario, cover_m: Floats | None) -> Disc:
    """As the scenario says; or else around the positions [J, 3]; or else the paper's disc."""
    centre_m, radius_m = scenario.area.centre_m, scenario.area.radius_m
    if cover_m is None:
        return Disc(*(centre_m or (0.0, 0.0)), radius_m or PAPER_RADIUS_M)
    ground_m = cover_m[:, :2]
    east_m, north_m = centre_m or (ground_m.min(axis=0) + ground_m.max(axis=0)) / 2
    furthest_m = np.linalg.norm(ground_m - [east_m, north_m], axis=1).max()
    return Disc(float(east_m), float(north_m), radius_m or max(furthest_m, SMALLEST_RADIUS_M))
