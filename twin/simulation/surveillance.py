"""The loop under ``tracks``: looks end on their own clock, and travel with the reports."""

import warnings
from copy import deepcopy
from itertools import count

from twin.control.belief import Estimator
from twin.control.trackers import load_tracker
from twin.control.tracks import TrackEstimator
from twin.errors import InputWarning
from twin.radar.detector import required_sinr
from twin.radar.exposure import Exposure
from twin.radar.looks import Radar
from twin.radar.notch import Notch
from twin.radar.watched import watched_volume
from twin.scenario import Scenario
from twin.simulation.clock import Clock, Priority, Process
from twin.simulation.preparation import count_epochs
from twin.simulation.radio_access import RadioAccess
from twin.simulation.recorder import Recorder
from twin.simulation.state import Job, SurveillanceState
from twin.tracking import Track
from twin.units import NS_PER_S, to_ns
from twin.world import World


class Surveillance:
    """Feeds ``estimator`` with detections, which are all that it learns about the targets."""

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        clock: Clock,
        access: RadioAccess,
        told: Estimator,
        state: SurveillanceState,
    ) -> None:
        volume = watched_volume(scenario, world)
        self._radar = Radar(scenario, world.stations, world.radio, volume)
        self._scenario, self._state, self._echoers = scenario, state, world.echoers
        self._clock, self._access = clock, access
        self._period_ns = to_ns(scenario.sensing.look_period_s)
        self._interval_ns = to_ns(scenario.sensing.interval_s)
        self._last_report_ns = (count_epochs(scenario) - 1) * to_ns(scenario.control.epoch_s)
        self._has_warned = False
        self.estimator = TrackEstimator(
            scenario.sensing,
            scenario.control.objective,
            required_sinr(scenario),
            load_tracker(scenario),
            volume,
            world.radio.target_steering,
            float(world.radio.echo_amplitude(scenario.sensing.assumed_rcs_dbsm)),
            Notch(self._radar.waveform, world.stations.position_m),
            scenario.has_clutter,
            told,
            state.tracks,
        )

    def looks(self) -> Process:
        period_ns, now_ns = self._period_ns, max(self._clock.now_ns, 1)
        for time_ns in range(now_ns + -now_ns % period_ns, self._last_report_ns + 1, period_ns):
            if not self._clock.was_before_start(time_ns, Priority.LOOK):
                yield self._clock.at(time_ns, Priority.LOOK)
                exposure = self._state.integration.end(time_ns, period_ns, self._interval_ns)
                find = self._echoers.heard if self._radar.waveform else self._echoers.at
                scatterers = find(time_ns / NS_PER_S)
                self._state.unreported.append(self._radar.look(time_ns, scatterers, exposure))
            yield from self.expose()

    def expose(self) -> Process:
        """Let the look integrate what is on air, once all else in this instant has happened.

        That is on the channel of the latest epoch's measurement, unless a whole look is newer.
        """
        now_ns = self._clock.now_ns
        yield self._clock.at(now_ns, Priority.SAMPLE)
        began_ns, measured_ns = now_ns - now_ns % self._period_ns, self._access.state.measured_ns
        is_stale = began_ns - measured_ns >= self._period_ns
        measured = self._access.measure(began_ns if is_stale else measured_ns)
        assert measured.paths is not None
        ids, power_w = measured.truth.echoing_ids, measured.design.power_w
        exposure = Exposure.of(ids, measured.paths, measured.mode, power_w)
        self._state.integration.expose(now_ns, exposure, self._period_ns, self._interval_ns)

    def deliver(self, job: Job, recorder: Recorder) -> None:
        """The job's reports arrive, with the looks that had ended when they were sent.

        The tracker takes them even while the CPU is too busy to design.
        """
        state, sent_s = self._state, job.report_ns / NS_PER_S
        looks = [look for look in state.unreported if look.time_s <= sent_s]
        del state.unreported[: len(looks)]
        self.estimator.receive(deepcopy(looks))  # a user's tracker might write into them
        tracks = self.estimator.tracks_at(sent_s)
        recorder.add_tracks(job.epoch, self._clock.now_ns, looks, self._by_slot(tracks))
        if sum(track.confirmed for track in state.tracks.tracks) > len(tracks):
            self._warn_of_excess(sent_s)

    def _by_slot(self, tracks: list[Track]) -> dict[int, Track]:
        """A track keeps its slot in the trace, and a new one takes the first that is free."""
        before = self._state.slots
        taken = {before[track.id] for track in tracks if track.id in before}
        free = (slot for slot in count() if slot not in taken)
        slots = [before[track.id] if track.id in before else next(free) for track in tracks]
        self._state.slots = {track.id: slot for track, slot in zip(tracks, slots, strict=True)}
        return dict(zip(slots, tracks, strict=True))

    def _warn_of_excess(self, time_s: float) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"{self._scenario.place('sensing.max_tracks')}: at {time_s:g} s there are more"
                " confirmed tracks than that. The newest get no beam and are not recorded."
                " Raise it, or lower sensing.false_alarm_rate.",
                InputWarning,
                stacklevel=2,
            )
