"""Run a scenario into a trace, or finish one that was cut short."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from twin.errors import require_type
from twin.scenario import ScenarioLike
from twin.simulation.processes import Processes
from twin.simulation.simulation import Simulation
from twin.simulation.state import State

Progress = Callable[[int, int], None]


class _Unattended(Simulation):
    """Runs through at once, and spares itself the results and checkpoints of single steps."""

    def __init__(
        self, scenario: ScenarioLike, out: Path, resume: bool, force: bool, progress: Progress
    ) -> None:
        self._progress = progress
        super().__init__(scenario, out, resume=resume, force=force)

    def _begin(self, processes: Processes) -> None:
        self._processes = processes
        self._tell_progress(processes)
        while not self.done:
            self._run_to_decision()

    def _end_epoch(self, processes: Processes) -> None:
        super()._end_epoch(processes)
        self._tell_progress(processes)

    def _keep(self, state: State) -> None:
        pass

    def _tell_progress(self, processes: Processes) -> None:
        try:
            self._progress(processes.state.next_epoch, processes.epochs)
        except BaseException:
            if not processes.is_over:
                super()._keep(processes.state)
            raise


def run(
    scenario: ScenarioLike,
    out: str | PathLike[str],
    *,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Simulate a scenario and stream its trace to a file.

    Args:
        scenario: A name, a path or a loaded scenario.
        out: The HDF5 trace to write.
        resume: Finish the trace at ``out``, with exactly the numbers of an unbroken run. The
            scenario and its files must be unchanged. If there is no trace yet, begin it.
        force: Replace the file at ``out``.
        progress: Called with the number of epochs done and the number in all, at the start and
            after each epoch. If it raises, the run is saved as far as it got, and stops.

    Returns:
        ``out``.

    Raises:
        InputError: For a bad scenario, or if ``out`` exists.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.2}), "short.h5")
        >>> with twin.open_trace(path) as trace:
        ...     trace.epochs
        2
    """
    require_type("out", out, str | PathLike, "the name of a file")
    require_type("progress", progress, Callable | None, "a function of two numbers")
    _Unattended(scenario, Path(out), resume, force, progress or (lambda done, total: None))
    return Path(out)
