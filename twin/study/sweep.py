"""A scenario over a grid of settings and seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin.analysis.plots.style import new_figure, plain
from twin.analysis.text_table import aligned
from twin.constants import FLOOR_DB
from twin.errors import counted
from twin.scenario import Scenario
from twin.study import drawing
from twin.study.batch import Conclusions, Results, Study
from twin.study.grid import Point, Variations, check_points, grid, sealed, shown
from twin.study.quantities import (
    ASLEEP,
    DETECTION,
    EFFICIENCY,
    GOSPA,
    HELD,
    LOW_RATE,
    OUTAGE,
    POWER,
    RATE,
    SENSING,
    SUM_RATE,
    SWITCHES,
    Quantity,
)
from twin.study.statistics import Estimate
from twin.study.tables import csv_file, mean_rows, summary_rows
from twin.study.traces import TRACES

_OUTPUTS = ("summary.csv", "means.csv", *drawing.figure_names("sweep"))
_MOST_CURVES = 16
_LOG_RANGE = 20


def plan_sweep(scenario: Scenario, varied: Variations, seeds: int) -> Study:
    scenario = sealed(scenario, {})
    points = grid(scenario, varied, seeds)
    check_points(points)

    def conclude(results: Results) -> Conclusions:
        if not results.finished:
            return "", {}
        return _findings(results, varied, seeds), {
            "summary.csv": csv_file(summary_rows(results)),
            "means.csv": csv_file(mean_rows(results, dict.fromkeys(points, points[0]))),
            **drawing.figure_files(_figure(results, varied, seeds), "sweep", results.note),
        }

    return Study("sweep", scenario, points, seeds, TRACES, _OUTPUTS, conclude)


def _is_tracked(results: Results) -> bool:
    return any(results.mean(point, GOSPA.name).count for point in results.by_point)


def _table(results: Results, varied: Variations, lead: Quantity, *others: Quantity) -> str:
    first = next(iter(results.by_point))
    rows = [[*varied, "seeds", lead.heading, "less the first", *(q.heading for q in others)]]
    for point, runs in results.by_point.items():
        change = results.change(point, first, lead.name)
        rows.append(
            [
                *map(shown, point.settings.values()),
                str(sum(run.figures is not None for run in runs)),
                lead.cell(results.mean(point, lead.name)),
                "" if point is first else lead.cell(change, signed=True),
                *(each.cell(results.mean(point, each.name)) for each in others),
            ]
        )
    return aligned(rows)


def _findings(results: Results, varied: Variations, seeds: int) -> str:
    sensed = (HELD, GOSPA) if _is_tracked(results) else (DETECTION,)
    lines = [_table(results, varied, SENSING, *sensed, OUTAGE), ""]
    if any(results.mean(point, RATE.name).count for point in results.by_point):
        lines += [_table(results, varied, RATE, LOW_RATE, SUM_RATE), ""]
    if any(results.mean(point, POWER.name).count for point in results.by_point):
        lines += [_table(results, varied, POWER, ASLEEP, EFFICIENCY), ""]
    begin = next(iter(results.by_point)).scenario.seed
    method = (
        f"Means with 95% intervals across seeds {begin} to {begin + seeds - 1}. Differences are"
        " paired by seed."
        if seeds > 1
        else "One seed gives no intervals, and no difference can be trusted. Raise --seeds."
    )
    lines += [method, "Sensing SINR is the sum over targets, as a mean in dB."]
    floored = sum((run.figures or {})["sensing_floor_share"] > 0 for run in results.finished)
    if floored:
        lines.append(
            f"In {counted(floored, 'run')} some epochs sensed nothing. They count as"
            f" {FLOOR_DB:g} dB and weigh heavily: see sensing_floor_share in summary.csv."
        )
    return "\n".join([*lines, *filter(None, [results.note])])


def _figure(results: Results, varied: Variations, seeds: int) -> Figure:
    """The first key along x, and a curve for each combination of the others."""
    key, given = next(iter(varied.items()), ("", [""]))
    points = list(results.by_point)
    count = len(points) // len(given)
    values = [point.settings.get(key, "") for point in points[::count]]
    curves = [points[number::count] for number in range(min(count, _MOST_CURVES))]
    plotted = [
        SENSING,
        DETECTION,
        *([GOSPA] if _is_tracked(results) else []),
        OUTAGE,
        SWITCHES,
        RATE,
    ]
    size_in = 3 * len(plotted), 5.6 + 0.1 * len(curves)
    figure, panels = new_figure(2, len(plotted), size_in, sharex=True)
    for (upper, lower), quantity in zip(panels.T, plotted, strict=True):
        name = quantity.name
        means = [{point: results.mean(point, name) for point in each} for each in curves]
        changes = [{p: results.change(p, points[0], name) for p in each} for each in curves]
        _draw(upper, values, means, quantity.scale)
        _draw(lower, values, changes, quantity.scale)
        upper.set_title(quantity.label, fontsize=10)
        lower.set_xlabel(plain(key))
    panels[0, 0].set_ylabel("Mean")
    panels[1, 0].set_ylabel("Less the first point, paired")
    title = f"Means over {counted(seeds, 'seed')}" + (", with 95% intervals" if seeds > 1 else "")
    if count > len(curves):
        title += f"; the first {len(curves)} of {count} curves"
    figure.suptitle(title, fontsize=11)
    if len(varied) > 1:
        marks = panels[0, 0].get_legend_handles_labels()[0]
        figure.legend(handles=marks, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _draw(
    panel: Axes, values: Sequence[Any], curves: list[dict[Point, Estimate]], scale: float
) -> None:
    """Numbers are joined by lines. Other values are categories, with the curves side by side."""
    numeric = all(type(value) in (int, float) for value in values)
    for number, curve in enumerate(curves):
        style = drawing.series_style(number) | {"label": _curve_label(next(iter(curve)))}
        places = np.arange(len(values)) + 0.4 * ((number + 0.5) / len(curves) - 0.5)
        if numeric:
            places = np.array(values, dtype=float)
        else:
            style["linestyle"] = "none"
        estimates, order = list(curve.values()), np.argsort(places)
        drawing.draw_estimates(
            panel, list(places[order]), [estimates[i] for i in order], scale, **style
        )
    if not numeric:
        names = [plain(shown(value)) for value in values]
        slanted = len("".join(names)) > 25
        panel.set_xticks(
            range(len(values)), names, rotation=30 * slanted, ha="right" if slanted else "center"
        )
        panel.set_xlim(-0.5, len(values) - 0.5)
    elif 0 < _LOG_RANGE * min(values) <= max(values):
        panel.set_xscale("log")


def _curve_label(point: Point) -> str:
    others = list(point.settings.items())[1:]
    return ", ".join(f"{plain(key)} = {plain(shown(value))}" for key, value in others)
