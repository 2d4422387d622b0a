"""Plots with a row or a bar for each station or link: modes, power and load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb

from twin.analysis.metrics.curves import Steps
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.plots import style
from twin.analysis.plots.series import time_axis
from twin.units import Floats

_IN_TURN = "#9C9C9C"
_MODE_COLOURS = LinearSegmentedColormap.from_list("", [style.RECEIVER, _IN_TURN, style.TRANSMITTER])
_LOAD_COLOURS = LinearSegmentedColormap.from_list("", ["#F2F7FB", "#7DB8DE", "#1F6FB5"])
_MOST_LABELS = 24
_FAINTEST_OUTAGE = 0.3  # how dark a step is drawn if a station was out for just a moment of it


def draw_modes(axes: Axes, run: RunMetrics) -> None:
    curves = run.sample_curves
    out = curves.off.mean
    darkness = np.where(out > 0, np.maximum(out, _FAINTEST_OUTAGE), 0)[:, :, None]
    whiteness = np.nan_to_num(curves.switching.mean)[:, :, None]
    colours = _MODE_COLOURS(np.nan_to_num(curves.transmitting.mean))[:, :, :3]
    sleep = np.nan_to_num(curves.asleep.mean)[:, :, None]
    colours = (1 - sleep) * colours + sleep * to_rgb(style.SLEEP)
    colours = (1 - whiteness) * colours + whiteness
    colours = (1 - darkness) * colours + darkness * to_rgb(style.FAILURE)
    _rows(axes, run, curves.steps, colours, run.trace.ids("bs"))
    _key(axes, "transmits", style.TRANSMITTER)
    _key(axes, "receives", style.RECEIVER)
    if np.any(curves.transmitting.low < curves.transmitting.high):
        _key(axes, "each in turn", _IN_TURN)
    if whiteness.any():
        _key(axes, "switching", "white", mec=style.GREY)
    if sleep.any():
        _key(axes, "asleep", style.SLEEP)
    if darkness.any():
        _key(axes, "out of service", style.FAILURE)
    style.legend_above(axes)


def draw_link_load(axes: Axes, run: RunMetrics) -> None:
    curves, ids = run.epoch_curves, run.trace.ids("link")
    if not ids:
        time_axis(axes, [run])
        style.say_empty(axes, "The fronthaul is ideal")
        return
    scale = ScalarMappable(Normalize(0, 100), _LOAD_COLOURS)
    colours = scale.to_rgba(100 * np.nan_to_num(curves.utilisation.high))[:, :, :3]
    down = curves.link_up.low == 0
    colours[down] = to_rgb(style.FAILURE)
    _rows(axes, run, curves.link_up.steps, colours, ids)
    style.colour_bar(axes, scale, "Load (% of capacity)")
    if down.any():
        _key(axes, "down", style.FAILURE)
        style.legend_above(axes)


def draw_power(axes: Axes, run: RunMetrics) -> None:
    stations, ids = run.delivery.stations, run.trace.ids("bs")
    places, width = np.arange(len(ids)), min(8, 200 / len(ids))
    axes.bar(places, np.nan_to_num(stations.power_w.each), color=style.TRANSMITTER, label="mean")
    axes.plot(places, stations.peak_power_w, "_", color=style.BLACK, ms=width, label="peak")
    if (limited := np.isfinite(stations.power_limit_w)).any():
        left, right = places[limited] - 0.5, places[limited] + 0.5
        look: dict[str, Any] = {"color": style.GREY, "ls": ":", "lw": 1.2, "label": "limit"}
        axes.hlines(stations.power_limit_w[limited], left, right, **look)
    _name_ticks(axes.xaxis, ids, rotation=90)
    axes.set(ylabel="Transmit power (W)", xlim=(-0.7, len(ids) - 0.3), ylim=(0, None))
    axes.xaxis.grid(False)
    style.legend_above(axes)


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
    axis.set_ticks(places, names, fontsize=8 if len(places) <= 12 else 7, rotation=rotation)


def _key(axes: Axes, label: str, colour: str, **look: Any) -> None:
    axes.plot([], [], "s", color=colour, label=label, **look)
