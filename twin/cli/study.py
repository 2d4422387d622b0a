"""``twin study``: the ready-made studies."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from functools import partial

from twin.cli.options import add_scenario_arguments, scenario_from
from twin.cli.sweep import (
    add_folder_arguments,
    add_grid_arguments,
    carry_out,
    positive,
    varied_from,
)

SEEDS = 12
DROPS = 150
QUICK_DROPS = 10


def add_arguments(parser: ArgumentParser) -> None:
    studies = parser.add_subparsers(required=True, metavar="STUDY")

    purpose = "find how often modes should be reselected"
    study = studies.add_parser("reselection", help=purpose, description=purpose, allow_abbrev=False)
    study.set_defaults(study=_reselection)
    add_scenario_arguments(study)
    study.add_argument(
        "--periods",
        type=lambda text: [_above_zero(part) for part in text.split(",")],
        metavar="A,B",
        help="in seconds (default: 1, 2 and 5 in each decade, from two epochs to half of the run)",
    )
    study.add_argument(
        "--loss-db",
        type=_above_zero,
        default=0.5,
        metavar="DB",
        help="how much sensing SINR a longer period may lose to the best (default: 0.5)",
    )
    add_grid_arguments(study, seeds=SEEDS, example="targets.speed_mps=3,30")
    add_folder_arguments(study, default="results/NAME-study")

    purpose = "redraw the paper's three figures and measure its claims"
    study = studies.add_parser("paper", help=purpose, description=purpose, allow_abbrev=False)
    study.set_defaults(study=_paper)
    study.add_argument(
        "--drops", type=positive, metavar="N", help=f"at each point (default: {DROPS})"
    )
    study.add_argument(
        "--quick", action="store_true", help=f"three points a figure, and {QUICK_DROPS} drops"
    )
    add_folder_arguments(study, default="results/paper-figures")


def execute(arguments: Namespace) -> None:
    arguments.study(arguments)


def _reselection(arguments: Namespace) -> None:
    scenario, varied = scenario_from(arguments), varied_from(arguments)

    from twin.study.reselection import study_reselection

    study = partial(
        study_reselection, scenario, varied, arguments.seeds, arguments.periods, arguments.loss_db
    )
    carry_out(study, arguments, f"{scenario.name}-study")


def _paper(arguments: Namespace) -> None:
    from twin.study.paper import study_paper

    drops = arguments.drops or (QUICK_DROPS if arguments.quick else DROPS)
    carry_out(partial(study_paper, drops, arguments.quick), arguments, "paper-figures")


def _above_zero(text: str) -> float:
    try:
        if 0 < float(text) <= 1e9:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"'{text}' is not a number above 0 and at most 1e9")
