"""SINR over time and its distribution, for one run or for several side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from twin.analysis.metrics.accumulators import Distribution, Envelope, first_rows
from twin.analysis.metrics.curves import MOST_STEPS, Steps
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import style
from twin.analysis.plots.timelines import mark_faults, time_axis
from twin.constants import FLOOR_DB
from twin.units import Bools, Floats

_TARGET_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY)
# Broad and behind, since the sum runs along whichever target is strongest.
_SUM_LOOK: dict[str, Any] = {"colour": "#A0A0A0", "lw": 2.6, "zorder": 1.9, "label": "sum"}
_MOST_ROWS_FOR_EACH_TARGET = 8  # in a step; beyond that the targets' bands hide one another
_LEAST_SPAN_DB = 2.0
_USER_LABEL = "User SINR (dB)"
_SENSING_LABEL = "Sensing SINR (dB)"
_SUM_LABEL = "Sum of sensing SINR (dB)"


def draw_user_sinr(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    if len(runs) == 1:
        curves = runs[0].sample_curves
        worst, mean, best = range(3)
        low, high = curves.users_db.low[:, worst], curves.users_db.high[:, best]
        _band(axes, curves.steps, low, high, style.BLUE, label="worst to best")
        _line(axes, curves.steps, curves.users_db.mean[:, mean], style.BLUE, label="mean in dB")
    else:
        for run, look in zip(runs, _looks(runs), strict=True):
            curves = run.sample_curves
            _line(axes, curves.steps, curves.users_db.low[:, 0], **look)
    _mark_user_targets(axes.axhline, runs)
    _finish_over_time(axes, runs, "user", _USER_LABEL if len(runs) == 1 else "Worst user SINR (dB)")


def draw_sensing_sinr(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    total, weakest = range(2)
    if len(runs) == 1:
        curves, ids = runs[0].sample_curves, runs[0].trace.ids("target")
        seen = np.flatnonzero(np.isfinite(curves.targets_db.low).any(axis=0)).tolist()
        crowded = len(seen) > 1 and curves.steps.rows_each > _MOST_ROWS_FOR_EACH_TARGET
        if crowded or len(seen) > len(_TARGET_COLOURS):
            _curve(axes, curves.steps, curves.sensing_db, weakest, style.ORANGE, label="weakest")
        else:
            for target, colour in zip(seen, _TARGET_COLOURS, strict=False):
                label = style.plain(ids[target])
                _curve(axes, curves.steps, curves.targets_db, target, colour, label=label, lw=0.9)
        if len(seen) > 1:
            _curve(axes, curves.steps, curves.sensing_db, total, **_SUM_LOOK)
        _mark_detection(axes.axhline, runs[0])
    else:
        for run, look in zip(runs, _looks(runs), strict=True):
            _curve(axes, run.sample_curves.steps, run.sample_curves.sensing_db, total, **look)
    _finish_over_time(axes, runs, "target", _SENSING_LABEL if len(runs) == 1 else _SUM_LABEL)


def draw_user_cdf(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    for run, look in zip(runs, _looks(runs), strict=True):
        if len(runs) == 1:
            look["label"] = "all users"
        _cdf(axes, run.delivery.users.sinr, **look)
    _mark_user_targets(axes.axvline, runs)
    _finish_cdf(axes, runs, "user", _USER_LABEL)


def draw_sensing_cdf(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    if len(runs) == 1:
        targets = runs[0].delivery.targets
        seen = [pair for pair in zip(targets.ids, targets.sinr, strict=True) if pair[1].has_data]
        for index, (name, sinr) in enumerate(seen):
            if len(seen) > len(_TARGET_COLOURS):
                _cdf(axes, sinr, style.SKY, lw=0.5, label=None if index else "each target")
            else:
                dashes = style.DASHES[(index + 1) % len(style.DASHES)]
                _cdf(axes, sinr, _TARGET_COLOURS[index], ls=dashes, label=style.plain(name))
        if len(seen) > 1:
            _cdf(axes, targets.sum_sinr, **_SUM_LOOK)
        _mark_detection(axes.axvline, runs[0])
    else:
        for run, look in zip(runs, _looks(runs), strict=True):
            _cdf(axes, run.delivery.targets.sum_sinr, **look)
    _finish_cdf(axes, runs, "target", _SENSING_LABEL if len(runs) == 1 else _SUM_LABEL)


def _looks(runs: Sequence[RunMetrics]) -> list[dict[str, Any]]:
    return [
        {
            "colour": style.PALETTE[index % len(style.PALETTE)],
            "ls": style.DASHES[index % len(style.DASHES)],
            "label": style.plain(run.name),
        }
        for index, run in enumerate(runs)
    ]


def _curve(
    axes: Axes, steps: Steps, envelope: Envelope, column: int, colour: str, **look: Any
) -> None:
    """The mean in dB of each step, and a band to its extremes where steps hold several samples."""
    if steps.rows_each > 1:
        _band(axes, steps, envelope.low[:, column], envelope.high[:, column], colour)
    _line(axes, steps, envelope.mean[:, column], colour, **look)


def _line(
    axes: Axes, steps: Steps, values: Floats, colour: str, lw: float = 1.1, **look: Any
) -> None:
    if np.isfinite(values).any():
        time_s = np.repeat(steps.edges_s, 2)[1:-1]
        axes.plot(time_s, np.repeat(values, 2), color=colour, lw=lw, **look)


def _band(axes: Axes, steps: Steps, low: Floats, high: Floats, colour: str, **look: Any) -> None:
    """Its outline keeps a dip in sight however short it was."""
    if np.isfinite(low).any():
        time_s, low, high = np.repeat(steps.edges_s, 2)[1:-1], low.repeat(2), high.repeat(2)
        axes.fill_between(time_s, low, high, fc=(colour, 0.2), ec=(colour, 0.55), lw=0.5, **look)


def _rug(axes: Axes, steps: Steps, marked: Bools, height: float, **look: Any) -> None:
    """Marks along an edge of the axes, at the start of the ``marked`` steps."""
    if marked.any():
        time_s = steps.edges_s[:-1][marked]
        heights = np.full(len(time_s), height)
        axes.plot(time_s, heights, ls="none", transform=axes.get_xaxis_transform(), **look)


def _mark_user_targets(draw_rule: Any, runs: Sequence[RunMetrics]) -> None:
    targets_db = np.unique(np.concatenate([run.trace["user_sinr_target_db"] for run in runs]))
    for index, target_db in enumerate(targets_db):
        draw_rule(
            target_db, color=style.GREY, lw=0.9, ls=":", label=None if index else "SINR target"
        )


def _mark_detection(draw_rule: Any, run: RunMetrics) -> None:
    targets = run.delivery.targets
    if targets.sum_sinr.has_data:
        label = f"Pd = {targets.detector.detection_threshold:g}"
        draw_rule(targets.detector.required_sinr_db, color=style.GREY, lw=0.9, ls=":", label=label)


def _finish_over_time(axes: Axes, runs: Sequence[RunMetrics], entity: str, label: str) -> None:
    low, high = axes.get_ylim()
    margin = max(0.07 * (high - low), (_LEAST_SPAN_DB - (high - low)) / 2)
    axes.set_ylim(low - margin, high + margin)
    for index, (run, look) in enumerate(zip(runs, _looks(runs), strict=True)):
        nothing = run.sample_curves.nothing.high[:, ("user", "target").index(entity)] > 0
        colour = look["colour"] if runs[1:] else style.VERMILION
        named = None if runs[1:] else "nothing delivered"
        height = 0.02 + 0.025 * index
        _rug(
            axes, run.sample_curves.steps, nothing, height, marker="v", ms=3, c=colour, label=named
        )
    if len(runs) == 1:
        curves = runs[0].epoch_curves
        reselected = curves.reselected.high[:, 0] > 0
        look = {"marker": "|", "ms": 4, "mew": 0.7, "color": style.GREY, "label": "reselection"}
        _rug(axes, curves.steps, reselected, 0.98, **look)
        mark_faults(axes, runs[0])
    time_axis(axes, runs)
    axes.set_ylabel(label)
    _legend_or_apology(axes, runs, entity)


def _cdf(axes: Axes, distribution: Distribution, colour: str, lw: float = 1.4, **look: Any) -> None:
    """Time at the floor is not drawn, so the curve starts at that share."""
    values_db, shares = distribution.cdf()
    drawn = values_db > FLOOR_DB + 1e-6
    if not drawn.any():
        return
    before = np.r_[0, shares[:-1]][drawn]
    values_db, shares = values_db[drawn], shares[drawn]
    kept = np.unique(np.r_[first_rows((shares * MOST_STEPS).astype(int)), len(shares) - 1])
    heights = np.column_stack([before[kept], shares[kept]]).ravel()
    axes.plot(values_db[kept].repeat(2), heights, color=colour, lw=lw, **look)


def _finish_cdf(axes: Axes, runs: Sequence[RunMetrics], entity: str, label: str) -> None:
    low, high = axes.get_xlim()
    margin = max((_LEAST_SPAN_DB - (high - low)) / 2, 0)
    axes.set(xlim=(low - margin, high + margin), ylim=(-0.02, 1.02))
    axes.set(xlabel=label, ylabel="Share of time at or below")
    _legend_or_apology(axes, runs, entity)


def _legend_or_apology(axes: Axes, runs: Sequence[RunMetrics], entity: str) -> None:
    accumulators = [
        run.delivery.users if entity == "user" else run.delivery.targets for run in runs
    ]
    if any(accumulator.most_at_once for accumulator in accumulators):
        style.legend_above(axes)
    else:
        style.say_empty(axes, f"No {entity} was present")
