"""The SimPy processes: epochs, switches, faults and samples.

Each can be started from a ``State`` in mid-story, which is how a run resumes.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import simpy

from twin.errors import InputError
from twin.fronthaul import FaultState, Network, fault_timeline
from twin.fronthaul.messages import design_bits, report_bits
from twin.preparation import count_epochs
from twin.radio import Design
from twin.scenario import Scenario
from twin.simulation.clock import Clock, Priority, Process
from twin.simulation.controller import Controller
from twin.simulation.events import damage_events, describe
from twin.simulation.radio_access import RadioAccess
from twin.simulation.recorder import Recorder
from twin.simulation.reports import Instant, reported, truth_of
from twin.simulation.state import NEVER, Job, Stage, State
from twin.units import Bools, to_ns
from twin.world import World

MAX_EPOCHS_IN_FLIGHT = 1000


class Simulation:
    """One run, from ``state`` on. ``advance`` it until it ``is_over``."""

    def __init__(self, scenario: Scenario, world: World, network: Network, state: State) -> None:
        self.state, self.epochs = state, count_epochs(scenario)
        self._scenario, self._control, self._network = scenario, scenario.control, network
        self._radio, self._weights, self._truth = world.radio, world.target_weights, truth_of(world)
        self._epoch_ns, self._end_ns = to_ns(scenario.control.epoch_s), to_ns(scenario.duration_s)
        self._clock = Clock(state.next_epoch * self._epoch_ns)
        self._cpu = simpy.Resource(self._clock)
        self._controller = Controller(scenario, network, self._radio, self._weights, state.cpu)
        self._air = RadioAccess(network, self._truth, state.air)
        self.recorder = Recorder(scenario, world, self._truth, state.pages)

        switch_ends_ns = set(state.air.switch_ends_ns.tolist()) - {NEVER}
        for process in (
            self._faults(),
            self._detections(),
            self._epochs(state.next_epoch),
            self._regular_samples(),
            *map(self._epoch, state.jobs),
            *map(self._switch, switch_ends_ns),
        ):
            self._clock.start(process)

    def advance(self) -> None:
        """Run up to the start of the next epoch or, in the last, until nothing is left to do."""
        self.state.next_epoch += 1
        self._clock.run_until(None if self.is_over else self.state.next_epoch * self._epoch_ns)

    @property
    def is_over(self) -> bool:
        return self.state.next_epoch == self.epochs

    # The story of an epoch

    def _epochs(self, first: int) -> Process:
        for epoch in range(first, self.epochs):
            yield self._clock.at(epoch * self._epoch_ns, Priority.EPOCH, epoch)
            job = Job(epoch, self._air.state.feedback, lost=~self._air.routes.reachable)
            self._admit(job)
            self._send_reports(job, "reporting")
            self._clock.start(self._epoch(job))
            self._take_sample()

    def _epoch(self, job: Job) -> Process:
        if job.stage == "reporting":
            yield self._due(job)
            if self._cpu.count:
                self._overrun(job)
                return
            self._select(job)
        if job.stage != "delivering":
            with self._cpu.request() as granted:
                yield granted
                if job.stage == "selecting":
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
        now_ns, routes, network = self._clock.now_ns, self._air.routes, self._network
        snapshot = self._truth(now_ns).snapshot
        bits = report_bits(network.stations, network.antennas, snapshot.users, snapshot.targets)
        job.report_ns, job.lost = now_ns, ~routes.reachable
        job.stage, job.due_ns = stage, self.state.uplink.send(routes, bits, now_ns)

    def _select(self, job: Job) -> None:
        now_ns, report = self._clock.now_ns, self._report(job)
        with _timed(job):
            selection = self._controller.select(report, job.feedback, now_ns)
        if selection is not None:
            job.reselected = True
            self._log("reselection", detail=f"{selection.reason}; changes: {selection.changes}")
            if delay_ns := to_ns(self._control.selection_delay_s):
                job.stage, job.due_ns = "selecting", now_ns + delay_ns
                return
        self._beamform(job, report, None if selection is None else selection.design)

    def _beamform(self, job: Job, report: Instant, design: Design | None = None) -> None:
        now_ns = self._clock.now_ns
        with _timed(job):
            job.plan = self._controller.beamform(report, now_ns, design)
        job.stage, job.due_ns = "beamforming", now_ns + to_ns(self._control.compute_delay_s)

    def _send_design(self, job: Job) -> None:
        assert job.plan is not None
        bits = design_bits(self._network.antennas, len(job.plan.users), len(job.plan.targets))
        arrival_ns = self.state.downlink.send(self._air.routes, bits, self._clock.now_ns)
        job.stage, job.due_ns = "delivering", arrival_ns

    def _go_live(self, job: Job) -> None:
        """The stations send coherently, so all change over as the last one gets the design."""
        assert job.plan is not None
        air, now_ns = self._air, self._clock.now_ns
        was_out = air.state.plan is not None and not air.state.plan.active.any()
        if was_out and job.plan.active.any():
            self._log("recovered")
        elif not was_out and not job.plan.active.any():
            self._log("outage", detail="no split with a transmitter and a receiver")
        switch_ns = to_ns(self._control.switch_time_s)
        with self._logging_left_out():
            changing = air.apply(job.plan, job.lost, now_ns + switch_ns if switch_ns else None)
        if switch_ns and changing.any():
            self._log_stations("switch_start", changing)
            self._clock.start(self._switch(now_ns + switch_ns))
        air.take_feedback(now_ns, self._control.objective, self._weights)
        self._conclude(job, switches=int(changing.sum()))

    def _overrun(self, job: Job) -> None:
        self._log("overrun", detail=f"epoch {job.epoch} found the CPU busy")
        self._conclude(job, switches=0)

    def _conclude(self, job: Job, switches: int) -> None:
        self._air.state.measured_ns = self._clock.now_ns
        self.recorder.add_row(job, self._air, self._air.measure(self._clock.now_ns), switches)
        self.state.jobs.remove(job)
        self._take_sample()

    def _switch(self, ends_ns: int) -> Process:
        yield self._clock.at(ends_ns, Priority.SWITCH_END)
        done = self._air.end_switches(ends_ns)
        if done.any():
            self._log_stations("switch_end", done)
            self._take_sample()

    # Faults

    def _faults(self) -> Process:
        for time_ns, damage in self._changes_to_come(0, self._air.apply_faults):
            yield self._clock.at(time_ns, Priority.FAULT)
            before = self._air.routes
            with self._logging_left_out():
                self._air.apply_faults(damage)
                for event in damage_events(before, self._air.routes):
                    self._log(*event)
            for job in self.state.jobs:
                job.lost = job.lost | ~self._air.routes.reachable
            self._take_sample()

    def _detections(self) -> Process:
        delay_ns = to_ns(self._scenario.faults.detection_delay_s)
        for time_ns, damage in self._changes_to_come(delay_ns, self._controller.learn):
            yield self._clock.at(time_ns, Priority.DETECTION)
            self._controller.learn(damage)
            self._log("detected", detail=describe(damage))

    def _changes_to_come(
        self, delay_ns: int, catch_up: Callable[[FaultState], None]
    ) -> Iterator[tuple[int, FaultState]]:
        """The fault timeline, delayed. A resumed run first catches up with the damage so far."""
        timeline = fault_timeline(self._scenario, self._network)
        changes = (
            (at + delay_ns, damage) for at, damage in timeline if at + delay_ns < self._end_ns
        )
        so_far = FaultState()
        for change in changes:
            if change[0] >= self._clock.now_ns:
                catch_up(so_far)
                yield change
                yield from changes
                return
            so_far = change[1]
        catch_up(so_far)

    # Samples

    def _regular_samples(self) -> Process:
        if (period_s := self._scenario.trace.sample_period_s) is not None:
            period_ns, now_ns = to_ns(period_s), self._clock.now_ns
            for time_ns in range(now_ns + -now_ns % period_ns, self._end_ns, period_ns):
                yield from self._sample(time_ns)

    def _take_sample(self) -> None:
        if self._clock.now_ns < self._end_ns:
            self._clock.start(self._sample(self._clock.now_ns))

    def _sample(self, time_ns: int) -> Process:
        """Without a sample period, the epoch's measurement stands for every slot of the epoch."""
        yield self._clock.at(time_ns, Priority.SAMPLE)
        beams_age = self._scenario.trace.sample_period_s is not None
        channel_ns = time_ns if beams_age else self._air.state.measured_ns
        self.recorder.add_sample(time_ns, self._air.measure(channel_ns))

    # Small steps

    def _admit(self, job: Job) -> None:
        if len(self.state.jobs) >= MAX_EPOCHS_IN_FLIGHT:
            raise InputError(
                f"{self._scenario.place('control.epoch_s')}: {MAX_EPOCHS_IN_FLIGHT} epochs are on"
                " their way at once, so the fronthaul cannot keep up with the reports. Lengthen"
                " the epoch, or make the links faster or shorter."
            )
        self.state.jobs.append(job)

    def _due(self, job: Job) -> simpy.Event:
        return self._clock.at(job.due_ns, Priority.EPOCH, job.epoch)

    def _report(self, job: Job) -> Instant:
        return reported(self._truth(job.report_ns), self._scenario, self._radio)

    def _log(self, kind: str, subject: str = "", detail: str = "") -> None:
        self.recorder.add_event(self._clock.now_ns, kind, subject, detail)

    def _log_stations(self, kind: str, stations: Bools) -> None:
        for station in np.flatnonzero(stations):
            self._log(kind, self._network.node_ids[station])

    @contextmanager
    def _logging_left_out(self) -> Iterator[None]:
        before = self._air.left_out
        yield
        self._log_stations("left_out", self._air.left_out & ~before)


@contextmanager
def _timed(job: Job) -> Iterator[None]:
    began_s = time.perf_counter()
    yield
    job.solve_time_s += time.perf_counter() - began_s
