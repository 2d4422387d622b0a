"""How well an echo tells where it came from: the Fisher information."""

from dataclasses import dataclass

import numpy as np

from twin.radar.waveform import Waveform, directions
from twin.tracking.volume import WatchedVolume
from twin.units import SPEED_OF_LIGHT_MPS, Floats


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The Cramér-Rao bound from each path's bistatic range and each receiver's angles.

    Attributes:
        station_m: [J, 3].
        elements: [J, M, 3] where the elements of each array are, in wavelengths.
        bandwidth_hz: Of a flat spectrum.
        floor_m: A standard deviation that is added on each axis; as much a second for velocity.
        waveform: With one, each path's Doppler counts too, for speeds up to ``max_speed_mps``.
    """

    station_m: Floats
    elements: Floats
    bandwidth_hz: float
    volume: WatchedVolume
    floor_m: float
    waveform: Waveform | None = None
    max_speed_mps: float = 0.0

    def covariance(
        self, position_m: Floats, snr: Floats, velocity_mps: Floats | None = None
    ) -> Floats:
        """[n, 3, 3] for echoes from [n, 3] whose paths have ``snr`` [n, receiver, transmitter].

        Given their velocities it is [n, 6, 6], of position and velocity together.
        """
        bound = self.bound(position_m, snr, velocity_mps)
        return bound + self.floor_m**2 * np.eye(bound.shape[1])

    def bound(self, position_m: Floats, snr: Floats, velocity_mps: Floats | None = None) -> Floats:
        """``covariance`` without the floor.

        Geometry can leave a direction unobserved, such as height in the plane of the stations.
        The size of the watched volume then stands in for the standard deviation, so a flat volume
        means that the height is known. Half the top speed does the same for velocity.
        """
        extent, information = self.volume.extent_m(position_m), self.information(position_m, snr)
        if velocity_mps is not None:
            extent = np.hstack([extent, (extent > 0) * self.max_speed_mps / 2])
            information = np.pad(information, [(0, 0), (0, 3), (0, 3)])
            information += self._of_dopplers(position_m, velocity_mps, snr)
        scale = extent[:, :, None] * extent[:, None]
        strength, axes = np.linalg.eigh(scale * information)
        return scale * ((axes / (1 + np.maximum(strength, 0))[:, None]) @ axes.transpose(0, 2, 1))

    def information(self, position_m: Floats, snr: Floats) -> Floats:
        """[n, 3, 3] per square metre. ``snr`` is after integration, over the whole array."""
        distance_m, outward = directions(self.station_m, position_m)
        of_angles = self._of_angles(outward, snr.sum(axis=2) / distance_m**2)
        rms_cycles_per_m = self.bandwidth_hz / np.sqrt(12) / SPEED_OF_LIGHT_MPS
        return _of_paths(outward, snr, rms_cycles_per_m) + of_angles

    def _of_dopplers(self, position_m: Floats, velocity_mps: Floats, snr: Floats) -> Floats:
        """[n, 6, 6]. A leg grows at ``u . v``, which also changes with the position, through u."""
        assert self.waveform is not None
        distance_m, outward = directions(self.station_m, position_m)
        across_mps = velocity_mps[:, None] - outward * (outward @ velocity_mps[:, :, None])
        gradient = np.concatenate([across_mps / distance_m[:, :, None], outward], axis=2)
        rms_cycles_per_mps = self.waveform.interval_s / np.sqrt(12) / self.waveform.wavelength_m
        return _of_paths(gradient, snr, rms_cycles_per_mps)

    def _of_angles(self, outward: Floats, snr_per_m2: Floats) -> Floats:
        """An array tells a direction by the spread of its elements across that direction."""
        centred = self.elements - self.elements.mean(axis=1, keepdims=True)
        spread = centred.transpose(0, 2, 1) @ centred / centred.shape[1]
        across = np.eye(3) - outward[..., None] * outward[:, :, None]
        return (
            2 * (2 * np.pi) ** 2 * np.einsum("nj,njab->nab", snr_per_m2, across @ spread @ across)
        )


def _of_paths(gradient: Floats, snr: Floats, rms_cycles: float) -> Floats:
    """[n, d, d] from a sum over a path's two legs, each of which has ``gradient`` [n, J, d].

    For the path's length those are the unit vectors from its stations.
    """
    both_ways = snr + snr.transpose(0, 2, 1)
    weighted = both_ways @ gradient + both_ways.sum(axis=2)[:, :, None] * gradient
    return 2 * (2 * np.pi * rms_cycles) ** 2 * gradient.transpose(0, 2, 1) @ weighted
