"""Tracks of users and targets."""

from dataclasses import dataclass
from pathlib import Path

from twin.formats.frame import LocalFrame
from twin.formats.options import TrackOptions
from twin.units import Floats


@dataclass(frozen=True, eq=False)
class Track:
    id: str
    time_s: Floats
    position_m: Floats


@dataclass(frozen=True, eq=False)
class Tracks:
    tracks: tuple[Track, ...]
    frame: LocalFrame | None
    notes: tuple[str, ...]


def read_tracks(path: str | Path, options: TrackOptions, frame: LocalFrame | None = None) -> Tracks:
    raise NotImplementedError
