"""``twin summary``: the figures of a trace, on one screen, in full or as JSON."""

import argparse
import json
from pathlib import Path

from twin.cli.options import add_window_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", type=Path, metavar="TRACE", help="a .h5 file from `twin run`")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--full", action="store_true", help="print every table, not one screen")
    form.add_argument("--json", action="store_true", help="print every figure as JSON")
    add_window_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    from twin.analysis.metrics.summary import summarize
    from twin.analysis.report.text import format_summary

    summary = summarize(arguments.trace, arguments.start, arguments.end)
    if arguments.json:
        print(json.dumps(summary, indent=2, allow_nan=False))
    else:
        print(format_summary(summary, arguments.full))
