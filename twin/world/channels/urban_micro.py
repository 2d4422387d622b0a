"""3GPP TR 38.901, urban micro (street canyon): path loss, line of sight, shadowing, K-factor.

Above its heights, TR 36.777 carries it on for drones (UMi-AV).
"""

from statistics import NormalDist

import numpy as np

from twin.errors import warn
from twin.scenario import Scenario
from twin.units import SPEED_OF_LIGHT_MPS, Bools, Floats, from_db
from twin.world.channels.blockage import Blockage
from twin.world.channels.fields import SlowField
from twin.world.channels.links import NEAREST_M, FreeSpace, UserLinks
from twin.world.obstacles import Obstacles
from twin.world.scene import Stations

VALID_DISTANCE_M = (10.0, 5000.0)
VALID_HEIGHT_M = (1.5, 22.5)
AERIAL_HEIGHT_M = (22.5, 300.0)
VALID_CARRIER_HZ = (0.5e9, 100e9)

LOS_SHADOWING_DB, NLOS_SHADOWING_DB = 4.0, 7.82
AERIAL_NLOS_SHADOWING_DB = 8.0
K_FACTOR_DB, K_FACTOR_SPREAD_DB = 9.0, 5.0
CORRELATION_M = {"blockage": 50.0, "los shadowing": 10.0, "nlos shadowing": 13.0, "k-factor": 15.0}

# The normal distribution function as a table, which saves importing SciPy for it.
_DEVIATIONS = np.linspace(-6, 6, 1201)
_NORMAL_CDF = np.array([NormalDist().cdf(deviation) for deviation in _DEVIATIONS])


def path_loss_db(
    ground_m: Floats, station_height_m: Floats, height_m: Floats, carrier_hz: float
) -> tuple[Floats, Floats]:
    """The loss with and without a line of sight, at a horizontal distance ``ground_m``."""
    rise_m = station_height_m - height_m
    log_distance = np.log10(np.maximum(np.hypot(ground_m, rise_m), NEAREST_M))
    log_carrier = np.log10(carrier_hz / 1e9)
    # Below 1 m the breakpoint has no meaning, so lower antennas count as the lowest valid one.
    station_height_m, height_m = (
        np.maximum(height, VALID_HEIGHT_M[0]) for height in (station_height_m, height_m)
    )
    breakpoint_m = 4 * (station_height_m - 1) * (height_m - 1) * carrier_hz / SPEED_OF_LIGHT_MPS
    near = 21 * log_distance
    far = 40 * log_distance - 9.5 * np.log10(breakpoint_m**2 + rise_m**2)
    clear = 32.4 + 20 * log_carrier + np.where(ground_m <= breakpoint_m, near, far)
    blocked = 22.4 + 35.3 * log_distance + 21.3 * log_carrier - 0.3 * (height_m - 1.5)
    return clear, np.maximum(clear, blocked)


def los_probability(
    ground_m: Floats, sure_m: Floats | float = 18, decay_m: Floats | float = 36
) -> Floats:
    near = sure_m / np.maximum(ground_m, sure_m)
    return near + np.exp(-ground_m / decay_m) * (1 - near)


def aerial_path_loss_db(
    distance_m: Floats, height_m: Floats, carrier_hz: float
) -> tuple[Floats, Floats]:
    """The loss with and without a line of sight to a drone, at a straight distance."""
    log_distance, log_height = np.log10(np.maximum(distance_m, NEAREST_M)), np.log10(height_m)
    carrier_db = 20 * np.log10(carrier_hz / 1e9)
    free_space = 20 * (log_distance + np.log10(4 * np.pi * carrier_hz / SPEED_OF_LIGHT_MPS))
    clear = np.maximum(free_space, 30.9 + (22.25 - 0.5 * log_height) * log_distance + carrier_db)
    return clear, np.maximum(clear, 32.4 + (43.2 - 7.6 * log_height) * log_distance + carrier_db)


def aerial_los_probability(ground_m: Floats, height_m: Floats) -> Floats:
    sure_m = np.maximum(294.05 * np.log10(height_m) - 432.94, 18)
    return los_probability(ground_m, sure_m, 233.98 * np.log10(height_m) - 0.95)


def aerial_shadowing_db(height_m: Floats) -> Floats:
    """The deviation with a line of sight."""
    return np.maximum(5 * np.exp(-0.01 * height_m), 2)


class UrbanMicro:
    """Line of sight, shadowing and K-factor are fields over the ground, one of each per station.

    So they change only as an entity moves, and neighbours, users or targets, fare alike.
    Where there are buildings, they decide the line of sight instead.
    """

    def __init__(
        self, scenario: Scenario, stations: Stations, obstacles: Obstacles | None = None
    ) -> None:
        settings = scenario.propagation
        self._stations = stations
        self._carrier_hz = scenario.radio.carrier_hz
        self._always_in_sight = settings.line_of_sight == "always"
        self._has_shadowing = settings.shadowing
        self._sight = None
        if obstacles and not self._always_in_sight:
            self._sight = Blockage(obstacles, stations).in_sight
        self._free_space = FreeSpace(scenario, stations, self._sight)
        self._target_path = settings.target_path
        self._fields = {
            purpose: SlowField(scenario.seed, purpose, stations.ids, correlation_m)
            for purpose, correlation_m in CORRELATION_M.items()
        }
        self._place = scenario.place("propagation.model")
        self._warned: set[str] = set()
        self.echo_gain = self._free_space.echo_gain
        self._warn_outside(np.array(self._carrier_hz), VALID_CARRIER_HZ, "carriers", "Hz")

    def to_users(self, position_m: Floats, seen_at_m: Floats | None = None) -> UserLinks:
        if seen_at_m is None:
            self._check_range("user", self._ground_m(position_m), position_m)
            seen_at_m = position_m
        in_sight = self.in_sight(seen_at_m)
        spread_db = K_FACTOR_SPREAD_DB * self._fields["k-factor"].at(seen_at_m)
        k_factor = in_sight * from_db(K_FACTOR_DB + spread_db)
        return UserLinks(self._gain(position_m, seen_at_m, in_sight), k_factor / (1 + k_factor))

    def to_targets(self, position_m: Floats, seen_at_m: Floats | None = None) -> Floats:
        if self._target_path == "free_space":
            return self._free_space.to_targets(position_m, seen_at_m)
        if seen_at_m is None:
            self._check_range("target", self._ground_m(position_m), position_m)
            seen_at_m = position_m
        gain = self._gain(position_m, seen_at_m, self.in_sight(seen_at_m))
        flying = position_m[:, 2] > AERIAL_HEIGHT_M[0]
        if self._target_path == "umi_aerial" and flying.any():
            gain[:, flying] = self._aerial_gain(position_m[flying], seen_at_m[flying])
        return gain

    def between_stations(self) -> Floats:
        """Of each pair, the station whose id sorts last plays the terminal, in both directions."""
        position_m, ids = self._stations.position_m, np.array(self._stations.ids)
        sorts_first = ids[:, None] < ids
        self._check_range("station", self._ground_m(position_m)[sorts_first], position_m)
        gain = self._gain(position_m, position_m, self.in_sight(position_m))
        return np.where(sorts_first, gain, gain.T)

    def in_sight(self, position_m: Floats, aerial_m: Floats | None = None) -> Bools:
        """[J, n] whether each station sees each position, or a drone at ``aerial_m`` over it."""
        if self._always_in_sight:
            return np.ones((len(self._stations.ids), len(position_m)), dtype=bool)
        if self._sight:
            return self._sight(position_m)
        uniform = np.interp(self._fields["blockage"].at(position_m), _DEVIATIONS, _NORMAL_CDF)
        if aerial_m is None:
            return uniform <= los_probability(self._ground_m(position_m))
        return uniform <= aerial_los_probability(self._ground_m(position_m), aerial_m)

    def _gain(self, position_m: Floats, seen_at_m: Floats, in_sight: Bools) -> Floats:
        clear_db, blocked_db = path_loss_db(
            self._ground_m(position_m),
            self._stations.position_m[:, 2, None],
            position_m[:, 2],
            self._carrier_hz,
        )
        if self._has_shadowing:
            clear_db += LOS_SHADOWING_DB * self._fields["los shadowing"].at(seen_at_m)
            blocked_db += NLOS_SHADOWING_DB * self._fields["nlos shadowing"].at(seen_at_m)
        return from_db(-np.where(in_sight, clear_db, blocked_db))

    def _aerial_gain(self, position_m: Floats, seen_at_m: Floats) -> Floats:
        distance_m, height_m = self._stations.distance_m(position_m), position_m[:, 2]
        clear_db, blocked_db = aerial_path_loss_db(distance_m, height_m, self._carrier_hz)
        if self._has_shadowing:
            clear_db += aerial_shadowing_db(height_m) * self._fields["los shadowing"].at(seen_at_m)
            blocked_db += AERIAL_NLOS_SHADOWING_DB * self._fields["nlos shadowing"].at(seen_at_m)
        return from_db(-np.where(self.in_sight(seen_at_m, height_m), clear_db, blocked_db))

    def _ground_m(self, position_m: Floats) -> Floats:
        offset_m = self._stations.offset_m(position_m)
        return np.hypot(offset_m[:, :, 0], offset_m[:, :, 1])

    def _check_range(self, noun: str, ground_m: Floats, position_m: Floats) -> None:
        heights_m, advice = VALID_HEIGHT_M, ""
        if noun == "target" and self._target_path == "umi_aerial":
            heights_m = VALID_HEIGHT_M[0], AERIAL_HEIGHT_M[1]
            flying = position_m[:, 2] > AERIAL_HEIGHT_M[0]  # and may pass right over a station
            ground_m = np.maximum(ground_m, flying * VALID_DISTANCE_M[0])
        elif noun == "target":
            advice = " For drones, set propagation.target_path to 'umi_aerial' or 'free_space'."
        self._warn_outside(ground_m, VALID_DISTANCE_M, f"station-to-{noun} distances", "m")
        self._warn_outside(position_m[:, 2], heights_m, f"{noun} heights", "m", advice)

    def _warn_outside(
        self, values: Floats, valid: tuple[float, float], what: str, unit: str, advice: str = ""
    ) -> None:
        """Each kind of excess is told once."""
        if what in self._warned:
            return
        outside = values[(values < valid[0] * (1 - 1e-9)) | (values > valid[1] * (1 + 1e-9))]
        if outside.size:
            self._warned.add(what)
            warn(
                f"{self._place}: 'umi' holds for {what} of {valid[0]:g} to {valid[1]:g} {unit},"
                f" and is extrapolated here, as to {outside[0]:.3g} {unit}.{advice}"
            )
