"""The estimator of a CPU that is told nothing about targets, and so searches and tracks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any

import numpy as np

from twin.control.belief import Belief, Estimator, Goal, Motion, Report
from twin.radar.notch import Notch
from twin.radio import Snapshot
from twin.radio.snapshot import changed
from twin.scenario.sensing import Sensing
from twin.tracking import Look, Track, Tracker
from twin.tracking.volume import WatchedVolume
from twin.units import NS_PER_S, Complexes, Floats

# These four were fitted on seeds 1 to 20 of tests/benchmarks/tracking.py, for the time that targets
# are held against the SINR that the search costs. Refit them there, and quote other seeds.
STATIONS_PER_PLACE = 8  # of those that the beams search at once
LOOKS_FOR_MODES = 3  # whose places stand for the volume in a selection; twice that with no track
MOST_TENTATIVE = 3  # that get a beam; together they weigh as much as one confirmed track
LOOKS_PER_SEARCH = 3  # under the objectives that cannot share
# A place that is searched is probably empty, so its echo must not count as interference.
_FAINT = 1e-3
# Tracks are off by decimetres and the search points are guesses. Stopping the solver here costs
# about 0.15 dB, and saves three steps in four; tests/benchmarks/release.py shows both.
_TOLERANCE_DB = 0.03


@dataclass(eq=False)
class TrackState:
    """The tracker's ``memory``, and those of its ``tracks`` that may be targets, at ``look_s``.

    ``rounds`` counts the times that new looks have come in. Each moves the search on.
    """

    memory: dict[Any, Any] = field(default_factory=dict)
    tracks: tuple[Track, ...] = ()
    look_s: float = 0.0
    rounds: int = 0


@dataclass(frozen=True, eq=False)
class TrackEstimator:
    """Takes the users from ``told``, and puts its confirmed tracks in the place of targets.

    Attributes:
        steering: The CPU's map: steering vectors [J, n, M], with path loss, for places [n, 3].
        echo_amplitude: That of a target with the assumed cross section.
        required_sinr: Of each target, if the objective has a requirement.
        has_clutter: Whether to set aside the tracks that are above or below the volume.
    """

    settings: Sensing
    objective: str
    required_sinr: float | None
    tracker: Tracker
    volume: WatchedVolume
    steering: Callable[[Floats], Complexes]
    echo_amplitude: float
    notch: Notch
    has_clutter: bool
    told: Estimator
    state: TrackState

    def receive(self, looks: Iterable[Look]) -> None:
        state, before_s = self.state, self.state.look_s
        for look in looks:
            state.tracks = tuple(filter(self._may_be_target, self.tracker(look, state.memory)))
            state.look_s = look.time_s
        state.rounds += state.look_s > before_s

    def tracks_at(self, time_s: float, confirmed: bool = True) -> list[Track]:
        """The confirmed tracks, or the tentative ones, in the tracker's order."""
        tracks = [track for track in self.state.tracks if track.confirmed == confirmed]
        most = self.settings.max_tracks if confirmed else MOST_TENTATIVE
        return [track.after(time_s - self.state.look_s) for track in tracks[:most]]

    def update(self, report: Report) -> Belief:
        belief, tracks = self.told.update(report), self.tracks_at(report.time_ns / NS_PER_S)
        targets = Motion(
            report.time_ns,
            np.array([track.id for track in tracks], dtype=np.int64),
            tuple(f"track{track.id}" for track in tracks),
            _positions_m(tracks),
            np.reshape([track.velocity_mps for track in tracks], (-1, 3)),
        )
        stations = belief.snapshot.stations
        snapshot = changed(
            belief.snapshot,
            steering=self.steering(targets.position_m),
            rcs=np.full((stations, stations, len(tracks)), self.echo_amplitude, dtype=complex),
        )
        snapshot = self.notch(snapshot, targets.position_m, targets.velocity_mps)
        return Belief(report.time_ns, snapshot, belief.users, targets, np.ones(len(tracks)))

    def aged(self, belief: Belief, age_s: float) -> Snapshot:
        """Beams aim at where the tracks will be."""
        if not age_s:
            return belief.snapshot
        steering = self.steering(belief.targets.extrapolated_m(age_s))
        return changed(belief.snapshot, steering=steering)

    def goal(self, belief: Belief, age_s: float, for_modes: bool) -> Goal:
        """The tracks and a few places to search, under ``proportional_fair``.

        Only that objective gives each its share: ``sum`` lights the easiest place alone, and
        ``max_min`` spends all on the hardest. They get their way in most looks, and the search is
        put into the others. Modes are held for long, so they are chosen for the whole volume.

        A requirement holds for the places too, so that the volume stays covered as stations sleep.
        """
        weight, rounds = self.settings.search_weight, self.state.rounds
        live_s = belief.time_ns / NS_PER_S + age_s
        tentative = [] if for_modes else self.tracks_at(live_s, confirmed=False)
        if self.objective in ("sum", "max_min"):
            searches = not for_modes and (tentative or rounds % LOOKS_PER_SEARCH == 0)
            if belief.snapshot.targets and not searches:
                return Goal(self.objective, belief.weights)
            weight *= LOOKS_PER_SEARCH
        places = at_once = ceil(belief.snapshot.stations / STATIONS_PER_PLACE)
        if for_modes:
            rounds, places = 0, places * LOOKS_FOR_MODES * (1 if belief.snapshot.targets else 2)
        places_m = np.vstack([_positions_m(tentative), self.volume.sweep(rounds * places, places)])
        shares = [1 / len(tentative) for _ in tentative] + [weight / places] * places
        weights = np.append(belief.weights, shares)
        steering, amplitude = self.steering(places_m), _FAINT * self.echo_amplitude
        if self.required_sinr is None:
            return Goal("proportional_fair", weights, steering, amplitude, None, _TOLERANCE_DB)
        required = np.full(len(weights), self.required_sinr)
        required[belief.snapshot.targets :] *= _FAINT**2 * at_once / places
        return Goal(self.objective, weights, steering, amplitude, required)

    def channel_error(self, belief: Belief, age_s: float) -> Floats:
        return self.told.channel_error(replace(belief, targets=Motion()), age_s)

    def forecast(self, belief: Belief, after_s: float, rng: np.random.Generator) -> Snapshot:
        return self.told.forecast(belief, after_s, rng)

    def _may_be_target(self, track: Track) -> bool:
        """The tracker follows clutter too, or its detections would keep starting new tracks."""
        if self.has_clutter and not self.volume.spans(track.position_m[2]):
            return False
        return bool(np.linalg.norm(track.velocity_mps) >= self.settings.min_speed_mps)


def _positions_m(tracks: list[Track]) -> Floats:
    return np.reshape([track.position_m for track in tracks], (-1, 3))
