"""What users and operators get, over time: the rate, and the error of the tracks."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import series, style
from twin.errors import InputError


def draw_user_rate(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    rate, guaranteed = range(2)
    faint: dict[str, Any] = {"lw": 0.8, "alpha": 0.6}
    for run, look in series.compared(runs):
        rates, name = run.epoch_curves.rate_bps_hz, None
        if len(runs) == 1:
            look, name = {"colour": style.USER, "label": "guaranteed rate"}, "rate"
        series.line(axes, rates.steps, rates.mean[:, rate], look["colour"], label=name, **faint)
        series.curve(axes, rates, guaranteed, lw=1.6, **look)
    if runs[1:]:
        axes.plot([], [], color=style.GREY, label="thin: rate", **faint)
        axes.plot([], [], color=style.GREY, label="thick: guaranteed", lw=1.6)
    axes.set_ylim(0, 1.12 * max(axes.get_ylim()[1], 0.1))
    series.finish(axes, runs, "Rate (bit/s/Hz)")
    style.legend_above(axes)
    if not any(run.delivery.saw("user") for run in runs):
        style.say_empty(axes, "No user was present")


def draw_tracking_error(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    gospa, missed, false = range(3)
    if not any(run.tracking for run in runs):
        raise InputError(f"{runs[0].trace.path} holds no tracks. Set sensing.knowledge = 'tracks'.")
    if runs[1:]:
        for run, look in series.compared(runs):
            if run.tracking:
                series.curve(axes, run.tracking.overall, gospa, **look)
        axes.set_ylim(0, None)
    elif tracking := runs[0].tracking:
        ids = tracking.ids
        for target, colour in enumerate(style.target_colours(len(ids))):
            few = len(ids) <= len(style.TARGETS)
            label = style.plain(ids[target]) if few else None if target else "each target"
            series.curve(axes, tracking.error_m, target, colour, lw=0.9, label=label)
        top_m = max(axes.get_ylim()[1], 0.1)
        axes.set_ylim(-0.1 * top_m, 1.05 * top_m)
        for column, height, look in (
            (missed, 0.02, {"marker": "v", "color": style.OUTAGE, "label": "target not tracked"}),
            (false, 0.06, {"marker": "x", "color": style.ESTIMATE, "label": "false track"}),
        ):
            series.rug(axes, tracking.overall, column, height, ms=3, **look)
    series.finish(axes, runs, "GOSPA (m)" if runs[1:] else "Position error (m)")
    style.legend_above(axes)
