"""``twin export``: a trace as tidy CSV, or as arrays for MATLAB or NumPy."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from twin.cli.outputs import output_path, writing
from twin.errors import InputError, warn

if TYPE_CHECKING:
    from twin.trace import Trace

# Other files of arrays, which must not get CSV.
_UNWRITTEN = (".h5", ".hdf5", ".nc", ".npy", ".pkl", ".pt", ".pth")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", type=Path, metavar="TRACE", help="a file written by `twin run`")
    parser.add_argument(
        "--out",
        default="-",
        metavar="FILE",
        help="F.csv for one table; F.mat or F.npz for all datasets and the channels (default: CSV"
        " on standard output)",
    )
    parser.add_argument(
        "--table",
        choices=("epochs", "samples", "events", "tracks", "detections"),
        help="the table for CSV (default: epochs). To average over time, take the columns from"
        " mean_sensing_sinr_db to user_outage_share; user_sinr_db and sensing_sinr_db are instants",
    )
    parser.add_argument(
        "--entity",
        choices=("network", "user", "target", "bs", "link"),
        help="only the rows and columns of this kind of entity",
    )
    parser.add_argument(
        "--without",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="arrays or groups to leave out of F.mat or F.npz, such as bs_channel or channels",
    )
    parser.add_argument("--force", action="store_true", help="replace an existing file")


def execute(arguments: argparse.Namespace) -> None:
    from twin.radio.array_files import SUFFIXES
    from twin.trace import open_trace

    suffix = Path(arguments.out).suffix.lower()
    is_arrays = suffix in SUFFIXES
    if is_arrays and (arguments.table or arguments.entity):
        raise InputError(f"--table and --entity are for CSV. For {suffix}, choose with --without.")
    if suffix in _UNWRITTEN and Path(arguments.out).resolve() != arguments.trace.resolve():
        raise InputError(
            f"{arguments.out}: no {suffix} file is written. End the name with .csv, .mat or .npz."
        )
    if arguments.without and not is_arrays:
        raise InputError("--without is for --out F.mat or F.npz. For CSV, choose with --table.")
    path = None
    if arguments.out != "-":
        path = output_path(arguments.out, suffix if is_arrays else ".csv", [arguments.trace])
    with open_trace(arguments.trace) as trace:
        if not trace.complete:
            state = "still being written" if trace.in_progress else "unfinished"
            warn(
                f"{trace.path} is {state}: it holds {trace.epochs} of {trace.planned_epochs}"
                " epochs."
            )
        if path and is_arrays:
            _write_arrays(trace, path, arguments)
        else:
            _write_table(trace, path, arguments)


def _write_arrays(trace: "Trace", path: Path, arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from twin.trace.export import ArrayExport

    export = ArrayExport(trace, path, arguments.without)
    with (
        writing(path, arguments.force) as out,
        tqdm(total=export.steps, unit=" steps", delay=1, disable=None) as progress,
    ):
        export.write(out, progress.update)


def _write_table(trace: "Trace", path: Path | None, arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from twin.trace.tidy import TidyTable

    name = arguments.table or "epochs"
    table = TidyTable(trace, name, arguments.entity)
    with (
        writing(path, arguments.force) if path else nullcontext(sys.stdout.buffer) as out,
        tqdm(total=table.steps, unit=f" {name}", delay=1, disable=None) as progress,
    ):
        for steps, rows in table.csv_blocks():
            out.write(rows.encode())
            progress.update(steps)
