"""The section ``[sensing]``."""

from typing import Annotated, Literal

from pydantic import Field

from twin.scenario.base import ChoiceOrPlugin, Plugin, Section
from twin.scenario.entities import Coordinate, Heights, Rcs

_ALWAYS_USED = (
    *("knowledge", "false_alarm_rate", "integration_gain_db", "detection_threshold"),
    "combining",
)
_KALMAN_KEYS = ("process_noise_m2_s3", "max_speed_mps", "confirm_hits", "coast_s")


class Sensing(Section):
    """What the CPU is told about targets, the detector, and how the CPU searches and tracks.

    The keys from `bandwidth_hz` on are for `knowledge = "tracks"`; see [tracking.md](tracking.md).
    """

    knowledge: Literal["echoes", "positions", "tracks"] = "echoes"
    """Positions and echo coefficients, as in the paper; positions only; or nothing at all."""
    false_alarm_rate: float = Field(1e-6, ge=1e-30, lt=1)
    """Probability of a false alarm in one look at one resolution cell."""
    integration_gain_db: float = Field(20.0, ge=0, le=100)
    """Gain of coherent integration over one look; 20 dB is 100 symbols. You are warned if it
    passes the bandwidth times the shorter of the look and `propagation.echo_coherence_s`. Without
    tracks, a look is an epoch."""
    detection_threshold: float = Field(0.9, gt=0, lt=1)
    """A target counts as undetected while its probability of detection is below this."""
    combining: Literal["best", "all"] = "best"
    """Which transmitter-receiver paths a non-coherent detector adds: those that make a detection
    likeliest at the place under test, or all of them, so that a useless station does harm."""
    bandwidth_hz: float | None = Field(None, ge=1e3, le=1e11)
    """Sets the accuracy and the resolution in range. Unset: `radio.bandwidth_hz`, else 20 MHz.
    It does not set the noise, so you are warned if it is wider than the band that does."""
    look_period_s: float = Field(0.1, ge=1e-3, le=1e3)
    """Time between looks, whatever the epoch. Each integrates symbols spread over that time."""
    error_floor_m: float = Field(0.1, ge=1e-3, le=1e3)
    """Standard deviation, on each axis, of the error that a detection has at any SINR."""
    watched_radius_m: float | None = Field(None, ge=1, le=1e5)
    """The radius of the upright cylinder that the CPU searches. Unset: the area's."""
    watched_centre_m: tuple[Coordinate, Coordinate] | None = None
    """Its centre, east and north. Unset: the area's."""
    watched_height_m: Heights = None
    """Its `[lowest, highest]` height, or one height. Unset: as `targets.height_m`."""
    assumed_rcs_dbsm: Rcs = 0.0
    """The mean radar cross section that the CPU designs for, since it is told no target's own."""
    search_weight: float = Field(1.0, ge=0.01, le=100)
    """The weight of the search in the objective, where each confirmed track has 1."""
    max_tracks: int = Field(32, ge=1, le=256)
    """The most confirmed tracks that the CPU follows and the trace holds."""
    tracker: Annotated[Plugin, ChoiceOrPlugin("kalman")] = "kalman"
    """What turns detections into tracks."""
    process_noise_m2_s3: float = Field(20.0, ge=1e-6, le=1e6)
    """`kalman`: the variance that a target's velocity gains in a second, on each axis."""
    max_speed_mps: float = Field(20.0, ge=0.1, le=1e4)
    """`kalman`: about the top speed of a target. It sets the gates of new and turning tracks."""
    confirm_hits: int = Field(3, ge=1, le=100)
    """`kalman`: how many detections confirm a track."""
    coast_s: float = Field(1.5, ge=0, le=1e6)
    """`kalman`: how long a track lives on without a detection."""

    def idle_keys(self) -> dict[str, str]:
        if self.knowledge != "tracks":
            keys = (key for key in type(self).model_fields if key not in _ALWAYS_USED)
            idle = dict.fromkeys(keys, "unless knowledge = 'tracks'")
            if self.knowledge == "echoes":
                idle["combining"] = "with knowledge = 'echoes', whose paths add in one filter"
            return idle
        if self.tracker != "kalman":
            return dict.fromkeys(_KALMAN_KEYS, "unless tracker = 'kalman'")
        return {}
