"""What the studies' plots share, and the plot of a sweep."""

import io
from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from matplotlib.transforms import ScaledTranslation

from twin.analysis.plots.settings import setting_label, setting_text
from twin.analysis.plots.style import (
    DASHES,
    GREY,
    MARKERS,
    PAGE_WIDTH_IN,
    PALETTE,
    new_figure,
    plain,
    save_figure,
)
from twin.errors import counted
from twin.study import quantities
from twin.study.batch import Results
from twin.study.grid import Point, Variations, shown
from twin.study.statistics import Estimate

_MARKS: dict[str, Any] = {"markersize": 4, "linewidth": 1.3, "elinewidth": 0.8, "capsize": 0}
_MOST_CURVES = 16
_MOST_TICKS = 8
_LOG_RANGE = 20


def draw_estimates(
    axes: Axes,
    x: Sequence[Any],
    estimates: Sequence[Estimate],
    scale: float = 1,
    shift_pt: float = 0,
    **style: Any,
) -> None:
    """Means with their intervals as bars, ``shift_pt`` to the right so that bars stay apart."""
    mean, low, high = scale * np.array([(each.mean, each.low, each.high) for each in estimates]).T
    bars = np.nan_to_num(np.abs([mean - low, high - mean]))
    drawn = axes.errorbar(x, mean, bars, **_MARKS | style)
    if shift_pt:
        shift = ScaledTranslation(shift_pt / 72, 0, axes.figure.dpi_scale_trans)
        for artist in drawn.get_children():
            artist.set_transform(axes.transData + shift)


def shift_of(number: int, count: int) -> float:
    """In points, for one of ``count`` curves."""
    return min(2.5, 14 / count) * (number - (count - 1) / 2)


def series_style(number: int) -> dict[str, Any]:
    rounds, place = divmod(number, len(PALETTE))
    dashes = DASHES[(place + rounds) % len(DASHES)]
    return {"color": PALETTE[place], "marker": MARKERS[place], "linestyle": dashes}


def figure_files(figure: Figure, stem: str, note: str = "") -> dict[str, bytes]:
    """One file to look at and one for a paper. A ``note`` on the runs is stamped across them."""
    if note:
        stamp = note.partition(":")[0]
        figure.text(0.5, 0.5, stamp, size=48, alpha=0.15, ha="center", va="center", rotation=20)
    files = {}
    for name in figure_names(stem):
        contents = io.BytesIO()
        save_figure(figure, contents, name.rpartition(".")[2])
        files[name] = contents.getvalue()
        figure.set_layout_engine("none")  # laying out takes longer than drawing
    return files


def figure_names(*stems: str) -> list[str]:
    return [f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf")]


def sweep_figure(results: Results, varied: Variations, seeds: int) -> Figure:
    """A row for each metric, the first key along x, and a curve for each setting of the others."""
    key, given = next(iter(varied.items()), ("", [""]))
    points = list(results.by_point)
    count = len(points) // len(given)
    values = [point.settings.get(key, "") for point in points[::count]]
    curves = [points[number::count] for number in range(min(count, _MOST_CURVES))]
    plotted = _measured(results)
    height_in = 0.9 + 1.15 * len(plotted) + 0.1 * len(curves)
    size_in = PAGE_WIDTH_IN, height_in
    figure, panels = new_figure(len(plotted), 2, size_in, sharex=True, squeeze=False)
    for (left, right), quantity in zip(panels, plotted, strict=True):
        name = quantity.name
        means = [{point: results.mean(point, name) for point in each} for each in curves]
        changes = [{p: results.change(p, points[0], name) for p in each} for each in curves]
        _draw_curves(left, values, means, quantity.scale)
        _draw_curves(right, values, changes, quantity.scale)
        if quantities.range_of(name)[0] == 0 and left.dataLim.y1 == 0:
            left.set_ylim(-0.05, 1)  # or the axis of what never happened would go below zero
        right.axhline(0, color=GREY, linewidth=0.8, zorder=1)
        left.set_ylabel(fill(quantity.label, 16))
        unit = quantity.difference_unit
        right.set_ylabel(f"Difference\n({unit})" if unit else "Difference")
    for panel in panels[-1]:
        panel.set_xlabel(setting_label(key))
    title = f"Means over {counted(seeds, 'seed')}" + (", with 95% intervals" if seeds > 1 else "")
    if count > len(curves):
        title += f";\nthe first {len(curves)} of {count} curves"
    panels[0, 0].set_title(title, fontsize=9)
    panels[0, 1].set_title("Less the first point, paired by seed", fontsize=9)
    figure.align_ylabels()
    if len(varied) > 1:
        marks, labels = panels[0, 0].get_legend_handles_labels()
        columns = max(100 // (max(map(len, labels)) + 8), 1)
        figure.legend(
            handles=marks, loc="outside lower center", ncols=columns, frameon=False, fontsize=8
        )
    return figure


def _measured(results: Results) -> list[quantities.Quantity]:
    """The metrics that the runs have. The power drawn is among them if any station slept."""

    def means(quantity: quantities.Quantity) -> list[Estimate]:
        return [results.mean(point, quantity.name) for point in results.by_point]

    wanted = [quantities.SENSING, quantities.DETECTION, quantities.GOSPA, quantities.OUTAGE]
    wanted += [quantities.SWITCHES, quantities.RATE]
    wanted += [quantities.POWER] * any(each.mean > 0 for each in means(quantities.ASLEEP))
    return [quantity for quantity in wanted if any(each.count for each in means(quantity))]


def _draw_curves(
    panel: Axes, values: Sequence[Any], curves: list[dict[Point, Estimate]], scale: float
) -> None:
    """Numbers are joined by lines. Other values are categories, with the curves side by side."""
    numeric = all(type(value) in (int, float) for value in values)
    for number, curve in enumerate(curves):
        style: dict[str, Any] = series_style(number) | {"label": _curve_label(next(iter(curve)))}
        places = np.arange(len(values)) + 0.4 * ((number + 0.5) / len(curves) - 0.5)
        if numeric:
            places = np.array(values, dtype=float)
            style["shift_pt"] = shift_of(number, len(curves))
        else:
            style["linestyle"] = "none"
        estimates, order = list(curve.values()), np.argsort(places)
        draw_estimates(panel, list(places[order]), [estimates[i] for i in order], scale, **style)
    if not numeric:
        names = [plain(shown(value), 24) for value in values]
        slanted = len(names) * max(map(len, names)) > 40
        panel.set_xticks(
            range(len(values)), names, rotation=30 * slanted, ha="right" if slanted else "center"
        )
        panel.set_xlim(-0.5, len(values) - 0.5)
        return
    if is_logarithmic := 0 < _LOG_RANGE * min(values) <= max(values):
        panel.set_xscale("log")
    places = np.sort(np.log(values) if is_logarithmic else values)
    if np.all(np.diff(places) >= np.ptp(places) / _MOST_TICKS) and max(map(abs, values)) < 1e5:
        panel.set_xticks(values, [f"{value:g}" for value in values])
        panel.xaxis.set_minor_locator(NullLocator())


def _curve_label(point: Point) -> str:
    others = list(point.settings.items())[1:]
    return ", ".join(setting_text(key, shown(value)) for key, value in others)
