"""How well an echo tells where it came from: the Fisher information of a position."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.tracking.volume import WatchedVolume
from twin.units import SPEED_OF_LIGHT_MPS, Complexes, Floats

_STEP_M = 1e-4  # of the steering vectors' numerical derivative
_STEPS_M = _STEP_M * np.eye(4, 3, k=-1)  # none, then one along each axis


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The Cramér-Rao bound from each path's bistatic range and each receiver's angles.

    Attributes:
        station_m: [J, 3].
        steering: Gives the steering vectors [J, n, M] for positions [n, 3].
        bandwidth_hz: Of a flat spectrum.
        floor_m: A standard deviation that is added on each axis.
    """

    station_m: Floats
    steering: Callable[[Floats], Complexes]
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
        return self._of_ranges(position_m, snr) + self._of_angles(position_m, snr.sum(axis=2))

    def _of_ranges(self, position_m: Floats, snr: Floats) -> Floats:
        """A path's length has the gradient ``u_j + u_i``, the unit vectors from its stations."""
        outward = _unit(position_m[:, None] - self.station_m)
        both_ways = snr + snr.transpose(0, 2, 1)
        weighted = both_ways @ outward + both_ways.sum(axis=2)[:, :, None] * outward
        rms_bandwidth_hz = self.bandwidth_hz / np.sqrt(12)
        per_m2 = 2 * (2 * np.pi * rms_bandwidth_hz / SPEED_OF_LIGHT_MPS) ** 2
        return per_m2 * outward.transpose(0, 2, 1) @ weighted

    def _of_angles(self, position_m: Floats, snr: Floats) -> Floats:
        """``2 s Re(D^H (I - a a^H) D)`` at each receiver, for any array: ``a`` is its steering
        vector of unit norm and ``D`` the derivative of that by position."""
        steering = self.steering((position_m[:, None] + _STEPS_M).reshape(-1, 3))
        steering = _unit(steering).reshape(len(steering), len(position_m), len(_STEPS_M), -1)
        here, moved = steering[:, :, :1], steering[:, :, 1:]
        across = (moved - np.sum(moved * here.conj(), axis=3, keepdims=True) * here) / _STEP_M
        each = (across.conj() @ across.swapaxes(2, 3)).real
        return 2 * np.einsum("nj,jnab->nab", snr, each)


def _unit(vectors: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, 1)
