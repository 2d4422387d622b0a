"""Straight legs through free space, unless a building is in the way."""

import numpy as np

from twin.scenario import Scenario
from twin.units import Floats, from_db
from twin.world.channels.blockage import Blockage
from twin.world.channels.links import NEAREST_M
from twin.world.scene import Stations


class FreeSpace:
    """Friis's equation, less ``blockage_loss_db`` out of sight. Echoes obey the radar equation."""

    def __init__(self, scenario: Scenario, stations: Stations, blockage: Blockage | None) -> None:
        self._stations, self._blockage = stations, blockage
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
        if self._blockage is None:
            return gain
        in_sight = self._blockage.in_sight(position_m if seen_at_m is None else seen_at_m)
        return np.where(in_sight, gain, self._leakage * gain)
