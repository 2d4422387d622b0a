"""The frames of the report's map, as data for page/map.js."""

from typing import Any

import numpy as np

from twin.analysis.formatting import instant, story
from twin.analysis.metrics.contributions import ByRole, read_contributions
from twin.analysis.metrics.curves import Steps
from twin.analysis.metrics.frames import read_frames, worst_epochs
from twin.analysis.metrics.geography import extent_of
from twin.analysis.metrics.modes import ASLEEP, SWITCHING
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.radio.mode import Mode
from twin.trace.means import summed_db
from twin.units import Floats

_MOST_FRAMES = 1500
_MOST_EVENTS_A_FRAME = 4
_PLAYING_TIME_S = (5, 60)
_STATE_LETTERS = {Mode.TRANSMIT: "T", Mode.RECEIVE: "R", SWITCHING: "S", ASLEEP: "Z", Mode.OFF: "-"}


def animation_data(run: RunMetrics, budget_bytes: int) -> dict[str, Any]:
    """A frame for each epoch, or for the worst of each group of epochs if there are too many."""
    window, trace, ground = run.window, run.trace, run.ground
    steps = Steps(window.epochs, window.end_s, _affordable_frames(run, budget_bytes))
    epochs = worst_epochs(window, steps)
    frames = read_frames(run, epochs)
    contributions = read_contributions(trace, frames, epochs)
    estimates, user_m, target_m = frames.estimates, frames.user_m, frames.target_m
    target_values = frames.undetected, frames.detection_probability, target_m[:, :, 2].round()
    columns = {
        "time": frames.time_s.tolist(),
        "modes": ["".join(_STATE_LETTERS[state] for state in row) for row in frames.states],
        "power": _rounded(100 * frames.power_share, 0),
        "links": _rounded(100 * frames.link_utilisation[:, ground.links], 0),
        "users": _present(user_m, frames.user_sinr_db.round(1), frames.in_outage),
        "targets": _present(target_m, frames.sensing_sinr_db.round(1), *target_values),
        "tracks": _present(
            estimates.position_m, estimates.id, *np.moveaxis(estimates.ellipse, 2, 0)
        ),
        "roles": [
            [_rounded(rows * [1, 1, 100], 0) for rows in each] for each in contributions.frames
        ],
        "sensing": _rounded(summed_db(frames.sensing_sinr_db)[:, 0], 1),
        "faults": _faults(run, frames.time_s),
    }
    views = {"everything": ground.extent_m(user_m, target_m), "the stations": ground.extent_m()}
    if np.isfinite(user_m).any():
        views["the users"] = extent_of(user_m[:, :, :2].reshape(-1, 2))
    link_ids = trace.ids("link")
    stations = _rounded(np.column_stack([ground.station_m, ground.bearing_rad]))
    return {
        "frames": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
        "roles": list(zip(ByRole._fields, contributions.labels, strict=True)),
        "roles_note": contributions.note,
        "epochs_each": steps.rows_each,
        "playing_s": float(np.clip(window.duration_s, *_PLAYING_TIME_S)),
        "decimals": frames.decimals,
        "trails": steps.rows_each * window.epoch_s <= 1,
        "views": views,
        "magnifications": {name: estimates.magnification(view) for name, view in views.items()},
        "users": trace.ids("user"),
        "targets": trace.ids("target"),
        "stations": [[name, *at] for name, at in zip(ground.station_ids, stations, strict=True)],
        "labels": ground.station_labels,
        "nodes": [[name, kind, *_rounded(at)] for name, kind, at in ground.nodes],
        "links": [
            [link_ids[link], *_rounded(ends.ravel())]
            for link, ends in zip(ground.links, ground.link_m, strict=True)
        ],
        "buildings": [_rounded(ring[:-1], 1) for ring in ground.outlines_m(views["everything"])],
    }


def _affordable_frames(run: RunMetrics, budget_bytes: int) -> int:
    stations, users, targets, links = (
        run.trace.shape(axis)[0] for axis in ("bs", "user", "target", "link")
    )
    a_target = 124 if run.tracking else 82
    moving = 52 * run.delivery.users.most_at_once + a_target * run.delivery.targets.most_at_once
    for_the_page = budget_bytes // (120 + moving + 4 * (stations + links))
    for_memory = 3_000_000 // (users + targets + 1)
    return max(min(for_the_page, for_memory, _MOST_FRAMES), 1)


def _present(position_m: Floats, *values: np.ndarray) -> list[list[list[Any]]]:
    """For each frame, a row for each entity in it: its index, east, north and ``values``."""
    frames = []
    for frame, at_m in enumerate(position_m):
        here = np.flatnonzero(~np.isnan(at_m[:, 0] + values[0][frame]))
        columns = (each[frame, here] for each in values)
        frames.append(_rounded(np.column_stack([here, at_m[here, :2], *columns])))
    return frames


def _faults(run: RunMetrics, time_s: Floats) -> list[list[str]]:
    """What happened from each frame to the next, in words."""
    told: list[list[str]] = [[] for _ in time_s]
    events = (each._asdict() for each in run.faults.story)
    for at_s, text in story(events):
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
