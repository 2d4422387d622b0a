"""The points along each user's way at which rays are traced."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, floor

import numpy as np

from twin.units import Floats
from twin.world.entities import Entity
from twin.world.mobility import Trajectory
from twin.world.rays.paths import BATCH

STRETCH_S = 2.0
_SAMPLES = 41  # of a trajectory, in a stretch


class Anchors:
    """What Sionna finds at one point depends on the others that are traced with it.

    So a batch holds the anchors of one user in one fixed stretch of time, whoever asks and when.
    """

    def __init__(self, users: Sequence[Entity], spacing_m: float, most_present: int) -> None:
        self._users, self._spacing_m = users, spacing_m
        self._trajectory = lru_cache(2 * most_present)(self._build_trajectory)
        self._along = lru_cache(3 * most_present)(self._place)

    def nearest(self, user: int, time_s: float, position_m: Floats) -> tuple[Floats, int]:
        """A batch [n, 3], and the index in it of the anchor for a user who is at ``position_m``.

        A position that is off the way, as after a jump, is a batch of its own.
        """
        anchors_m = self._along(user, floor(time_s / STRETCH_S))
        squared_m2 = ((anchors_m - position_m) ** 2).sum(axis=1)
        index = int(squared_m2.argmin())
        if squared_m2[index] > self._spacing_m**2:
            return position_m[None], 0
        first = index - index % BATCH
        return anchors_m[first : first + BATCH], index - first

    def _build_trajectory(self, user: int) -> Trajectory:
        """Its own, since looking ahead in the world's would make that start again."""
        return self._users[user].build_trajectory()

    def _place(self, user: int, stretch: int) -> Floats:
        """[n, 3] the middles of equal pieces of the way, none longer than the spacing."""
        entity, trajectory = self._users[user], self._trajectory(user)
        start_s = max(STRETCH_S * stretch, entity.arrive_s)
        end_s = min(STRETCH_S * (stretch + 1), entity.leave_s)
        ages_s = np.linspace(start_s - entity.arrive_s, end_s - entity.arrive_s, _SAMPLES)
        ages_s = ages_s.clip(min=0).tolist()  # the clock's rounding can make a user early
        way_m = np.array([trajectory(age_s) for age_s in ages_s])
        along_m = np.cumsum([0.0, *np.linalg.norm(np.diff(way_m, axis=0), axis=1)])
        pieces = max(ceil(along_m[-1] / self._spacing_m), 1)
        middles_m = (np.arange(pieces) + 0.5) * along_m[-1] / pieces
        return np.column_stack([np.interp(middles_m, along_m, axis) for axis in way_m.T])
