"""Antenna arrays: how a station's M elements answer a plane wave."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from twin.units import Complexes, Floats, from_db

_NEAREST_M = 1e-9  # a point on the array itself has no direction
# The element of 3GPP TR 38.901, Table 7.3-1.
_PEAK_GAIN_DB, _FRONT_TO_BACK_DB, _BEAMWIDTH_RAD = 8.0, 30.0, np.radians(65)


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
        sine = along_m / np.maximum(length_m(offset_m), _NEAREST_M)
        return np.exp(1j * np.pi * sine[:, :, None] * np.arange(self.antennas))

    def element_gain(self, offset_m: Floats, bearing_rad: Floats) -> float:
        return 1.0


@dataclass(frozen=True)
class PanelArray:
    """A uniform planar array (UPA), tilted down as a whole about its level axis.

    Element ``m`` is in row ``m // columns``, counted upward, and column ``m % columns``, counted
    as in a ``LinearArray``.

    Attributes:
        spacing: Between columns and between rows, in wavelengths.
        is_directional: Whether elements have the pattern of 3GPP TR 38.901, or are isotropic.
    """

    rows: int
    columns: int
    spacing: tuple[float, float] = (0.5, 0.5)
    tilt_rad: float = 0.0
    is_directional: bool = False

    @property
    def antennas(self) -> int:
        return self.rows * self.columns

    def elements(self, bearing_rad: Floats) -> Floats:
        _, right, up = self._axes(bearing_rad)
        row, column = np.divmod(np.arange(self.antennas)[:, None], self.columns)
        return self.spacing[0] * column * right + self.spacing[1] * row * up

    def response(self, offset_m: Floats, bearing_rad: Floats) -> Complexes:
        direction = offset_m / np.maximum(length_m(offset_m), _NEAREST_M)[:, :, None]
        turns = (direction[:, :, None] * self.elements(bearing_rad)[:, None]).sum(axis=3)
        return np.exp(2j * np.pi * turns)

    def element_gain(self, offset_m: Floats, bearing_rad: Floats) -> Floats | float:
        if not self.is_directional:
            return 1.0
        ahead, right, up = ((offset_m * axis).sum(axis=2) for axis in self._axes(bearing_rad))
        azimuth, elevation = np.arctan2(right, ahead), np.arctan2(up, np.hypot(ahead, right))
        loss_db = 12 * (azimuth**2 + elevation**2) / _BEAMWIDTH_RAD**2
        return from_db(_PEAK_GAIN_DB - np.minimum(loss_db, _FRONT_TO_BACK_DB))

    def _axes(self, bearing_rad: Floats) -> tuple[Floats, Floats, Floats]:
        """[J, 1, 3] unit vectors: broadside, along a row, and along a column."""
        sine, cosine, zero = np.sin(bearing_rad), np.cos(bearing_rad), 0 * bearing_rad
        level, right = np.array([[sine, cosine, zero], [cosine, -sine, zero]]).mT[:, :, None]
        kept, tipped, zenith = np.cos(self.tilt_rad), np.sin(self.tilt_rad), np.array([0, 0, 1])
        return kept * level - tipped * zenith, right, tipped * level + kept * zenith


def length_m(offset_m: Floats) -> Floats:
    """Of the vectors [..., 3]. Quicker than a sum over so short an axis."""
    squares = offset_m * offset_m
    return np.sqrt(squares[..., 0] + squares[..., 1] + squares[..., 2])
