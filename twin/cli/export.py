"""``twin export``: a trace as tidy CSV."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from twin.cli.outputs import output_path, writing
from twin.errors import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", type=Path, metavar="TRACE", help="a file written by `twin run`")
    parser.add_argument("--out", default="-", metavar="F.csv", help="default: standard output")
    parser.add_argument(
        "--table",
        choices=("epochs", "samples", "events", "tracks", "detections"),
        default="epochs",
        help="what to export (default: epochs). To average over time, take the columns from"
        " mean_sensing_sinr_db to user_outage_share; user_sinr_db and sensing_sinr_db are instants",
    )
    parser.add_argument(
        "--entity",
        choices=("network", "user", "target", "bs", "link"),
        help="only the rows and columns of this kind of entity",
    )
    parser.add_argument("--force", action="store_true", help="replace an existing file")


def execute(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from twin.trace import open_trace
    from twin.trace.tidy import TidyTable

    path = None if arguments.out == "-" else output_path(arguments.out, ".csv", [arguments.trace])
    with open_trace(arguments.trace) as trace:
        table = TidyTable(trace, arguments.table, arguments.entity)
        if not trace.complete:
            state = "still being written" if trace.in_progress else "unfinished"
            warn(
                f"{trace.path} is {state}: it holds {trace.epochs} of {trace.planned_epochs}"
                " epochs."
            )
        with (
            writing(path, arguments.force) if path else nullcontext(sys.stdout.buffer) as out,
            tqdm(total=table.steps, unit=f" {arguments.table}", delay=1, disable=None) as progress,
        ):
            for steps, rows in table.csv_blocks():
                out.write(rows.encode())
                progress.update(steps)
