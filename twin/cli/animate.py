"""``twin animate``: the moving map of a trace, as a GIF."""

import argparse
from pathlib import Path

from twin.cli.options import add_window_arguments
from twin.cli.outputs import output_path, writing
from twin.errors import InputError

FRAMES, WIDTH_PX = (1, 600), (300, 1920)  # the least and the most


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", type=Path, metavar="TRACE", help="a .h5 file from `twin run`")
    parser.add_argument("--out", metavar="F.gif", help="default: the trace's name, with .gif")
    add_window_arguments(parser)
    parser.add_argument(
        "--frames",
        type=int,
        default=150,
        metavar="N",
        help="at most so many epochs, evenly spread and played at ten a second (default: 150)",
    )
    parser.add_argument("--width", type=int, default=760, metavar="PIXELS", help="default: 760")
    parser.add_argument("--force", action="store_true", help="replace an existing file")


def execute(arguments: argparse.Namespace) -> None:
    for flag, (least, most) in (("frames", FRAMES), ("width", WIDTH_PX)):
        if not least <= (value := getattr(arguments, flag)) <= most:
            raise InputError(f"--{flag} is {value}. Choose from {least} to {most}.")

    from twin.analysis.metrics.run_metrics import open_runs
    from twin.analysis.plots.gif import write_gif

    with open_runs(arguments.trace, start_s=arguments.start, end_s=arguments.end) as (run,):
        name = arguments.out or arguments.trace.with_suffix(".gif")
        out = output_path(name, ".gif", [arguments.trace])
        with writing(out, arguments.force) as file:
            write_gif(run, file, arguments.frames, arguments.width)
    print(out)
