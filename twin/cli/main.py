"""Dispatch to the subcommands, and turn failures into messages and exit statuses."""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

from twin.cli.hints import explain_unknown
from twin.errors import InputError, InputWarning, TwinError, advising_flags, suggest
from twin.version import __version__

# Each is a module of this package with ``add_arguments(parser)`` and ``execute(arguments)``.
# Only the one that was asked for is imported.
COMMANDS = {
    "run": "simulate a scenario and write its trace",
    "init": "write a commented scenario to start from",
    "check": "validate a scenario and the files it names",
    "inspect": "show how a file of trajectories, sites, buildings or links is read",
    "summary": "print the metrics of a trace",
    "report": "write an HTML page on one trace, or comparing several",
    "animate": "write the moving map of a trace as a GIF",
    "export": "write a trace as tidy CSV, or as arrays for MATLAB or NumPy",
    "sweep": "run a scenario over a grid of settings and seeds",
    "study": "run a ready-made study: reselection or paper",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 on success, 2 on bad input and 1 on other failures."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # the process is ours, and its last collection would take a third of a second
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # an id may not fit the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), advising_flags():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = partial(_show_warning, set())
        try:
            arguments = _parse(words)
            status = arguments.execute(arguments) or 0
            sys.stdout.flush()
            return status
        except BrokenPipeError:  # as in `twin summary run.h5 | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except TwinError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            print(f"error: {place}{error.strerror or error}.", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return 1


def _parse(words: list[str]) -> argparse.Namespace:
    chosen = words[0] if words else "--help"
    if chosen not in COMMANDS and not chosen.startswith("-"):
        raise InputError(f"There is no command '{chosen}'. {suggest(chosen, COMMANDS)}")
    parser = argparse.ArgumentParser(
        prog="twin", description="A digital twin of a cell-free ISAC network."
    )
    parser.add_argument("--version", action="version", version=f"isac-twin {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"twin.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute, parser=command)
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        raise InputError(explain_unknown(unknown, words, arguments.parser))
    return arguments


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        from tqdm import tqdm  # it keeps the line apart from any progress bar

        tqdm.write(f"warning: {message}", file=sys.stderr)
