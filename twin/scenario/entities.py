"""The sections that say who is where: the area, stations, users, targets and buildings."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from twin.formats.options import BuildingOptions, SiteOptions, TrajectoryOptions
from twin.scenario.base import ChoiceOrPlugin, Plugin, Section, SettingError

MAX_STATIONS = 4096
# A CPU that is told less has more paths to keep apart, and one that searches has many more.
MAX_STATIONS_BY_KNOWLEDGE = {"echoes": MAX_STATIONS, "positions": 1024, "tracks": 256}
MAX_TARGET_PATHS = 51_000_000  # stations squared, times the targets present at once
MAX_ANTENNAS = 128
MAX_NETWORK_ANTENNAS = 4096
MAX_USERS = 500
MAX_TARGETS = 64
MAX_IDS = 10_000
MAX_TIME_S = 1e8
_USUAL_SINR_DB = 8.0

# Mean radar cross sections of 3GPP Release 19.
RCS_DBSM = {"small_uav": -12.81, "large_uav": -5.85, "human": -1.37, "agv": -4.25, "vehicle": 11.25}
# And the deviations of their log-normal fluctuation. Those of the others depend on their heading.
SPREAD_DB = {"small_uav": 3.74, "human": 3.94}
TargetKind = Literal["small_uav", "large_uav", "human", "agv", "vehicle"]


def _rising(heights_m: Any) -> Any:
    if isinstance(heights_m, tuple) and heights_m[0] > heights_m[1]:
        raise ValueError("a range is written [lowest, highest].")
    return heights_m


Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Point = Annotated[tuple[Coordinate, ...], Field(min_length=2, max_length=3)]
Height = Annotated[float, Field(ge=0, le=1e5)]
Heights = Annotated[Height | tuple[Height, Height] | None, AfterValidator(_rising)]
Speed = Annotated[float, Field(ge=0, le=1e3)]
Time = Annotated[float, Field(ge=0, le=MAX_TIME_S)]
Name = Annotated[str, Field(min_length=1, max_length=64, coerce_numbers_to_str=True)]
Weight = Annotated[float, Field(ge=1e-6, le=1e6)]
Spacing = Annotated[float, Field(ge=0.05, le=100)]
SinrDb = Annotated[float, Field(ge=-50, le=80)]
Rcs = Annotated[float, Field(ge=-100, le=100)]


def _default_count(usual: int) -> Callable[[dict[str, Any]], int | None]:
    """As many as are listed, none with a file, or else the paper's number."""
    return lambda given: None if given.get("file") else len(given.get("listed", ())) or usual


class Area(Section):
    """The disc in which stations, users and targets without a given position are placed."""

    radius_m: float | None = Field(None, ge=1, le=1e5)
    """The disc's radius. Unset: 100 m, or just enough to cover the stations if all of them have a
    given position."""
    centre_m: tuple[Coordinate, Coordinate] | None = None
    """Its centre, east and north. Unset: the origin, or the middle of the stations if all of them
    have a given position."""


class ListedStation(Section):
    """One station at a known place."""

    id: Name | None = None
    """Its name in traces and in other keys. Unset: `bs0`, `bs1`, ... by its place in the list."""
    position_m: Point
    """East, north and, optionally, height."""
    bearing_deg: float | None = Field(None, ge=-360, le=360)
    """The direction in which its array faces (broadside), clockwise from north. Unset:
    `base_stations.bearing_deg`."""
    power_dbm: float | None = Field(None, ge=-50, le=100)
    """The most power that it may transmit. Unset: `radio.station_power_dbm`."""


class BaseStations(SiteOptions, Section):
    """Stations are listed, read from a file, or placed at random in the area."""

    file: str | None = Field(None, min_length=1)
    """A file of sites; see [inputs.md](inputs.md)."""
    listed: tuple[ListedStation, ...] = Field((), max_length=MAX_STATIONS)
    """Stations at known places, one table each."""
    count: int | None = Field(default_factory=_default_count(16), ge=1, le=MAX_STATIONS)
    """How many stations there are. Those beyond the listed ones are placed at random. With `file`,
    this many well-spread sites are picked. With `file` or `listed`, the default is to use exactly
    those."""
    antennas: int = Field(4, ge=1, le=MAX_ANTENNAS)
    """How many antenna elements each station has, in all rows together."""
    rows: int = Field(1, ge=1, le=MAX_ANTENNAS)
    """How many horizontal rows they form. One row is a linear array, and more make a planar one."""
    spacing_wavelengths: Spacing | tuple[Spacing, Spacing] = 0.5
    """The distance between neighbouring elements, or `[within a row, between rows]`."""
    tilt_deg: float = Field(0.0, ge=-90, le=90)
    """How far the array is tilted down; a negative tilt faces the sky."""
    element: Literal["isotropic", "3gpp"] = "isotropic"
    """Each element's pattern. That of 3GPP TR 38.901 is 65 degrees wide, with a gain of 8 dBi."""
    height_m: Height | None = None
    """The height of stations that have none of their own. Unset: 0, or 10 m with `umi` and
    `ray_tracing`."""
    bearing_deg: float | None = Field(None, ge=-360, le=360)
    """The direction in which arrays face, clockwise from north, for stations that have no bearing
    of their own. Unset: each faces at random."""
    seed: int | None = Field(None, ge=0, le=10**18)
    """A separate seed for the stations' random positions and bearings, so that they stay the same
    while the scenario's seed changes. Unset: the scenario's seed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file and self.listed:
            raise SettingError("listed", "cannot stand beside 'file'. Keep one of the two.")
        _check_listed(self.listed, self.count, "bs")
        if self.antennas % self.rows:
            raise SettingError(
                "rows",
                f"{self.antennas} antennas do not make {self.rows} equal rows. 'antennas' counts"
                f" all elements, so {self.rows} rows of 4 are antennas = {4 * self.rows}.",
            )
        if (self.count or 0) * self.antennas > MAX_NETWORK_ANTENNAS:
            raise SettingError(
                "antennas",
                f"{self.count} stations of {self.antennas} antennas pass the limit of"
                f" {MAX_NETWORK_ANTENNAS} antennas in all. Use fewer of either.",
            )
        return self

    @property
    def unlisted_count(self) -> int:
        """How many are placed at random."""
        return 0 if self.file else (self.count or 0) - len(self.listed)

    def idle_keys(self) -> dict[str, str]:
        idle = {} if self.file else dict.fromkeys(SiteOptions.model_fields, "without 'file'")
        if self.rows == 1 and self.element == "isotropic":
            idle["tilt_deg"] = "on one row of isotropic elements; set rows, or element = '3gpp'"
        if self.antennas == 1:
            idle["spacing_wavelengths"] = "with one antenna"
        all_face = bool(self.listed) and all(one.bearing_deg is not None for one in self.listed)
        if not self.unlisted_count and (all_face or self.bearing_deg is not None):
            idle["seed"] = "while every station has a given position and bearing"
        return idle


class ListedMover(Section):
    """One user or target whose movement you describe. What you leave out is as in its section."""

    id: Name | None = None
    """Its name in traces. Unset: `user0` or `target0`, ... by its place in the list."""
    position_m: Point | None = None
    """Where it starts: east, north and, optionally, height. Unset: at random in the area."""
    velocity_mps: Point | None = None
    """If set, it keeps this velocity: east, north and, optionally, up."""
    waypoints_m: tuple[Point, ...] = ()
    """If set, it visits these points in turn and stays at the last. It starts at `position_m`, or
    else at the first. A point without a height keeps the previous height."""
    loop: bool = False
    """With `waypoints_m`: go from the last point back to the start, and round again."""
    speed_mps: Speed | None = None
    """Its own speed. Unset: the section's."""
    arrive_s: Time = 0.0
    """When it appears and starts to move."""
    leave_s: Time | None = None
    """When it disappears. Unset: never."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.velocity_mps and self.waypoints_m:
            raise SettingError("velocity_mps", "cannot stand beside 'waypoints_m'. Keep one.")
        if self.leave_s is not None and self.leave_s <= self.arrive_s:
            raise SettingError("leave_s", f"must be later than arrive_s ({self.arrive_s:g} s).")
        return self

    def idle_keys(self) -> dict[str, str]:
        idle = {} if self.waypoints_m else {"loop": "without 'waypoints_m'"}
        return idle | ({"speed_mps": "beside 'velocity_mps'"} if self.velocity_mps else {})


class Movers(TrajectoryOptions, Section):
    """What users and targets have in common."""

    noun: ClassVar[str]
    section: ClassVar[str]
    most_present: ClassVar[int]

    # `count` comes after these two because its default depends on them.
    file: str | None = Field(None, min_length=1)
    """A file of trajectories, which replace `count`; see [inputs.md](inputs.md#trajectories)."""
    listed: tuple[ListedMover, ...] = Field((), max_length=MAX_USERS)
    """Those whose movement you describe, one table each. They may be combined with `file`."""
    count: int | None
    speed_mps: Speed
    mobility: Annotated[
        Plugin, ChoiceOrPlugin("static", "linear", "waypoints", "random_waypoint", "gauss_markov")
    ] = "random_waypoint"
    """How they move if they have no trajectory, velocity or waypoints of their own; see
    [world.md](world.md#mobility)."""
    height_m: Heights = None
    """The height of those who have none of their own, or `[lowest, highest]` to move between.
    Unset: 0, or 1.5 m with `umi` and `ray_tracing`."""
    pause_s: Time = 0.0
    """For `random_waypoint`: how long they wait at each waypoint."""
    memory_s: float = Field(5.0, ge=0.1, le=1e4)
    """For `gauss_markov`: the time constant with which the velocity returns to its mean."""
    velocity_spread: float = Field(0.3, ge=0, le=10)
    """For `gauss_markov`: the standard deviation of each component of the velocity, as a share of
    `speed_mps`."""
    arrival_rate_hz: float = Field(0.0, ge=0, le=1e4)
    """How many newcomers appear in a second, on average, at random times and places."""
    mean_stay_s: float | None = Field(None, ge=1e-6, le=MAX_TIME_S)
    """If set, those who are neither listed nor from a file leave after a random time with this
    mean."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_listed(self.listed, None if self.file else self.count, self.noun)
        if self.mobility == "waypoints" and self._anyone_follows_the_model():
            raise SettingError(
                "mobility",
                f"'waypoints' needs a table [[{self.section}.listed]] with 'waypoints_m' for every"
                f" {self.noun}. List them all, or choose another model for the rest.",
            )
        return self

    @property
    def unlisted_count(self) -> int:
        """How many are there at the start, beside those listed or read from the file."""
        return 0 if self.file else max((self.count or 0) - len(self.listed), 0)

    @property
    def has_any(self) -> bool:
        return bool(self.file or self.listed or self.count or self.arrival_rate_hz)

    @property
    def roam(self) -> bool:
        """Whether some start at a random place in the area, or move about it."""
        unplaced = any(not (one.position_m or one.waypoints_m) for one in self.listed)
        bounded = self.mobility in ("random_waypoint", "gauss_markov")
        moving = bounded and self._anyone_follows_the_model()
        return bool(unplaced or moving or self.unlisted_count or self.arrival_rate_hz)

    def _anyone_follows_the_model(self) -> bool:
        unscripted = any(not (one.velocity_mps or one.waypoints_m) for one in self.listed)
        return bool(unscripted or self.unlisted_count or self.arrival_rate_hz)

    def idle_keys(self) -> dict[str, str]:
        if self.file:
            idle = {"count": "beside 'file', which brings its own tracks"}
        else:
            idle = dict.fromkeys(TrajectoryOptions.model_fields, "without 'file'")
        model = self.mobility if self._anyone_follows_the_model() else None
        if model is None and self.mobility != "waypoints":
            idle["mobility"] = "while all have a track, a velocity or waypoints"
        if model != "random_waypoint":
            idle["pause_s"] = "unless some move by mobility = 'random_waypoint'"
        if model != "gauss_markov":
            reason = "unless some move by mobility = 'gauss_markov'"
            idle |= {"memory_s": reason, "velocity_spread": reason}
        paced = any(one.waypoints_m and one.speed_mps is None for one in self.listed)
        if model in (None, "static") and not paced and (self.speed_mps or model is None):
            idle["speed_mps"] = "while all stand still or have a track or speed of their own"
        if not (self.unlisted_count or self.arrival_rate_hz):
            idle["mean_stay_s"] = "while all are listed or from a file"
        return idle


class Users(Movers):
    """Single-antenna users, each of whom needs a certain SINR."""

    noun, section = "user", "users"
    most_present = MAX_USERS

    count: int | None = Field(default_factory=_default_count(8), ge=0, le=MAX_USERS)
    """How many there are, including the listed ones. With `listed`, the default is only those."""
    speed_mps: Speed = 1.5
    """The speed of those who have no trajectory or speed of their own. At 0 they stand still."""
    sinr_target_db: SinrDb | tuple[SinrDb, ...] | dict[str, SinrDb] = _USUAL_SINR_DB
    """The SINR threshold that each user must reach. Give one value for all, a list with one for
    each user, or a table by id, such as `{ user0 = 25 }`, which leaves the others at the
    default."""

    def sinr_targets_db(self, index: Iterable[int], ids: Iterable[str]) -> list[float]:
        """Of the users with these places among all of a run's, and these ids."""
        users = zip(index, ids, strict=True)
        return [_pick(self.sinr_target_db, *user, _USUAL_SINR_DB) for user in users]


class Echoing(Movers):
    """What targets and clutter have in common."""

    kind: TargetKind | tuple[TargetKind, ...] | dict[str, TargetKind] | None = None
    """What sort of thing it is, which sets its [mean radar cross section](world.md#channels)."""
    rcs_dbsm: Rcs | tuple[Rcs, ...] | dict[str, Rcs] = 0.0
    """The mean radar cross section of those without a `kind`. The paper's is 0 dBsm."""
    fluctuation: Literal["gaussian", "3gpp"] = "gaussian"
    """How the echo on each path varies: as the paper's complex Gaussian, or as the log-normal of
    3GPP TR 38.901, which also weakens as the angle between the two legs grows."""

    @model_validator(mode="after")
    def _check_fluctuation(self) -> Self:
        kinds = self.kind.values() if isinstance(self.kind, dict) else self.kind or ()
        for kind in [kinds] if isinstance(kinds, str) else kinds:
            if self.fluctuation == "3gpp" and kind not in SPREAD_DB:
                raise SettingError(
                    "fluctuation",
                    f"'3gpp' is for {' and '.join(SPREAD_DB)}. In the standard the echo of '{kind}'"
                    " depends on its heading, which is not modelled. Use 'gaussian'.",
                )
        return self

    def idle_keys(self) -> dict[str, str]:
        idle = super().idle_keys()
        if isinstance(self.kind, str | tuple):
            idle["rcs_dbsm"] = "beside 'kind'"
        return idle

    def rcs_dbsm_of(self, index: int, target_id: str) -> float:
        kind = _pick(self.kind, index, target_id, None)
        return RCS_DBSM[kind] if kind else _pick(self.rcs_dbsm, index, target_id, 0.0)

    def spread_db_of(self, index: int, target_id: str) -> float:
        """Of a log-normal fluctuation, a small UAV's without a `kind`; 0 for a Gaussian one."""
        if self.fluctuation == "gaussian":
            return 0.0
        return SPREAD_DB[_pick(self.kind, index, target_id, None) or "small_uav"]


class Targets(Echoing):
    """Point targets to be sensed.

    `weights`, `kind` and `rcs_dbsm` each take one value for all, a list with one for each target,
    or a table by id, such as `{ drone = 2 }`, which leaves the others at the default.
    """

    noun, section = "target", "targets"
    most_present = MAX_TARGETS

    count: int | None = Field(default_factory=_default_count(3), ge=0, le=MAX_TARGETS)
    """How many there are, including the listed ones. With `listed`, the default is only those."""
    speed_mps: Speed = 10.0
    """The speed of those who have no trajectory or speed of their own. At 0 they stand still."""
    weights: Weight | tuple[Weight, ...] | dict[str, Weight] = 1.0
    """Each target's weight in the objective."""

    def idle_keys(self) -> dict[str, str]:
        idle = super().idle_keys()
        if isinstance(self.weights, float):
            idle["weights"] = "as one number for all; give a list, or a table by id"
        return idle

    def weight_of(self, index: int, target_id: str) -> float:
        return _pick(self.weights, index, target_id, 1.0)


class Clutter(Echoing):
    """Further things that move and echo, under `sensing.waveform = "ofdm"`.

    They interfere and are detected, and the CPU is not told which detections they are.
    """

    noun, section = "mover", "clutter"
    most_present = MAX_USERS

    count: int | None = Field(default_factory=_default_count(0), ge=0, le=MAX_USERS)
    """How many there are, including the listed ones. With `listed`, the default is only those."""
    speed_mps: Speed = 10.0
    """The speed of those who have no trajectory or speed of their own. At 0 they stand still."""


class Buildings(BuildingOptions, Section):
    """Outlines with heights, which block signals under `umi` and reflect them under `ray_tracing`.

    Under every channel model, whoever is placed or moves at random stays out of them.
    """

    file: str | None = Field(None, min_length=1)
    """A file of buildings; see [inputs.md](inputs.md)."""

    def idle_keys(self) -> dict[str, str]:
        return {} if self.file else dict.fromkeys(BuildingOptions.model_fields, "without 'file'")


def listed_ids(listed: Sequence[ListedStation | ListedMover], prefix: str) -> list[str]:
    return [one.id or f"{prefix}{index}" for index, one in enumerate(listed)]


def _check_listed(
    listed: Sequence[ListedStation | ListedMover], count: int | None, prefix: str
) -> None:
    if count is not None and count < len(listed):
        raise SettingError(
            "count", f"is {count}, but {len(listed)} are listed. Raise it, or leave it out."
        )
    unlisted = [f"{prefix}{index}" for index in range(len(listed), count or 0)]
    for name, times in Counter(listed_ids(listed, prefix) + unlisted).items():
        if times > 1:
            raise SettingError("listed", f"the id '{name}' is taken twice. Rename one.")


def _pick(setting: Any, index: int, name: str, default: Any) -> Any:
    """One user's or target's share of a setting that is one value, a list or a table by id."""
    if isinstance(setting, dict):
        return setting.get(name, default)
    return setting[index] if isinstance(setting, tuple) else setting
