"""Who takes part in a run: from a script, from a file of tracks, or at random."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from math import inf

import numpy as np

from twin.errors import InputError
from twin.formats.trajectories import SampledTrajectory
from twin.plugins import is_plugin
from twin.scenario import Scenario
from twin.scenario.entities import MAX_IDS, ListedMover, Movers, listed_ids
from twin.units import Floats
from twin.world.ground import Disc, OpenSpace
from twin.world.mobility import (
    RandomMobility,
    Trajectory,
    Walk,
    level_velocity,
    linear,
    polyline,
    waypoints,
)
from twin.world.plugins import checked_plugin, plugin_trajectory
from twin.world.streams import stream

STREET_HEIGHT_M = 1.5
_UNSCRIPTED = ListedMover()
_EVERYWHERE = Disc(0.0, 0.0, inf)


@dataclass(frozen=True)
class Entity:
    """One user or target. It is present from ``arrive_s`` until, but not at, ``leave_s``.

    Its trajectory is built only when it is needed, so those who are absent take little memory.
    """

    id: str
    arrive_s: float
    leave_s: float
    build_trajectory: Callable[[], Trajectory]


def heights_of(scenario: Scenario, settings: Movers) -> tuple[float, float]:
    """The lowest and the highest of those who have no height of their own."""
    heights_m = settings.height_m
    if heights_m is None:
        heights_m = STREET_HEIGHT_M if scenario.propagation.is_physical else 0.0
    return heights_m if isinstance(heights_m, tuple) else (heights_m, heights_m)


class EntityFactory:
    """Turns the section ``[users]``, ``[targets]`` or ``[clutter]`` into entities."""

    def __init__(self, scenario: Scenario, settings: Movers, ground: OpenSpace) -> None:
        self._scenario, self._settings, self._ground = scenario, settings, ground
        self._section = settings.section
        self._heights_m = heights_of(scenario, settings)
        self._plugin = None
        if is_plugin(settings.mobility):
            self._plugin = checked_plugin(scenario, f"{self._section}.mobility")

    def listed(self) -> list[Entity]:
        listed = self._settings.listed
        return [
            Entity(name, one.arrive_s, one.leave_s or inf, partial(self._trajectory, name, one))
            for name, one in zip(listed_ids(listed, self._settings.noun), listed, strict=True)
        ]

    def unlisted(self) -> list[Entity]:
        """Those who make up ``count``."""
        first = len(self._settings.listed)
        numbers = range(first, first + self._settings.unlisted_count)
        return [self._at_random(f"{self._settings.noun}{number}", 0.0) for number in numbers]

    def newcomers(self) -> Iterator[Entity]:
        """A Poisson stream of arrivals, until the end of the run."""
        rate_hz, duration_s = self._settings.arrival_rate_hz, self._scenario.duration_s
        if rate_hz * duration_s > MAX_IDS:
            raise InputError(
                f"{self._scenario.place(f'{self._section}.arrival_rate_hz')}: brings about"
                f" {rate_hz * duration_s:,.0f} {self._settings.noun}s in {duration_s:g} s, past the"
                f" limit of {MAX_IDS:,} in a run. Lower it, or shorten duration_s."
            )
        rng, arrive_s = self._stream("arrivals"), 0.0
        for number in count() if rate_hz else ():
            arrive_s += rng.standard_exponential() / rate_hz
            if arrive_s >= duration_s:
                return
            yield self._at_random(f"new_{self._settings.noun}{number}", arrive_s)

    def tracked(self, track: SampledTrajectory) -> Entity:
        """It is still present at its last sample, and gone a nanosecond later."""

        def build() -> Trajectory:
            position_m = track.position_m.copy()
            position_m[np.isnan(position_m[:, 2]), 2] = self._random_height_m(track.id)
            return polyline(track.time_s - track.time_s[0], position_m)

        return Entity(track.id, float(track.time_s[0]), float(track.time_s[-1]) + 1e-9, build)

    def _at_random(self, name: str, arrive_s: float) -> Entity:
        mean_s = self._settings.mean_stay_s
        stay_s = inf if mean_s is None else self._stream("stay", name).exponential(mean_s)
        build = partial(self._trajectory, name, _UNSCRIPTED)
        return Entity(name, arrive_s, arrive_s + stay_s, build)

    def _trajectory(self, name: str, script: ListedMover) -> Trajectory:
        speed_mps = self._settings.speed_mps if script.speed_mps is None else script.speed_mps
        height_m, points_m = self._random_height_m(name), []
        for point in filter(None, (script.position_m, *script.waypoints_m)):
            height_m = point[2] if len(point) == 3 else height_m
            points_m.append([point[0], point[1], height_m])
        start_m = np.array(points_m[0]) if points_m else self._random_start(name)
        if script.waypoints_m:
            return waypoints(np.array(points_m), speed_mps, script.loop)
        if script.velocity_mps:
            return linear(start_m, np.array((*script.velocity_mps, 0.0)[:3]))
        return self._modelled(name, start_m, speed_mps)

    def _modelled(self, name: str, start_m: Floats, speed_mps: float) -> Trajectory:
        settings, new_rng = self._settings, partial(self._stream, "mobility", name)
        if self._plugin:
            return plugin_trajectory(self._plugin, start_m, speed_mps, new_rng())
        if settings.mobility == "static" or speed_mps == 0:
            return lambda age_s: start_m
        area, obstacles = self._ground.area, self._ground.obstacles
        level_m = (start_m[2], start_m[2])
        if settings.mobility == "linear" and obstacles is None:
            return linear(start_m, level_velocity(speed_mps, new_rng()))
        if settings.mobility == "linear":  # a constant speed, mirrored at walls alone
            model = RandomMobility(start_m, speed_mps, _EVERYWHERE, level_m, obstacles)
            return Walk(lambda: model.gauss_markov(new_rng(), memory_s=inf, spread=0))
        heights_m = level_m if self._heights_m[0] == self._heights_m[1] else self._heights_m
        model = RandomMobility(start_m, speed_mps, area, heights_m, obstacles)
        if settings.mobility == "gauss_markov":
            return Walk(
                lambda: model.gauss_markov(new_rng(), settings.memory_s, settings.velocity_spread)
            )
        return Walk(lambda: model.random_waypoint(new_rng(), settings.pause_s))

    def _random_start(self, name: str) -> Floats:
        return self._ground.draw(self._stream("start", name), self._heights_m)

    def _random_height_m(self, name: str) -> float:
        return self._ground.area.draw(self._stream("start", name), self._heights_m)[2]

    def _stream(self, *keys: str) -> np.random.Generator:
        return stream(self._scenario.seed, self._section, *keys)
