"""Which positions the stations can see among the buildings."""

import numpy as np

from twin.units import Bools, Complexes, Floats, Ints
from twin.world.obstacles import Obstacles, cross, on_ground
from twin.world.scene import Stations

_SECTORS = 512
_LEAST_REACH_M = 256.0
_SLACK = 1e-9  # of a sector, or of the reach: more than rounding can move a wall


class Blockage:
    """An exact test of the straight line in three dimensions.

    Stations do not move, so each sorts the walls around it once, by azimuth sector and then by
    distance. A link is tested against the few walls that are in its sector and nearer than its end.
    """

    def __init__(self, obstacles: Obstacles, stations: Stations) -> None:
        self._obstacles, self._stations = obstacles, stations
        self._indoors = obstacles.contain(stations.position_m)
        corners = np.abs(obstacles.walls.start_m - on_ground(stations.position_m[0]))
        spread_m = stations.distance_m(stations.position_m[:1]).max()
        self._furthest_m = corners.max(initial=0) + spread_m
        self._sort_walls(_LEAST_REACH_M)

    def in_sight(self, position_m: Floats) -> Bools:
        """[J, n] whether each station has a line of sight to each of the positions [n, 3]."""
        stations = self._stations
        offset_m = stations.offset_m(position_m).reshape(-1, 3)
        ground_m = np.abs(along := on_ground(offset_m))
        if (needed_m := min(ground_m.max(initial=0), self._furthest_m)) > self._reach_m:
            self._sort_walls(1.5 * needed_m)

        station = np.arange(len(stations.ids)).repeat(len(position_m))
        sector = station * _SECTORS + _sector(np.angle(along)) % _SECTORS
        first = self._keys.searchsorted(sector)
        last = self._keys.searchsorted(self._key(sector, ground_m) + _SLACK)
        link, entry = _ranges(first, last - first)
        share, _ = self._obstacles.walls.crossing(
            self._walls[entry], stations.position_m[station[link]], offset_m[link]
        )
        blocked = self._indoors[:, None] | self._obstacles.contain(position_m)
        blocked.flat[link[share <= 1]] = True
        return ~blocked

    def _sort_walls(self, reach_m: float) -> None:
        """Further walls are left until somebody goes that far."""
        self._reach_m = reach_m
        sorted_by_station = map(self._around, range(len(self._stations.ids)))
        self._keys, self._walls = map(np.concatenate, zip(*sorted_by_station, strict=True))

    def _around(self, station: int) -> tuple[Floats, Ints]:
        """The sort keys, and the walls that they stand for: a wall is in each sector it touches."""
        walls, position_m = self._obstacles.walls, self._stations.position_m[station]
        start, end = walls.start_m - on_ground(position_m), walls.end_m - on_ground(position_m)
        distance_m = _distance_m(start, walls.end_m - walls.start_m)
        # From below its roof a line can enter a building only by a wall that faces the station.
        # From above it, a line that passes through must leave by a wall that faces away.
        can_block = (cross(start, end) < 0) == (position_m[2] < walls.height_m)
        wall = np.flatnonzero(can_block & (distance_m <= self._reach_m))

        azimuth, turn = np.angle(start[wall]), np.angle(end[wall] * start[wall].conj())
        first = _sector(azimuth + np.minimum(turn, 0) - _SLACK)
        last = _sector(azimuth + np.maximum(turn, 0) + _SLACK)
        which, sector = _ranges(first, last - first + 1)
        keys = self._key(station * _SECTORS + sector % _SECTORS, distance_m[wall[which]])
        order = keys.argsort()
        return keys[order], wall[which[order]]

    def _key(self, sector: Ints, distance_m: Floats) -> Floats:
        return sector + np.minimum(distance_m / self._reach_m, 1) / 2


def _sector(azimuth: Floats) -> Ints:
    return np.floor(azimuth * (_SECTORS / (2 * np.pi))).astype(np.int64)


def _distance_m(start: Complexes, along: Complexes) -> Floats:
    """From the origin to the nearest point of each wall."""
    return np.abs(start + along * np.clip(-(start / along).real, 0, 1))


def _ranges(first: Ints, length: Ints) -> tuple[Ints, Ints]:
    """The numbers of all the ranges in a row, each after the index of its range."""
    index = np.arange(len(first)).repeat(length)
    return index, np.arange(len(index)) + (first + length - length.cumsum())[index]
