"""The part of space in which the CPU looks for targets."""

from dataclasses import dataclass
from math import ceil, pi

import numpy as np

from twin.units import Floats

MARGIN_M = 5.0
# Steps of these sizes fill the unit cube evenly, each new point in one of the largest gaps.
_STEPS: Floats = 1.2207440846057595 ** -np.arange(1.0, 4.0)  # the base solves x^4 = x + 1


@dataclass(frozen=True)
class WatchedVolume:
    """An upright cylinder. It is flat where ``lowest_m`` equals ``highest_m``."""

    east_m: float
    north_m: float
    radius_m: float
    lowest_m: float
    highest_m: float

    def points(self, unit: Floats) -> Floats:
        """[n, 3] the places for points [n, 3] of the unit cube. Uniform ones stay uniform."""
        offset_m = self.radius_m * np.sqrt(unit[:, 0]) * np.exp(2j * pi * unit[:, 1])
        height_m = self.lowest_m + unit[:, 2] * (self.highest_m - self.lowest_m)
        return np.column_stack(
            [self.east_m + offset_m.real, self.north_m + offset_m.imag, height_m]
        )

    def sweep(self, first: int, count: int) -> Floats:
        """[count, 3] part of an endless sequence of places, any stretch of which is well spread."""
        return self.points(np.mod(0.5 + np.outer(np.arange(first, first + count), _STEPS), 1))

    def spans(self, height_m: float) -> bool:
        """Whether that is one of its heights, give or take a track's error."""
        return bool(self.lowest_m - MARGIN_M <= height_m <= self.highest_m + MARGIN_M)

    def cells(self, size_m: float) -> int:
        """How many cubes of this size it takes to fill it."""
        layers = max(1.0, (self.highest_m - self.lowest_m) / size_m)
        return ceil(pi * self.radius_m**2 / size_m**2 * layers)

    def extent_m(self, position_m: Floats) -> Floats:
        """[n, 3] its size along each axis, once stretched to hold each of the positions [n, 3]."""
        east_m, north_m, height_m = position_m.T
        out_m = np.hypot(east_m - self.east_m, north_m - self.north_m)
        width_m = self.radius_m + np.maximum(out_m, self.radius_m)
        depth_m = np.maximum(height_m, self.highest_m) - np.minimum(height_m, self.lowest_m)
        return np.column_stack([width_m, width_m, depth_m])
