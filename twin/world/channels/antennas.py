"""The stations' arrays in their places, at the carrier's wavelength."""

import numpy as np

from twin.scenario import Scenario
from twin.units import Complexes, Floats
from twin.world.scene import Stations


class Antennas:
    """How each station sees the positions [n, 3] along the straight line to them."""

    def __init__(self, scenario: Scenario, stations: Stations) -> None:
        self.stations = stations
        self.array = scenario.base_stations.array
        self.wavelength_m = scenario.radio.wavelength_m

    def element_gain(self, position_m: Floats) -> Floats | float:
        """[J, n] in power."""
        stations = self.stations
        return self.array.element_gain(stations.offset_m(position_m), stations.bearing_rad)

    def steering(self, position_m: Floats, gain: Floats) -> Complexes:
        """[J, n, M] the array response, with the power ``gain`` [J, n] at each element."""
        stations = self.stations
        response = self.array.response(stations.offset_m(position_m), stations.bearing_rad)
        return np.sqrt(gain)[:, :, None] * response

    def carrier_phase(self, position_m: Floats) -> Complexes:
        """[J, n] at element 0."""
        return np.exp(-2j * np.pi * self.stations.distance_m(position_m) / self.wavelength_m)
