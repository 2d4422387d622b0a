"""Trajectories of users and targets, from any of the formats that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import counted
from twin.formats.contents import Contents, defaults, in_brief, place_figures, rounded, short
from twin.formats.frame import LocalFrame, middle
from twin.formats.input_file import InputFile, distinct, quoted
from twin.formats.maps.readers import read_features
from twin.formats.movements.bonnmotion import read_bonnmotion
from twin.formats.movements.fcd import read_fcd
from twin.formats.movements.gpx import read_gpx
from twin.formats.movements.nmea import read_nmea
from twin.formats.movements.ns2 import read_ns2
from twin.formats.movements.samples import Movements
from twin.formats.movements.tabular import read_track_points, read_track_table
from twin.formats.options import TrajectoryOptions
from twin.formats.recognise import format_for
from twin.formats.tables.timestamps import TIME_ZERO
from twin.units import Floats, Ints

_READERS = {
    "table": read_track_table,
    "SUMO FCD": read_fcd,
    "GPX": read_gpx,
    "NMEA": read_nmea,
    "ns-2": read_ns2,
    "BonnMotion": read_bonnmotion,
}
_LONG_GAP_STEPS = 20
_FASTEST_MPS = 340
_USUAL_MPS = (0.015, 25)
_RUNNING_MPS = 4
_STEPS_FOR_A_SPEED = 8


@dataclass(frozen=True, eq=False)
class SampledTrajectory:
    """Straight between its samples, and absent before the first and after the last.

    Attributes:
        time_s: [n], strictly increasing.
        position_m: [n, 3] east, north and height. The heights are all known or all NaN.
    """

    id: str
    time_s: Floats
    position_m: Floats

    @property
    def speed_mps(self) -> Floats:
        """[n - 1], over the ground."""
        steps_m = np.linalg.norm(np.diff(self.position_m[:, :2], axis=0), axis=1)
        return steps_m / np.maximum(np.diff(self.time_s), 1e-9)


@dataclass(frozen=True, eq=False)
class Trajectories(Contents):
    items: tuple[SampledTrajectory, ...]

    def figures(self) -> dict[str, Any]:
        tracks = self.items
        starts_s, ends_s = (np.sort([track.time_s[end] for track in tracks]) for end in (0, -1))
        present = np.searchsorted(starts_s, starts_s, "right") - np.searchsorted(ends_s, starts_s)
        typical_mps, top_mps = _speeds_mps(tracks)
        return {
            "tracks": len(tracks),
            "samples": sum(len(track.time_s) for track in tracks),
            "most_present": int(present.max()),
            "start_s": rounded(starts_s[0]),
            "duration_s": rounded(ends_s[-1] - starts_s[0]),
            **place_figures(np.concatenate([track.position_m for track in tracks])),
            "typical_speed_mps": rounded(round(typical_mps, 6)),
            "top_speed_mps": rounded(round(top_mps, 6)),
            "ids": [track.id for track in tracks],
        }

    def headline(self) -> str:
        found = self.figures()
        start_s, end_s = found["start_s"], found["start_s"] + found["duration_s"]
        count = counted(len(self.items), "trajectory", "trajectories")
        typical, top = short(found["typical_speed_mps"]), short(found["top_speed_mps"])
        phrases = [
            f"{count} from {short(start_s)} to {short(end_s)} s",
            *in_brief(found, height_m="{} m high"),
            f"typically {typical} m/s and at most {top}",
            *defaults(np.array([each.position_m[0, 2] for each in self.items]), "height"),
        ]
        return ", ".join(phrases)

    @property
    def time_zero(self) -> str | None:
        """The timestamp that became 0 s, in a file that has timestamps."""
        told = (note.removeprefix(TIME_ZERO) for note in self.notes if note.startswith(TIME_ZERO))
        return next(told, None)


def read_trajectories(
    path: str | Path, options: TrajectoryOptions, frame: LocalFrame | None = None
) -> Trajectories:
    """The file's tracks: selected, cropped, recentred and shifted, in that order."""
    file = InputFile(path, options)
    name = format_for(file, "tracks")
    if name in _READERS:
        samples = _READERS[name](file)
    else:
        samples = read_track_points(read_features(file, name, "point"))
    rows = _ordered_rows(file, samples, _wanted_rows(file, samples))
    ground_m, frame = samples.coordinates.take(rows).placed(file, frame)
    if file.option("recentre"):
        ground_m = ground_m - middle(ground_m)
    position_m = np.column_stack([ground_m + file.option("shift_m"), samples.height_m[rows]])
    starts = np.flatnonzero(np.diff(samples.track[rows], prepend=-1))
    tracks = [
        SampledTrajectory(samples.ids[index], time_s, _with_heights_filled(time_s, own_position_m))
        for index, time_s, own_position_m in zip(
            samples.track[rows][starts],
            np.split(samples.time_s[rows], starts[1:]),
            np.split(position_m, starts[1:]),
            strict=True,
        )
    ]
    if samples.is_recorded:
        tracks = _split_at_gaps(file, tracks)
        _warn_of_leaps(file, tracks)
        if name != "SUMO FCD" and not samples.coordinates.states_unit:
            _warn_of_scale(file, tracks, samples.are_people)
    if all(len(track.time_s) == 1 for track in tracks):
        file.warn("every track has one sample, so each is present for an instant only.")
    shifted = tuple(replace(each, time_s=each.time_s + file.option("shift_s")) for each in tracks)
    return Trajectories(shifted, frame=frame, account=file.finish(TrajectoryOptions))


def _speeds_mps(tracks: Sequence[SampledTrajectory]) -> tuple[float, float]:
    """The median of the steps that move, and the top speed. Both are 0 if nothing moves."""
    speed_mps = np.concatenate([track.speed_mps for track in tracks])
    moving_mps = speed_mps[speed_mps > 0]
    return (float(np.median(moving_mps)), float(moving_mps.max())) if len(moving_mps) else (0, 0)


def _wanted_rows(file: InputFile, samples: Movements) -> Ints:
    no_fix = samples.coordinates.missing
    if no_fix.any():
        file.warn(f"skipped {counted(int(no_fix.sum()), 'sample')} at latitude 0, longitude 0.")
    rows = np.flatnonzero(~no_fix)
    if crop := file.option("crop"):
        inside = samples.coordinates.take(rows).inside(file, crop)
        entering = np.unique(samples.track[rows[inside]])
        file.note(f"crop: {len(entering):,} of {counted(len(samples.ids), 'track')} enter it")
        rows = rows[np.isin(samples.track[rows], entering)]
    return rows


def _ordered_rows(file: InputFile, samples: Movements, rows: Ints) -> Ints:
    """By track and time, with only the first of the samples that share both."""
    rows = rows[np.lexsort((samples.time_s[rows], samples.track[rows]))]
    track = samples.track[rows]
    continues = np.diff(track) == 0
    if (continues & (np.diff(rows) < 0)).any():
        file.note("the samples were not in order of time, and have been sorted")
    repeats = continues & (np.diff(samples.time_s[rows]) == 0)
    if not repeats.any():
        return rows
    moves = repeats & np.diff(samples.coordinates.values[rows], axis=0).any(axis=1)
    sizes = np.bincount(track)
    clashes = np.bincount(track[1:][moves], minlength=len(sizes))
    worst = int(np.argmax(3 * clashes - sizes))
    if clashes[worst] > 1 and 3 * clashes[worst] >= sizes[worst]:
        cause = "it may be several tracks, or " if samples.ids == ("1",) else ""
        raise file.error(
            f"{cause}the clock of track {quoted(samples.ids[worst])} is stuck or too coarse:"
            f" {clashes[worst]:,} of its {sizes[worst]:,} samples repeat a time at another"
            " position. Fix the times, or leave the track out with `select`. In a table, name a"
            " finer clock with columns.time, or the column that tells tracks apart with columns.id."
        )
    first = rows[1:][repeats][0]
    file.warn(
        f"skipped {counted(int(repeats.sum()), 'sample')} whose time does not increase"
        f" ({moves.sum():,} at another position); the first is in track"
        f" {quoted(samples.ids[samples.track[first]])} at {samples.time_s[first]:g} s."
    )
    return rows[np.append(True, ~repeats)]


def _with_heights_filled(time_s: Floats, position_m: Floats) -> Floats:
    known = ~np.isnan(position_m[:, 2])
    if known.all() or not known.any():
        return position_m
    height_m = np.interp(time_s, time_s[known], position_m[known, 2])
    return np.column_stack([position_m[:, :2], height_m])


def _split_at_gaps(file: InputFile, tracks: list[SampledTrajectory]) -> list[SampledTrajectory]:
    max_gap_s = file.option("max_gap_s")
    if max_gap_s is None:
        _warn_of_gaps(file, tracks)
        return tracks
    pieces = []
    for track in tracks:
        cuts = np.flatnonzero(np.diff(track.time_s) > max_gap_s * (1 + 1e-9)) + 1
        parts = zip(np.split(track.time_s, cuts), np.split(track.position_m, cuts), strict=True)
        pieces += [SampledTrajectory(track.id, *part) for part in parts]
    file.note(f"max_gap_s: split at {counted(len(pieces) - len(tracks), 'gap')}")
    names = distinct(piece.id for piece in pieces)
    return [replace(piece, id=name) for piece, name in zip(pieces, names, strict=True)]


def _warn_of_gaps(file: InputFile, tracks: list[SampledTrajectory]) -> None:
    gaps = []
    for track in tracks:
        steps_s = np.diff(track.time_s)
        if len(steps_s) > 2 and steps_s.max() > _LONG_GAP_STEPS * np.median(steps_s):
            gaps.append((steps_s.max(), track.id))
    if gaps:
        longest_s, name = max(gaps)
        file.warn(
            f"long gaps in {counted(len(gaps), 'track')} are crossed in a straight line, up to"
            f" {longest_s:g} s in {quoted(name)}. To make a track absent there, set `max_gap_s`."
        )


def _warn_of_leaps(file: InputFile, tracks: list[SampledTrajectory]) -> None:
    """An impossible speed is the usual sign of a wrong unit, a wrong id or a bad fix."""
    for track in tracks:
        speed_mps = track.speed_mps
        if speed_mps.max(initial=0) > _FASTEST_MPS:
            file.warn(
                f"track {quoted(track.id)} moves at {speed_mps.max():,.0f} m/s at"
                f" {track.time_s[speed_mps.argmax()]:g} s. Check that sample, the ids, `crs` and"
                " the units (`length_unit`, `metres_per_unit`, `time_unit`)."
            )
            return


def _warn_of_scale(file: InputFile, tracks: list[SampledTrajectory], are_people: bool) -> None:
    """For x and y of no stated unit, which may be pixels, centimetres or kilometres."""
    typical_mps, _ = _speeds_mps(tracks)
    slowest_mps, fastest_mps = _USUAL_MPS[0], _RUNNING_MPS if are_people else _USUAL_MPS[1]
    is_telling = sum(len(track.time_s) - 1 for track in tracks) >= _STEPS_FOR_A_SPEED
    if is_telling and typical_mps and not slowest_mps <= typical_mps <= fastest_mps:
        file.warn(
            f"x and y state no unit. As metres, {'pedestrians' if are_people else 'tracks'}"
            f" typically move at {typical_mps:,.4g} m/s. For pixels set `metres_per_unit`;"
            ' otherwise check the clock, or set `length_unit`, to "m" if this is right.'
        )
