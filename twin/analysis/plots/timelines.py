"""Plots with a row or a bar for each station or link: modes, power and load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb

from twin.analysis.metrics.curves import MOST_STEPS, Steps
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import style
from twin.units import Floats

TRANSMIT_COLOUR, RECEIVE_COLOUR = style.ORANGE, style.BLUE
_MODE_COLOURS = LinearSegmentedColormap.from_list("", [RECEIVE_COLOUR, style.PALE, TRANSMIT_COLOUR])
_MOST_LABELS = 24
_MOST_RULES = 20
_FAINTEST_OUTAGE = 0.3  # how dark a step is drawn if a station was out for just a moment of it


def draw_modes(axes: Axes, run: RunMetrics) -> None:
    curves = run.sample_curves
    out = curves.out_of_service.mean
    darkness = np.where(out > 0, np.maximum(out, _FAINTEST_OUTAGE), 0)[:, :, None]
    colours = _MODE_COLOURS(np.nan_to_num(curves.transmitting.mean))[:, :, :3]
    colours = (1 - darkness) * colours + darkness * to_rgb(style.BLACK)
    _rows(axes, run, curves.steps, colours, run.trace.ids("bs"))
    _key(axes, "transmits", TRANSMIT_COLOUR)
    _key(axes, "receives", RECEIVE_COLOUR)
    if np.any(curves.transmitting.low < curves.transmitting.high):
        _key(axes, "each in turn", style.PALE)
    if darkness.any():
        _key(axes, "out of service", style.BLACK)
    style.legend_above(axes)


def draw_link_load(axes: Axes, run: RunMetrics) -> None:
    curves, ids = run.epoch_curves, run.trace.ids("link")
    if not ids:
        time_axis(axes, [run])
        style.say_empty(axes, "The fronthaul is ideal")
        return
    scale = ScalarMappable(Normalize(0, 100), colormaps["Blues"])
    colours = scale.to_rgba(100 * np.nan_to_num(curves.utilisation.high))[:, :, :3]
    down = curves.link_up.low == 0
    colours[down] = to_rgb(style.VERMILION)
    _rows(axes, run, curves.steps, colours, ids)
    bar = axes.figure.colorbar(scale, ax=axes, label="Load (% of capacity)", pad=0.02, aspect=25)
    bar.ax.tick_params(labelsize=9)
    if down.any():
        _key(axes, "down", style.VERMILION)
        style.legend_above(axes)


def draw_power(axes: Axes, run: RunMetrics) -> None:
    stations, ids = run.delivery.stations, run.trace.ids("bs")
    places, width = np.arange(len(ids)), min(8, 200 / len(ids))
    axes.bar(places, np.nan_to_num(stations.power_w.each), color=style.ORANGE, label="linear mean")
    axes.plot(places, stations.peak_power_w, "_", color=style.BLACK, ms=width, label="peak")
    _name_ticks(axes.xaxis, ids, rotation=90)
    axes.set(ylabel="Transmit power (W)", xlim=(-0.7, len(ids) - 0.3), ylim=(0, None))
    axes.xaxis.grid(False)
    style.legend_above(axes)


def time_axis(axes: Axes, runs: Sequence[RunMetrics]) -> None:
    start_s, end_s = min(r.window.start_s for r in runs), max(r.window.end_s for r in runs)
    axes.set(xlabel="Time (s)", xlim=(start_s, end_s or runs[0].window.epoch_s))
    axes.ticklabel_format(axis="x", useOffset=False)


def mark_faults(axes: Axes, run: RunMetrics) -> None:
    """A rule at each failure and repair; short ones if there are many."""
    faults, window = run.faults, run.window
    bottom = 0 if len(faults.failed_s) <= _MOST_RULES else 0.92
    for label, time_s, colour, dashes in (
        ("fault", faults.failed_s, style.VERMILION, "--"),
        ("repair", faults.repaired_s, style.GREEN, "-."),
    ):
        if len(time_s):
            place = np.floor((time_s - window.start_s) / window.duration_s * MOST_STEPS)
            apart_s = time_s[np.unique(place, return_index=True)[1]]
            look: dict[str, Any] = {"color": colour, "ls": dashes, "lw": 1, "label": label}
            axes.vlines(apart_s, bottom, 1, transform=axes.get_xaxis_transform(), **look)


def _rows(axes: Axes, run: RunMetrics, steps: Steps, colours: Floats, ids: Sequence[str]) -> None:
    """``colours`` is [step, row, RGB]."""
    edges = np.arange(len(ids) + 1) - 0.5
    axes.grid(False)
    if steps.count:
        cells = colours.transpose(1, 0, 2).clip(0, 1)
        axes.pcolormesh(steps.edges_s, edges, cells, rasterized=True)
    if len(ids) <= 2 * _MOST_LABELS:
        axes.hlines(edges, steps.edges_s[0], steps.edges_s[-1], color="white", linewidth=1)
    axes.set_ylim(edges[-1], edges[0])
    _name_ticks(axes.yaxis, ids)
    time_axis(axes, [run])


def _name_ticks(axis: Axis, ids: Sequence[str], rotation: float = 0) -> None:
    places = range(0, len(ids), -(-len(ids) // _MOST_LABELS))
    longest = 36 if axis.figure.bbox.width > 6 * axis.figure.dpi and not rotation else 20
    names = [style.plain(ids[place], longest) for place in places]
    axis.set_ticks(places, names, fontsize=8, rotation=rotation)


def _key(axes: Axes, label: str, colour: str) -> None:
    axes.plot([], [], "s", color=colour, label=label)
