"""Where the stations stand, and the area that they cover."""

import numpy as np

from twin.errors import InputError
from twin.formats.frame import LocalFrame
from twin.formats.input_file import Account
from twin.formats.sites import Sites, read_sites
from twin.scenario import Scenario
from twin.scenario.entities import MAX_NETWORK_ANTENNAS, MAX_STATIONS, listed_ids
from twin.units import Floats, dbm_to_watts
from twin.world.ground import Disc, OpenSpace
from twin.world.scene import Stations
from twin.world.streams import stream

PAPER_RADIUS_M = 100.0
SMALLEST_RADIUS_M = 10.0
STREET_HEIGHT_M = 10.0


def given_sites(scenario: Scenario) -> Sites:
    """The stations that are listed or in a file, with NaN for what is not said of them."""
    if scenario.base_stations.file:
        return _read(scenario)
    listed = scenario.base_stations.listed
    return Sites(
        tuple(listed_ids(listed, "bs")),
        np.array([(*one.position_m, np.nan)[:3] for one in listed]).reshape(-1, 3),
        np.array([one.bearing_deg for one in listed], dtype=float),
        np.array([one.power_dbm for one in listed], dtype=float),
        frame=None,
        account=Account(),
    )


def with_heights(scenario: Scenario, position_m: Floats) -> Floats:
    """The sites [n, 3], with the scenario's height for those that have none."""
    height_m = scenario.base_stations.height_m
    if height_m is None:
        height_m = STREET_HEIGHT_M if scenario.propagation.is_physical else 0.0
    return np.where(np.isnan(position_m), height_m, position_m)


def place_stations(scenario: Scenario, given: Sites, ground: OpenSpace) -> Stations:
    """The given ones, completed from the scenario, and the rest at random on ``ground``."""
    settings = scenario.base_stations
    seed = scenario.seed if settings.seed is None else settings.seed
    unplaced = [f"bs{len(given.ids) + number}" for number in range(settings.unlisted_count)]
    drawn = [ground.draw(stream(seed, "site", name), (0, 0)) for name in unplaced]
    ids, unknown = (*given.ids, *unplaced), np.full(len(unplaced), np.nan)
    position_m = np.vstack([given.position_m, *drawn])
    position_m[len(given.ids) :, 2] = unknown
    position_m = with_heights(scenario, position_m)

    bearing_deg = np.append(given.bearing_deg, unknown)
    for index in np.flatnonzero(np.isnan(bearing_deg)):
        at_random = stream(seed, "bearing", ids[index]).uniform(0, 360)
        bearing_deg[index] = at_random if settings.bearing_deg is None else settings.bearing_deg

    usual_dbm = scenario.radio.station_power_dbm
    power_dbm = np.append(given.power_dbm, unknown)
    power_dbm[np.isnan(power_dbm)] = np.inf if usual_dbm is None else usual_dbm
    power_w = np.array([dbm_to_watts(dbm) for dbm in power_dbm.tolist()])

    if len(ids) < 2:
        scenario.warn(
            "base_stations.count",
            "one station cannot both transmit and receive, so nobody is served and nothing is"
            " sensed.",
        )
    position_m.flags.writeable = power_w.flags.writeable = False
    return Stations(ids, position_m, np.radians(bearing_deg), power_w)


def _read(scenario: Scenario) -> Sites:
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
    return sites.spread(count)


def area_of(scenario: Scenario, given: Sites) -> Disc:
    """As the scenario says; or around the stations, if all are given; or else the paper's disc."""
    centre_m, radius_m = scenario.area.centre_m, scenario.area.radius_m
    if scenario.base_stations.unlisted_count:
        return Disc(*(centre_m or (0.0, 0.0)), radius_m or PAPER_RADIUS_M)
    ground_m = given.position_m[:, :2]
    east_m, north_m = centre_m or (ground_m.min(axis=0) + ground_m.max(axis=0)) / 2
    furthest_m = np.linalg.norm(ground_m - [east_m, north_m], axis=1).max()
    return Disc(float(east_m), float(north_m), radius_m or max(furthest_m, SMALLEST_RADIUS_M))


def shared_frame(
    scenario: Scenario, section: str, kind: str, own: LocalFrame | None, frame: LocalFrame | None
) -> LocalFrame | None:
    """The ``frame`` so far or, failing it, the ``own`` one of the file in ``section``."""
    is_confirmed = getattr(scenario, section).recentre
    if own and not frame and scenario.base_stations.file and not is_confirmed:
        scenario.warn(
            f"{section}.file",
            f"the {kind} are geographic but the sites are in metres, so the {kind}' middle"
            " is put at x = y = 0. Name the sites' projection in base_stations.crs, or confirm with"
            f" {section}.recentre = true.",
        )
    return frame or own
