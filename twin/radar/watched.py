"""The watched volume of a scenario, and what the looks resolve within it."""

import warnings

import numpy as np

from twin.errors import InputError, InputWarning
from twin.scenario import Scenario
from twin.tracking.volume import WatchedVolume
from twin.units import SPEED_OF_LIGHT_MPS
from twin.world.entities import STREET_HEIGHT_M
from twin.world.world import World

DEFAULT_BANDWIDTH_HZ = 20e6
MAX_FALSE_ALARMS_PER_LOOK = 100
MAX_LOOKS_PER_EPOCH = 1000
_INSTANTS_CHECKED = 5
_HEIGHT_TOLERANCE_M = 5.0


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
    return scenario.sensing.bandwidth_hz or scenario.radio.bandwidth_hz or DEFAULT_BANDWIDTH_HZ


def resolution_m(scenario: Scenario) -> float:
    """The size of a resolution cell, ``c / 2B``."""
    return SPEED_OF_LIGHT_MPS / (2 * ranging_bandwidth_hz(scenario))


def check_tracking(scenario: Scenario, world: World) -> None:
    """Refuse more looks or false alarms than a run can handle, and warn of a misplaced search."""
    sensing, volume = scenario.sensing, watched_volume(scenario, world)
    if sensing.knowledge != "tracks":
        return
    cells = volume.cells(resolution_m(scenario))
    if cells * sensing.false_alarm_rate > MAX_FALSE_ALARMS_PER_LOOK:
        raise InputError(
            f"{scenario.place('sensing.false_alarm_rate')}: over the {cells:,} resolution cells of"
            f" the watched volume that makes {cells * sensing.false_alarm_rate:,.0f} false alarms"
            f" in a look, and the limit is {MAX_FALSE_ALARMS_PER_LOOK}. Use"
            f" {10 ** np.floor(np.log10(1 / cells)):g}, or watch a smaller volume."
        )
    epoch_s = min(scenario.control.epoch_s, scenario.duration_s)
    if epoch_s / sensing.look_period_s > MAX_LOOKS_PER_EPOCH:
        raise InputError(
            f"{scenario.place('sensing.look_period_s')}: an epoch holds at most"
            f" {MAX_LOOKS_PER_EPOCH:,} looks. Use {epoch_s / MAX_LOOKS_PER_EPOCH:g} or more."
        )
    if sensing.look_period_s >= scenario.duration_s > epoch_s:
        _warn(scenario, "look_period_s", "no look ends within the run, so nothing is detected.")
    if sensing.tracker == "kalman" and sensing.coast_s < sensing.look_period_s:
        _warn(scenario, "coast_s", "is shorter than look_period_s, so one miss deletes a track.")
    if sensing.watched_height_m is None:
        _warn_of_other_heights(scenario, world, volume)


def _warn_of_other_heights(scenario: Scenario, world: World, volume: WatchedVolume) -> None:
    """Listed targets and those from a file have heights that ``targets.height_m`` does not tell."""
    for time_s in np.linspace(0, scenario.duration_s, _INSTANTS_CHECKED, endpoint=False).tolist():
        targets = world.scene(time_s).targets
        for name, height_m in zip(targets.ids, targets.position_m[:, 2], strict=True):
            if max(volume.lowest_m - height_m, height_m - volume.highest_m) > _HEIGHT_TOLERANCE_M:
                complaint = (
                    f"the CPU searches heights of {volume.lowest_m:g} to {volume.highest_m:g} m,"
                    f" but '{name}' is at {height_m:.0f} m. Set it to [lowest, highest]."
                )
                _warn(scenario, "watched_height_m", complaint)
                return


def _warn(scenario: Scenario, key: str, complaint: str) -> None:
    warnings.warn(f"{scenario.place(f'sensing.{key}')}: {complaint}", InputWarning, stacklevel=4)
