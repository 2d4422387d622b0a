"""When what is on air is measured, and on the channel of which instant."""

from twin.scenario import Scenario
from twin.simulation.clock import Clock, Priority, Process
from twin.simulation.radio_access import RadioAccess
from twin.simulation.recorder import Recorder
from twin.simulation.state import Job
from twin.units import to_ns

SAMPLES_PER_SELECTION = 4


class Sampler:
    """With a sample period, beams are held and meet the channel of each sample's own instant.

    Without one, an epoch's measurement stands for every slot, as if the CPU precoded anew in each.
    It cannot while it selects modes. The beams then age: they meet the channel that they were
    measured on, moved on by the time that the CPU has been busy, whatever the epoch's length.
    """

    def __init__(
        self,
        scenario: Scenario,
        clock: Clock,
        access: RadioAccess,
        recorder: Recorder,
        jobs: list[Job],
    ) -> None:
        self._clock, self._access, self._recorder, self._jobs = clock, access, recorder, jobs
        self._period_s, self._end_ns = scenario.trace.sample_period_s, to_ns(scenario.duration_s)
        control = scenario.control
        is_charged = self._period_s is None and not control.selection_in_background
        self._busy_ns = to_ns(control.selection_delay_s) if is_charged else 0

    def take(self) -> None:
        """A sample of this instant, once all else in it has happened."""
        self._clock.start(self._samples([self._clock.now_ns]))

    def regular_samples(self) -> Process:
        if self._period_s is not None:
            period_ns, now_ns = to_ns(self._period_s), self._clock.now_ns
            yield from self._samples(range(now_ns + -now_ns % period_ns, self._end_ns, period_ns))

    def follow_selection(self, job: Job) -> None:
        """Sample equal parts of what is left of the job's selection, and its end."""
        if self._busy_ns:
            parts = range(SAMPLES_PER_SELECTION, -1, -1)
            times_ns = (job.due_ns - n * self._busy_ns // SAMPLES_PER_SELECTION for n in parts)
            self._clock.start(self._samples([t for t in times_ns if t >= self._clock.now_ns]))

    def _samples(self, times_ns: list[int] | range) -> Process:
        for time_ns in times_ns:
            if time_ns < self._end_ns:
                yield self._clock.at(time_ns, Priority.SAMPLE)
                state = self._access.state
                measured = self._access.measure(self._channel_ns(time_ns))
                self._recorder.add_sample(time_ns, self._access, measured)
                if len(measured.user_sinr) and not state.served_anyone:
                    state.served_anyone = not measured.in_outage.all()

    def _channel_ns(self, time_ns: int) -> int:
        if self._period_s is not None:
            return time_ns
        state = self._access.state
        selecting = next((job for job in self._jobs if job.stage == "selecting"), None)
        if selecting is None or not self._busy_ns or state.plan is None:
            return state.measured_ns
        busy_for_ns = time_ns - (selecting.due_ns - self._busy_ns)
        part = busy_for_ns * SAMPLES_PER_SELECTION // self._busy_ns
        return state.live_ns + (2 * part + 1) * self._busy_ns // (2 * SAMPLES_PER_SELECTION)
