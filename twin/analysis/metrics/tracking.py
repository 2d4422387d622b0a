"""The CPU's tracks against the true targets: as of each epoch's start, and as it had them."""

from typing import Any, NamedTuple

import numpy as np

from twin.analysis.metrics.accumulators import Distribution, Mean, entries
from twin.analysis.metrics.curves import Curve, Steps
from twin.analysis.metrics.detections import missed_share, report_delays_s, targets_at
from twin.analysis.metrics.window import Block, Window
from twin.tracking.scoring import HELD_WITHIN_M, Score, identity_switches, score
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
    """The tracks are scored twice, for the summary and for the plot.

    The trace has them as of each epoch's start, but the CPU has them only once that epoch's reports
    have crossed the fronthaul. So they are also moved on to that instant, and scored from then.

    Attributes:
        error_m: A column for each target, while it is held.
        overall: Three columns: GOSPA in metres, missed targets and false tracks.
    """

    def __init__(self, window: Window) -> None:
        self.ids, self._window = window.trace.ids("target"), window
        steps = Steps(window.epochs, window.end_s)
        self.error_m, self.overall = Curve(steps, len(self.ids)), Curve(steps, 3)
        self._at_start, self._motion = _Scores(window), _Following(len(self.ids))
        for block in window.epoch_blocks():
            step, weight = steps.enter(block), block.duration_s
            positions_m = block["target_position_m"], block["track_position_m"]
            scored = self._at_start.add(*positions_m, block.start_s, weight)
            self._motion.add(block, *positions_m, scored)
            overall = scored.gospa_m, scored.missed, scored.false_tracks
            self.error_m.add(step, np.linalg.norm(scored.error_m, axis=2), weight)
            self.overall.add(step, np.column_stack(overall), weight)

    def describe(self) -> dict[str, Any]:
        missed, delay_s = missed_share(self._window), report_delays_s(self._window)
        received = self._as_received(delay_s).describe(missed)
        achieved, epochs = Criteria(**received["criteria"]), self._window.epochs
        received["failed"] = [
            {"category": category, "short_of": short}
            for category, limits in CATEGORIES.items()
            if (short := achieved.short_of(limits))
        ]
        received["longest_delay_s"] = delay_s[epochs.start : epochs.stop].max(initial=0)
        return {
            "held_within_m": HELD_WITHIN_M,
            **self._at_start.describe(),
            "missed_detection_share": missed.pooled,
            "as_received": received,
            **self._motion.describe(),
        }

    def _as_received(self, delay_s: Floats) -> "_Scores":
        window, scores = self._window, _Scores(self._window)
        scores.arrived_s = self._at_start.arrived_s
        start_s = window.start_of(np.arange(len(delay_s)))
        had_s = np.maximum.accumulate(start_s + delay_s)
        edges_s = np.append(had_s, window.end_s).clip(window.start_s, window.end_s)
        first = max(int(np.searchsorted(had_s, window.start_s, "right")) - 1, 0)
        for rows in window.split(range(first, np.searchsorted(had_s, window.end_s))):
            these = slice(rows.start, rows.stop)
            position_m, velocity_mps = (
                window.trace.read(f"track_{name}", rows.start, rows.stop)
                for name in ("position_m", "velocity_mps")
            )
            track_m = position_m + (had_s[these] - start_s[these])[:, None, None] * velocity_mps
            held_for_s = np.diff(edges_s[rows.start : rows.stop + 1])
            scores.add(targets_at(window, had_s[these]), track_m, edges_s[these], held_for_s)
        return scores


class _Scores:
    """Running totals of how tracks fit the targets."""

    def __init__(self, window: Window) -> None:
        self._ids = window.trace.ids("target")
        targets = len(self._ids)
        self._refresh_s = max(window.epoch_s, window.trace.scenario["sensing"]["look_period_s"])
        self._held, self._squared_m2 = Mean(targets), Mean(targets)
        self._means = Mean(3)  # GOSPA, false tracks, and whether there is any
        self._horizontal, self._vertical = Distribution(), Distribution()
        self.arrived_s, self._found_s = np.full((2, targets), np.inf)

    def add(self, target_m: Floats, track_m: Floats, start_s: Floats, weight: Floats) -> Score:
        scored = score(target_m, track_m)
        present, held = ~np.isnan(target_m[:, :, 0]), scored.slot >= 0
        east_m, north_m, up_m = np.moveaxis(scored.error_m, 2, 0)
        error_m, false = np.linalg.norm(scored.error_m, axis=2), scored.false_tracks
        self._held.add(np.where(present, held, np.nan), weight)
        self._squared_m2.add(error_m**2, weight)
        self._means.add(np.column_stack([scored.gospa_m, false, false > 0]), weight)
        self._horizontal.add(to_db(np.hypot(east_m, north_m)), weight)
        self._vertical.add(to_db(np.abs(up_m)), weight)
        self.arrived_s = np.minimum(self.arrived_s, _first_s(present, start_s))
        self._found_s = np.minimum(self._found_s, _first_s(held, start_s))
        return scored

    def describe(self, looks_missed: Mean | None = None) -> dict[str, Any]:
        """With ``looks_missed``, a track that coasts through a miss does not hide it."""
        present = self._held.weight > 0
        wait_s = self._found_s - np.where(present, self.arrived_s, np.nan)
        gospa_m, false_tracks, false_alarm_share = self._means.each
        achieved = Criteria(
            float(from_db(self._horizontal.percentile(95))),
            float(from_db(self._vertical.percentile(95))),
            self._refresh_s,
            np.fmax(1 - self._held.pooled, looks_missed.pooled if looks_missed else np.nan),
            false_alarm_share,
        )
        unmet = {category: achieved.short_of(limits) for category, limits in CATEGORIES.items()}
        met = [category for category in CATEGORIES if not unmet[category]]
        return {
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
                self._ids,
                present,
                held_share=self._held.each,
                rmse_m=np.sqrt(self._squared_m2.each),
                first_track_s=wait_s,
                **{"missed_detection_share": looks_missed.each} if looks_missed else {},
            ),
        }


class _Following:
    """Whether the tracks kept to their targets, and knew how those moved."""

    def __init__(self, targets: int) -> None:
        self._last_id, self._switches = np.full(targets, -1), 0
        self._velocity_error = Distribution()

    def add(self, block: Block, target_m: Floats, track_m: Floats, scored: Score) -> None:
        track_id, held = block["track_id"], scored.slot >= 0
        for n in np.flatnonzero(held.any(axis=0)):
            switches, self._last_id[n] = identity_switches(
                target_m[:, n], track_m, track_id, scored.slot[:, n], self._last_id[n]
            )
            self._switches += switches
        if "target_velocity_mps" in block.trace:
            believed = np.take_along_axis(block["track_velocity_mps"], scored.slot[:, :, None], 1)
            error_mps = np.linalg.norm(believed - block["target_velocity_mps"], axis=2)
            self._velocity_error.add(to_db(np.where(held, error_mps, np.nan)), block.duration_s)

    def describe(self) -> dict[str, Any]:
        return {
            "identity_switches": self._switches,
            "velocity_median_mps": from_db(self._velocity_error.percentile(50)),
            "velocity_p95_mps": from_db(self._velocity_error.percentile(95)),
        }


def _first_s(holds: Bools, start_s: Floats) -> Floats:
    """[column] when the condition first holds; infinity if it never does."""
    return np.where(holds.any(axis=0), start_s[holds.argmax(axis=0)], np.inf)
