"""The watched volume of a scenario, and what the looks resolve within it."""

from twin.constants import DEFAULT_BANDWIDTH_HZ
from twin.radar.waveform import Waveform
from twin.scenario import Scenario
from twin.tracking.volume import WatchedVolume
from twin.units import SPEED_OF_LIGHT_MPS
from twin.world.entities import STREET_HEIGHT_M
from twin.world.world import World


def watched_volume(scenario: Scenario, world: World) -> WatchedVolume:
    """It follows from the settings alone, never from where a target is."""
    sensing, area = scenario.sensing, world.area
    return WatchedVolume(
        *(sensing.watched_centre_m or (area.east_m, area.north_m)),
        sensing.watched_radius_m or area.radius_m,
        *watched_heights_m(scenario),
    )


def watched_heights_m(scenario: Scenario) -> tuple[float, float]:
    """The lowest and the highest."""
    ground_m = STREET_HEIGHT_M if scenario.propagation.is_physical else 0.0
    choices = (scenario.sensing.watched_height_m, scenario.targets.height_m, ground_m)
    heights_m = next(choice for choice in choices if choice is not None)
    return heights_m if isinstance(heights_m, tuple) else (heights_m, heights_m)


def ranging_bandwidth_hz(scenario: Scenario) -> float:
    if waveform := Waveform.of(scenario):
        return waveform.bandwidth_hz
    return scenario.sensing.bandwidth_hz or scenario.radio.bandwidth_hz or DEFAULT_BANDWIDTH_HZ


def resolution_m(scenario: Scenario) -> float:
    """The size of a resolution cell, ``c / 2B``."""
    return SPEED_OF_LIGHT_MPS / (2 * ranging_bandwidth_hz(scenario))
