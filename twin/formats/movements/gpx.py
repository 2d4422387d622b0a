"""GPX 1.0 and 1.1. Each ``trk`` is one track, whose segments are joined."""

import math
from collections import Counter

import numpy as np

from twin.errors import counted
from twin.formats.input_file import InputFile, distinct, tidy_name
from twin.formats.markup import elements
from twin.formats.movements.samples import Collector, Movements, check_samples
from twin.formats.tables.numerals import plain_number
from twin.formats.tables.timestamps import parse_timestamps

_SKIPPED = {"wpt": "waypoint", "rte": "route"}
_Trkpt = tuple[int, str, tuple[float, float, float]]  # its line, its time, and lon, lat and ele


def read_gpx(file: InputFile) -> Movements:
    file.note("format: GPX")
    tracks = _tracks(file)
    names = distinct(name or f"track{number}" for number, (name, _) in enumerate(tracks, 1))
    rows = [(name, *point) for name, (_, own) in zip(names, tracks, strict=True) for point in own]
    times_s = parse_timestamps(file, [row[2] for row in rows], lambda n: f"line {rows[n][1]}")
    is_untimed = np.isnan(times_s)
    if is_untimed.all():
        raise file.error("it holds no track point (trkpt) with a time, so nothing moves.")
    if is_untimed.any():
        file.warn(
            f"skipped {counted(int(is_untimed.sum()), 'track point')} without a time; the first"
            f" is on line {rows[is_untimed.argmax()][1]}."
        )
    collector = Collector(file)
    for (name, _, _, position), time_s in zip(rows, times_s.tolist(), strict=True):
        if not math.isnan(time_s):
            collector.add(name, time_s, position)
    return collector.samples("geographic", "sea")


def _tracks(file: InputFile) -> list[tuple[str, list[_Trkpt]]]:
    tracks, skipped = [], Counter[str]()
    points: list[_Trkpt] = []
    label, timestamp, elevation_m = "", "", math.nan
    samples = segments = joined = 0
    for element in elements(file):
        name, line = element.name, element.line
        if name == "time" and element.is_in("trkpt"):
            timestamp = element.text
        elif name == "ele" and element.is_in("trkpt") and element.text:
            elevation_m = plain_number(file, element.text, "ele", line)
        elif name == "trkpt":
            lon = plain_number(file, element.attributes.get("lon"), "lon", line)
            lat = plain_number(file, element.attributes.get("lat"), "lat", line)
            points.append((line, timestamp, (lon, lat, elevation_m)))
            timestamp, elevation_m, samples = "", math.nan, samples + 1
            check_samples(file, samples)
        elif name == "name" and element.is_in("trk"):
            label = tidy_name(element.text)
        elif name == "trkseg":
            segments += 1
        elif name == "trk":
            if points:
                tracks.append((label, points))
                joined += segments > 1
            else:
                skipped["empty track"] += 1
            label, points, segments = "", [], 0
        elif name in _SKIPPED:
            skipped[_SKIPPED[name]] += 1
    if skipped:
        file.warn(f"skipped {', '.join(counted(n, noun) for noun, n in skipped.items())}.")
    if joined and not file.option("max_gap_s"):
        file.warn(f"joined the segments of {counted(joined, 'track')}; `max_gap_s` splits them.")
    return tracks
