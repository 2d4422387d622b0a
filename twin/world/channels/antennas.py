"""The stations' arrays in their places, at the carrier's wavelength."""

import numpy as np

from twin.radio.arrays import AntennaArray, LinearArray, PanelArray
from twin.scenario import Scenario
from twin.scenario.entities import BaseStations
from twin.units import Complexes, Floats, Ints
from twin.world.scene import Stations


def array_of(settings: BaseStations) -> AntennaArray:
    spacing = settings.spacing_wavelengths
    spacing = spacing if isinstance(spacing, tuple) else (spacing, spacing)
    is_directional = settings.element == "3gpp"
    if settings.rows == 1 and spacing[0] == 0.5 and not is_directional:
        return LinearArray(settings.antennas)
    columns, tilt_rad = settings.antennas // settings.rows, np.radians(settings.tilt_deg)
    return PanelArray(settings.rows, columns, spacing, tilt_rad, is_directional)


class Antennas:
    """How each station sees the positions [n, 3] along the straight line to them."""

    def __init__(self, scenario: Scenario, stations: Stations) -> None:
        self.stations = stations
        self.array = array_of(scenario.base_stations)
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

    def toward(self, station: Ints, direction: Floats) -> Complexes:
        """[P, M] the response of the stations [P] in the directions [P, 3], with element gain."""
        look = direction[:, None], self.stations.bearing_rad[station]
        amplitude = np.sqrt(self.array.element_gain(*look))
        return amplitude * self.array.response(*look)[:, 0]

    def carrier_phase(self, position_m: Floats) -> Complexes:
        """[J, n] at element 0."""
        return np.exp(-2j * np.pi * self.stations.distance_m(position_m) / self.wavelength_m)
