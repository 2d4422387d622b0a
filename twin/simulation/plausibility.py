"""Settings that are valid but probably a slip: a wrong unit, a lost sign, a free gain."""

import math
import warnings
from collections.abc import Iterator
from operator import attrgetter, itemgetter

import numpy as np

from twin.constants import DEFAULT_BANDWIDTH_HZ
from twin.errors import InputWarning
from twin.radar.watched import ranging_bandwidth_hz
from twin.scenario import Scenario
from twin.scenario.radio import Radio
from twin.units import dbm_to_watts
from twin.world import World
from twin.world.channels.propagation import THERMAL_NOISE_W_PER_HZ

Doubts = Iterator[tuple[str, str]]  # a key, and what is wrong with it

_NOISE_KEYS = ("radio.user_noise_dbm", "radio.sensing_noise_dbm")
_POWER_KEYS = ("radio.power_budget_dbm", "radio.station_power_dbm")
_ERROR_KEYS = ("control.estimation_error_db", "radio.calibration_error_db")
_DELAY_KEYS = (
    *("control.compute_delay_s", "control.selection_delay_s", "control.switch_time_s"),
    *("control.wake_time_s", "fronthaul.hop_delay_s"),
)
_LOUDEST_NOISE_DBM = -30.0
_LONGEST_DELAY_S = 1.0
_LONGEST_PERIOD_S = 10.0
_LOWEST_CARRIER_HZ = 1e8
_LOWEST_CAPACITY_BPS = 1e6
_WIDEST_CITY_DEG = 0.5


def warn_of_slips(scenario: Scenario, world: World) -> None:
    for doubts in (_levels, _times, _degrees, _without_effect, _gain, _bandwidth):
        for key, doubt in doubts(scenario):
            _warn(scenario, key, doubt)
    antennas = (len(world.stations.ids) - 1) * scenario.base_stations.antennas
    if 0 < antennas < (users := len(world.scene(0.0).users.ids)):
        doubt = (
            f"at most {antennas} of the {users} users can be served, as each needs a transmit"
            " antenna and one station must listen. Raise base_stations.antennas or"
            " base_stations.count, or use fewer users"
        )
        _warn(scenario, "users.file" if scenario.users.file else "users.count", doubt)


def _warn(scenario: Scenario, key: str, doubt: str) -> None:
    warnings.warn(f"{scenario.place(key)}: {doubt}.", InputWarning, stacklevel=5)


def _given(scenario: Scenario, *keys: str) -> Iterator[tuple[str, float]]:
    return ((key, value) for key in keys if (value := attrgetter(key)(scenario)) is not None)


def _levels(scenario: Scenario) -> Doubts:
    for key, dbm in _given(scenario, *_NOISE_KEYS, *_POWER_KEYS):
        if 0 < dbm <= 1:
            as_dbm = 10 * math.log10(dbm) + 30
            yield (
                key,
                f"{dbm:g} looks like watts, but is read as dBm. For {dbm:g} W write {as_dbm:.4g}",
            )
        elif key in _NOISE_KEYS and dbm > _LOUDEST_NOISE_DBM:
            yield key, f"{dbm:g} dBm is far above any receiver's noise, which is near -90 dBm"
    for key, db in _given(scenario, *_ERROR_KEYS):
        if db > 0:
            yield key, f"at {db:g} dB the error is stronger than the channel. Check its sign"
    if (hz := scenario.radio.carrier_hz) < _LOWEST_CARRIER_HZ:
        yield "radio.carrier_hz", f"this is only {hz / 1e6:g} MHz. Write 3.5 GHz as 3.5e9"
    for key, bps in _given(scenario, "fronthaul.capacity_bps"):
        if bps < _LOWEST_CAPACITY_BPS and not scenario.fronthaul.is_ideal:
            yield key, f"this is only {bps:g} bit/s. Write 10 Gb/s as 10e9"


def _times(scenario: Scenario) -> Doubts:
    control, duration_s = scenario.control, scenario.duration_s
    for key, time_s in _given(scenario, *_DELAY_KEYS):
        if time_s >= max(_LONGEST_DELAY_S, control.epoch_s):
            yield key, f"{time_s:g} s is {time_s / control.epoch_s:g} epochs{_if_ms(time_s)}"
    periods = ("control.reselection.period_s", "control.reselection.min_dwell_s")
    for key, time_s in _given(
        scenario, *periods, "trace.sample_period_s", "faults.detection_delay_s"
    ):
        if time_s > duration_s and time_s >= _LONGEST_PERIOD_S:
            yield key, f"{time_s:g} s outlasts the run of {duration_s:g} s{_if_ms(time_s)}"
    effects = {
        "the run has one epoch": duration_s,
        "modes are reselected in every epoch, not by period_s": control.reselection.period_s,
    }
    for effect, limit_s in effects.items():
        if limit_s is not None and limit_s < control.epoch_s:
            doubt = f"{control.epoch_s:g} s is longer than {limit_s:g} s, so {effect}"
            yield (
                "control.epoch_s",
                doubt + (_if_ms(control.epoch_s) if control.epoch_s >= 1 else ""),
            )


def _if_ms(time_s: float) -> str:
    return f". If you meant milliseconds, write {time_s / 1000:g}"


def _degrees(scenario: Scenario) -> Doubts:
    for name in ("base_stations", "users", "targets", "clutter"):
        places = {e.position_m[:2] for e in getattr(scenario, name).listed if e.position_m}
        if len(places) > 1:
            xy = np.array(list(places))
            if 1 < np.abs(xy).max() <= 180 and np.ptp(xy, axis=0).max() < _WIDEST_CITY_DEG:
                doubt = (
                    "these positions look like latitude and longitude, but position_m is in metres,"
                    " which puts them all within a metre. Put degrees in a file with columns lat"
                    f" and lon, and name it in {name}.file"
                )
                yield f"{name}.listed", doubt


def _without_effect(scenario: Scenario) -> Doubts:
    control = scenario.control
    is_late = control.compute_delay_s > 0 or not scenario.fronthaul.is_ideal
    if control.outage_target is not None and not is_late and control.estimation_error_db is None:
        doubt = (
            "has no effect without compute_delay_s, estimation_error_db or a fronthaul, as the CPU"
            " then knows the channels exactly. It covers the instant at which a design goes live,"
            " not the time for which its beams are then kept"
        )
        yield "control.outage_target", doubt
    elif control.outage_target is not None and scenario.trace.sample_period_s is not None:
        doubt = (
            "covers only the instant at which a design goes live. With trace.sample_period_s the"
            f" beams are then kept for {control.epoch_s:g} s, in which users who move can be in"
            " outage far more often. Shorten control.epoch_s until the summary's outage meets it"
        )
        yield "control.outage_target", doubt


def _gain(scenario: Scenario) -> Doubts:
    """Integration gains at most its number of samples: the noise's bandwidth times its length."""
    sensing, hz = scenario.sensing, scenario.radio.bandwidth_hz
    if sensing.waveform != "none":
        return
    is_tracking = sensing.knowledge == "tracks"
    hz = hz or (ranging_bandwidth_hz(scenario) if is_tracking else DEFAULT_BANDWIDTH_HZ)
    look = "sensing.look_period_s" if is_tracking else "control.epoch_s"
    key, time_s = min(_given(scenario, look, "propagation.echo_coherence_s"), key=itemgetter(1))
    most_db = 10 * math.log10(max(hz * time_s, 1))
    if sensing.integration_gain_db > most_db + 1e-9:
        doubt = (
            f"no waveform gains {sensing.integration_gain_db:g} dB, so detection will be too good."
            f" The most that is possible is {math.floor(10 * most_db + 1e-6) / 10:g} dB, from"
            f" {hz / 1e6:g} MHz of bandwidth for {time_s:g} s ({key})"
        )
        yield "sensing.integration_gain_db", doubt


def _bandwidth(scenario: Scenario) -> Doubts:
    """A wider band sharpens the ranges, and must pay for that in noise."""
    radio, hz = scenario.radio, scenario.sensing.bandwidth_hz
    if hz is None or scenario.sensing.knowledge != "tracks" or scenario.sensing.waveform != "none":
        return
    if radio.bandwidth_hz is not None:
        is_free = hz > radio.bandwidth_hz
        noise = f"that of radio.bandwidth_hz, only {radio.bandwidth_hz / 1e6:g} MHz"
    else:
        is_usual = radio.sensing_noise_dbm == Radio().sensing_noise_dbm
        is_below_thermal = dbm_to_watts(radio.sensing_noise_dbm) < THERMAL_NOISE_W_PER_HZ * hz
        is_free = is_below_thermal or (is_usual and hz > DEFAULT_BANDWIDTH_HZ)
        noise = f"{radio.sensing_noise_dbm:g} dBm while radio.bandwidth_hz is unset"
    if is_free:
        doubt = (
            f"ranges get the accuracy of {hz / 1e6:g} MHz for free, as the noise stays {noise}."
            f" Set radio.bandwidth_hz to {hz / 1e6:g}e6 as well"
        )
        yield "sensing.bandwidth_hz", doubt
