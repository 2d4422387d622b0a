"""Run a scenario into a trace, or finish one that was cut short."""

from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from twin.errors import InputError
from twin.fronthaul import Network
from twin.preparation import prepare
from twin.scenario import Scenario
from twin.simulation.policies import require_resumable
from twin.simulation.processes import Simulation
from twin.simulation.recorder import header_of
from twin.simulation.state import State
from twin.trace import TraceWriter

Progress = Callable[[int, int], None]


def run(
    scenario: Scenario,
    out: str | Path,
    *,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Simulate ``scenario`` and stream its trace to ``out``, which is returned.

    Args:
        resume: Finish the trace at ``out``, with exactly the numbers of an unbroken run. The
            scenario and its files must be unchanged. If there is no trace yet, begin it.
        force: Replace the file at ``out``.
        progress: Called with the number of epochs done and the number in all, at the start and
            after each epoch. If it raises, the run is saved as far as it got, and stops.
    """
    if resume and force:
        raise InputError("--resume finishes a trace and --force replaces it. Choose one.")
    out = Path(out)
    if not isinstance(scenario, Scenario):
        raise InputError(f"run() takes a scenario, not {scenario!r}. Use twin.load_scenario first.")
    world, network = prepare(scenario)  # first, so that bad input costs no old trace
    header = header_of(scenario, world, network)
    if resume and out.exists():
        writer = TraceWriter.resume(out, header)
    else:
        writer = TraceWriter.create(out, header, force=force)
    with writer, threadpool_limits(1):
        if not writer.complete:
            simulation = Simulation(
                scenario, world, network, _state(scenario, network, writer, out)
            )
            _finish(simulation, writer, progress or (lambda done, total: None))
    return out


def _finish(simulation: Simulation, writer: TraceWriter, progress: Progress) -> None:
    state = simulation.state
    while not simulation.is_over:
        try:
            progress(state.next_epoch, simulation.epochs)
        except BaseException:
            writer.commit(state.to_bytes())
            raise
        if writer.commit_due:
            writer.commit(state.to_bytes())
        simulation.advance()
        simulation.recorder.flush(writer, state.next_epoch)
    writer.finish()
    progress(simulation.epochs, simulation.epochs)


def _state(scenario: Scenario, network: Network, writer: TraceWriter, path: Path) -> State:
    if not (saved := writer.checkpoint):
        return State.initial(network.stations)
    require_resumable(scenario)
    try:
        return State.from_bytes(saved)
    except (ValueError, TypeError, LookupError) as error:
        raise InputError(
            f"Cannot resume {path}: its saved state is damaged. Start again with --force."
        ) from error
