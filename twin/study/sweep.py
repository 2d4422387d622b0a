"""A scenario over a grid of settings and seeds."""

from twin.analysis.text_table import aligned
from twin.constants import FLOOR_DB
from twin.errors import counted
from twin.scenario import Scenario
from twin.study import drawing
from twin.study.batch import Conclusions, Results, Study
from twin.study.grid import Variations, check_points, grid, sealed, shown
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
    Quantity,
)
from twin.study.tables import csv_file, mean_rows, summary_rows
from twin.study.traces import TRACES

_OUTPUTS = ("summary.csv", "means.csv", *drawing.figure_names("sweep"))


def plan_sweep(scenario: Scenario, varied: Variations, seeds: int) -> Study:
    scenario = sealed(scenario, {})
    points = grid(scenario, varied, seeds)
    check_points(points)

    def conclude(results: Results) -> Conclusions:
        if not results.finished:
            return "", {}
        figure = drawing.sweep_figure(results, varied, seeds)
        return _findings(results, varied, seeds), {
            "summary.csv": csv_file(summary_rows(results)),
            "means.csv": csv_file(mean_rows(results, dict.fromkeys(points, points[0]))),
            **drawing.figure_files(figure, "sweep", results.note),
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
    if unmet := sum((run.figures or {}).get("unmet_share", 0) > 0 for run in results.finished):
        lines.append(
            f"In {counted(unmet, 'run')} some epochs could not give every target its required"
            " SINR: see unmet_share in summary.csv."
        )
    return "\n".join([*lines, *filter(None, [results.note])])
