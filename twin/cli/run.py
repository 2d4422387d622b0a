"""``twin run``: simulate a scenario, print its summary, and leave a trace and a figure."""

import argparse
import shlex
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from twin.cli.options import add_scenario_arguments, scenario_from
from twin.cli.outputs import output_path
from twin.cli.signals import stop_requests
from twin.errors import InputError, TwinError
from twin.loading import collector_paused

if TYPE_CHECKING:
    from twin.scenario import Scenario

RESULTS = Path("results")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="FILE.h5",
        help="the trace to write (default: results/NAME.h5, or NAME-2.h5 and so on if that exists)",
    )
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="finish a run that was cut short")
    existing.add_argument("--force", action="store_true", help="replace the trace and its figure")


def execute(arguments: argparse.Namespace) -> None:
    with collector_paused():
        scenario = scenario_from(arguments)
    name = arguments.out or _default_trace(scenario, arguments.resume, arguments.force)
    out = output_path(name, ".h5", [arguments.scenario, *scenario.input_files().values()])
    say_inputs = cache(partial(_say_inputs, out))  # once, as soon as the trace is begun
    try:
        with stop_requests() as stop, _progress_bar(scenario.name, stop, say_inputs) as progress:
            with collector_paused():
                from twin.simulation.runner import run

            run(scenario, out, resume=arguments.resume, force=arguments.force, progress=progress)
    except KeyboardInterrupt:
        raise TwinError(
            f"The run into {out} was interrupted. To finish it, repeat the command with --resume"
            + (" in place of --force." if arguments.force else ".")
        ) from None

    with collector_paused():
        from twin.analysis.metrics.summary import summarize
        from twin.analysis.plots.overview import save_overview
        from twin.analysis.report.text import format_summary

    say_inputs()  # resuming a trace that is complete begins no run
    print(format_summary(summarize(out)))
    print(f"\nTrace:  {out}", flush=True)
    figure = out.with_suffix(".png") if out.suffix == ".h5" else Path(f"{out}.png")
    if not (arguments.force or arguments.resume):
        figure = next(path for path in _numbered(figure) if not path.exists())
    save_overview(out, figure)
    print(f"Figure: {figure}")
    name = shlex.quote(str(out))
    print(f"More:   twin summary {name} --full; twin report {name}")


def _say_inputs(out: Path) -> None:
    from twin.cli.inputs import print_inputs
    from twin.trace import open_trace

    with open_trace(out) as trace:
        if trace.inputs:
            print_inputs(trace.inputs)
            print(flush=True)


def _default_trace(scenario: "Scenario", resume: bool, force: bool) -> Path:
    """A name that is free, unless the run is to replace a trace or to finish one."""
    first = RESULTS / f"{scenario.name}.h5"
    if force:
        return first
    if resume and (begun := _trace_to_resume(scenario)):
        return begun
    return next(
        path
        for path in _numbered(first)
        if not (path.exists() or path.with_suffix(".png").exists())
    )


def _trace_to_resume(scenario: "Scenario") -> Path | None:
    """Among the traces of this name, prefer these settings, then the unfinished, then the latest.

    One of other settings is returned only so that the run can say how they differ.
    """
    from twin.trace import open_trace

    fingerprint, candidates = scenario.fingerprint(), []
    for path in RESULTS.glob("*.h5"):
        name, _, number = path.stem.rpartition("-")
        if path.stem == scenario.name or (name == scenario.name and number.isdecimal()):
            with suppress(InputError), open_trace(path) as trace:
                same = trace.fingerprint == fingerprint
                candidates.append((same, not trace.complete, path.stat().st_mtime, path))
    return max(candidates)[-1] if candidates else None


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}-{number}")


@contextmanager
def _progress_bar(
    name: str, stop: threading.Event, begin: Callable[[], None]
) -> Iterator[Callable[[int, int], None]]:
    """A callback that calls ``begin``, draws the bar, and ends the run once ``stop`` is set."""
    with collector_paused():
        from twin.optimize.ascent.compiled import announcing_compilation, compile_time_s
        from twin.progress import ProgressBar

    bar: ProgressBar | None = None
    compiled_before_s = compile_time_s()

    def progress(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            begin()
            bar = ProgressBar(total, done, "epoch", name)
        bar.advance(done - bar.n, compile_time_s() - compiled_before_s)
        if stop.is_set():
            raise KeyboardInterrupt

    def announce() -> None:
        if bar is not None:
            bar.say("compiling the solver, which is needed only once")

    try:
        with announcing_compilation(announce):
            yield progress
    finally:
        if bar is not None:
            bar.close()
