"""Antenna arrays: how a station's M elements answer a plane wave."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from twin.units import Complexes, Floats

_NEAREST_M = 1e-9  # a point on the array itself has no direction


class AntennaArray(Protocol):
    """The same array at each of J stations, turned to their compass bearings ``bearing_rad`` [J].

    ``offset_m`` [J, n, 3] points from each station to n places, east, north and up.
    """

    @property
    def antennas(self) -> int: ...

    def elements(self, bearing_rad: Floats) -> Floats:
        """[J, M, 3] from element 0 to each element, in wavelengths."""

    def response(self, offset_m: Floats, bearing_rad: Floats) -> Complexes:
        """[J, n, M] of unit modulus: ``exp(2 pi i element . direction)``."""

    def element_gain(self, offset_m: Floats, bearing_rad: Floats) -> Floats | float:
        """[J, n] one element's power gain over an isotropic one."""


@dataclass(frozen=True)
class LinearArray:
    """The paper's uniform linear array (ULA): level, isotropic, half a wavelength apart.

    Its axis points a quarter turn clockwise from its broadside.
    """

    antennas: int

    def elements(self, bearing_rad: Floats) -> Floats:
        axis = np.column_stack([np.cos(bearing_rad), -np.sin(bearing_rad), 0 * bearing_rad])
        return axis[:, None] * np.arange(self.antennas)[:, None] / 2

    def response(self, offset_m: Floats, bearing_rad: Floats) -> Complexes:
        bearing = bearing_rad[:, None]
        along_m = offset_m[:, :, 0] * np.cos(bearing) - offset_m[:, :, 1] * np.sin(bearing)
        sine = along_m / _length_m(offset_m)
        return np.exp(1j * np.pi * sine[:, :, None] * np.arange(self.antennas))

    def element_gain(self, offset_m: Floats, bearing_rad: Floats) -> float:
        return 1.0


def _length_m(offset_m: Floats) -> Floats:
    return np.maximum(np.sqrt((offset_m**2).sum(axis=2)), _NEAREST_M)
