"""The CPU's tracks against the true targets, at the start of each epoch."""

from typing import Any, NamedTuple

import numpy as np

from twin.analysis.metrics.accumulators import Distribution, Mean, entries
from twin.analysis.metrics.curves import Curve, Steps
from twin.analysis.metrics.window import Block, Window
from twin.tracking.scoring import HELD_WITHIN_M, score
from twin.units import Bools, Floats, from_db, to_db


class Criteria(NamedTuple):
    """What 3GPP TS 22.137 asks of object detection and tracking, as far as it is modelled here."""

    horizontal_p95_m: float
    vertical_p95_m: float
    refresh_s: float
    missed_share: float
    false_alarm_share: float

    def short_of(self, limits: "Criteria") -> list[str]:
        """The criteria that exceed their limits, or could not be measured."""
        pairs = zip(self._fields, self, limits, strict=True)
        return [name for name, value, limit in pairs if not value <= limit + 1e-9]


# Where the standard gives a range, its lenient end.
CATEGORIES = {
    1: Criteria(10, 10, 1, 0.05, 0.02),
    2: Criteria(2, 5, 0.2, 0.05, 0.05),
    3: Criteria(1, 1, 1, 0.02, 0.02),
    4: Criteria(0.5, 0.5, 0.1, 0.01, 0.03),
}


class Tracking:
    """One pass over the window's epochs, for the summary and for the plot.

    Attributes:
        error_m: A column for each target, while it is held.
        overall: Three columns: GOSPA in metres, missed targets and false tracks.
    """

    def __init__(self, window: Window) -> None:
        self.ids = window.trace.ids("target")
        targets = len(self.ids)
        self._steps = Steps(window.epochs, window.end_s)
        self.error_m, self.overall = Curve(self._steps, targets), Curve(self._steps, 3)
        self._refresh_s = max(window.epoch_s, window.trace.scenario["sensing"]["look_period_s"])
        self._held, self._squared_m2 = Mean(targets), Mean(targets)
        self._means = Mean(3)  # GOSPA, false tracks, and whether there is any
        self._horizontal, self._vertical = Distribution(), Distribution()
        self._arrived_s, self._found_s = np.full((2, targets), np.inf)
        for block in window.epoch_blocks():
            self._add(block)

    def _add(self, block: Block) -> None:
        target_m, weight = block["target_position_m"], block.duration_s
        scored = score(target_m, block["track_position_m"])
        present, held = ~np.isnan(target_m[:, :, 0]), scored.slot >= 0
        east_m, north_m, up_m = np.moveaxis(scored.error_m, 2, 0)
        error_m, false = np.linalg.norm(scored.error_m, axis=2), scored.false_tracks
        self._held.add(np.where(present, held, np.nan), weight)
        self._squared_m2.add(error_m**2, weight)
        self._means.add(np.column_stack([scored.gospa_m, false, false > 0]), weight)
        self._horizontal.add(to_db(np.hypot(east_m, north_m)), weight)
        self._vertical.add(to_db(np.abs(up_m)), weight)
        self._arrived_s = np.minimum(self._arrived_s, _first_s(present, block.start_s))
        self._found_s = np.minimum(self._found_s, _first_s(held, block.start_s))
        step = self._steps.enter(block)
        self.error_m.add(step, error_m, weight)
        self.overall.add(step, np.column_stack([scored.gospa_m, scored.missed, false]), weight)

    def describe(self) -> dict[str, Any]:
        present = self._held.weight > 0
        wait_s = self._found_s - np.where(present, self._arrived_s, np.nan)
        gospa_m, false_tracks, false_alarm_share = self._means.each
        achieved = Criteria(
            float(from_db(self._horizontal.percentile(95))),
            float(from_db(self._vertical.percentile(95))),
            self._refresh_s,
            1 - self._held.pooled,
            false_alarm_share,
        )
        unmet = {category: achieved.short_of(limits) for category, limits in CATEGORIES.items()}
        met = [category for category in CATEGORIES if not unmet[category]]
        return {
            "held_within_m": HELD_WITHIN_M,
            "held_share": self._held.pooled,
            "rmse_m": np.sqrt(self._squared_m2.pooled),
            "false_tracks": false_tracks,
            "gospa_m": gospa_m,
            "first_track_s": np.median(wait_s[present]) if present.any() else None,
            "longest_first_track_s": wait_s[present].max() if present.any() else None,
            "never_tracked": np.isinf(wait_s).sum(),
            "category": max(met, default=None),
            "categories_met": met,
            "short_of_next": unmet.get(max(met, default=0) + 1, []),
            "criteria": achieved._asdict(),
            "each": entries(
                self.ids,
                present,
                held_share=self._held.each,
                rmse_m=np.sqrt(self._squared_m2.each),
                first_track_s=wait_s,
            ),
        }


def _first_s(holds: Bools, start_s: Floats) -> Floats:
    """[column] when the condition first holds; infinity if it never does."""
    return np.where(holds.any(axis=0), start_s[holds.argmax(axis=0)], np.inf)
