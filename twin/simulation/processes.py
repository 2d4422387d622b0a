"""The SimPy processes of epochs and switches, and the start of all others.

Each can be started from a ``State`` at any stage, which is how a run resumes and is copied.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import simpy

from twin.control.belief import NEVER, Estimator, Report
from twin.control.controller import Controller
from twin.control.policies import load_policy
from twin.control.state import Selection
from twin.control.view import View
from twin.errors import InputError
from twin.fronthaul import Network
from twin.fronthaul.messages import design_bits, report_bits
from twin.optimize.ascent.compiled import compile_time_s
from twin.radar.waveform import Waveform
from twin.radio import Design
from twin.radio.mode import Modes
from twin.scenario import Scenario
from twin.simulation.clock import Clock, Priority, Process
from twin.simulation.events import EventLog
from twin.simulation.faults import FaultProcesses
from twin.simulation.knowledge import PerfectKnowledge
from twin.simulation.preparation import count_epochs
from twin.simulation.radio_access import RadioAccess
from twin.simulation.recorder import Recorder
from twin.simulation.reports import Reporter, truth_of
from twin.simulation.sampling import Sampler
from twin.simulation.state import Job, Stage, State
from twin.simulation.surveillance import Surveillance
from twin.units import to_ns
from twin.world import World
from twin.world.streams import stream

MAX_EPOCHS_IN_FLIGHT = 1000


class Processes:
    """One run, from ``state`` on. It halts at each decision of the policy, and between epochs.

    Attributes:
        view: What the policy is to decide on, while the run is halted for that.
        answer: Taken in place of the policy's, if it is set during that halt.
        reselections, switches: Counted since the processes were started.
    """

    def __init__(self, scenario: Scenario, world: World, network: Network, state: State) -> None:
        self.state, self.epochs = state, count_epochs(scenario)
        self.view: View | None = None
        self.answer: bool | Modes | None = None
        self.reselections = self.switches = 0
        self._scenario, self._control, self._network = scenario, scenario.control, network
        self._weights, self._truth = world.target_weights, truth_of(scenario, world)
        self._epoch_ns = to_ns(scenario.control.epoch_s)
        self._wake_ns = to_ns(scenario.control.wake_time_s)
        halts = ((job.due_ns, job.epoch) for job in state.jobs if job.stage == "deciding")
        self._clock = Clock(*next(halts, (state.next_epoch * self._epoch_ns,)))
        self._cpu = simpy.Resource(self._clock)
        self._reporter, self._policy = Reporter(scenario, world), load_policy(scenario)
        waveform = Waveform.of(scenario)
        self._access = RadioAccess(network, self._truth, self._reporter, waveform, state.access)
        estimator: Estimator = PerfectKnowledge(scenario, world, state.estimator)
        self._surveillance = None
        if not self._reporter.tells_of_targets:
            self._surveillance = Surveillance(
                scenario, world, self._clock, self._access, estimator, state.surveillance
            )
            estimator = self._surveillance.estimator
            self._clock.start(self._surveillance.looks())
        random = partial(stream, scenario.seed)
        self._controller = Controller(scenario, network, estimator, random, state.cpu)
        self.recorder = Recorder(scenario, world, self._truth, state.pending)
        self._sampler = Sampler(scenario, self._clock, self._access, self.recorder, state.jobs)
        self._log = EventLog(self._clock, self._access, self.recorder)
        faults = FaultProcesses(scenario, network, self._clock, self._log)

        switch_ends_ns = set(state.access.switch_ends_ns.tolist()) - {NEVER}
        wakes_ns = {at for at in state.access.wakes_ns.tolist() if at != NEVER}
        wakes_ns -= {at for at in wakes_ns if self._clock.was_before_start(at, Priority.SWITCH_END)}
        for process in (
            faults.strike(self._access, state.jobs, self._measure),
            faults.notify(self._controller),
            self._epochs(state.next_epoch),
            self._sampler.regular_samples(),
            *map(self._epoch, state.jobs),
            *map(self._switch, switch_ends_ns),
            *map(self._begin_waking, wakes_ns),
        ):
            self._clock.start(process)
        if state.access.changed_ns == self.now_ns:  # its sample comes after the decision
            self._measure()

    def advance(self) -> None:
        """Run to the next decision, or else to the end of the epoch; in the last, of all work."""
        self.view, next_epoch = None, self.state.next_epoch + 1
        until_ns = math.inf if next_epoch == self.epochs else next_epoch * self._epoch_ns
        while self._clock.peek() < until_ns:
            self._clock.step()
            if self.view is not None:
                return
        self.state.next_epoch = next_epoch

    @property
    def now_ns(self) -> int:
        return self._clock.now_ns

    @property
    def is_over(self) -> bool:
        return self.state.next_epoch == self.epochs

    # The stages of an epoch

    def _epochs(self, first: int) -> Process:
        for epoch in range(first, self.epochs):
            if self._clock.was_before_start(epoch * self._epoch_ns, Priority.EPOCH, epoch):
                continue
            yield self._clock.at(epoch * self._epoch_ns, Priority.EPOCH, epoch)
            job = Job(epoch, self._access.state.feedback)
            self._admit(job)
            self._send_reports(job, "reporting")
            self._clock.start(self._epoch(job))
            self._measure()

    def _epoch(self, job: Job) -> Process:
        if job.stage == "reporting":
            yield self._due(job)
            if self._surveillance:
                self._surveillance.deliver(job, self.recorder)
            if self._cpu.count:
                self._overrun(job)
                return
            job.stage = "deciding"
        if job.stage == "deciding":
            yield from self._decide(job)
        if job.stage != "delivering":
            with self._cpu.request() as granted:
                yield granted
                if job.stage == "selecting":
                    self._sampler.follow_selection(job)
                    yield self._due(job)
                    if not self._awaits_waking(job):
                        self._send_reports(job, "refreshing")
                if job.stage == "waking":
                    yield self._due(job)
                    self._send_reports(job, "refreshing")
                if job.stage == "refreshing":
                    yield self._due(job)
                    self._beamform(job, self._report(job))
                yield self._due(job)
                self._send_design(job)
        yield self._due(job)
        self._go_live(job)

    def _send_reports(self, job: Job, stage: Stage) -> None:
        now_ns, routes, network = self._clock.now_ns, self._access.routes, self._network
        snapshot = self._truth(now_ns).snapshot
        targets = snapshot.targets if self._reporter.tells_of_targets else 0
        job.asleep = self._access.asleep(now_ns - self._wake_ns)
        bits = report_bits(network.stations, network.antennas, snapshot.users, targets)
        job.report_ns, job.lost = now_ns, ~routes.reachable
        job.stage, job.due_ns = stage, self.state.uplink.send(routes, bits, now_ns)

    def _decide(self, job: Job) -> Process:
        """Ask the policy, and then wait for its selection or go straight on to the beams."""
        now_ns, report, selection = self._clock.now_ns, self._report(job), None
        self._controller.adopt(report, now_ns)
        self.view = view = self._controller.review(report, job.feedback, now_ns)
        if view is not None:
            self.answer = None
            yield self._clock.at(now_ns, Priority.DECISION)
            with _timed(job):
                answer = self._policy(view) if self.answer is None else self.answer
                selection = self._controller.select(answer, now_ns)
        if selection is not None:
            job.reselected = True
            self.reselections += 1
            self._log.add("reselection", detail=f"{selection.reason}; changes: {selection.changes}")
        pending = self.state.cpu.pending
        if pending is not None:
            self._wake(pending)
        if pending is None or pending.ready_ns <= now_ns:
            if not self._awaits_waking(job):
                self._beamform(job, report, None if selection is None else selection.design)
        elif not self._control.selection_in_background or self._can_wait(job, pending.ready_ns):
            job.stage, job.due_ns = "selecting", pending.ready_ns
        else:
            self._beamform(job, report)

    def _wake(self, pending: Selection) -> None:
        """The stations that it needs begin to wake as the selection ends."""
        wakes_ns, begin_ns = self.state.access.wakes_ns, max(pending.ready_ns, self.now_ns)
        if (called := pending.needs(self._access.resting & (wakes_ns == NEVER))).any():
            wakes_ns[called] = begin_ns
            self._clock.start(self._begin_waking(begin_ns))

    def _begin_waking(self, begin_ns: int) -> Process:
        yield self._clock.at(begin_ns, Priority.SWITCH_END)
        self._log.stations("wake", self.state.access.wakes_ns == begin_ns)
        self._measure()

    def _awaits_waking(self, job: Job) -> bool:
        """Whether the job now waits for the stations of the pending modes, to hear from them."""
        if (pending := self.state.cpu.pending) is None or not pending.needs(job.asleep).any():
            return False
        awake_ns = max(int(self.state.access.wakes_ns.max()) + self._wake_ns, self.now_ns)
        if self._can_wait(job, awake_ns):
            job.stage, job.due_ns = "waking", awake_ns
        return job.stage == "waking"

    def _can_wait(self, job: Job, ready_ns: int) -> bool:
        """What takes no CPU time is awaited only if the next epoch still finds the CPU free."""
        return ready_ns + to_ns(self._control.compute_delay_s) <= job.report_ns + self._epoch_ns

    def _beamform(self, job: Job, report: Report, design: Design | None = None) -> None:
        now_ns = self._clock.now_ns
        self._controller.adopt(report, now_ns)
        with _timed(job):
            job.plan = self._controller.beamform(report, now_ns, design)
        job.stage, job.due_ns = "beamforming", now_ns + to_ns(self._control.compute_delay_s)

    def _send_design(self, job: Job) -> None:
        assert job.plan is not None
        bits = design_bits(self._network.antennas, len(job.plan.users), len(job.plan.targets))
        arrival_ns = self.state.downlink.send(self._access.routes, bits, self._clock.now_ns)
        job.stage, job.due_ns = "delivering", arrival_ns

    def _go_live(self, job: Job) -> None:
        """The stations send coherently, so all change over as the last one gets the design."""
        assert job.plan is not None
        access, now_ns = self._access, self._clock.now_ns
        was_out = access.state.plan is not None and access.state.plan.is_outage
        if was_out and not job.plan.is_silent:
            self._log.add("recovered")
        elif not was_out and job.plan.is_outage:
            self._log.add("outage", detail="no split with a transmitter and a receiver")
        switch_ns = to_ns(self._control.switch_time_s)
        rested, is_first = access.resting, access.state.is_waiting
        with self._log.left_out():
            changing = access.apply(job.plan, job.lost, now_ns + switch_ns if switch_ns else None)
        if switch_ns and changing.any():
            self._log.stations("switch_start", changing)
            self._clock.start(self._switch(now_ns + switch_ns))
        self._log.stations("sleep", access.resting & ~rested)
        changing |= (access.resting != rested) & (not is_first)
        access.state.live_ns = now_ns
        self.switches += int(changing.sum())
        access.take_feedback(now_ns, self._control.sensing_objective, self._weights)
        self._conclude(job, switches=int(changing.sum()))

    def _overrun(self, job: Job) -> None:
        self._log.add("overrun", detail=f"epoch {job.epoch} found the CPU busy")
        self._conclude(job, switches=0)

    def _conclude(self, job: Job, switches: int) -> None:
        self._access.state.measured_ns = self._clock.now_ns
        self.recorder.add_row(job, self._access, self._access.measure(self._clock.now_ns), switches)
        self.state.jobs.remove(job)
        self._measure()

    def _switch(self, ends_ns: int) -> Process:
        yield self._clock.at(ends_ns, Priority.SWITCH_END)
        done = self._access.end_switches(ends_ns)
        if done.any():
            self._log.stations("switch_end", done)
            self._measure()

    # Small steps

    def _admit(self, job: Job) -> None:
        if len(self.state.jobs) >= MAX_EPOCHS_IN_FLIGHT:
            raise InputError(
                f"{self._scenario.place('control.epoch_s')}: {MAX_EPOCHS_IN_FLIGHT} epochs are on"
                " their way at once, so the fronthaul cannot keep up with the reports. Lengthen"
                " the epoch, or make the links faster or shorter."
            )
        self.state.jobs.append(job)

    def _measure(self) -> None:
        """What is on air has changed, or the channel has."""
        self.state.access.changed_ns = self.now_ns
        self._sampler.take()
        if self._surveillance:
            self._clock.start(self._surveillance.expose())

    def _due(self, job: Job) -> simpy.Event:
        return self._clock.at(job.due_ns, Priority.EPOCH, job.epoch)

    def _report(self, job: Job) -> Report:
        return self._reporter(self._truth(job.report_ns), job.asleep)


@contextmanager
def _timed(job: Job) -> Iterator[None]:
    began_s = time.perf_counter() - compile_time_s()
    yield
    job.solve_time_s += time.perf_counter() - compile_time_s() - began_s
