"""How far what was delivered fell short of what the CPU expected of the design on air."""

from typing import Any

import numpy as np

from twin.analysis.metrics.accumulators import Distribution, ratio
from twin.analysis.metrics.window import Block, Window
from twin.trace.means import summed_db
from twin.units import Floats, Ints


def plan_gap(window: Window) -> dict[str, Any]:
    """Planned less delivered SINR in dB, weighted by time, for users and for the sensing sum."""
    users, sensing = _Gap(), _Gap()
    for block in window.sample_blocks():
        on_air = block.epoch_on_air
        planned_db = _planned(block, "planned_user_sinr_db", on_air)
        users.add(planned_db, block["user_sinr_db"], block.duration_s)

        planned_db = _planned(block, "planned_sensing_sinr_db", on_air)
        delivered_db = block["sensing_sinr_db"]
        unmatched = np.isnan(planned_db) | np.isnan(delivered_db)  # came or left since
        planned_db[unmatched] = delivered_db[unmatched] = np.nan
        sensing.add(summed_db(planned_db), summed_db(delivered_db), block.duration_s)
    return {"users": users.describe(), "sensing_sum": sensing.describe()}


def _planned(block: Block, name: str, epochs: Ints) -> Floats:
    first = max(epochs[0], 0)
    rows = block.trace.read(name, first, max(epochs[-1], 0) + 1)
    return np.where(epochs[:, None] < 0, np.nan, rows[np.maximum(epochs - first, 0)])


class _Gap:
    def __init__(self) -> None:
        self._spread = Distribution()
        self._totals = np.zeros(3)  # gap by time; time with a gap; time with a plan

    def add(self, planned_db: Floats, delivered_db: Floats, duration_s: Floats) -> None:
        planned = np.isfinite(planned_db) & ~np.isnan(delivered_db)
        both = planned & np.isfinite(delivered_db)
        gap_db = np.subtract(planned_db, delivered_db, out=np.zeros(both.shape), where=both)
        self._spread.add(np.where(both, gap_db, np.nan), duration_s)
        self._totals += [duration_s @ each.sum(axis=1) for each in (gap_db, both, planned)]

    def describe(self) -> dict[str, Any]:
        gap, both_s, planned_s = self._totals
        return {
            "mean_db": ratio(gap, both_s),
            "median_db": self._spread.percentile(50),
            "p95_db": self._spread.percentile(95),
            "nothing_delivered_share": 1 - ratio(both_s, planned_s),
        }
