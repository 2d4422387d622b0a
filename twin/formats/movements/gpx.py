"""GPX 1.0 and 1.1. Each ``trk`` is one track, whose segments are joined."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from twin.errors import counted
from twin.formats.input_file import InputFile, distinct, tidy_name
from twin.formats.markup import elements
from twin.formats.movements.samples import Collector, Movements, check_count
from twin.formats.tables.numerals import plain_number
from twin.formats.tables.times import parse_timestamps

_SKIPPED = {"wpt": "waypoint", "rte": "route"}


@dataclass(slots=True)
class _Point:
    line: int = 0
    timestamp: str = ""
    longitude_deg: float = math.nan
    latitude_deg: float = math.nan
    elevation_m: float = math.nan


@dataclass
class _Trk:
    name: str = ""
    points: list[_Point] = field(default_factory=list)
    segments: int = 0


def read_gpx(file: InputFile) -> Movements:
    file.note("format: GPX")
    tracks = _tracks(file)
    names = distinct(track.name or f"track{number}" for number, track in enumerate(tracks, 1))
    points = [(name, p) for name, track in zip(names, tracks, strict=True) for p in track.points]
    times_s = parse_timestamps(
        file, [point.timestamp for _, point in points], lambda row: f"line {points[row][1].line}"
    )
    is_untimed = np.isnan(times_s)
    if is_untimed.all():
        raise file.error("it holds no track point (trkpt) with a time, so nothing moves.")
    if is_untimed.any():
        file.warn(
            f"skipped {counted(int(is_untimed.sum()), 'track point')} without a time; the first"
            f" is on line {points[is_untimed.argmax()][1].line}."
        )
    collector = Collector(file)
    for (name, point), time_s in zip(points, times_s.tolist(), strict=True):
        if not math.isnan(time_s):
            collector.add(
                name, time_s, (point.longitude_deg, point.latitude_deg, point.elevation_m)
            )
    return collector.samples("geographic", "sea")


def _tracks(file: InputFile) -> list[_Trk]:
    tracks, track, point, samples = [], _Trk(), _Point(), 0
    skipped: Counter[str] = Counter()
    for element in elements(file):
        name, line = element.name, element.line
        if name == "time" and element.is_in("trkpt"):
            point.timestamp = element.text
        elif name == "ele" and element.is_in("trkpt") and element.text:
            point.elevation_m = plain_number(file, element.text, "ele", line)
        elif name == "trkpt":
            point.line = line
            point.longitude_deg = plain_number(file, element.attributes.get("lon"), "lon", line)
            point.latitude_deg = plain_number(file, element.attributes.get("lat"), "lat", line)
            track.points.append(point)
            point, samples = _Point(), samples + 1
            check_count(file, samples)
        elif name == "name" and element.is_in("trk"):
            track.name = tidy_name(element.text)
        elif name == "trkseg":
            track.segments += 1
        elif name == "trk":
            if track.points:
                tracks.append(track)
            else:
                skipped["empty track"] += 1
            track = _Trk()
        elif name in _SKIPPED:
            skipped[_SKIPPED[name]] += 1
    if skipped:
        file.warn(f"skipped {', '.join(counted(n, noun) for noun, n in skipped.items())}.")
    joined = sum(track.segments > 1 for track in tracks)
    if joined and not file.option("max_gap_s"):
        file.warn(f"joined the segments of {counted(joined, 'track')}; `max_gap_s` splits them.")
    return tracks
