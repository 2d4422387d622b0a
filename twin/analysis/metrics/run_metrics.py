"""All that is worked out from one window of one trace, each part once and only when needed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path

from twin.analysis.metrics.curves import EpochCurves, SampleCurves
from twin.analysis.metrics.delivery import Delivery
from twin.analysis.metrics.faults import FaultLog
from twin.analysis.metrics.geography import Ground, read_ground
from twin.analysis.metrics.tracking import Tracking
from twin.analysis.metrics.window import Window
from twin.errors import InputError, require_type
from twin.trace import Trace, open_trace

TraceOrPath = Trace | str | Path
MOST_RUNS = 8  # as many as there are colours that everyone can tell apart


class RunMetrics:
    def __init__(self, window: Window, name: str) -> None:
        self.window = window
        self.trace = window.trace
        self.name = name

    @cached_property
    def delivery(self) -> Delivery:
        return Delivery(self.window)

    @cached_property
    def faults(self) -> FaultLog:
        return FaultLog(self.window)

    @cached_property
    def tracking(self) -> Tracking | None:
        return Tracking(self.window) if "track_id" in self.trace else None

    @cached_property
    def ground(self) -> Ground:
        return read_ground(self.trace)

    @cached_property
    def sample_curves(self) -> SampleCurves:
        return SampleCurves(self.window)

    @cached_property
    def epoch_curves(self) -> EpochCurves:
        return EpochCurves(self.window)


@contextmanager
def open_runs(
    *sources: TraceOrPath, start_s: float | None = None, end_s: float | None = None
) -> Iterator[list[RunMetrics]]:
    """The metrics of each source. Paths are opened and closed here; open traces are left open."""
    if not 1 <= len(sources) <= MOST_RUNS:
        raise InputError(
            f"Give 1 to {MOST_RUNS} traces, not {len(sources)}. `twin sweep` compares more runs."
        )
    for source in sources:
        require_type("trace", source, Trace | str | PathLike, "an open trace or its path")
    with ExitStack() as stack:
        traces = [
            source if isinstance(source, Trace) else stack.enter_context(open_trace(source))
            for source in sources
        ]
        names = _names([trace.path for trace in traces])
        yield [
            RunMetrics(Window(trace, start_s, end_s), name)
            for trace, name in zip(traces, names, strict=True)
        ]


def _names(paths: list[Path]) -> list[str]:
    """The files' names, with as many of their folders as it takes to tell them apart."""
    parts = [path.absolute().with_suffix("").parts for path in paths]
    for depth in range(1, max(map(len, parts))):
        names = ["/".join(each[-depth:]) for each in parts]
        if len(set(names)) == len(names):
            return names
    return [f"{path.stem} ({number})" for number, path in enumerate(paths, 1)]
