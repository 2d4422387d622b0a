"""What the network delivered over time, from the trace's samples. Everything is time-weighted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from twin.analysis.metrics.accumulators import (
    Distribution,
    Mean,
    Spells,
    entries,
    first_rows,
    least,
    ratio,
)
from twin.analysis.metrics.modes import ASLEEP, SWITCHING, with_sleep
from twin.analysis.metrics.window import Block, FirstDesign, Window
from twin.constants import FLOOR_DB
from twin.radar.detector import Detector, combined_paths
from twin.radio.mode import Mode
from twin.trace import Trace
from twin.trace.means import guaranteed_rate_bps_hz, in_outage, rate_bps_hz, served_db, summed
from twin.units import Floats, from_db, to_db

TARGET_RESOLUTION_DB = 0.1


class UserService:
    """SINR, rate and outage."""

    def __init__(self, trace: Trace) -> None:
        self.ids = trace.ids("user")
        self.sinr = Distribution()
        self.most_at_once = 0
        self._target_db = trace["user_sinr_target_db"]
        self._served_db = Mean(len(self.ids))
        self._rate, self._guaranteed = Mean(len(self.ids)), Mean(len(self.ids))
        self._outages = Spells(len(self.ids))

    def add(self, block: Block) -> None:
        sinr_db = block["user_sinr_db"]
        self.most_at_once = max(self.most_at_once, int((~np.isnan(sinr_db)).sum(axis=1).max()))
        self.sinr.add(sinr_db, block.duration_s)
        self._served_db.add(served_db(sinr_db), block.duration_s)
        self._rate.add(rate_bps_hz(sinr_db), block.duration_s)
        self._guaranteed.add(guaranteed_rate_bps_hz(sinr_db, self._target_db), block.duration_s)
        self._outages.add(in_outage(sinr_db, self._target_db), block.start_s)

    def close(self, end_s: float) -> None:
        self._outages.close(end_s)

    def describe(self, duration_s: float) -> dict[str, Any]:
        present_s = self._rate.weight
        return {
            "present": np.count_nonzero(present_s),
            "most_at_once": self.most_at_once,
            "sinr_percentiles_db": self.sinr.describe(),
            "served_mean_db": self._served_db.pooled,
            "rate_bps_hz": self._rate.pooled,
            "guaranteed_rate_bps_hz": self._guaranteed.pooled,
            "sum_rate_bps_hz": ratio(self._rate.total.sum(), duration_s),
            "rate_percentiles_bps_hz": {
                name: 0.0 if sinr_db < FLOOR_DB + 1e-6 else rate_bps_hz(np.array(sinr_db))
                for name, sinr_db in self.sinr.describe().items()
            },
            "outage_share": ratio(self._outages.total_s.sum(), present_s.sum()),
            "outages": self._outages.describe(),
            "each": entries(
                self.ids,
                present_s > 0,
                present_s=present_s,
                sinr_target_db=self._target_db,
                served_mean_db=self._served_db.each,
                rate_bps_hz=self._rate.each,
                guaranteed_rate_bps_hz=self._guaranteed.each,
                outage_share=ratio(self._outages.total_s, present_s),
                outage_count=self._outages.count,
                longest_outage_s=self._outages.longest_s,
            ),
        }


class TargetSensing:
    """Sensing SINR and detection."""

    def __init__(self, window: Window) -> None:
        trace = window.trace
        self.ids = trace.ids("target")
        self.detector = Detector.of(window.scenario)
        self._coherent = trace.scenario["sensing"]["knowledge"] == "echoes"
        self._is_recorded = "samples/detection_probability" in trace
        self._paths = Mean()
        self.sinr = [Distribution(TARGET_RESOLUTION_DB) for _ in self.ids]
        self.sum_sinr = Distribution()
        self.most_at_once = 0
        self._linear = Mean(len(self.ids) + 1)  # the last column is the sum
        self._epochs = _EpochMeans(len(self.ids), window)
        self._detection = Mean(len(self.ids))
        self._undetected = Spells(len(self.ids))

    def add(self, block: Block) -> None:
        sinr_db = block["sensing_sinr_db"]
        present = ~np.isnan(sinr_db)
        self.most_at_once = max(self.most_at_once, int(present.sum(axis=1).max()))
        linear = from_db(sinr_db)
        linear = np.hstack([linear, summed(linear)])
        self._linear.add(linear, block.duration_s)
        self._epochs.add(block, linear)
        self.sum_sinr.add(to_db(linear[:, -1:]), block.duration_s)
        for target in np.flatnonzero(present.any(axis=0)):
            self.sinr[target].add(sinr_db[:, [target]], block.duration_s)
        probability, paths = self.detection(block.__getitem__)
        self._paths.add(paths, block.duration_s)
        self._detection.add(probability, block.duration_s)
        self._undetected.add(probability < self.detector.detection_threshold, block.start_s)

    def detection(self, read: Callable[[str], np.ndarray]) -> tuple[Floats, Floats]:
        """[row, target] its probability and [row, 1] its mean number of paths, of some samples.

        A run that does not record them added all paths, so they follow from its SINRs and modes.
        """
        if self._is_recorded:
            paths = read("combined_paths")
            mean = ratio(paths.sum(axis=1), np.count_nonzero(paths, axis=1))
            return read("detection_probability"), mean[:, None]
        paths = combined_paths(read("mode"), self._coherent)[:, None]
        counts = 1 if self._coherent else paths
        return self.detector.probability(read("sensing_sinr_db"), counts), paths.astype(float)

    @property
    def required_sinr_db(self) -> float:
        """For the mean number of paths."""
        paths = round(float(np.nan_to_num(self._paths.pooled, nan=1)))
        return self.detector.required_sinr_db + self.detector.combining_loss_db(paths)

    def close(self, end_s: float) -> None:
        self._epochs.close()
        self._undetected.close(end_s)

    def describe(self) -> dict[str, Any]:
        present_s = self._detection.weight
        *each_db, sum_db, weakest_db = self._epochs.level_db.each
        *each_linear_db, sum_linear_db = np.maximum(to_db(self._linear.each), FLOOR_DB)
        return {
            "present": np.count_nonzero(present_s),
            "sum_mean_db": sum_db,
            "sum_linear_mean_db": sum_linear_db,
            "sum_percentiles_db": self.sum_sinr.describe(),
            "sum_floor_share": self._epochs.at_floor.each[-2],
            "weakest_mean_db": weakest_db,
            "weakest_floor_share": self._epochs.at_floor.each[-1],
            "detection_probability": self._detection.pooled,
            "undetected_share": ratio(self._undetected.total_s.sum(), present_s.sum()),
            "detector": {
                "false_alarm_rate": self.detector.false_alarm_rate,
                "integration_gain_db": self.detector.integration_gain_db,
                "detection_threshold": self.detector.detection_threshold,
                "mean_paths": self._paths.pooled,
                "required_sinr_db": self.required_sinr_db,
                "combining": self.detector.combining,
            },
            "each": entries(
                self.ids,
                present_s > 0,
                present_s=present_s,
                mean_db=each_db,
                linear_mean_db=each_linear_db,
                percentiles_db=[sinr.describe() for sinr in self.sinr],
                detection_probability=self._detection.each,
                undetected_share=ratio(self._undetected.total_s, present_s),
                longest_undetected_s=self._undetected.longest_s,
            ),
        }


class _EpochMeans:
    """Averages linear SINRs over each epoch, then those averages in dB over the epochs.

    A mean in dB straight over the samples would let a gap of a few milliseconds, with an SINR of
    minus infinity, outweigh everything else. An epoch here lasts while its design is on air, since
    a linear average over two designs would flatter whoever changes them late. The columns are the
    targets, their sum, and the target that is weakest in each epoch.

    Epochs that end before the first design are left out, and that design bears the rest of the
    wait. In formats 1 and 2 it bears all of it, or else those epochs count at the floor.
    """

    def __init__(self, targets: int, window: Window) -> None:
        self._first = window.first_design or FirstDesign(0.0, 0, 0)
        self._has_a_design = self._first.live_s < window.end_s
        self.level_db = Mean(targets + 2)
        self.at_floor = Mean(targets + 2)
        # The last epoch seen, which may go on in the next block.
        self._epoch = -1
        self._energy = np.zeros((1, targets + 1))
        self._time_s = np.zeros((1, targets + 1))

    def add(self, block: Block, linear: Floats) -> None:
        epoch = np.maximum(block.epoch_on_air, self._first.epoch)
        counts = self._has_a_design & (block["epoch"] >= self._first.live_epoch)
        present_s = ~np.isnan(linear) * (counts * block.duration_s)[:, None]
        firsts = first_rows(np.r_[self._epoch, epoch])
        time_s = np.add.reduceat(np.vstack([self._time_s, present_s]), firsts)
        energy = np.vstack([self._energy, np.nan_to_num(linear) * present_s])
        energy = np.add.reduceat(energy, firsts)
        self._count(energy[:-1], time_s[:-1])
        self._epoch, self._energy, self._time_s = epoch[-1], energy[-1:], time_s[-1:]

    def close(self) -> None:
        self._count(self._energy, self._time_s)

    def _count(self, energy: Floats, time_s: Floats) -> None:
        level_db = np.maximum(to_db(ratio(energy, time_s)), FLOOR_DB)
        level_db = np.hstack([level_db, least(level_db[:, :-1])])
        weight = np.hstack([time_s, time_s[:, -1:]])
        self.level_db.add(level_db, weight)
        self.at_floor.add(level_db == FLOOR_DB, weight)


class StationActivity:
    """How long stations stay in a mode, and what they radiate."""

    def __init__(self, trace: Trace) -> None:
        self.ids = trace.ids("bs")
        self.power_w = Mean(len(self.ids))
        self.power_limit_w = trace["bs_power_limit_w"]
        self.peak_power_w = np.zeros(len(self.ids))
        self._dwell = {mode: Spells(len(self.ids)) for mode in (*Mode, ASLEEP)}

    def add(self, block: Block) -> None:
        modes, power_w = with_sleep(block.trace, block.__getitem__), block["tx_power_w"]
        modes = np.where(modes == SWITCHING, Mode.OFF, modes)
        self.power_w.add(power_w, block.duration_s)
        self.peak_power_w = np.fmax(self.peak_power_w, power_w.max(axis=0))
        for mode, spells in self._dwell.items():
            spells.add(modes == mode, block.start_s)

    def close(self, end_s: float) -> None:
        for spells in self._dwell.values():
            spells.close(end_s)

    def describe(self, duration_s: float) -> dict[str, Any]:
        sending, hearing, out = (self._dwell[m] for m in (Mode.TRANSMIT, Mode.RECEIVE, Mode.OFF))
        return {
            "mean_transmitters": ratio(sending.total_s.sum(), duration_s),
            "mean_receivers": ratio(hearing.total_s.sum(), duration_s),
            "mean_out_of_service": ratio(out.total_s.sum(), duration_s),
            "mean_asleep": ratio(self._dwell[ASLEEP].total_s.sum(), duration_s),
            "mean_power_w": self.power_w.each.sum(),
            "transmit_dwell": sending.describe(),
            "receive_dwell": hearing.describe(),
            "each": entries(
                self.ids,
                np.ones(len(self.ids), dtype=bool),
                transmit_share=ratio(sending.total_s, duration_s),
                receive_share=ratio(hearing.total_s, duration_s),
                out_of_service_share=ratio(out.total_s, duration_s),
                mean_dwell_s=ratio(
                    sending.total_s + hearing.total_s, sending.count + hearing.count
                ),
                mean_power_w=self.power_w.each,
                peak_power_w=self.peak_power_w,
                power_limit_w=self.power_limit_w,
                asleep_share=ratio(self._dwell[ASLEEP].total_s, duration_s),
            ),
        }


class Delivery:
    """One pass over the window's samples."""

    def __init__(self, window: Window) -> None:
        self.users = UserService(window.trace)
        self.targets = TargetSensing(window)
        self.stations = StationActivity(window.trace)
        parts = self.users, self.targets, self.stations
        for block in window.sample_blocks():
            for part in parts:
                part.add(block)
        for part in parts:
            part.close(window.end_s)

    def saw(self, entity: str) -> bool:
        """Whether any ``user``, or any ``target``, was ever present."""
        return (self.users if entity == "user" else self.targets).most_at_once > 0
