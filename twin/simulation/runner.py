"""Run a scenario into a trace, or finish one that was cut short."""

import warnings
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from twin.errors import InputError, InputWarning
from twin.fronthaul import Network, build_network
from twin.optimize.selection.baselines import MAX_EXHAUSTIVE_STATIONS
from twin.scenario import Scenario
from twin.simulation.logbook import count_epochs, header_of
from twin.simulation.policies import require_resumable
from twin.simulation.processes import Simulation
from twin.simulation.state import State
from twin.trace import TraceWriter
from twin.world import World

MAX_EPOCHS = 10**8
MAX_SAMPLES_PER_EPOCH = 10**5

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
    world, network = _prepare(scenario)  # first, so that bad input costs no old trace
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


def check(scenario: Scenario) -> None:
    """Refuse what ``run`` would refuse before its first epoch, without writing anything."""
    _prepare(scenario)


def _prepare(scenario: Scenario) -> tuple[World, Network]:
    if not isinstance(scenario, Scenario):
        raise InputError(f"run() takes a scenario, not {scenario!r}. Use twin.load_scenario first.")
    _check_size(scenario)
    _warn_of_idle_guard(scenario)
    for key in scenario.plugins():
        scenario.load_plugin(key)
    world = World(scenario)
    free = len(world.stations.ids) - len(scenario.control.pinned(world.stations.ids))
    if scenario.control.selection == "exhaustive" and free > MAX_EXHAUSTIVE_STATIONS:
        raise InputError(
            f"{scenario.place('control.selection')}: 'exhaustive' is limited to"
            f" {MAX_EXHAUSTIVE_STATIONS} stations that are not pinned, and there are {free}."
            " Use 'search'."
        )
    return world, build_network(scenario, world.stations, world.frame)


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
        simulation.logbook.hand_over(writer, state.next_epoch)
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


def _check_size(scenario: Scenario) -> None:
    if (epochs := count_epochs(scenario)) > MAX_EPOCHS:
        raise InputError(
            f"{scenario.place('duration_s')}: that makes {epochs:,} epochs, and a run has at most"
            f" {MAX_EPOCHS:,}. Shorten it, or raise control.epoch_s."
        )
    period_s = scenario.trace.sample_period_s
    epoch_s = min(scenario.control.epoch_s, scenario.duration_s)
    if period_s is not None and epoch_s / period_s > MAX_SAMPLES_PER_EPOCH:
        raise InputError(
            f"{scenario.place('trace.sample_period_s')}: an epoch holds at most"
            f" {MAX_SAMPLES_PER_EPOCH:,} samples. Use {epoch_s / MAX_SAMPLES_PER_EPOCH:g} or more."
        )


def _warn_of_idle_guard(scenario: Scenario) -> None:
    control = scenario.control
    is_late = control.compute_delay_s > 0 or not scenario.fronthaul.is_ideal
    if control.outage_target is not None and not is_late and control.estimation_error_db is None:
        warnings.warn(
            f"{scenario.place('control.outage_target')}: has no effect without compute_delay_s,"
            " estimation_error_db or a fronthaul, as the CPU then knows the channels exactly.",
            InputWarning,
            stacklevel=4,
        )
