"""The section ``[sensing]``."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.constants import CYCLIC_PREFIX
from twin.scenario.base import ChoiceOrPlugin, Plugin, Section, SettingError
from twin.scenario.entities import Coordinate, Heights, Rcs

DEFAULT_INTERVAL_S = 0.05

_ALWAYS_USED = (
    *("knowledge", "false_alarm_rate", "integration_gain_db", "detection_threshold"),
    *("combining", "waveform", "required_sinr_db"),
)
_OFDM_KEYS = ("subcarrier_spacing_hz", "coherent_interval_s", "symbols", "user_echoes")
_SEARCH_KEYS = (
    *("look_period_s", "max_speed_mps", "error_floor_m", "assumed_rcs_dbsm"),
    *("watched_radius_m", "watched_centre_m", "watched_height_m"),
)
_KALMAN_KEYS = ("process_noise_m2_s3", "max_speed_mps", "confirm_hits", "coast_s")


class Sensing(Section):
    """What the CPU is told about targets, the detector, and how the CPU searches and tracks.

    The keys from `bandwidth_hz` on are for `knowledge = "tracks"`; see [tracking.md](tracking.md).
    """

    knowledge: Literal["echoes", "positions", "tracks"] = "echoes"
    """What the CPU is told about each target: its position and echo coefficients, as in the paper;
    only its position; or nothing, so that it must find and track it."""
    false_alarm_rate: float = Field(1e-6, ge=1e-30, lt=1)
    """The probability that one look gives a false alarm in one resolution cell."""
    integration_gain_db: float = Field(20.0, ge=0, le=100)
    """The gain from adding up the symbols of one look; 100 symbols give 20 dB. You are warned if
    that many do not fit into the bandwidth and the look (an epoch, without tracks) or
    `propagation.echo_coherence_s`. With a waveform, leave this out."""
    detection_threshold: float = Field(0.9, gt=0, lt=1)
    """A target counts as undetected while its probability of detection is below this."""
    combining: Literal["best", "all"] = "best"
    """Which paths a [non-coherent detector](model.md#the-detector) adds up: those that make a
    detection likeliest, or all of them, even those that bring only noise."""
    required_sinr_db: float | None = Field(None, ge=-150, le=100)
    """The SINR that the objectives `energy` and `rate` give each target, before integration. Unset:
    10 dB more than the detector needs for a steady echo."""
    waveform: Literal["none", "ofdm"] = "none"
    """With `ofdm`, the integration gain follows from the waveform, whatever stands still is
    cancelled, and velocity is measured; see [ofdm.md](ofdm.md). It needs `radio.bandwidth_hz`."""
    subcarrier_spacing_hz: float = Field(30e3, ge=1e3, le=1e7)
    """For `ofdm`: the spacing of the subcarriers. A look uses all that fit into
    `radio.bandwidth_hz`."""
    coherent_interval_s: float | None = Field(None, ge=1e-5, le=1e3)
    """For `ofdm`: how much time, at the end of each look's period, is integrated. Unset: 50 ms, or
    `look_period_s` if that is shorter."""
    symbols: int = Field(128, ge=4, le=65_536)
    """For `ofdm`: how many OFDM symbols are integrated, spread evenly over that time."""
    user_echoes: bool = True
    """For `ofdm`: whether the users' bodies echo, as moving clutter."""
    bandwidth_hz: float | None = Field(None, ge=1e3, le=1e11)
    """The bandwidth that sets the accuracy and resolution in range. Unset: `radio.bandwidth_hz`, or
    else 20 MHz. It does not set the noise, so you are warned if it is wider than the noise's
    band."""
    look_period_s: float = Field(0.1, ge=1e-3, le=1e3)
    """The time from one look to the next. It need not be the same as the epoch."""
    error_floor_m: float = Field(0.1, ge=1e-3, le=1e3)
    """The position error that a detection has even at the highest SINR, as a standard deviation on
    each axis."""
    watched_radius_m: float | None = Field(None, ge=1, le=1e5)
    """The radius of the upright cylinder that the CPU searches. Unset: the area's."""
    watched_centre_m: tuple[Coordinate, Coordinate] | None = None
    """Its centre, east and north. Unset: the area's."""
    watched_height_m: Heights = None
    """Its `[lowest, highest]` height, or one height. Unset: as `targets.height_m`."""
    assumed_rcs_dbsm: Rcs = 0.0
    """The mean radar cross section that the CPU designs for, since it is told no target's own."""
    search_weight: float = Field(1.0, ge=0.01, le=100)
    """The weight in the objective of all search points together. Each confirmed track has 1."""
    max_tracks: int = Field(32, ge=1, le=256)
    """The most confirmed tracks that the CPU follows and the trace holds."""
    tracker: Annotated[Plugin, ChoiceOrPlugin("kalman")] = "kalman"
    """What turns detections into tracks."""
    process_noise_m2_s3: float = Field(20.0, ge=1e-6, le=1e6)
    """For `kalman`: how much targets are expected to manoeuvre, as the variance that their velocity
    gains in a second on each axis."""
    max_speed_mps: float = Field(20.0, ge=0.1, le=1e4)
    """Roughly the top speed of a target. It sets how far `kalman` looks for the next detection of a
    new or turning track, and which velocities `ofdm` searches."""
    min_speed_mps: float = Field(0.0, ge=0, le=1e4)
    """The CPU ignores slower tracks as clutter. They get no beam, and are not recorded."""
    confirm_hits: int = Field(3, ge=1, le=100)
    """For `kalman`: how many detections confirm a track."""
    coast_s: float = Field(1.5, ge=0, le=1e6)
    """For `kalman`: how long a confirmed track lives on without a detection."""

    @property
    def interval_s(self) -> float:
        """How much of each look period is integrated."""
        if self.waveform == "none":
            return self.look_period_s
        return self.coherent_interval_s or min(DEFAULT_INTERVAL_S, self.look_period_s)

    @model_validator(mode="after")
    def _check_waveform(self) -> Self:
        if self.waveform == "none":
            return self
        if self.knowledge == "echoes":
            raise SettingError(
                "waveform",
                "'ofdm' cannot go with knowledge = 'echoes', as no such receiver is told the"
                " echoes' phases. Set sensing.knowledge to 'positions' or 'tracks'.",
            )
        if "integration_gain_db" in self.model_fields_set:
            raise SettingError(
                "integration_gain_db",
                "cannot be set with waveform = 'ofdm', which derives the gain. Remove it, or"
                " override it with an empty value or None.",
            )
        if self.interval_s > self.look_period_s:
            raise SettingError(
                "coherent_interval_s",
                f"{self.interval_s:g} s is longer than look_period_s ({self.look_period_s:g} s), so"
                " looks would overlap. Shorten it, or lengthen the period.",
            )
        most = int(self.interval_s * self.subcarrier_spacing_hz / (1 + CYCLIC_PREFIX) + 1e-9)
        if self.symbols > most:
            raise SettingError(
                "symbols",
                f"an interval of {self.interval_s:g} s holds only {most:,} symbols at this"
                f" spacing, not {self.symbols:,}. Use fewer, or lengthen coherent_interval_s.",
            )
        return self

    def idle_keys(self) -> dict[str, str]:
        idle = {}
        if self.knowledge != "tracks":
            keys = (key for key in type(self).model_fields if key not in _ALWAYS_USED + _OFDM_KEYS)
            idle = dict.fromkeys(keys, "unless knowledge = 'tracks'")
        elif self.tracker != "kalman":
            idle = dict.fromkeys(_KALMAN_KEYS, "unless tracker = 'kalman'")
        if self.knowledge == "echoes":
            idle["combining"] = "with knowledge = 'echoes', whose paths add in one filter"
        if self.waveform == "none":
            return idle | dict.fromkeys(_OFDM_KEYS, "unless waveform = 'ofdm'")
        idle["bandwidth_hz"] = "with waveform = 'ofdm', whose bandwidth is radio.bandwidth_hz"
        return {key: reason for key, reason in idle.items() if key not in _SEARCH_KEYS}
