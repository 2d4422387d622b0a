"""The scenario's tracker: the built-in one, or a user's own with its answers checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twin.control.memory import require_plain
from twin.plugins import CheckedPlugin, is_plugin
from twin.scenario import Scenario
from twin.scenario.base import callable_name
from twin.tracking import Look, Track, Tracker

TRACKER_KEY = "sensing.tracker"
_SHAPES = {"position_m": (3,), "velocity_mps": (3,), "covariance_m2": (3, 3)}
_LARGEST_ID = 2**31 - 1


def load_tracker(scenario: Scenario) -> Tracker:
    sensing = scenario.sensing
    if not is_plugin(sensing.tracker):
        from twin.tracking.kalman import KalmanTracker  # scipy.optimize is slow to import

        return KalmanTracker(
            sensing.process_noise_m2_s3,
            sensing.max_speed_mps,
            sensing.confirm_hits,
            sensing.coast_s,
        )
    label = f"The tracker '{callable_name(sensing.tracker)}'"
    tracker = CheckedPlugin(scenario.load_plugin(TRACKER_KEY), label)

    def checked(look: Look, memory: dict[Any, Any]) -> Sequence[Track]:
        with tracker.explaining_errors("tracker(look, memory)"):
            given = tracker(look, memory)
        require_plain(memory, label, "memory")
        tracker.require(
            isinstance(given, list | tuple) and all(isinstance(one, Track) for one in given),
            f"it must return a list of twin.Track, not {given!r:.200}",
        )
        tracks = [_checked_track(track, tracker, look.time_s) for track in given]
        ids = [track.id for track in tracks]
        tracker.require(len(set(ids)) == len(ids), f"at {look.time_s:g} s its ids repeat: {ids}")
        return tracks

    return checked


def _checked_track(track: Track, tracker: CheckedPlugin, time_s: float) -> Track:
    """A copy in plain arrays, which the tracker cannot change later."""
    tracker.require(
        isinstance(track.id, int | np.integer) and 0 <= track.id <= _LARGEST_ID,
        f"a track's id must be a whole number from 0 to {_LARGEST_ID:,}, not {track.id!r:.50}",
    )
    arrays = {}
    for name, shape in _SHAPES.items():
        try:
            array = arrays[name] = np.array(getattr(track, name), dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        tracker.require(
            array.shape == shape and np.isfinite(array).all(),
            f"at {time_s:g} s, {name} of track {track.id} must be finite numbers of shape"
            f" {shape}, not {getattr(track, name)!r:.200}",
        )
    return Track(int(track.id), **arrays, confirmed=bool(track.confirmed))
