"""What a model says about links on the large scale, and two simple laws of path loss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from twin.scenario import Scenario
from twin.scenario.radio import PropagationSettings
from twin.units import Bools, Floats, from_db
from twin.world.scene import Stations

NEAREST_M = 1.0  # path loss is taken at no less than this distance


class UserLinks(NamedTuple):
    """[J, K] the mean power gain per antenna, and the share of it on the line of sight."""

    gain: Floats
    direct_share: Floats | None = None


class TargetLinks(Protocol):
    """Mean power gains [J, n] between isotropic antennas, from the stations to positions [n, 3].

    ``seen_at_m`` marks a question about where somebody might be: distances are then to
    ``position_m``, but blockage and shadowing are those at ``seen_at_m``, and nothing is warned of.
    """

    @property
    def echo_gain(self) -> float:
        """An echo's power gain over that of its two legs, for a cross section of 1 m^2."""

    def to_targets(self, position_m: Floats, seen_at_m: Floats | None = None) -> Floats: ...


class LinkModel(TargetLinks, Protocol):
    """The same for users and between stations too."""

    def to_users(self, position_m: Floats, seen_at_m: Floats | None = None) -> UserLinks: ...

    def between_stations(self) -> Floats: ...


@dataclass(frozen=True)
class PowerLaw:
    """The paper's model: ``gain = C0 * distance^-exponent``, with no line of sight for users."""

    settings: PropagationSettings
    stations: Stations
    echo_gain: float = 1.0

    def to_users(self, position_m: Floats, seen_at_m: Floats | None = None) -> UserLinks:
        return UserLinks(self._gain(position_m, self.settings.user_exponent))

    def to_targets(self, position_m: Floats, seen_at_m: Floats | None = None) -> Floats:
        return self._gain(position_m, self.settings.target_exponent)

    def between_stations(self) -> Floats:
        return self._gain(self.stations.position_m, self.settings.station_exponent)

    def _gain(self, position_m: Floats, exponent: float) -> Floats:
        distance_m = np.maximum(self.stations.distance_m(position_m), NEAREST_M)
        return from_db(self.settings.reference_gain_db) * distance_m**-exponent


Sight = Callable[[Floats], Bools]
"""[J, n] whether each station sees each of the positions [n, 3]."""


class FreeSpace:
    """Friis's equation, less ``blockage_loss_db`` out of sight. Echoes obey the radar equation."""

    def __init__(self, scenario: Scenario, stations: Stations, sight: Sight | None) -> None:
        self._stations, self._sight = stations, sight
        self._wavelength_m = scenario.radio.wavelength_m
        self._leakage = from_db(-scenario.propagation.blockage_loss_db)
        self.echo_gain = 4 * np.pi / self._wavelength_m**2

    def clear_gain(self, position_m: Floats) -> Floats:
        """[J, n] to the positions [n, 3], were they in sight."""
        distance_m = np.maximum(self._stations.distance_m(position_m), NEAREST_M)
        return (self._wavelength_m / (4 * np.pi * distance_m)) ** 2

    def blocked_gain(self, position_m: Floats) -> Floats:
        return self._leakage * self.clear_gain(position_m)

    def to_targets(self, position_m: Floats, seen_at_m: Floats | None = None) -> Floats:
        gain = self.clear_gain(position_m)
        if self._sight is None:
            return gain
        in_sight = self._sight(position_m if seen_at_m is None else seen_at_m)
        return np.where(in_sight, gain, self._leakage * gain)
