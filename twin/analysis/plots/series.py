"""What all plots over time share: stepped lines with bands, marks on the edges, and the axis."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from twin.analysis.metrics.curves import MOST_STEPS, Curve, Steps
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import style
from twin.units import Floats

_MOST_RULES = 20
_MOST_TICKS = 100


def compared(runs: Sequence[RunMetrics]) -> Iterator[tuple[RunMetrics, dict[str, Any]]]:
    """Each run, and how it is drawn among the others."""
    for run, colour, dashes in zip(runs, cycle(style.PALETTE), cycle(style.DASHES)):
        yield run, {"colour": colour, "ls": dashes, "label": style.plain(run.name)}


def curve(axes: Axes, values: Curve, column: int, colour: str, **look: Any) -> None:
    """The mean of each step, and a band to its extremes where steps hold several rows."""
    if values.steps.rows_each > 1:
        band(axes, values.steps, values.low[:, column], values.high[:, column], colour)
    line(axes, values.steps, values.mean[:, column], colour, **look)


def line(
    axes: Axes, steps: Steps, values: Floats, colour: str, lw: float = 1.1, **look: Any
) -> None:
    if np.isfinite(values).any():
        time_s = np.repeat(steps.edges_s, 2)[1:-1]
        axes.plot(time_s, np.repeat(values, 2), color=colour, lw=lw, **look)


def band(axes: Axes, steps: Steps, low: Floats, high: Floats, colour: str, **look: Any) -> None:
    """Its outline keeps a dip in sight however short it was."""
    if np.isfinite(low).any():
        time_s, low, high = np.repeat(steps.edges_s, 2)[1:-1], low.repeat(2), high.repeat(2)
        axes.fill_between(time_s, low, high, fc=(colour, 0.2), ec=(colour, 0.55), lw=0.5, **look)


def rug(axes: Axes, counts: Curve, column: int, height: float, **look: Any) -> None:
    """Marks along an edge of the axes, at the start of the steps in which a count is not zero."""
    if len(time_s := counts.steps.edges_s[:-1][counts.high[:, column] > 0]):
        heights = np.full(len(time_s), height)
        axes.plot(time_s, heights, ls="none", transform=axes.get_xaxis_transform(), **look)


def time_axis(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    start_s, end_s = min(r.window.start_s for r in runs), max(r.window.end_s for r in runs)
    axes.set(xlabel="Time (s)", xlim=(start_s, end_s or runs[0].window.epoch_s))
    axes.ticklabel_format(axis="x", useOffset=False)


def finish(axes: Axes, runs: Sequence[RunMetrics], label: str) -> None:
    """Both axes of a plot over time, and a single run's events."""
    if len(runs) == 1:
        _mark_events(axes, runs[0])
    time_axis(axes, runs)
    axes.set_ylabel(label)


def _mark_events(axes: Axes, run: RunMetrics) -> None:
    """A tick at each reselection, unless every epoch has one, and a rule at each fault."""
    curves, faults, window = run.epoch_curves, run.faults, run.window
    ticks = np.sum(curves.reselected.high > 0)
    if ticks <= _MOST_TICKS and not np.all(curves.reselected.low > 0):
        look: dict[str, Any] = {"marker": "|", "ms": 4, "mew": 0.7, "color": style.GREY}
        rug(axes, curves.reselected, 0, 0.98, label="reselection", **look)
    bottom = 0 if len(faults.failed_s) <= _MOST_RULES else 0.92
    for label, time_s, dashes in (
        ("fault", faults.failed_s, "--"),
        ("repair", faults.repaired_s, "-."),
    ):
        if len(time_s):
            place = np.floor((time_s - window.start_s) / window.duration_s * MOST_STEPS)
            apart_s = time_s[np.unique(place, return_index=True)[1]]
            look = {"color": style.FAILURE, "ls": dashes, "lw": 0.8, "label": label}
            axes.vlines(apart_s, bottom, 1, transform=axes.get_xaxis_transform(), **look)
