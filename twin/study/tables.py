"""Results as CSV files, and as columns of text."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from twin.study.batch import Results
from twin.study.folder import RUNS
from twin.study.grid import Point, shown
from twin.study.statistics import Estimate, estimate
from twin.trace.spreadsheet import safe_cell

Row = Mapping[str, Any]


def summary_rows(results: Results) -> list[Row]:
    """One for each finished run."""
    return [
        {
            **_settings(run.point),
            "seed": run.seed,
            **(run.figures or {}),
            "trace": f"{RUNS}/{run.path.name}",
        }
        for run in results.finished
    ]


def mean_rows(results: Results, baselines: Mapping[Point, Point]) -> list[Row]:
    """One for each point and figure: its mean, and its paired difference from the baseline."""
    names = dict.fromkeys(name for run in results.finished for name in run.figures or ())
    rows: list[Row] = []
    for point, baseline in baselines.items():
        for name in names:
            values = results.values(point, name)
            mean, change = estimate(values), estimate(values - results.values(baseline, name))
            rows.append(
                {**_settings(point), "figure": name, "seeds": mean.count}
                | interval_cells("mean", mean)
                | {"pairs": change.count}
                | interval_cells("difference", change)
            )
    return rows


def interval_cells(name: str, value: Estimate) -> dict[str, Any]:
    return {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}


def csv_file(rows: Sequence[Row]) -> bytes:
    """UTF-8, with an empty cell where there is no number."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(safe_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _settings(point: Point) -> dict[str, str | None]:
    return {key: None if value is None else shown(value) for key, value in point.settings.items()}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return "" if value is None else safe_cell(str(value))
