"""The frames of the report's map, as data for page/map.js."""

import math
from typing import Any

import numpy as np

from twin.analysis.formatting import instant, story
from twin.analysis.metrics.accumulators import first_rows, ratio
from twin.analysis.metrics.curves import Steps
from twin.analysis.metrics.delivery import OUT_OF_SERVICE, RECEIVE, TRANSMIT, in_outage, summed
from twin.analysis.metrics.geography import extent_of, read_ground
from twin.analysis.metrics.operation import busier_direction
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.metrics.window import Window
from twin.constants import FLOOR_DB
from twin.units import Floats, Ints, dbm_to_watts, from_db, to_db

_MOST_FRAMES = 1500
_MOST_EVENTS_A_FRAME = 4
_PLAYING_TIME_S = (5, 60)
_MODE_LETTERS = {TRANSMIT: "T", RECEIVE: "R", OUT_OF_SERVICE: "-"}


def animation_data(run: RunMetrics, budget_bytes: int) -> dict[str, Any]:
    """A frame for each epoch, or for the worst of each group of epochs if there are too many.

    A frame shows the sample that held longest in its epoch: the epoch's own measurement may fall
    into a switch that lasted only a moment.
    """
    window, trace, ground = run.window, run.trace, read_ground(run.trace)
    steps = Steps(window.epochs, window.end_s, _affordable_frames(run, budget_bytes))
    epochs = _worst_epochs(window, steps)
    samples = _longest_samples(window, epochs)
    user_m, target_m = (window.pick(f"{x}_position_m", epochs) for x in ("user", "target"))
    time_s = window.pick("time_s", epochs)
    sensing_db = window.pick("samples/sensing_sinr_db", samples)
    linked = _epochs_for_links(run, epochs, samples)
    load = ratio(busier_direction(window.pick("link_load_bps", linked)), trace["link_capacity_bps"])
    load = np.where(window.pick("link_up", linked), np.nan_to_num(load), np.nan)
    modes = window.pick("samples/mode", samples)
    budget_w = dbm_to_watts(trace.scenario["radio"]["power_budget_dbm"])
    columns = {
        "time": time_s.tolist(),
        "modes": ["".join(_MODE_LETTERS[mode] for mode in row) for row in modes],
        "power": _rounded(100 * window.pick("samples/tx_power_w", samples) / budget_w, 0),
        "links": _rounded(100 * load[:, ground.links], 0),
        "users": _users(run, user_m, window.pick("samples/user_sinr_db", samples)),
        "targets": _targets(run, target_m, sensing_db),
        "sensing": _rounded(to_db(summed(from_db(sensing_db)))[:, 0], 1),
        "faults": _faults(run, time_s),
    }
    views = {"everything": ground.extent_m(user_m, target_m), "the stations": ground.extent_m()}
    if np.isfinite(user_m).any():
        views["the users"] = extent_of(user_m[:, :, :2].reshape(-1, 2))
    link_ids = trace.ids("link")
    return {
        "frames": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
        "epochs_each": steps.rows_each,
        "frames_per_s": len(epochs) / float(np.clip(window.duration_s, *_PLAYING_TIME_S)),
        "decimals": max(math.ceil(-math.log10(window.epoch_s)), 0) + 1,
        "trails": steps.rows_each * window.epoch_s <= 1,
        "views": views,
        "users": trace.ids("user"),
        "targets": trace.ids("target"),
        "stations": [
            [name, *at]
            for name, at in zip(trace.ids("bs"), _rounded(ground.station_m), strict=True)
        ],
        "nodes": [[name, kind, *_rounded(at)] for name, kind, at in ground.nodes],
        "links": [
            [link_ids[link], *_rounded(ends.ravel())]
            for link, ends in zip(ground.links, ground.link_m, strict=True)
        ],
    }


def _affordable_frames(run: RunMetrics, budget_bytes: int) -> int:
    stations, users, targets, links = (
        run.trace.shape(axis)[0] for axis in ("bs", "user", "target", "link")
    )
    bodies = 32 * run.delivery.users.most_at_once + 42 * run.delivery.targets.most_at_once
    for_the_page = budget_bytes // (110 + bodies + 4 * (stations + links))
    for_memory = 3_000_000 // (users + targets + 1)
    return max(min(for_the_page, for_memory, _MOST_FRAMES), 1)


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


def _worst_epochs(window: Window, steps: Steps) -> Ints:
    """Of each step: most links down, then most users in outage, then least sensing SINR."""
    worst, target_db = _Best(steps.count), window.trace["user_sinr_target_db"]
    for block in window.epoch_blocks():
        sensing_db = to_db(summed(from_db(block["sensing_sinr_db"])))[:, 0]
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


def _epochs_for_links(run: RunMetrics, epochs: Ints, samples: Ints) -> Ints:
    """Links are recorded once an epoch, so a sample after a fault goes with the next record."""
    changes_s = np.sort(np.r_[run.faults.failed_s, run.faults.repaired_s])
    by_record, by_sample = (
        np.searchsorted(changes_s, run.window.pick(clock, rows), "right")
        for clock, rows in (("live_time_s", epochs), ("samples/time_s", samples))
    )
    return np.minimum(epochs + (by_sample > by_record), run.trace.epochs - 1)


def _users(run: RunMetrics, position_m: Floats, sinr_db: Floats) -> list[list[list[Any]]]:
    missed = in_outage(sinr_db, run.trace["user_sinr_target_db"])
    return _present(position_m, sinr_db, missed)


def _targets(run: RunMetrics, position_m: Floats, sinr_db: Floats) -> list[list[list[Any]]]:
    detector = run.delivery.targets.detector
    probability = detector.probability(sinr_db)
    missed = probability < detector.detection_threshold
    return _present(position_m, sinr_db, missed, probability, position_m[:, :, 2].round())


def _present(position_m: Floats, sinr_db: Floats, *more: np.ndarray) -> list[list[list[Any]]]:
    """For each frame, a row for each body in it: index, east, north, SINR and ``more``."""
    frames = []
    for frame, (at, level_db) in enumerate(zip(position_m, sinr_db, strict=True)):
        here = np.flatnonzero(~np.isnan(level_db + at[:, 0]))
        rest = (each[frame, here] for each in more)
        frames.append(
            _rounded(np.column_stack([here, at[here, :2], level_db[here].round(1), *rest]))
        )
    return frames


def _faults(run: RunMetrics, time_s: Floats) -> list[list[str]]:
    """What happened from each frame to the next, in words."""
    told: list[list[str]] = [[] for _ in time_s]
    for at_s, text in story(event._asdict() for event in run.faults.story):
        lines = told[max(int(np.searchsorted(time_s, at_s, "right")) - 1, 0)]
        if len(lines) < _MOST_EVENTS_A_FRAME:
            lines.append(f"{instant(at_s)}: {text}")
    return told


def _rounded(values: Floats, decimals: int = 2) -> Any:
    """Nested lists of numbers that are short in JSON, with None for all that are not finite."""
    values = np.round(values, decimals)
    short = np.full(values.shape, None, dtype=object)
    finite = np.isfinite(values)
    short[finite] = [int(x) if x.is_integer() else x for x in values[finite].tolist()]
    return short.tolist()
