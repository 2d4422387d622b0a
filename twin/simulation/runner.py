"""Run a scenario into a trace, or finish one that was cut short."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from twin.errors import require_type
from twin.scenario import ScenarioLike
from twin.simulation.simulation import Progress, Simulation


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
    with Simulation(scenario, out, resume=resume, force=force, progress=progress) as simulation:
        simulation.finish()
    return Path(out)
