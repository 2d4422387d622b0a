"""A run from one decision on the modes to the next."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from twin.control.policies import checked_answer
from twin.control.view import View
from twin.errors import InputError, InputWarning, option, require_type
from twin.radio import Design
from twin.scenario import ScenarioLike, load_scenario
from twin.simulation.branching import Branch, Portable, input_digests
from twin.simulation.output import Output
from twin.simulation.preparation import prepare
from twin.simulation.processes import Processes
from twin.simulation.recorder import header_of
from twin.simulation.state import State
from twin.simulation.step import StepResult
from twin.units import NS_PER_S, to_ns

Progress = Callable[[int, int], None]


class Simulation:
    """A run that halts at each decision on the modes: observe, decide, step.

    There is a decision in every epoch, unless the CPU is busy selecting or has no split left.
    Stepping with the scenario's policy gives exactly the numbers of ``twin.run``.

    ``copy.deepcopy`` and ``pickle`` give a branch, for rollouts and tree search. It goes on exactly
    as the original would, does not affect it, and writes no file.

    Args:
        scenario: A name, a path or a loaded scenario.
        out: The trace to write; none by default. If the run is closed early, or is dropped or left
            open when Python exits, the trace holds the epochs that were finished. It records the
            scenario's policy, whoever gave the answers.
        resume: Go on from where the trace at ``out`` ends.
        force: Replace the file at ``out``.
        progress: As in ``twin.run``.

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
        progress: Progress | None = None,
    ) -> None:
        require_type("out", out, str | PathLike | None, "the name of a file")
        require_type("progress", progress, Callable | None, "a function of two numbers")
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
        self._setting = world, network, input_digests(scenario)
        self._threads = ThreadpoolController()
        self._progress, self._end_ns = progress, to_ns(scenario.duration_s)
        self._output: Output | None = None
        self._processes: Processes | None = None
        state = State.initial(network.stations)
        try:
            if out is not None:
                self._output = Output(Path(out), header_of(scenario, world, network), resume, force)
                weakref.finalize(self, self._output.close)
                if self._output.is_complete:
                    self.close()
                    return
                state = self._output.saved_state(scenario) or state
            self._processes = Processes(scenario, world, network, state)
            self._processes.recorder.recent_samples = []
            self._tell_progress(self._processes)
            self._run_to_decision()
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

    def step(self, answer: bool | ArrayLike | Design | None = None) -> StepResult:
        """Decide, and run until the next decision.

        Args:
            answer: None asks the scenario's policy. False holds the modes, True runs
                ``control.selection``, and one bool for each of ``view.station_ids`` sets them.
                So does a ``Design``, or 1 to transmit, 0 to receive and -1 to sleep.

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
        end_s = (self._end_ns if self.done else min(processes.now_ns, self._end_ns)) / NS_PER_S
        samples = processes.recorder.recent_samples
        assert samples
        processes.recorder.recent_samples = [samples[-1] | {"time_s": end_s}]
        return StepResult.of(
            [sample for sample in samples if sample["time_s"] <= end_s],
            end_s,
            self._setting[0].user_sinr_target_db,
            reselected=processes.reselections > reselections,
            switches=processes.switches - switches,
        )

    def finish(self) -> None:
        """Run to the end under the scenario's policy. This is quicker than stepping there."""
        if self._processes is not None:
            self._processes.recorder.recent_samples = None
        while not self.done:
            self._run_to_decision(may_be_left=False)

    def close(self) -> None:
        """End the run, and save the finished epochs."""
        output, self._output, self._processes = self._output, None, None
        if output is not None:
            output.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("scenario", "_setting", "_threads", "_progress", "_output", "_processes")
        state = {name: value for name, value in vars(self).items() if name not in rebuilt}
        if self._processes is None:
            return state | {"scenario": Portable.of(self.scenario)}
        samples = self._processes.recorder.recent_samples
        return state | {
            "branch": Branch(self.scenario, *self._setting, self._processes.state, samples)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        branch: Branch | None = state.pop("branch", None)
        vars(self).update(state, _output=None, _progress=None, _processes=None)
        if branch is not None:
            self.scenario, self._threads = branch.scenario, ThreadpoolController()
            self._setting = branch.world, branch.network, branch.digests
            self._processes = branch.restarted()

    def __copy__(self) -> Self:
        return deepcopy(self)

    def __repr__(self) -> str:
        where = "done" if self.done else f"at {self._running().now_ns / NS_PER_S:g} s"
        return f"<Simulation of {self.scenario.name}, {self.scenario.duration_s:g} s: {where}>"

    def _running(self) -> Processes:
        if self._processes is None:
            raise InputError("This simulation is over. Check simulation.done before each step.")
        return self._processes

    def _run_to_decision(self, may_be_left: bool = True) -> None:
        """A run that ``may_be_left`` there keeps its state after each epoch, for ``close``."""
        processes = self._running()
        try:
            with self._threads.limit(limits=1):  # threads only slow such small matrices
                while not processes.is_over:
                    processes.advance()
                    if processes.view is not None:
                        return
                    self._end_epoch(processes, may_be_left)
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

    def _end_epoch(self, processes: Processes, keep: bool) -> None:
        state = processes.state
        if self._output is None:
            processes.recorder.discard(state.next_epoch)
        else:
            self._output.add_epochs(processes.recorder, state, processes.is_over)
            if keep and not processes.is_over:
                self._output.keep(state)
        self._tell_progress(processes)

    def _tell_progress(self, processes: Processes) -> None:
        try:
            if self._progress is not None:
                self._progress(processes.state.next_epoch, processes.epochs)
        except BaseException:
            if self._output is not None and not processes.is_over:
                self._output.keep(processes.state)
            raise
