"""``twin study``: the ready-made studies."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial

from twin.cli.options import add_scenario_arguments, scenario_from
from twin.cli.sweep import (
    add_folder_arguments,
    add_grid_arguments,
    carry_out,
    positive,
    varied_from,
)
from twin.errors import InputError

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
        "--metric",
        choices=("sensing", "weakest", "detection", "tracking", "energy"),
        default="sensing",
        help="recommend by the sum of the targets' SINRs (the default), the weakest target's,"
        " detection probability, the tracks' GOSPA error, or the power drawn at the same service",
    )
    study.add_argument(
        "--max-outage",
        type=_share,
        metavar="SHARE",
        help="recommend only among periods whose mean user outage is within this, as in 0.02."
        " Under --metric energy it replaces the service's own bound",
    )
    loss = study.add_mutually_exclusive_group()
    loss.add_argument(
        "--loss",
        type=_above_zero,
        metavar="AMOUNT",
        help="how much a longer period may lose to the best (default: 0.5 dB of SINR, 2 points of"
        " detection, 0.5 m of GOSPA, 10 W of power)",
    )
    loss.add_argument("--loss-db", type=_above_zero, metavar="DB", help="--loss, for an SINR")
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
    study.add_argument("--seed", type=int, metavar="N", help="of the first drop (default: 1)")
    add_folder_arguments(study, default="results/paper-figures")


def execute(arguments: Namespace) -> None:
    arguments.study(arguments)


def _reselection(arguments: Namespace) -> None:
    scenario, varied = scenario_from(arguments), varied_from(arguments)

    from twin.study.reselection.metrics import METRICS
    from twin.study.reselection.study import plan_reselection

    metric = METRICS[arguments.metric]
    if arguments.loss_db and metric.quantity.unit != "dB":
        raise InputError(
            f"--loss-db: --metric {metric.name} is not in dB. Give --loss, in"
            f" {metric.quantity.difference_unit}."
        )
    metric = replace(metric, loss=arguments.loss or arguments.loss_db or metric.loss)
    question = arguments.periods, metric, arguments.max_outage
    plan = partial(plan_reselection, scenario, varied, arguments.seeds, *question)
    carry_out(plan, arguments, f"{scenario.name}-study")


def _paper(arguments: Namespace) -> None:
    from twin.study.paper.study import plan_paper

    drops = arguments.drops or (QUICK_DROPS if arguments.quick else DROPS)
    plan = partial(plan_paper, drops, arguments.quick, arguments.seed)
    carry_out(plan, arguments, "paper-figures")


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < 1:
            return float(text)
    raise ArgumentTypeError(f"'{text}' is not a share from 0 to below 1; write 2% as 0.02")


def _above_zero(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) <= 1e9:
            return float(text)
    raise ArgumentTypeError(f"'{text}' is not a number above 0 and at most 1e9")
