"""SINR over time and its distribution, for one run or for several side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from twin.analysis.metrics.accumulators import Distribution, first_rows
from twin.analysis.metrics.curves import MOST_STEPS
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import series, style
from twin.constants import FLOOR_DB
from twin.units import Floats

# Broad and behind, since the sum runs along whichever target is strongest.
_SUM_LOOK: dict[str, Any] = {"colour": "#B8B8B8", "lw": 2.6, "zorder": 1.9, "label": "sum"}
_NOTHING_LOOK = {"c": style.OUTAGE, "label": "nothing delivered"}
_BEYOND_LOOK: dict[str, Any] = {"color": style.INK, "ms": 4, "mew": 0, "clip_on": False}
_MOST_ROWS_FOR_EACH_TARGET = 8  # in a step; beyond that the targets' bands hide one another
_LEAST_SPAN_DB = 2.0
_LEAST_REACH_DB = 6.0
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
        _mark_user_targets(axes.axhline, runs)
        _cut_off_the_best(axes, runs[0])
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
    thresholds_db = np.concatenate([run.trace["user_sinr_target_db"] for run in runs])
    cut_off_the_tails(axes, [run.delivery.users.sinr for run in runs], thresholds_db)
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


def cut_off_the_tails(
    axes: Axes, distributions: Sequence[Distribution], needed_db: ArrayLike = ()
) -> None:
    """Show the bulk of the users' distributions, and say in the key how far they go on."""
    curves = [each.cdf() for each in distributions if each.has_data]
    ends_db = _bulk_db(distributions, needed_db)
    drawn_db = axes.dataLim.intervalx
    shown_db = np.clip(drawn_db, *ends_db)
    if np.isinf(ends_db).all():
        return
    axes.set_xlim(shown_db + np.isinf(ends_db) * np.ptp(shown_db) * np.array([-0.05, 0.05]))
    for end_db, last_db, marker, way in zip(ends_db, drawn_db, "<>", ("down", "up"), strict=True):
        if np.isfinite(end_db):
            cut = [(db, share) for db, share in curves if db[0] < end_db < db[-1]]
            heights = [share[np.searchsorted(db, end_db) - 1] for db, share in cut]
            label = f"{way} to {last_db:.0f} dB"
            axes.plot([end_db] * len(cut), heights, marker, label=label, **_BEYOND_LOOK)


def _cut_off_the_best(axes: Axes, run: RunMetrics) -> None:
    """Marks on the upper edge show when the best user was beyond it. Dips are never cut off."""
    curves = run.sample_curves
    mean_db, best_db = curves.users_db.mean[:, 1], curves.users_db.high[:, 2]
    needed_db = np.r_[mean_db[np.isfinite(mean_db)], run.trace["user_sinr_target_db"]]
    end_db = _bulk_db([run.delivery.users.sinr], needed_db)[1]
    if np.isfinite(end_db):
        top_db = _with_margin(axes.dataLim.y0, end_db)[1]
        if len(time_s := curves.steps.edges_s[:-1][best_db > top_db]):
            axes.set_ylim(axes.dataLim.y0, end_db)
            look = {"label": f"best, up to {np.nanmax(best_db):.0f} dB", **_BEYOND_LOOK, "ms": 3}
            axes.plot(
                time_s, np.ones(len(time_s)), "^", transform=axes.get_xaxis_transform(), **look
            )


def _bulk_db(distributions: Sequence[Distribution], needed_db: ArrayLike) -> Floats:
    """Where an axis may begin and end, by Tukey's outer fences; infinite where little lies beyond.

    A sensing beam that shares one user's stream can lift that user 30 dB above all the others.
    No more than the lowest 5% are cut off, since outage matters more than surplus.
    """
    rows = []
    for values_db, shares in (each.cdf() for each in distributions if each.has_data):
        if (heard := values_db > FLOOR_DB + 1e-6).any():
            places = np.searchsorted(shares[heard], [0, 0.05, 0.25, 0.75, 1])
            rows.append(values_db[heard].take(places, mode="clip"))
    if not rows:
        return np.array([-np.inf, np.inf])
    least, fifth, low, high, most = np.transpose(rows)
    reach_db, needed_db = np.maximum(3 * (high - low), _LEAST_REACH_DB), np.asarray(needed_db)
    start_db = np.r_[np.maximum(np.minimum(low - reach_db, fifth), least), needed_db].min() - 1
    end_db = np.r_[np.minimum(high + reach_db, most), needed_db].max() + 1
    worth_it = start_db - least.min() > _LEAST_REACH_DB, most.max() - end_db > _LEAST_REACH_DB
    return np.where(worth_it, [start_db, end_db], [-np.inf, np.inf])


def _with_margin(low: float, high: float) -> tuple[float, float]:
    margin = max(0.07 * (high - low), (_LEAST_SPAN_DB - (high - low)) / 2)
    return low - margin, high + margin


def _mark_user_targets(draw_rule: Any, runs: Sequence[RunMetrics]) -> None:
    targets_db = np.unique(np.concatenate([run.trace["user_sinr_target_db"] for run in runs]))
    for index, target_db in enumerate(targets_db):
        draw_rule(
            target_db, color=style.GREY, lw=0.9, ls=":", label=None if index else "SINR threshold"
        )


def _mark_detection(draw_rule: Any, run: RunMetrics) -> None:
    targets = run.delivery.targets
    if targets.sum_sinr.has_data:
        label = f"{100 * targets.detector.detection_threshold:g}% detection"
        draw_rule(targets.required_sinr_db, color=style.GREY, lw=0.9, ls=":", label=label)


def _finish_over_time(axes: Axes, runs: Sequence[RunMetrics], entity: str, label: str) -> None:
    axes.set_ylim(_with_margin(*axes.get_ylim()))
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
