"""The state of everything at chosen epochs: the frames of a moving map."""

import math
from typing import NamedTuple

import numpy as np

from twin.analysis.metrics.accumulators import first_rows, ratio
from twin.analysis.metrics.curves import Steps
from twin.analysis.metrics.geography import Estimates, read_estimates
from twin.analysis.metrics.modes import station_states, with_sleep
from twin.analysis.metrics.operation import busier_direction
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.metrics.window import Window
from twin.constants import FLOOR_DB
from twin.trace.means import in_outage, summed_db
from twin.units import Bools, Floats, Ints, dbm_to_watts


class Frames(NamedTuple):
    """Arrays [frame, entity, ...]. NaN marks an entity that is absent, and a link that is down."""

    time_s: Floats
    decimals: int  # that tell the times apart
    states: Ints
    power_share: Floats
    link_utilisation: Floats
    user_m: Floats
    user_sinr_db: Floats
    in_outage: Bools
    target_m: Floats
    sensing_sinr_db: Floats
    detection_probability: Floats
    undetected: Bools
    estimates: Estimates


def read_frames(run: RunMetrics, epochs: Ints) -> Frames:
    """A frame shows the sample that held longest in its epoch.

    The epoch's own measurement may fall into a switch that lasted only a moment.
    """
    window, trace, targets = run.window, run.trace, run.delivery.targets
    samples = _longest_samples(window, epochs)

    def read(name: str) -> np.ndarray:
        return window.pick(f"samples/{name}", samples)

    names, mode = (
        ("time_s", "tx_power_w", "user_sinr_db", "sensing_sinr_db"),
        with_sleep(trace, read),
    )
    sample_s, power_w, user_db, sensing_db = map(read, names)
    linked = _epochs_for_links(run, epochs, sample_s)
    load = ratio(busier_direction(window.pick("link_load_bps", linked)), trace["link_capacity_bps"])
    probability, _ = targets.detection(read)
    states = [
        station_states(trace, epochs[[n]], sample_s[[n]], mode[[n]]) for n in range(len(epochs))
    ]
    return Frames(
        time_s=window.pick("time_s", epochs),
        decimals=max(math.ceil(-math.log10(window.epoch_s) - 1e-9), 1),
        states=np.concatenate(states),
        power_share=power_w / dbm_to_watts(trace.scenario["radio"]["power_budget_dbm"]),
        link_utilisation=np.where(window.pick("link_up", linked), np.nan_to_num(load), np.nan),
        user_m=window.pick("user_position_m", epochs),
        user_sinr_db=user_db,
        in_outage=in_outage(user_db, trace["user_sinr_target_db"]),
        target_m=window.pick("target_position_m", epochs),
        sensing_sinr_db=sensing_db,
        detection_probability=probability,
        undetected=probability < targets.detector.detection_threshold,
        estimates=read_estimates(window, epochs),
    )


def worst_epochs(window: Window, steps: Steps) -> Ints:
    """Of each step: most links down, then most users in outage, then least sensing SINR."""
    worst, target_db = _Best(steps.count), window.trace["user_sinr_target_db"]
    for block in window.epoch_blocks():
        sensing_db = summed_db(block["sensing_sinr_db"])[:, 0]
        trouble = (
            1e8 * np.sum(block["link_up"] == 0, axis=1)
            + 1e3 * in_outage(block["user_sinr_db"], target_db).sum(axis=1)
            - np.nan_to_num(sensing_db).clip(FLOOR_DB, -FLOOR_DB)
        )
        worst.add(steps.enter(block), trouble, block.rows.start)
    return worst.rows


def _longest_samples(window: Window, epochs: Ints) -> Ints:
    longest = _Best(len(epochs))
    for block in window.sample_blocks():
        own = block["epoch"]
        frame = np.searchsorted(epochs, own).clip(max=len(epochs) - 1)
        held_s = np.where(epochs[frame] == own, block.duration_s.round(9), -np.inf)
        longest.add(frame, held_s, block.rows.start)
    return longest.rows


def _epochs_for_links(run: RunMetrics, epochs: Ints, sample_s: Floats) -> Ints:
    """Links are recorded once an epoch, so a sample after a fault goes with the next record."""
    changes_s = np.sort(np.r_[run.faults.failed_s, run.faults.repaired_s])
    by_record, by_sample = (
        np.searchsorted(changes_s, time_s, "right")
        for time_s in (run.window.pick("live_time_s", epochs), sample_s)
    )
    return np.minimum(epochs + (by_sample > by_record), run.trace.epochs - 1)


class _Best:
    """The row with the highest score in each group; the first of equals."""

    def __init__(self, groups: int) -> None:
        self.rows = np.zeros(groups, dtype=int)
        self._scores = np.full(groups, -np.inf)

    def add(self, group: Ints, score: Floats, first_row: int) -> None:
        leaders = np.lexsort((-score, group))[first_rows(group)]
        leaders = leaders[score[leaders] > self._scores[group[leaders]]]
        self.rows[group[leaders]] = first_row + leaders
        self._scores[group[leaders]] = score[leaders]
