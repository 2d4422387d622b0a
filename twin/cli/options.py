"""Arguments that several commands share."""

import tomllib
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from twin.errors import InputError

if TYPE_CHECKING:
    from twin.scenario import Scenario


def add_scenario_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default="default",
        metavar="SCENARIO",
        help="a TOML file or the name of a shipped scenario (default: default)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key, as in users.count=4; KEY= takes it back to its default; repeatable",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="short for --set seed=N")


def scenario_from(arguments: Namespace) -> "Scenario":
    from twin.scenario import load_scenario

    overrides = dict(map(parse_assignment, arguments.set))
    seed = arguments.seed
    if seed is not None and overrides.setdefault("seed", seed) != seed:
        raise InputError("--seed and --set seed= name different seeds. Keep one of the two.")
    return load_scenario(arguments.scenario, overrides)


def parse_assignment(text: str) -> tuple[str, Any]:
    """``KEY=VALUE`` as a pair. The value is TOML if it can be, else text; None if it is empty."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not all(key.split(".")):
        raise InputError(f"'{text}' is not of the form KEY=VALUE, as in users.count=4.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value or None


def add_window_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--start", type=float, metavar="SECONDS", help="leave out the time before")
    parser.add_argument("--end", type=float, metavar="SECONDS", help="leave out the time after")
