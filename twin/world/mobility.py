"""How one user or target moves: its position as a function of the time since it arrived."""

from bisect import bisect_right
from cmath import rect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from math import dist, exp, pi, sqrt

import numpy as np

from twin.units import Floats
from twin.world.ground import CLEARANCE_M, Disc
from twin.world.obstacles import Obstacles

Trajectory = Callable[[float], Floats]
Corners = Iterator[tuple[float, Floats]]

_CORNERS_KEPT = 64
_LONGEST_STEP_S = 0.5
_GOALS_TRIED = 32
_REFLECTIONS_IN_A_STEP = 3
_BOXED_IN_S = 1.0


def linear(start_m: Floats, velocity_mps: Floats) -> Trajectory:
    return lambda age_s: start_m + age_s * velocity_mps


def level_velocity(speed_mps: float, rng: np.random.Generator) -> Floats:
    """A horizontal velocity with a uniformly random heading."""
    velocity = rect(speed_mps, 2 * pi * rng.random())
    return np.array([velocity.real, velocity.imag, 0.0])


def polyline(time_s: Floats, position_m: Floats) -> Trajectory:
    """Straight from each of the points [n, 3] to the next, and at rest after the last."""

    def position(age_s: float) -> Floats:
        after = int(time_s.searchsorted(age_s, side="right"))
        if after == len(time_s):
            return position_m[-1]
        share = (age_s - time_s[after - 1]) / (time_s[after] - time_s[after - 1])
        return position_m[after - 1] + share * (position_m[after] - position_m[after - 1])

    return position


def waypoints(points_m: Floats, speed_mps: float, loop: bool) -> Trajectory:
    """Through the points [n, 3] at a constant speed; with ``loop``, round and round."""
    if loop:
        points_m = np.vstack([points_m, points_m[0]])
    along_m = np.cumsum([0.0, *np.linalg.norm(np.diff(points_m, axis=0), axis=1)])
    at_distance = polyline(along_m, points_m)
    if loop and along_m[-1] > 0:
        return lambda age_s: at_distance(age_s * speed_mps % along_m[-1])
    return lambda age_s: at_distance(age_s * speed_mps)


class Walk:
    """The trajectory through an endless sequence of corners, of which only the latest are kept.

    ``corners()`` must give the same sequence each time: a query from before those kept starts it
    again.
    """

    def __init__(self, corners: Callable[[], Corners]) -> None:
        self._corners = corners
        self._restart()
        self._leg = (0.0, 0.0, np.zeros(3), np.zeros(3))  # the latest one that was asked about

    def __call__(self, age_s: float) -> Floats:
        start_s, end_s, start_m, move_m = self._leg
        if not start_s <= age_s < end_s:
            start_s, end_s, start_m, move_m = self._leg = self._find_leg(age_s)
        return start_m + (age_s - start_s) / (end_s - start_s) * move_m

    def _find_leg(self, age_s: float) -> tuple[float, float, Floats, Floats]:
        if age_s < self._time_s[0]:
            self._restart()
        while self._time_s[-1] <= age_s:
            time_s, position_m = next(self._coming)
            self._time_s.append(time_s)
            self._position_m.append(position_m)
            del self._time_s[:-_CORNERS_KEPT], self._position_m[:-_CORNERS_KEPT]
        after = bisect_right(self._time_s, age_s)
        start_m, end_m = self._position_m[after - 1 : after + 1]
        return self._time_s[after - 1], self._time_s[after], start_m, end_m - start_m

    def _restart(self) -> None:
        self._coming = self._corners()
        time_s, position_m = next(self._coming)
        self._time_s, self._position_m = [time_s], [position_m]


@dataclass(frozen=True, eq=False)
class RandomMobility:
    """The random models, which stay above the area, between two heights and out of buildings."""

    start_m: Floats
    speed_mps: float
    area: Disc
    heights_m: tuple[float, float]
    obstacles: Obstacles | None = None

    def random_waypoint(self, rng: np.random.Generator, pause_s: float) -> Corners:
        """Straight to a random point, wait there, and so on."""
        time_s, position_m = 0.0, self.start_m
        while True:
            yield time_s, position_m
            goal_m = self._goal(position_m, rng)
            time_s += dist(position_m, goal_m) / self.speed_mps or _BOXED_IN_S
            position_m = goal_m
            if pause_s:
                yield time_s, position_m
                time_s += pause_s

    def gauss_markov(self, rng: np.random.Generator, memory_s: float, spread: float) -> Corners:
        """A mean velocity plus a first-order autoregression, both mirrored at bounds and walls."""
        step_s = min(memory_s / 10, _LONGEST_STEP_S)
        kept = exp(-step_s / memory_s)
        deviation_mps = spread * self.speed_mps
        mean = level_velocity(self.speed_mps, rng)
        deviation = deviation_mps * rng.standard_normal(3)
        position_m = self.start_m
        for step in count():
            yield step * step_s, position_m
            for _ in range(_REFLECTIONS_IN_A_STEP):
                next_m, normals = self._bounce(position_m, position_m + step_s * (mean + deviation))
                hit = self.obstacles.first_hit(position_m, next_m) if self.obstacles else None
                for normal in [hit[1]] if hit else normals:
                    mean = mean - 2 * (mean @ normal) * normal
                    deviation = deviation - 2 * (deviation @ normal) * normal
                if not hit:
                    position_m = next_m
                    break
            innovation = deviation_mps * sqrt(1 - kept**2) * rng.standard_normal(3)
            deviation = kept * deviation + innovation

    def _goal(self, from_m: Floats, rng: np.random.Generator) -> Floats:
        """A random point that a straight line reaches.

        In a narrow street there are few, so failing that it is the longest level move toward any
        of those tried.
        """
        if self.obstacles is None:
            return self.area.draw(rng, self.heights_m)
        goals_m = np.array([self.area.draw(rng, self.heights_m) for _ in range(_GOALS_TRIED)])
        for goal_m in goals_m[~self.obstacles.contain(goals_m, CLEARANCE_M)]:
            if not self.obstacles.first_hit(from_m, goal_m):
                return goal_m
        moves_m = (goals_m - from_m) * [1, 1, 0]
        for move_m in moves_m:
            if hit := self.obstacles.first_hit(from_m, from_m + move_m):
                move_m *= max(hit[0] - CLEARANCE_M / np.linalg.norm(move_m), 0)
        return from_m + max(moves_m, key=lambda move_m: move_m @ move_m)

    def _bounce(self, old_m: Floats, new_m: Floats) -> tuple[Floats, list[Floats]]:
        """``new_m`` folded back inside the bounds, and the normals of the walls that it passed.

        Whoever starts outside the bounds meets a wall at their own distance, so never jumps.
        """
        normals = []
        centre = complex(self.area.east_m, self.area.north_m)
        offset, height_m = complex(new_m[0], new_m[1]) - centre, new_m[2]
        reach_m = max(self.area.radius_m, abs(complex(old_m[0], old_m[1]) - centre))
        if abs(offset) > reach_m:
            outward = offset / abs(offset)
            offset = outward * max(2 * reach_m - abs(offset), 0)
            normals.append(np.array([outward.real, outward.imag, 0.0]))
        low_m, high_m = min(self.heights_m[0], old_m[2]), max(self.heights_m[1], old_m[2])
        if not low_m <= height_m <= high_m:
            wall_m = low_m if height_m < low_m else high_m
            height_m = min(max(2 * wall_m - height_m, low_m), high_m)
            normals.append(np.array([0.0, 0.0, 1.0]))
        ground = centre + offset
        return np.array([ground.real, ground.imag, height_m]), normals
