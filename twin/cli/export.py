"""``twin export``: a trace as tidy CSV."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from twin.errors import InputError, TwinError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", type=Path, metavar="TRACE", help="a file written by `twin run`")
    parser.add_argument("--out", type=Path, metavar="F.csv", help="default: standard output")
    parser.add_argument(
        "--table",
        choices=("epochs", "samples", "events"),
        default="epochs",
        help="what to export (default: epochs); time-weighted figures need samples",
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
    from twin.trace.tidy import Table

    with open_trace(arguments.trace) as trace:
        table = Table(trace, arguments.table, arguments.entity)
        if arguments.entity and not table.entities:
            raise InputError(
                f"The table of {arguments.table} has no rows of {arguments.entity}. Leave out"
                " --entity, or use --table epochs."
            )
        if arguments.out and arguments.out.exists() and arguments.out.samefile(trace.path):
            raise InputError(f"{arguments.out} is the trace itself. Choose another --out.")
        if not trace.complete:
            print(
                f"warning: {trace.path} is unfinished: it holds {trace.epochs} of"
                f" {trace.planned_epochs} epochs.",
                file=sys.stderr,
            )
        with (
            _output(arguments.out, arguments.force) as out,
            tqdm(total=table.steps, unit=f" {arguments.table}", delay=1, disable=None) as progress,
        ):
            out.write(table.heading)
            for steps, rows in table.blocks():
                out.write(rows)
                progress.update(steps)


@contextmanager
def _output(path: Path | None, force: bool) -> Iterator[TextIO]:
    """Standard output, or a file that appears only once it is whole."""
    from twin.trace.locking import replacing

    if path is None:
        yield sys.stdout
        return
    try:
        with (
            replacing(path, force=force, mend="Add --force to replace it") as disk,
            open(disk.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out,
        ):
            yield out
        disk.close()
    except OSError as error:
        raise TwinError(f"Cannot write {path}: {error.strerror}.") from error
