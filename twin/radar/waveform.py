"""The OFDM waveform of a look: its grid, its gain, and how much of each echo it keeps."""

from dataclasses import dataclass
from math import floor, pi

import numpy as np

from twin.constants import CYCLIC_PREFIX
from twin.scenario import Scenario
from twin.units import SPEED_OF_LIGHT_MPS, Floats

_HALF_POWER = 0.443  # where sinc^2 is one half
_NEAREST_M = 1e-3  # a target on the array itself has no direction


@dataclass(frozen=True)
class Waveform:
    """``symbols`` OFDM symbols, spread evenly over the ``interval_s`` with which a look ends."""

    wavelength_m: float
    subcarriers: int
    spacing_hz: float
    symbols: int
    interval_s: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Waveform | None":
        """None where the gain is a typed number."""
        sensing, radio = scenario.sensing, scenario.radio
        if sensing.waveform != "ofdm":
            return None
        assert radio.bandwidth_hz is not None
        spacing_hz = sensing.subcarrier_spacing_hz
        subcarriers = floor(radio.bandwidth_hz / spacing_hz + 1e-9)
        return cls(radio.wavelength_m, subcarriers, spacing_hz, sensing.symbols, sensing.interval_s)

    @property
    def bandwidth_hz(self) -> float:
        return self.subcarriers * self.spacing_hz

    @property
    def frequency_hz(self) -> Floats:
        """[subcarrier] from the carrier."""
        return (np.arange(self.subcarriers) - (self.subcarriers - 1) / 2) * self.spacing_hz

    @property
    def time_s(self) -> Floats:
        """[symbol] from the middle of the interval."""
        return (np.arange(self.symbols) - (self.symbols - 1) / 2) * self.interval_s / self.symbols

    @property
    def resolution_mps(self) -> float:
        """The least difference in speed that moves an echo by ``1 / interval_s`` of Doppler."""
        return self.wavelength_m / (2 * self.interval_s)

    @property
    def slowest_mps(self) -> float:
        """The speed below which the canceller takes over half of the echo on every path."""
        return _HALF_POWER * self.resolution_mps

    @property
    def unambiguous_mps(self) -> float:
        """The speed from which an echo's Doppler can pass for another."""
        return self.resolution_mps * self.symbols / 2

    def gain(self, echo_coherence_s: float) -> float:
        """Subcarriers times symbols, less what an echo loses by fluctuating meanwhile."""
        lags = np.arange(1 - self.symbols, self.symbols)
        correlation = 0.5 ** ((lags * self.interval_s / self.symbols / echo_coherence_s) ** 2)
        return self.subcarriers * float((1 - np.abs(lags) / self.symbols) @ correlation)

    def velocity_cells(self, max_speed_mps: float) -> float:
        """How many velocities up to that speed, in any direction, can be told apart."""
        return max(4 / 3 * pi * (max_speed_mps / self.resolution_mps) ** 3, 1.0)

    def paths(
        self, station_m: Floats, position_m: Floats, velocity_mps: Floats
    ) -> tuple[Floats, Floats]:
        """[n, J receiver, J transmitter] the delay and the Doppler of each echo of n points.

        Doppler is positive while the path shortens.
        """
        distance_m, outward = directions(station_m, position_m)
        delay_s = distance_m / SPEED_OF_LIGHT_MPS
        doppler_hz = -(outward @ velocity_mps[:, :, None])[:, :, 0] / self.wavelength_m
        return delay_s[:, :, None] + delay_s[:, None], doppler_hz[:, :, None] + doppler_hz[:, None]

    def within_prefix(self, delay_s: Floats) -> Floats:
        """The share of a symbol in the receiver's window, which scales its amplitude."""
        return np.clip(1 + CYCLIC_PREFIX - delay_s * self.spacing_hz, 0, 1)

    def moving(self, doppler_hz: Floats) -> Floats:
        """The share of an echo's power that the static canceller leaves: ``1 - sinc^2(doppler T)``.

        Over discrete symbols the sinc repeats, at the blind speeds.
        """
        turns = doppler_hz * self.interval_s / self.symbols
        turns = turns - np.round(turns)
        return np.maximum(1 - (np.sinc(turns * self.symbols) / np.sinc(turns)) ** 2, 0)

    def beside_streams(self, streams: int) -> float:
        """The share that is left again, since the canceller fits every stream to the echo."""
        return max(1 - max(streams - 1, 0) / self.symbols, 0.0)


def directions(station_m: Floats, position_m: Floats) -> tuple[Floats, Floats]:
    """[n, J] the distances from the stations to n points, and [n, J, 3] the unit vectors."""
    offset_m = position_m[:, None] - station_m
    distance_m = np.maximum(np.linalg.norm(offset_m, axis=2), _NEAREST_M)
    return distance_m, offset_m / distance_m[:, :, None]
