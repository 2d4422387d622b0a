"""The figures of a run, by their columns in summary.csv: their ranges, and how they are shown."""

import math
from dataclasses import dataclass

from twin.study.statistics import Estimate, estimate
from twin.units import Floats

_SHARES = (
    *("sensing_floor_share", "detection_probability", "user_outage", "held_share"),
    *("missed_detection_share", "received_held_share", "unmet_share"),
)
_NEVER_NEGATIVE = (
    *("longest_undetected_s", "user_rate_bps_hz", "user_guaranteed_rate_bps_hz"),
    *("user_p5_rate_bps_hz", "user_sum_rate_bps_hz", "received_rmse_m"),
    *("identity_switches", "velocity_median_mps", "power_drawn_w", "bits_per_joule", "mean_asleep"),
    *("reselections_per_s", "switches_per_s", "overruns", "rmse_m", "false_tracks", "gospa_m"),
)
_RANGES = dict.fromkeys(_SHARES, (0.0, 1.0)) | dict.fromkeys(_NEVER_NEGATIVE, (0.0, math.inf))


@dataclass(frozen=True)
class Quantity:
    """A figure that is shown. ``words`` name it in a sentence, and ``short`` in a table."""

    name: str
    words: str
    short: str
    unit: str

    @property
    def scale(self) -> float:
        return {"%": 100, "kbit/J": 1e-3}.get(self.unit, 1)

    @property
    def title(self) -> str:
        return self.words[0].upper() + self.words[1:]

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def heading(self) -> str:
        return f"{self.short}, {self.unit}" if self.unit else self.short

    @property
    def difference_unit(self) -> str:
        return "points" if self.unit == "%" else self.unit

    def cell(self, value: Estimate, signed: bool = False) -> str:
        return value.text(scale=self.scale, signed=signed)

    def level(self, value: Estimate) -> str:
        return value.text("%" if self.unit == "%" else f" {self.unit}", scale=self.scale)

    def difference(self, value: Estimate, signed: bool = True) -> str:
        return value.text(f" {self.difference_unit}", scale=self.scale, signed=signed)


SENSING = Quantity("sensing_db", "sensing SINR", "sensing SINR", "dB")
WEAKEST = Quantity("weakest_sensing_db", "weakest-target SINR", "weakest SINR", "dB")
DETECTION = Quantity("detection_probability", "detection probability", "detection", "%")
GOSPA = Quantity("gospa_m", "GOSPA error", "GOSPA", "m")
HELD = Quantity("held_share", "time held", "held", "%")
OUTAGE = Quantity("user_outage", "user outage", "outage", "%")
RATE = Quantity("user_rate_bps_hz", "mean user rate", "rate", "bit/s/Hz")
LOW_RATE = Quantity("user_p5_rate_bps_hz", "5th percentile of rate", "5th percentile", "bit/s/Hz")
SUM_RATE = Quantity("user_sum_rate_bps_hz", "sum rate", "sum rate", "bit/s/Hz")
POWER = Quantity("power_drawn_w", "power drawn", "power drawn", "W")
ASLEEP = Quantity("mean_asleep", "stations asleep", "asleep", "")
EFFICIENCY = Quantity("bits_per_joule", "energy efficiency", "efficiency", "kbit/J")
SWITCHES = Quantity("switches_per_s", "mode switches per second", "switches/s", "")


def range_of(name: str) -> tuple[float, float]:
    return _RANGES.get(name, (-math.inf, math.inf))


def mean_of(name: str, values: Floats) -> Estimate:
    """The mean of a figure [seed], with an interval inside the figure's range."""
    return estimate(values).within(*range_of(name))


def difference_of(name: str, values: Floats, baseline: Floats, comparisons: int = 1) -> Estimate:
    """``values`` less ``baseline``, paired by seed."""
    low, high = range_of(name)
    return estimate(values - baseline, comparisons).within(low - high, high - low)
