"""One HTML page that needs no other file and no network."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from twin.analysis.formatting import Summary, describe_run
from twin.analysis.metrics.coverage import coverage_obstacle
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.metrics.summary import summary_of
from twin.analysis.plots import style
from twin.analysis.plots.charts import Chart, network_charts, service_charts
from twin.analysis.report import comparison, findings, tables
from twin.analysis.report.animation import animation_data
from twin.analysis.report.entity_tables import entity_tables
from twin.scenario import flatten
from twin.version import __version__

_ANIMATIONS_BYTES = 2_400_000
_MOST_IN_FULL = 4  # with more runs, the common plots over time stand for those of each
_MOST_TABLE_ROWS = 200
# Drawn at about the size at which they are shown, so that their text matches the page's.
_WIDE_IN, _HALF_IN, _PHONE_IN = 9.6, 4.7, 3.8
_COLOURS = {
    "transmitter": style.TRANSMITTER,
    "receiver": style.RECEIVER,
    "switching": style.GREY,
    "failure": style.FAILURE,
    "user": style.USER,
    "outage": style.OUTAGE,
    "target": style.TARGETS[0],
    "estimate": style.ESTIMATE,
    "fronthaul": style.FRONTHAUL,
    "building": style.BUILDING,
}


def render_report(runs: Sequence[RunMetrics]) -> str:
    """The page on one run, or comparing several."""
    summaries = {run.name: summary_of(run) for run in runs}
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("twin.analysis.report", "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    several, drawn = len(runs) > 1, [run for run in runs if run.window.epochs]
    charts = service_charts(drawn) + (network_charts(drawn[0]) if drawn and not several else [])
    notes: dict[str, list[str]] = {}
    definitions: dict[str, str] = {}
    for name, summary in summaries.items():
        definitions |= summary["definitions"]
        for note in summary["notes"]:
            notes.setdefault(note, []).append(name)
    for run in drawn:
        if obstacle := coverage_obstacle(run.window):
            notes.setdefault(f"The trace gives no coverage map: {obstacle}.", []).append(run.name)
    overall = zip(*map(tables.overall_tables, summaries.values()), strict=True)
    return pages.get_template("report.html").render(
        runs=[_run(run, summaries[run.name], len(runs)) for run in runs],
        comparison=_comparison(runs, summaries) if several else None,
        notes=notes,
        plots=[_plot(chart) for chart in charts],
        rows=_rows(drawn) if several else [],
        overall=[
            comparison.side_by_side([*summaries], each) if several else each[0] for each in overall
        ],
        definitions=definitions.values(),
        colours=_COLOURS,
        most_rows=_MOST_TABLE_ROWS,
        version=__version__,
    )


def _comparison(runs: Sequence[RunMetrics], summaries: dict[str, Summary]) -> dict[str, Any]:
    return {
        "findings": comparison.differences(runs, summaries),
        "figures": comparison.headline_table(summaries),
        "settings": comparison.differing_settings(runs),
    }


def _rows(runs: Sequence[RunMetrics]) -> list[list[tuple[str, dict[str, Any]]]]:
    """For each kind of plot, those of the runs, to stand side by side."""
    rows: dict[str, dict[str, Chart]] = {}
    for run in runs:
        over_time = [chart for chart in service_charts([run]) if chart.wide]
        for chart in over_time * (len(runs) <= _MOST_IN_FULL) + network_charts(run):
            rows.setdefault(chart.name, {})[run.name] = chart
    return [_row(charts) for charts in rows.values()]


def _row(charts: dict[str, Chart]) -> list[tuple[str, dict[str, Any]]]:
    """Plots of a quantity share their vertical scale."""
    figures = [chart.figure(_HALF_IN) for chart in charts.values()]
    plots = [figure.axes[0] for figure in figures]
    if all(axes.get_ylabel() for axes in plots) and not any(c.aspect for c in charts.values()):
        lows, highs = zip(*(axes.get_ylim() for axes in plots), strict=True)
        for axes in plots:
            axes.set_ylim(min(lows), max(highs))
    return [
        (name, {"chart": chart, "image": _image(figure), "phone_image": None})
        for (name, chart), figure in zip(charts.items(), figures, strict=True)
    ]


def _run(run: RunMetrics, summary: Summary, runs: int) -> dict[str, Any]:
    scenario = run.trace.scenario
    settings = [(key, comparison.setting_text(value)) for key, value in flatten(scenario).items()]
    return {
        "name": run.name,
        "description": describe_run(summary),
        "inputs": {key: text.split("\n") for key, text in run.trace.inputs.items()},
        "verdict": findings.verdict(summary),
        "findings": findings.findings(summary, scenario["control"]["objective"]),
        "tiles": findings.tiles(summary),
        "animation": animation_data(run, _ANIMATIONS_BYTES // runs) if run.window.epochs else None,
        "details": [
            *entity_tables(summary),
            tables.TextTable("Settings", settings),
            tables.TextTable("Versions", list(run.trace.versions.items())),
        ],
    }


def _plot(chart: Chart) -> dict[str, Any]:
    return {
        "chart": chart,
        "image": _image(chart.figure(_WIDE_IN if chart.wide else _HALF_IN)),
        "phone_image": _image(chart.figure(_PHONE_IN)) if chart.wide else None,
    }


def _image(figure: Figure) -> str:
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", style.MISSING_LETTERS)  # the browser sets the text
        style.save_figure(figure, svg, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
