"""Run every candidate under every condition, and write what follows from it."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from twin.errors import InputError
from twin.scenario import Scenario
from twin.study.batch import Conclusions, Results, Study
from twin.study.drawing import figure_files, figure_names
from twin.study.grid import Point, Variations, check_points, check_size, grid
from twin.study.quantities import OUTAGE, SWITCHES
from twin.study.reselection import advice, figures
from twin.study.reselection.candidates import PREFIX, Candidate, candidates, point_of
from twin.study.reselection.comparison import Comparison
from twin.study.reselection.metrics import METRICS, Metric
from twin.study.tables import csv_file, mean_rows, summary_rows
from twin.study.traces import TRACES
from twin.world import World

MAX_CONDITIONS = 32
_WIDTH = 100


def plan_reselection(
    scenario: Scenario,
    varied: Variations,
    seeds: int,
    periods_s: Sequence[float] | None,
    metric: Metric,
    max_outage: float | None,
) -> Study:
    """Compare the periods and policies under each combination of ``varied``: a condition."""
    plans = _plans(scenario, varied, seeds, periods_s)
    for condition in plans:
        _check_question(condition.scenario, metric, max_outage)
    points = [point for plan in plans.values() for point in plan.values()]
    stems = {
        condition: f"reselection-{number}" if varied else "reselection"
        for number, condition in enumerate(plans, 1)
    }
    outputs = ["summary.csv", "means.csv", "findings.txt"]
    outputs += figure_names("reselection", *stems.values())

    def conclude(results: Results) -> Conclusions:
        comparisons = {
            condition: comparison
            for condition, plan in plans.items()
            if (comparison := _compare(results, plan, metric, max_outage))
        }
        files = {"summary.csv": csv_file(summary_rows(results))} if results.finished else {}
        findings = [_findings(condition, comparisons.get(condition)) for condition in plans]
        text = "\n\n".join(filter(None, [*findings, textwrap.fill(results.note, _WIDTH)]))
        if comparisons:
            baselines = {
                point: plans[condition][comparison.best]
                for condition, comparison in comparisons.items()
                for point in plans[condition].values()
            }
            files["means.csv"] = csv_file(mean_rows(results, baselines))
            files["findings.txt"] = f"{text}\n".encode(errors="backslashreplace")
            if varied:
                figure = figures.conditions_figure(comparisons)
                files |= figure_files(figure, "reselection", results.note)
        for condition, comparison in comparisons.items():
            figure = figures.comparison_figure(comparison, condition)
            files |= figure_files(figure, stems[condition], results.note)
        return text, files

    return Study("reselection study", scenario, points, seeds, TRACES, outputs, conclude)


def _plans(
    scenario: Scenario, varied: Variations, seeds: int, periods_s: Sequence[float] | None
) -> dict[Point, dict[Candidate, Point]]:
    """For each condition, the point of each candidate. All are checked."""
    for key in varied:
        if key in (f"{PREFIX}policy", f"{PREFIX}period_s"):
            raise InputError(f"--vary {key}: the study varies that itself; see --periods.")
    conditions = grid(scenario, varied, seeds)
    if len(conditions) > MAX_CONDITIONS:
        raise InputError(
            f"--vary: {len(conditions)} combinations pass this study's limit of {MAX_CONDITIONS}."
            " Use fewer values, or `twin sweep`."
        )
    check_points(conditions)
    plans = {
        condition: {
            candidate: point_of(candidate, condition)
            for candidate in candidates(condition.scenario, periods_s)
        }
        for condition in conditions
    }
    check_size(sum(map(len, plans.values())), seeds)
    return plans


def _check_question(scenario: Scenario, metric: Metric, max_outage: float | None) -> None:
    """Refuse a scenario whose runs would not have the figures that are asked about."""
    world = World(scenario)
    if not world.target_ids:
        raise InputError(
            f"{scenario.place('targets.count')}: the study compares sensing, so it needs a target."
        )
    if max_outage is not None and not world.user_ids:
        raise InputError(
            f"{scenario.place('users.count')}: --max-outage needs a user. Add one, or leave it out."
        )
    if metric.name == "tracking" and scenario.sensing.knowledge != "tracks":
        raise InputError(
            f"{scenario.place('sensing.knowledge')}: --metric tracking needs a CPU that tracks. Add"
            " --set sensing.knowledge=tracks, or study the scenario 'tracking'."
        )


def _compare(
    results: Results, plan: Mapping[Candidate, Point], metric: Metric, max_outage: float | None
) -> Comparison | None:
    """On the seeds that every candidate finished. One that finished none is left out."""
    measured = {c: np.isfinite(results.values(p, metric.quantity.name)) for c, p in plan.items()}
    kept = [candidate for candidate in plan if measured[candidate].any()]
    common = np.all([measured[candidate] for candidate in kept], axis=0)
    if not (common.any() and any(candidate.is_periodic for candidate in kept)):
        return None
    names = [advice.FLOORED, OUTAGE.name, SWITCHES.name]
    names += [q.name for each in METRICS.values() for q in (each.quantity, each.companion)]
    figures = {c: {name: results.values(plan[c], name)[common] for name in names} for c in kept}
    enough_detection = plan[kept[0]].scenario.sensing.detection_threshold
    return Comparison(figures, metric, max_outage, enough_detection)


def _findings(condition: Point, comparison: Comparison | None) -> str:
    parts = [f"== {condition.label} =="] if condition.label else []
    if comparison is None:
        return "\n\n".join([*parts, "No seed has a result for every policy: nothing to compare."])
    paragraphs = [advice.method(comparison), *advice.advice(comparison, condition.scenario)]
    wrapped = (text if "\n" in text else textwrap.fill(text, _WIDTH) for text in paragraphs)
    return "\n\n".join([*parts, advice.table(comparison), *wrapped])
