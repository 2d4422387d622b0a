"""Modes by rule of thumb, as baselines. They solve nothing, and do not ask what the users need."""

from collections.abc import Callable

import numpy as np

from twin.optimize.mode_constraints import ModeConstraints
from twin.radio import Snapshot
from twin.radio.mode import RECEIVE, TRANSMIT, is_split, modes_of
from twin.units import Bools, Floats

Pattern = Callable[[Snapshot, ModeConstraints, Floats, Bools | None], Bools]
"""The transmitters [J], given the targets' weights [L] and the transmitters in force."""


def alternate(
    snapshot: Snapshot, splits: ModeConstraints, weights: Floats, start: Bools | None
) -> Bools:
    """Stations 0, 2, 4, ... transmit."""
    return _allowed(np.arange(snapshot.stations) % 2 == 0, splits)


def nearest(
    snapshot: Snapshot, splits: ModeConstraints, weights: Floats, start: Bools | None
) -> Bools:
    """For each target, the station with the strongest path to it listens, of those that may.

    The weightiest targets choose first, until half of the stations are chosen. Without a target
    the modes stay.
    """
    if not snapshot.targets:
        if start is None:
            return alternate(snapshot, splits, weights, start)
        return _allowed(start, splits)
    may_listen = np.flatnonzero(splits.free | (splits.widest == RECEIVE))
    gain = np.sum(np.abs(snapshot.steering[may_listen]) ** 2, axis=2)
    chosen = may_listen[gain.argmax(axis=0)][np.argsort(-weights, kind="stable")]
    listening = list(dict.fromkeys(chosen.tolist()))[: snapshot.stations // 2]
    return _allowed(~np.isin(np.arange(snapshot.stations), listening), splits)


PATTERNS: dict[str, Pattern] = {pattern.__name__: pattern for pattern in (alternate, nearest)}


def _allowed(is_transmitter: Bools, splits: ModeConstraints) -> Bools:
    """With the pins. If all then have one mode, the last station that is free takes the other."""
    modes = splits.pin(modes_of(is_transmitter))
    if not is_split(modes):
        modes[np.flatnonzero(splits.free)[-1]] = RECEIVE if TRANSMIT in modes else TRANSMIT
    return modes == TRANSMIT
