"""``twin sweep``: a scenario over a grid of settings and seeds. ``twin study`` shares its flags."""

import signal
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.cli.options import add_scenario_arguments, parse_assignment, scenario_from
from twin.cli.signals import handling
from twin.errors import InputError, TwinError

if TYPE_CHECKING:
    from twin.study.batch import Study


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_grid_arguments(parser, seeds=5, example="users.count=4,8")
    add_folder_arguments(parser, default="results/NAME-sweep")


def execute(arguments: Namespace) -> None:
    scenario, varied = scenario_from(arguments), varied_from(arguments)

    from twin.study.sweep import plan_sweep

    plan = partial(plan_sweep, scenario, varied, arguments.seeds)
    carry_out(plan, arguments, f"{scenario.name}-sweep")


def add_grid_arguments(parser: ArgumentParser, seeds: int, example: str) -> None:
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help=f"a key and its values, as in {example}; repeat it for a grid",
    )
    parser.add_argument(
        "--seeds",
        type=positive,
        default=seeds,
        metavar="N",
        help=f"how many seeds, counted up from --seed or the scenario's (default: {seeds})",
    )


def add_folder_arguments(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"the folder; only the runs that it lacks are made (default: {default})",
    )
    parser.add_argument("--force", action="store_true", help="delete its runs and start again")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=positive, metavar="N", help="local processes (default: one a core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"'{text}' is not a whole number of at least 1")
    return int(text)


def varied_from(arguments: Namespace) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    fixed = dict(map(parse_assignment, arguments.set))
    for text in arguments.vary:
        key, _, values = (part.strip() for part in text.partition("="))
        if not (key and values):
            raise InputError(f"--vary {text}: write a key and its values, as in users.count=4,8.")
        if key in varied or key in fixed:
            raise InputError(f"{key} is given twice. List all of its values in one --vary.")
        varied[key] = [parse_assignment(f"{key}={value}")[1] for value in _split(values)]
    return varied


def carry_out(plan: Callable[[], "Study"], arguments: Namespace, name: str) -> None:
    """Run a study where the flags say, and print its findings."""
    from twin.study.batch import executor_for

    out = arguments.out or Path("results", name)
    again = "Repeat the command" + (" without --force" if arguments.force else "")
    try:
        with (
            handling(signal.default_int_handler, signal.SIGTERM),
            executor_for(arguments.workers, arguments.scheduler) as executor,
        ):
            study = plan()
            _tell_inputs(study)
            results, text, files = study.carry_out(out, executor, arguments.force)
    except KeyboardInterrupt:
        raise TwinError(f"The study in {out} was interrupted. {again} to finish it.") from None
    if text:
        print(text, end="\n\n")
    for file in files:
        print(f"Wrote {file}")
    if results.failed:
        sys.stdout.flush()
        raise TwinError(
            f"{len(results.failed):,} of the runs failed, and the results leave them out."
            f" {again} to try only those again.\n{results.list_failures()}"
        )


def _tell_inputs(study: "Study") -> None:
    """What was taken from the input files, at the first point that reads each set of them."""
    from twin.cli.inputs import print_inputs
    from twin.simulation.preparation import prepare

    told: set[tuple[Path, ...]] = {()}
    for point in study.points:
        if (files := tuple(point.scenario.input_files().values())) not in told:
            told.add(files)
            world, network = prepare(point.scenario)
            with redirect_stdout(sys.stderr):  # standard output is for the findings
                print_inputs(world.inputs | network.inputs)


def _split(text: str) -> list[str]:
    """At the commas that are outside quotes and brackets."""
    values, depth, quote = [""], 0, ""
    for letter in text:
        if letter == "," and not depth and not quote:
            values.append("")
            continue
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'" and (depth or not values[-1].strip()):
            quote = letter
        else:
            depth += (letter in "[{") - (letter in "]}")
        values[-1] += letter
    return values
