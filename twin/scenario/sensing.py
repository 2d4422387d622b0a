"""The section ``[sensing]``."""

from typing import Literal

from pydantic import Field

from twin.scenario.base import Section


class Sensing(Section):
    """What the CPU is told about targets, and the detector that turns an SINR into detections."""

    knowledge: Literal["echoes", "positions", "tracks"] = "echoes"
    """Positions and echo coefficients, as in the paper; positions only; or nothing at all."""
    false_alarm_rate: float = Field(1e-6, ge=1e-30, lt=1)
    """Probability of a false alarm in one look."""
    integration_gain_db: float = Field(20.0, ge=0, le=100)
    """Gain of coherent integration over one look; 20 dB is 100 symbols."""
    detection_threshold: float = Field(0.9, gt=0, lt=1)
    """A target counts as undetected while its probability of detection is below this."""
