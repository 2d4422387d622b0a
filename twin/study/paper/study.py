"""Solve the drops that a folder lacks, and write the tables, the figures and the claims."""

import textwrap

from twin.errors import counted
from twin.scenario import Scenario, load_scenario
from twin.scenario.shipped import shipped_scenarios
from twin.study.batch import Conclusions, Results, Study
from twin.study.drawing import figure_files, figure_names
from twin.study.grid import Point, check_size
from twin.study.paper.claims import central_table, claims
from twin.study.paper.curves import AXES, Axis, Curves
from twin.study.paper.drops import DROPS, FIGURES, JOINT, METHODS, RANDOM
from twin.study.paper.figures import paper_figure
from twin.study.statistics import estimate, linear_mean_db
from twin.study.tables import Row, csv_file, interval_cells

_OUTPUTS = ("drops.csv", "means.csv", "findings.txt", *figure_names("paper", "paper-linear"))
_ENOUGH_DROPS = 100


def plan_paper(count: int, quick: bool, first_seed: int | None) -> Study:
    """``count`` drops at each point; ``quick`` takes only the ends and the middle of each axis."""
    scenario = load_scenario(shipped_scenarios()["paper"])
    if first_seed is not None:
        scenario = scenario.with_overrides({"seed": first_seed})
    central, along = _points(scenario, quick)
    points = list(dict.fromkeys(point for each in along.values() for point in each))
    check_size(len(points), count)

    def conclude(results: Results) -> Conclusions:
        if not results.finished:
            return "", {}
        curves = Curves(along, central, results)
        text = "\n\n".join([central_table(curves), _method(curves, count), *claims(curves)])
        return text, {
            "drops.csv": csv_file(_drop_rows(curves)),
            "means.csv": csv_file(_mean_rows(curves)),
            "findings.txt": f"{text}\n".encode(),
            **figure_files(paper_figure(curves, count, linear=False), "paper"),
            **figure_files(paper_figure(curves, count, linear=True), "paper-linear"),
        }

    return Study("paper study", scenario, points, count, DROPS, _OUTPUTS, conclude)


def _points(scenario: Scenario, quick: bool) -> tuple[Point, dict[Axis, list[Point]]]:
    centre = {axis.key: axis.central for axis in AXES}
    central = Point(centre, scenario.with_overrides(centre))

    def point(axis: Axis, value: int) -> Point:
        settings = centre | {axis.key: value}
        return central if settings == centre else Point(settings, scenario.with_overrides(settings))

    return central, {
        axis: [point(axis, value) for value in axis.values[:: 2 if quick else 1]] for axis in AXES
    }


def _method(curves: Curves, count: int) -> str:
    dropped = [
        (run.figures or {})[f"{method.name}.dropped_users"] > 0
        for run in curves.results.finished
        for method in METHODS
    ]
    text = (
        f"{counted(count, 'drop')} at each of {len(curves.results.by_point)} points, with 95%"
        " intervals; differences are paired by drop. A verdict weighs the means in dB at all points"
        " together, and the lines below it compare methods at the central point. Users were dropped"
        f" in {sum(dropped):,} of {len(dropped):,} designs, which count with the sensing they gave."
    )
    if count < _ENOUGH_DROPS:
        text += f" This is a quick look: publish nothing from fewer than {_ENOUGH_DROPS} drops."
    return textwrap.fill(text, 100)


def _drop_rows(curves: Curves) -> list[Row]:
    return [
        {**run.point.settings, "seed": run.seed, "method": method.name}
        | {name: (run.figures or {})[f"{method.name}.{name}"] for name in FIGURES}
        for run in curves.results.finished
        for method in METHODS
    ]


def _mean_rows(curves: Curves) -> list[Row]:
    return [
        {**point.settings, "method": method.name}
        | {"drops": (mean := estimate(curves.values(point, method))).count}
        | interval_cells("mean_db", mean)
        | interval_cells("linear_mean_db", linear_mean_db(curves.values(point, method)))
        | interval_cells("over_random_db", estimate(curves.gains_db(point, method, RANDOM)))
        | interval_cells("over_joint_db", estimate(curves.gains_db(point, method, JOINT)))
        | {"dropped_users": estimate(curves.values(point, method, "dropped_users")).mean}
        for point in curves.results.by_point
        for method in METHODS
    ]
