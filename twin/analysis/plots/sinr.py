"""SINR over time and its distribution, for one run or for several side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from twin.analysis.metrics.accumulators import Distribution, first_rows
from twin.analysis.metrics.curves import MOST_STEPS
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import series, style
from twin.constants import FLOOR_DB
from twin.units import Floats

# Broad and behind, since the sum runs along whichever target is strongest.
_SUM_LOOK: dict[str, Any] = {"colour": "#B8B8B8", "lw": 2.6, "zorder": 1.9, "label": "sum"}
_NOTHING_LOOK = {"c": style.OUTAGE, "label": "nothing delivered"}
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
        series.band(axes, curves.steps, low, high, style.USER, label="worst to best")
        series.line(
            axes, curves.steps, curves.users_db.mean[:, mean], style.USER, label="mean in dB"
        )
    else:
        for run, look in series.compared(runs):
            curves = run.sample_curves
            series.line(axes, curves.steps, curves.users_db.low[:, 0], **look)
    _mark_user_targets(axes.axhline, runs)
    _finish_over_time(axes, runs, "user", _USER_LABEL if len(runs) == 1 else "Worst user SINR (dB)")


def draw_sensing_sinr(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    total, weakest = range(2)
    if len(runs) == 1:
        curves, ids = runs[0].sample_curves, runs[0].trace.ids("target")
        seen = np.flatnonzero(np.isfinite(curves.targets_db.low).any(axis=0)).tolist()
        crowded = len(seen) > 1 and curves.steps.rows_each > _MOST_ROWS_FOR_EACH_TARGET
        if crowded or len(ids) > len(style.TARGETS):
            series.curve(axes, curves.sensing_db, weakest, style.TARGETS[0], label="weakest")
        else:
            for target in seen:
                colour, label = style.TARGETS[target], style.plain(ids[target])
                series.curve(axes, curves.targets_db, target, colour, label=label, lw=0.9)
        if len(seen) > 1:
            series.curve(axes, curves.sensing_db, total, **_SUM_LOOK)
        _mark_detection(axes.axhline, runs[0])
    else:
        for run, look in series.compared(runs):
            series.curve(axes, run.sample_curves.sensing_db, total, **look)
    _finish_over_time(axes, runs, "target", _SENSING_LABEL if len(runs) == 1 else _SUM_LABEL)


def draw_user_cdf(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    for run, look in series.compared(runs):
        if len(runs) == 1:
            look |= {"colour": style.USER, "label": "all users"}
        _cdf(axes, run.delivery.users.sinr, **look)
    _mark_user_targets(axes.axvline, runs)
    _finish_cdf(axes, runs, "user", _USER_LABEL)


def draw_sensing_cdf(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    if len(runs) == 1:
        targets = runs[0].delivery.targets
        seen = [target for target, sinr in enumerate(targets.sinr) if sinr.has_data]
        for target in seen:
            sinr, first = targets.sinr[target], target == seen[0]
            if len(targets.ids) > len(style.TARGETS):
                _cdf(axes, sinr, style.TARGETS[0], lw=0.5, label="each target" if first else None)
            else:
                dashes, name = style.DASHES[target % len(style.DASHES)], targets.ids[target]
                _cdf(axes, sinr, style.TARGETS[target], ls=dashes, label=style.plain(name))
        if len(seen) > 1:
            _cdf(axes, targets.sum_sinr, **_SUM_LOOK)
        _mark_detection(axes.axvline, runs[0])
    else:
        for run, look in series.compared(runs):
            _cdf(axes, run.delivery.targets.sum_sinr, **look)
    _finish_cdf(axes, runs, "target", _SENSING_LABEL if len(runs) == 1 else _SUM_LABEL)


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
        draw_rule(targets.required_sinr_db, color=style.GREY, lw=0.9, ls=":", label=label)


def _finish_over_time(axes: Axes, runs: Sequence[RunMetrics], entity: str, label: str) -> None:
    low, high = axes.get_ylim()
    margin = max(0.07 * (high - low), (_LEAST_SPAN_DB - (high - low)) / 2)
    axes.set_ylim(low - margin, high + margin)
    for index, (run, look) in enumerate(series.compared(runs)):
        mark = {"c": look["colour"]} if runs[1:] else _NOTHING_LOOK
        column, height = ("user", "target").index(entity), 0.02 + 0.025 * index
        series.rug(axes, run.sample_curves.nothing, column, height, marker="v", ms=3, **mark)
    series.finish(axes, runs, label)
    _legend_or_apology(axes, runs, entity)


def _cdf(axes: Axes, distribution: Distribution, colour: str, lw: float = 1.4, **look: Any) -> None:
    """Time at the floor is not drawn, so the curve starts at that share."""
    values_db, shares = distribution.cdf()
    values_db[values_db <= FLOOR_DB + 1e-6] = np.nan
    staircase(axes, values_db, shares, color=colour, lw=lw, **look)


def staircase(axes: Axes, values: Floats, shares: Floats, **look: Any) -> None:
    """A distribution's curve, without the values that are NaN."""
    drawn = ~np.isnan(values)
    if not drawn.any():
        return
    before = np.r_[0, shares[:-1]][drawn]
    values, shares = values[drawn], shares[drawn]
    kept = np.unique(np.r_[first_rows((shares * MOST_STEPS).astype(int)), len(shares) - 1])
    heights = np.column_stack([before[kept], shares[kept]]).ravel()
    axes.plot(values[kept].repeat(2), heights, **look)


def widen(axes: Axes) -> None:
    """An axis of decibels, such that rounding does not pass for spread."""
    low, high = axes.get_xlim()
    margin = max((_LEAST_SPAN_DB - (high - low)) / 2, 0)
    axes.set_xlim(low - margin, high + margin)


def _finish_cdf(axes: Axes, runs: Sequence[RunMetrics], entity: str, label: str) -> None:
    widen(axes)
    axes.set(xlabel=label, ylabel="Share of time at or below", ylim=(-0.02, 1.02))
    _legend_or_apology(axes, runs, entity)


def _legend_or_apology(axes: Axes, runs: Sequence[RunMetrics], entity: str) -> None:
    if any(run.delivery.saw(entity) for run in runs):
        style.legend_above(axes)
    else:
        style.say_empty(axes, f"No {entity} was present")
