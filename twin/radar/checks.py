"""Refusals and warnings about the search and the waveform that need the world to be known."""

import warnings
from collections.abc import Iterator

import numpy as np

from twin.errors import InputError, InputWarning
from twin.radar.watched import resolution_m, watched_volume
from twin.radar.waveform import Waveform
from twin.scenario import Scenario
from twin.tracking.volume import WatchedVolume
from twin.world.scene import Scatterers
from twin.world.world import World

MAX_FALSE_ALARMS_PER_LOOK = 100
MAX_LOOKS_PER_EPOCH = 1000
MAX_ECHO_PATHS = 10_000_000  # stations squared, times all that echoes
_INSTANTS_CHECKED, _MOST_VISITORS_CHECKED = 5, 50
_WIDEST_SHIFT = 0.1  # of the spacing; its leak into the other subcarriers is then -15 dB
_SYMBOLS_PER_USER = 2  # with fewer, the canceller takes about half of every echo or more


def check_radar(scenario: Scenario, world: World) -> None:
    waveform, is_tracking = Waveform.of(scenario), scenario.sensing.knowledge == "tracks"
    if not (waveform or is_tracking):
        return
    if waveform:
        _check_size(scenario, world)
    seen = [
        (points, int(np.sum(points.index < len(world.target_ids))))
        for points in map(world.echoers.at, _instants_s(scenario, world))
    ]
    targets = [points.first(count) for points, count in seen]
    if waveform:
        _check_waveform(scenario, waveform, world.most_users, targets)
    if is_tracking:
        volume = watched_volume(scenario, world)
        _check_search(scenario, volume)
        _warn_of_heights(scenario, volume, targets, [points.after(count) for points, count in seen])
        _warn_of_slow_targets(scenario, targets)


def _instants_s(scenario: Scenario, world: World) -> list[float]:
    """A few throughout the run, and one for each who comes and goes between those."""
    times_s = np.linspace(0, scenario.duration_s, _INSTANTS_CHECKED, endpoint=False)
    further_s = world.echoers.missed_s(times_s, scenario.duration_s)[:_MOST_VISITORS_CHECKED]
    return np.union1d(times_s, further_s).tolist()


def _check_size(scenario: Scenario, world: World) -> None:
    stations, echoing = len(world.stations.ids), world.echoers.most_present(scenario.duration_s)
    if stations**2 * echoing > MAX_ECHO_PATHS:
        raise InputError(
            f"{scenario.place('sensing.waveform')}: {echoing:,} targets, bodies and movers echo at"
            f" once, and among {stations} stations the limit is {MAX_ECHO_PATHS // stations**2:,}."
            " Set sensing.user_echoes = false, or use less clutter or fewer stations."
        )


def _check_waveform(
    scenario: Scenario, waveform: Waveform, users: int, targets: list[Scatterers]
) -> None:
    if waveform.symbols < _SYMBOLS_PER_USER * users:
        raise InputError(
            f"{scenario.place('sensing.symbols')}: the canceller spends one symbol on each stream,"
            f" so {waveform.symbols} leave too little of an echo beside {users} users. Use at"
            f" least {_SYMBOLS_PER_USER * users}."
        )
    speed_mps = max(np.linalg.norm(one.velocity_mps, axis=1).max(initial=0) for one in targets)
    if speed_mps > waveform.unambiguous_mps:
        needed = int(np.ceil(waveform.symbols * speed_mps / waveform.unambiguous_mps))
        complaint = (
            f"Doppler aliases from {waveform.unambiguous_mps:.3g} m/s, and a target moves at"
            f" {speed_mps:.3g} m/s. A real receiver could mistake its velocity, and the twin does"
            f" not. Use at least {needed} symbols, or shorten coherent_interval_s."
        )
        _warn(scenario, "symbols", complaint)
    if (shift := 2 * speed_mps / waveform.wavelength_m / waveform.spacing_hz) > _WIDEST_SHIFT:
        complaint = (
            f"a target's Doppler reaches {shift:.2g} of it, so its echo would leak into other"
            " subcarriers. The twin leaves that out, and its detections will be too good. Raise it."
        )
        _warn(scenario, "subcarrier_spacing_hz", complaint)
    if speed_mps > 1.001 * (searched_mps := scenario.sensing.max_speed_mps):
        complaint = (
            f"the receiver searches up to {searched_mps:g} m/s, but a target moves at"
            f" {speed_mps:.3g} m/s. Raise it, or its detections will be too good."
        )
        _warn(scenario, "max_speed_mps", complaint)
    if speed_mps * waveform.interval_s > (cell_m := resolution_m(scenario)):
        complaint = (
            f"a target crosses {speed_mps * waveform.interval_s / cell_m:.1f} range cells in it."
            " The twin takes the receiver to follow it without loss, which a plain range-Doppler"
            " map does not. Shorten it to be sure."
        )
        _warn(scenario, "coherent_interval_s", complaint)
    if waveform.interval_s > (coherence_s := scenario.propagation.echo_coherence_s):
        complaint = (
            f"it outlasts propagation.echo_coherence_s ({coherence_s:g} s). The gain allows for"
            " that, but the velocities and the canceller are those of a steady echo, and too good."
        )
        _warn(scenario, "coherent_interval_s", complaint)


def _check_search(scenario: Scenario, volume: WatchedVolume) -> None:
    """Refuse more looks or false alarms than a run can handle."""
    sensing, cells = scenario.sensing, volume.cells(resolution_m(scenario))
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


def _warn_of_heights(
    scenario: Scenario, volume: WatchedVolume, targets: list[Scatterers], clutter: list[Scatterers]
) -> None:
    """Listed targets and those from a file have heights that ``targets.height_m`` does not tell."""
    sensing, heights = scenario.sensing, f"{volume.lowest_m:g} to {volume.highest_m:g} m"
    outside = [(name, up_m) for name, up_m, _ in _each(targets) if not volume.spans(up_m)]
    if outside and (sensing.watched_height_m is None or scenario.has_clutter):
        complaint = (
            f"the CPU searches heights of {heights}, but '{outside[0][0]}' is at"
            f" {outside[0][1]:.0f} m. Set it to [lowest, highest]."
        )
        _warn(scenario, "watched_height_m", complaint)
    for name, up_m, speed_mps in _each(clutter):
        if volume.spans(up_m) and speed_mps > sensing.min_speed_mps:
            complaint = (
                f"'{name}' echoes from the heights that the CPU watches ({heights}), so it will be"
                " tracked, and count as a false track. Set it aside by this speed or by"
                " sensing.watched_height_m, or leave it out as with sensing.user_echoes = false."
            )
            _warn(scenario, "min_speed_mps", complaint)
            return


def _warn_of_slow_targets(scenario: Scenario, targets: list[Scatterers]) -> None:
    for name, _, speed_mps in _each(targets):
        if speed_mps < 0.999 * scenario.sensing.min_speed_mps:
            complaint = (
                f"the target '{name}' moves at {speed_mps:.3g} m/s, so its track will be set aside"
                " as clutter. Lower it."
            )
            _warn(scenario, "min_speed_mps", complaint)
            return


def _each(instants: list[Scatterers]) -> Iterator[tuple[str, float, float]]:
    """The id, the height and the speed."""
    for points in instants:
        speed_mps = np.linalg.norm(points.velocity_mps, axis=1)
        yield from zip(points.ids, points.position_m[:, 2], speed_mps, strict=True)


def _warn(scenario: Scenario, key: str, complaint: str) -> None:
    warnings.warn(f"{scenario.place(f'sensing.{key}')}: {complaint}", InputWarning, stacklevel=5)
