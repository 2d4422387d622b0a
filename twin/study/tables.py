"""Results as the rows of CSV files."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from twin.study.batch import Results
from twin.study.folder import RUNS
from twin.study.grid import Point, shown
from twin.study.quantities import difference_of, mean_of
from twin.study.statistics import Estimate
from twin.trace.spreadsheet import safe_cell
from twin.units import Floats

Row = Mapping[str, Any]

# The figures that stand before `trace` in summary.csv. Never add to them: a new one goes last, so
# that no released column moves.
_FIRST_FIGURES = (
    *("sensing_db", "sensing_linear_db", "sensing_floor_share", "weakest_sensing_db"),
    *("detection_probability", "longest_undetected_s", "user_outage", "user_p5_db"),
    *("user_rate_bps_hz", "reselections_per_s", "switches_per_s", "overruns"),
    *("user_guaranteed_rate_bps_hz", "held_share", "rmse_m", "false_tracks", "gospa_m"),
)


def summary_rows(results: Results) -> list[Row]:
    """One for each finished run, all with the same columns."""
    measured = dict.fromkeys(name for run in results.finished for name in run.figures or ())
    names = [name for name in _FIRST_FIGURES if name in measured]
    unmeasured = dict.fromkeys([*names, "trace", "twin_version", *measured], math.nan)
    return [
        {
            **_settings(run.point),
            "seed": run.seed,
            **unmeasured | (run.figures or {}),
            "trace": f"{RUNS}/{run.path.name}",
            "twin_version": run.version,
        }
        for run in results.finished
    ]


def mean_rows(results: Results, baselines: Mapping[Point, Point]) -> list[Row]:
    """One for each point and figure: its mean, and its paired difference from the baseline."""
    figures = (item for run in results.finished for item in (run.figures or {}).items())
    names = dict.fromkeys(name for name, value in figures if not math.isnan(value))
    return [
        _settings(point)
        | mean_cells(name, results.values(point, name), results.values(baseline, name))
        for point, baseline in baselines.items()
        for name in names
    ]


def mean_cells(name: str, values: Floats, baseline: Floats) -> dict[str, Any]:
    mean, change = mean_of(name, values), difference_of(name, values, baseline)
    return (
        {"figure": name, "seeds": mean.count}
        | interval_cells("mean", mean)
        | {"pairs": change.count}
        | interval_cells("difference", change)
    )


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
