"""One HTML page that needs no other file and no network."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import jinja2
import matplotlib

from twin.analysis.formatting import Summary, describe_run
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.metrics.summary import summary_of
from twin.analysis.plots import style
from twin.analysis.plots.charts import Chart, network_charts, sinr_charts
from twin.analysis.report import comparison, findings, tables
from twin.analysis.report.animation import animation_data
from twin.scenario import flatten
from twin.version import __version__

_ANIMATIONS_BYTES = 2_400_000
_MOST_IN_FULL = 3  # with more runs, the comparison's SINR plots stand for those of each
_MOST_TABLE_ROWS = 200
# Drawn at about the size at which they are shown, so that their text matches the page's.
_WIDE_IN, _HALF_IN, _PHONE_IN = 9.6, 4.7, 3.8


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
    return pages.get_template("report.html").render(
        runs=[_run(run, summaries[run.name], len(runs)) for run in runs],
        comparison=_comparison(runs, summaries) if runs[1:] else None,
        definitions=summaries[runs[0].name]["definitions"].values(),
        most_rows=_MOST_TABLE_ROWS,
        version=__version__,
    )


def _comparison(runs: Sequence[RunMetrics], summaries: dict[str, Summary]) -> dict[str, Any]:
    return {
        "findings": comparison.differences(runs, summaries),
        "figures": comparison.headline_table(summaries),
        "settings": comparison.differing_settings(runs),
        "plots": [_plot(chart) for chart in sinr_charts(runs)],
    }


def _run(run: RunMetrics, summary: Summary, runs: int) -> dict[str, Any]:
    scenario = run.trace.scenario
    charts = (sinr_charts([run]) if runs <= _MOST_IN_FULL else []) + network_charts(run)
    settings = [(key, comparison.setting_text(value)) for key, value in flatten(scenario).items()]
    return {
        "name": run.name,
        "description": describe_run(summary),
        "findings": findings.findings(summary, scenario["control"]["objective"]),
        "notes": summary["notes"],
        "tiles": findings.tiles(summary),
        "animation": animation_data(run, _ANIMATIONS_BYTES // runs) if run.window.epochs else None,
        "plots": [_plot(chart) for chart in charts if run.window.epochs],
        "overall": tables.overall_tables(summary),
        "details": [
            *tables.entity_tables(summary),
            tables.event_table(summary),
            tables.Table("Settings", list(settings)),
            tables.Table("Versions", list(run.trace.versions.items())),
        ],
    }


def _plot(chart: Chart) -> dict[str, Any]:
    return {
        "chart": chart,
        "image": _image(chart, _WIDE_IN if chart.wide else _HALF_IN),
        "phone_image": _image(chart, _PHONE_IN) if chart.wide else None,
    }


def _image(chart: Chart, width_in: float) -> str:
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", style.MISSING_LETTERS)  # the browser sets the text
        style.save_figure(chart.figure(width_in), svg, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
