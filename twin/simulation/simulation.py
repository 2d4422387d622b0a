"""A run from one decision on the modes to the next."""

from __future__ import annotations

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Self

from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from twin.control.memory import require_resumable
from twin.control.policies import checked_answer
from twin.control.view import View
from twin.errors import InputError, InputWarning, option, require_type
from twin.scenario import ScenarioLike, load_scenario
from twin.simulation.preparation import prepare
from twin.simulation.processes import Processes
from twin.simulation.recorder import header_of
from twin.simulation.state import State
from twin.simulation.step import StepResult
from twin.trace import TraceWriter
from twin.units import NS_PER_S, to_ns


class Simulation:
    """A run that halts at each decision on the modes: observe, decide, step.

    There is a decision in every epoch, unless the CPU is busy selecting or has no split left.
    Stepping with the scenario's policy gives exactly the numbers of ``twin.run``.

    Args:
        scenario: A name, a path or a loaded scenario.
        out: The trace to write; none by default. If the run is closed early, the trace holds the
            epochs that were finished. It records the scenario's policy, whoever gave the answers.
        resume: Go on from where the trace at ``out`` ends.
        force: Replace the file at ``out``.

    Attributes:
        scenario: As loaded.
        station_ids, user_ids, target_ids: All that appear during the run.

    Raises:
        InputError: For a bad scenario, or if ``out`` exists.

    Example:
        >>> scenario = twin.load_scenario("default", {"duration_s": 0.3})
        >>> with twin.Simulation(scenario) as simulation:
        ...     while not simulation.done:
        ...         view = simulation.observe()
        ...         result = simulation.step(view.time_s > 0.15)
        ...         print(result.start_s, result.reselected)
        0.0 True
        0.1 False
        0.2 True
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        out: str | PathLike[str] | None = None,
        *,
        resume: bool = False,
        force: bool = False,
    ) -> None:
        require_type("out", out, str | PathLike | None, "the name of a file")
        for name, given in (("resume", resume), ("force", force)):
            if isinstance(given, str):  # "no" would count as true, and cost a trace
                raise InputError(f"{name} must be True or False, not {given!r}.")
        if resume and force:
            raise InputError(
                f"{option('resume')} finishes a trace and {option('force')} replaces it."
                " Choose one."
            )
        if out is None and (resume or force):
            raise InputError("resume and force act on a trace. Name it in out.")
        self.scenario = scenario = load_scenario(scenario)
        world, network = prepare(scenario)  # first, so that bad input costs no old trace
        self.station_ids = world.stations.ids
        self.user_ids, self.target_ids = world.user_ids, world.target_ids
        self._threads = ThreadpoolController()
        self._writer: TraceWriter | None = None
        self._checkpoint: bytes | None = None
        self._processes: Processes | None = None
        state = State.initial(network.stations)
        try:
            if out is not None:
                header = header_of(scenario, world, network)
                if resume and Path(out).exists():
                    self._writer = TraceWriter.resume(Path(out), header)
                    if self._writer.complete:
                        self.close()
                        return
                    state = self._saved_state(self._writer, out) or state
                else:
                    self._writer = TraceWriter.create(Path(out), header, force=force)
            self._begin(Processes(scenario, world, network, state))
        except BaseException:
            self.close()
            raise

    @property
    def done(self) -> bool:
        """Whether no decision is left."""
        return self._processes is None

    def observe(self) -> View:
        """What a policy sees at the next decision. Looking changes nothing in the run."""
        view = self._running().view
        assert view is not None
        return replace(view)  # with a report and forecasts of its own

    def step(self, answer: bool | ArrayLike | None = None) -> StepResult:
        """Decide, and run until the next decision.

        Args:
            answer: None asks the scenario's policy. False holds the modes, True runs
                ``control.selection``, and one bool for each of ``view.station_ids`` sets them.

        Returns:
            What was delivered until the next decision.

        Raises:
            InputError: For any other answer, after which the decision is still open.
        """
        processes = self._running()
        if answer is not None:
            processes.answer = checked_answer(answer, self.observe(), "The policy that calls step")
        reselections, switches = processes.reselections, processes.switches
        self._run_to_decision()
        end_ns = to_ns(self.scenario.duration_s)
        end_s = (end_ns if self.done else min(processes.now_ns, end_ns)) / NS_PER_S
        samples = processes.recorder.recent_samples
        assert samples
        processes.recorder.recent_samples = [samples[-1] | {"time_s": end_s}]
        return StepResult.of(
            samples,
            end_s,
            self.scenario.users.sinr_target_db,
            reselected=processes.reselections > reselections,
            switches=processes.switches - switches,
        )

    def close(self) -> None:
        """End the run, and save the finished epochs."""
        writer, self._writer, self._processes = self._writer, None, None
        if writer is not None:
            with writer:
                if self._checkpoint is not None:
                    writer.commit(self._checkpoint)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        where = "done" if self.done else f"at {self._running().now_ns / NS_PER_S:g} s"
        return f"<Simulation of {self.scenario.name}, {self.scenario.duration_s:g} s: {where}>"

    def _begin(self, processes: Processes) -> None:
        self._processes = processes
        processes.recorder.recent_samples = []
        self._run_to_decision()

    def _running(self) -> Processes:
        if self._processes is None:
            raise InputError("This simulation is over. Check simulation.done before each step.")
        return self._processes

    def _run_to_decision(self) -> None:
        processes = self._running()
        try:
            with self._threads.limit(limits=1):  # threads only slow such small matrices
                while not processes.is_over:
                    processes.advance()
                    if processes.view is not None:
                        return
                    self._end_epoch(processes)
            if processes.state.access.served_anyone is False:
                warnings.warn(
                    f"{self.scenario.name}: no user reached the SINR target at any time. Check"
                    " users.sinr_target_db, the power, the noise and the delays.",
                    InputWarning,
                    stacklevel=3,
                )
        finally:
            if processes.view is None:  # at the end, or after an error in mid-epoch
                self.close()

    def _end_epoch(self, processes: Processes) -> None:
        writer, state = self._writer, processes.state
        if writer is None:
            processes.recorder.discard(state.next_epoch)
            return
        self._checkpoint = None
        processes.recorder.flush(writer, state.next_epoch)
        if processes.is_over:
            writer.finish()
        elif writer.commit_due:
            writer.commit(state.to_bytes())
        else:
            self._keep(state)

    def _keep(self, state: State) -> None:
        """The caller may close the run in mid-epoch, where its state could not be saved."""
        self._checkpoint = state.to_bytes()

    def _saved_state(self, writer: TraceWriter, path: str | PathLike[str]) -> State | None:
        if not (saved := writer.checkpoint):
            return None
        require_resumable(self.scenario)
        try:
            return State.from_bytes(saved)
        except (ValueError, TypeError, LookupError) as error:
            raise InputError(
                f"Cannot resume {path}: its saved state is damaged. Start again with"
                f" {option('force')}."
            ) from error
