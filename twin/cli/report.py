"""``twin report``: an HTML page on one trace, or comparing several."""

import argparse
from pathlib import Path

from twin.cli.options import add_window_arguments
from twin.cli.outputs import output_path, writing
from twin.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "traces", type=Path, nargs="+", metavar="TRACE", help="one, or up to 8 to compare"
    )
    parser.add_argument("--out", metavar="F.html", help="default: the first trace's, with .html")
    add_window_arguments(parser)
    parser.add_argument("--figures", type=Path, metavar="DIR", help="also save each plot here")
    parser.add_argument(
        "--format", choices=("pdf", "svg", "png"), help="of the plots in DIR (default: pdf)"
    )
    parser.add_argument("--force", action="store_true", help="replace existing files")


def execute(arguments: argparse.Namespace) -> None:
    from twin.analysis.metrics.run_metrics import open_runs
    from twin.analysis.plots.charts import chart_files, save_charts
    from twin.analysis.report.html import render_report

    if arguments.format and not arguments.figures:
        raise InputError("--format is for the plots that --figures DIR saves. Add that as well.")
    with open_runs(*arguments.traces, start_s=arguments.start, end_s=arguments.end) as runs:
        name = arguments.out or arguments.traces[0].with_suffix(".html")
        out = output_path(name, ".html", arguments.traces)
        figures = {}
        if arguments.figures:
            figures = chart_files(
                runs, arguments.figures, arguments.format or "pdf", arguments.force
            )
        with writing(out, arguments.force) as page:
            page.write(render_report(runs).encode(errors="replace"))
        print(out, *save_charts(figures), sep="\n")
