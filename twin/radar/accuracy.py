"""How well an echo tells where it came from: the Fisher information of a position."""

from dataclasses import dataclass

import numpy as np

from twin.tracking.volume import WatchedVolume
from twin.units import SPEED_OF_LIGHT_MPS, Floats

_NEAREST_M = 1e-3  # a target on the array itself has no direction


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The Cramér-Rao bound from each path's bistatic range and each receiver's angles.

    Attributes:
        station_m: [J, 3].
        elements: [J, M, 3] where the elements of each array are, in wavelengths.
        bandwidth_hz: Of a flat spectrum.
        floor_m: A standard deviation that is added on each axis.
    """

    station_m: Floats
    elements: Floats
    bandwidth_hz: float
    volume: WatchedVolume
    floor_m: float

    def covariance_m2(self, position_m: Floats, snr: Floats) -> Floats:
        """[n, 3, 3] for echoes from [n, 3] whose paths have ``snr`` [n, receiver, transmitter].

        Geometry can leave a direction unobserved, such as height in the plane of the stations.
        The size of the watched volume then stands in for the standard deviation, so a flat volume
        means that the height is known.
        """
        extent_m = self.volume.extent_m(position_m)
        scale_m2 = extent_m[:, :, None] * extent_m[:, None]
        strength, axes = np.linalg.eigh(scale_m2 * self.information(position_m, snr))
        inverse = (axes / (1 + np.maximum(strength, 0))[:, None]) @ axes.transpose(0, 2, 1)
        return scale_m2 * inverse + self.floor_m**2 * np.eye(3)

    def information(self, position_m: Floats, snr: Floats) -> Floats:
        """[n, 3, 3] per square metre. ``snr`` is after integration, over the whole array."""
        offset_m = position_m[:, None] - self.station_m
        distance_m = np.maximum(np.linalg.norm(offset_m, axis=2), _NEAREST_M)
        outward = offset_m / distance_m[:, :, None]
        of_angles = self._of_angles(outward, snr.sum(axis=2) / distance_m**2)
        return self._of_ranges(outward, snr) + of_angles

    def _of_ranges(self, outward: Floats, snr: Floats) -> Floats:
        """A path's length has the gradient ``u_j + u_i``, the unit vectors from its stations."""
        both_ways = snr + snr.transpose(0, 2, 1)
        weighted = both_ways @ outward + both_ways.sum(axis=2)[:, :, None] * outward
        rms_cycles_per_m = self.bandwidth_hz / np.sqrt(12) / SPEED_OF_LIGHT_MPS
        return 2 * (2 * np.pi * rms_cycles_per_m) ** 2 * outward.transpose(0, 2, 1) @ weighted

    def _of_angles(self, outward: Floats, snr_per_m2: Floats) -> Floats:
        """An array tells a direction by the spread of its elements across that direction."""
        centred = self.elements - self.elements.mean(axis=1, keepdims=True)
        spread = centred.transpose(0, 2, 1) @ centred / centred.shape[1]
        across = np.eye(3) - outward[..., None] * outward[:, :, None]
        return (
            2 * (2 * np.pi) ** 2 * np.einsum("nj,njab->nab", snr_per_m2, across @ spread @ across)
        )
