"""A scenario over a grid of settings and seeds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from twin.analysis.style import PAGE_WIDTH_IN, new_figure, plain
from twin.analysis.wording import counted
from twin.scenario import Scenario
from twin.study import drawing
from twin.study.batch import Report, Results, complete
from twin.study.folder import holding
from twin.study.grid import Axes, Point, check_points, grid, shown
from twin.study.jobs import Executor
from twin.study.statistics import estimate
from twin.study.tables import aligned, csv_file, mean_rows, summary_rows
from twin.study.traces import TRACES, effort

_OUTPUTS = ("summary.csv", "means.csv", *drawing.figure_names("sweep"))
_MOST_CURVES = 16
_LOG_RANGE = 20


def sweep(
    scenario: Scenario, axes: Axes, seeds: int, out: Path, executor: Executor, force: bool = False
) -> Report:
    """Run what ``out`` lacks of the grid, and write its tables and its figure there."""
    points = grid(scenario, axes, seeds)
    check_points(points)
    with holding(out, "sweep", scenario, _OUTPUTS, force) as folder:
        results = complete(folder, points, seeds, TRACES, executor, effort)
        if not results.finished:
            return Report("", folder.publish({}), results.failed)
        files = {
            "summary.csv": csv_file(summary_rows(results)),
            "means.csv": csv_file(mean_rows(results, dict.fromkeys(points, points[0]))),
            **drawing.figure_files(_figure(results, axes, seeds), "sweep"),
        }
        return Report(_table(results, axes, seeds), folder.publish(files), results.failed)


def _table(results: Results, axes: Axes, seeds: int) -> str:
    first = next(iter(results.by_point))
    rows = [[*axes, "seeds", "sensing SINR, dB", "less the first", "detection, %", "outage, %"]]
    for point, runs in results.by_point.items():
        sensing_db = results.values(point, "sensing_db")
        change = estimate(sensing_db - results.values(first, "sensing_db"))
        rows.append(
            [
                *map(shown, point.settings.values()),
                str(sum(run.figures is not None for run in runs)),
                estimate(sensing_db).text(),
                "" if point is first else change.text(signed=True),
                estimate(results.values(point, "detection_probability")).text(scale=100),
                estimate(results.values(point, "user_outage")).text(scale=100),
            ]
        )
    method = (
        "Means with 95% intervals across seeds. Differences are paired by seed."
        if seeds > 1
        else "One seed gives no intervals, and no difference can be trusted. Raise --seeds."
    )
    return f"{aligned(rows)}\n\n{method} Sensing SINR is the sum over targets, as a mean in dB."


def _figure(results: Results, axes: Axes, seeds: int) -> Figure:
    """The first key along x, and a curve for each combination of the others."""
    key, values = next(iter(axes.items()), ("", [""]))
    points = list(results.by_point)
    curves = len(points) // len(values)
    places = _places(values)
    order = sorted(range(len(values)), key=places.__getitem__)
    figure, panels = new_figure(2, 2, (PAGE_WIDTH_IN, 5.2 + 0.2 * min(curves - 1, _MOST_CURVES)))
    for panel, (name, (label, scale)) in zip(panels.flat, drawing.SHOWN.items(), strict=True):
        for number in range(min(curves, _MOST_CURVES)):
            curve = points[number::curves]
            style = drawing.series_style(number) | {"label": _curve_label(curve[0])}
            shift = 0.0
            if not _are_numbers(values):
                style["linestyle"] = "none"
                shift = 0.4 * ((number + 0.5) / min(curves, _MOST_CURVES) - 0.5)
            estimates = [estimate(results.values(curve[i], name)) for i in order]
            x = [places[i] + shift for i in order]
            drawing.draw_estimates(panel, x, estimates, scale, **style)
        if not _are_numbers(values):
            names = [plain(shown(value)) for value in values]
            slant = {"rotation": 30, "ha": "right"} if len("".join(names)) > 25 else {}
            panel.set_xticks(places, names, **slant)
            panel.set_xlim(-0.5, len(values) - 0.5)
        elif 0 < _LOG_RANGE * min(places) <= max(places):
            panel.set_xscale("log")
        panel.set(xlabel=plain(key), ylabel=label)
    title = f"Means over {counted(seeds, 'seed')}" + (", with 95% intervals" if seeds > 1 else "")
    if curves > _MOST_CURVES:
        title += f"; the first {_MOST_CURVES} of {curves} curves"
    figure.suptitle(title, fontsize=10)
    if len(axes) > 1:
        handles, labels = panels[0, 0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", frameon=False, fontsize=8)
    return figure


def _curve_label(point: Point) -> str:
    others = list(point.settings.items())[1:]
    return ", ".join(f"{plain(key)} = {plain(shown(value))}" for key, value in others)


def _places(values: Sequence[Any]) -> list[float]:
    return list(values) if _are_numbers(values) else list(range(len(values)))


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)
