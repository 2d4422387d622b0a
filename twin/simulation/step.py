"""What a stepped run delivered from one decision to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.trace.means import epoch_means, mean_power_drawn_w
from twin.units import Floats


@dataclass(frozen=True, eq=False, repr=False)
class StepResult:
    """Means over time, as in a trace, so the gaps of selecting and switching are in them.

    The arrays cover all of the run's users or targets, with NaN for those who were absent.
    Epochs that end before the first design are outage, and no part of the sensing means.

    Attributes:
        start_s, end_s: The time that it covers. The steps of a run cover all of it.
        reselected: Whether the decision began a selection.
        switches: How many stations changed mode in this time.
        mean_user_sinr_db, user_rate_bps_hz, user_outage_share: [K].
        mean_sensing_sinr_db: [L].
        sensing_db: The sum of the targets' sensing SINRs; NaN without a target or a design.
        outage_share: Of all users' time; NaN without a user.
        power_drawn_w: By the whole network.
    """

    start_s: float
    end_s: float
    reselected: bool
    switches: int
    mean_user_sinr_db: Floats
    user_rate_bps_hz: Floats
    user_outage_share: Floats
    mean_sensing_sinr_db: Floats
    sensing_db: float
    outage_share: float
    power_drawn_w: float

    @classmethod
    def of(
        cls, samples: list[dict[str, Any]], end_s: float, sinr_target_db: Floats, **control: Any
    ) -> "StepResult":
        means = epoch_means(samples, end_s, sinr_target_db)
        present_s, outage = means["user_present_s"], means["user_outage_share"]
        total_s = np.nansum(present_s)
        return cls(
            start_s=samples[0]["time_s"],
            end_s=end_s,
            mean_user_sinr_db=means["mean_user_sinr_db"],
            user_rate_bps_hz=means["user_rate_bps_hz"],
            user_outage_share=outage,
            mean_sensing_sinr_db=means["mean_sensing_sinr_db"],
            sensing_db=float(means["mean_sum_sensing_sinr_db"]),
            outage_share=float(np.nansum(outage * present_s) / total_s) if total_s else np.nan,
            power_drawn_w=mean_power_drawn_w(samples, end_s),
            **control,
        )

    def __repr__(self) -> str:
        modes = f"reselected, {self.switches} switched" if self.reselected else "modes held"
        return (
            f"<StepResult {self.start_s:g} to {self.end_s:g} s: sensing {self.sensing_db:.1f} dB,"
            f" outage {self.outage_share:.1%}, {modes}>"
        )
