"""Tracks against the truth. This is the only place where the two meet."""

from typing import NamedTuple

import numpy as np

from twin.tracking.assignment import assign
from twin.units import Bools, Floats, Ints

HELD_WITHIN_M = 10.0
_BLOCK = 256  # instants matched at once


class Score(NamedTuple):
    """How well the tracks fit the targets, at each of n instants.

    Attributes:
        slot: [n, target] the track that holds each target; -1 if none does, or it is absent.
        error_m: [n, target, xyz] that track's position less the target's; NaN if there is none.
        missed: [n] how many targets are present but not held.
        false_tracks: [n] how many tracks hold no target.
        gospa_m: [n] the root of the summed squared errors, in which each missed target and each
            false track counts as half the squared cutoff.
    """

    slot: Ints
    error_m: Floats
    missed: Ints
    false_tracks: Ints
    gospa_m: Floats


def score(target_m: Floats, track_m: Floats, cutoff_m: float = HELD_WITHIN_M) -> Score:
    """Match tracks to targets one to one, as the GOSPA metric of order 2 with alpha = 2 does.

    Args:
        target_m: [n, target, xyz] the true positions; NaN where a target is absent.
        track_m: [n, slot, xyz] the tracks' positions; NaN in an empty slot.
        cutoff_m: A track holds a target only if it is nearer than this.
    """
    present, filled = ~np.isnan(target_m[:, :, 0]), ~np.isnan(track_m[:, :, 0])
    slot, error_m = np.full(present.shape, -1), np.full(target_m.shape, np.nan)
    for start in range(0, len(slot), _BLOCK):
        block = slice(start, start + _BLOCK)
        targets, tracks = (np.flatnonzero(there[block].any(axis=0)) for there in (present, filled))
        offset_m = track_m[block, None, tracks] - target_m[block, targets, None]
        n, row, column = np.nonzero(_pairs(np.sum(offset_m**2, axis=3), cutoff_m**2))
        slot[start + n, targets[row]] = tracks[column]
        error_m[start + n, targets[row]] = offset_m[n, row, column]
    held = np.sum(slot >= 0, axis=1)
    missed, false_tracks = present.sum(axis=1) - held, filled.sum(axis=1) - held
    penalty_m2 = (missed + false_tracks) * cutoff_m**2 / 2
    gospa_m = np.sqrt(np.nansum(error_m**2, axis=(1, 2)) + penalty_m2)
    return Score(slot, error_m, missed, false_tracks, gospa_m)


def identity_switches(
    target_m: Floats, track_m: Floats, track_id: Ints, slot: Ints, last_id: int
) -> tuple[int, int]:
    """How often one target passes to another track, and the id that it ends with (CLEAR MOT).

    It stays with its track while that is near enough to hold it, even if another is nearer.

    Args:
        target_m: [n, xyz], and ``slot`` [n] its column of the ``Score``.
        track_m: [n, slot, xyz], and ``track_id`` [n, slot].
        last_id: Of the track that held it last; -1 if none has.
    """
    is_near, switches = np.linalg.norm(track_m - target_m[:, None], axis=2) < HELD_WITHIN_M, 0
    while (taken := (slot >= 0) & ~(is_near & (track_id == last_id)).any(axis=1)).any():
        n = taken.argmax()
        switches, last_id = switches + (last_id >= 0), int(track_id[n, slot[n]])
        is_near, track_id, slot = is_near[n:], track_id[n:], slot[n:]
    return switches, last_id


def _pairs(squared_m2: Floats, cutoff_m2: float) -> Bools:
    """[n, target, track]. Only the instants with rivals for a place need an assignment."""
    paired = squared_m2 < cutoff_m2
    contested = (paired.sum(axis=1) > 1).any(axis=1) | (paired.sum(axis=2) > 1).any(axis=1)
    for n in np.flatnonzero(contested):
        rows, columns = assign(squared_m2[n], paired[n], cutoff_m2)
        paired[n] = False
        paired[n, rows, columns] = True
    return paired
