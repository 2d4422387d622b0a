"""NMEA 0183 from a satellite receiver: one track, from its GGA, RMC and GLL sentences."""

import math
import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from twin.errors import counted
from twin.formats.input_file import InputFile
from twin.formats.movements.samples import Collector, Movements, check_samples
from twin.formats.tables.timestamps import DAY_S, TIME_ZERO

_ANY_SENTENCE = re.compile(rb"\$(?:G[A-Z]|BD|I[IN])(?:GGA|RMC|GLL|GS[AV]|VTG),")
_OTHER_FORMAT = re.compile(rb"\W*<\?xml|[^#\n]*(lat[^\n]*lon|lon[^\n]*lat)", re.IGNORECASE)
_POSITION = re.compile(r"\$[A-OQ-Z][A-Z](?:GGA|RMC|GLL),[-\w.,]*(?:\*[0-9A-Fa-f]{2})?", re.ASCII)


class _Fix(NamedTuple):
    day: date | None
    second_of_day: float
    position: tuple[float, float, float]


def is_nmea(file: InputFile) -> bool:
    """Judged by the bytes, as receivers mix binary messages in. Other formats may quote it."""
    start = file.start.replace(b"\0", b"")
    return bool(_ANY_SENTENCE.search(start)) and not _OTHER_FORMAT.match(start)


def read_nmea(file: InputFile) -> Movements:
    file.note("format: NMEA")
    file.read_as(lambda: (each.replace(b"\0", b"").decode("latin-1") for each in file.blocks()))
    positions: dict[float, tuple[float, ...]] = {}
    first_day, time_s = None, None
    for fix in _fixes(file):
        days = 0 if time_s is None else round((time_s - fix.second_of_day) / DAY_S)
        if fix.day:  # sentences without a date go on from the last, across midnight
            first_day = first_day or fix.day - timedelta(days)
            days = (fix.day - first_day).days
        time_s = days * DAY_S + fix.second_of_day
        if math.isnan(positions.get(time_s, (math.nan,))[-1]):  # only GGA has the altitude
            positions[time_s] = fix.position
            check_samples(file, len(positions))
    if not positions:
        raise file.error("it holds no GGA, RMC or GLL sentence with a fix, so nothing moves.")
    start_s = min(positions)
    start = datetime.combine(first_day or date(2000, 1, 1), datetime.min.time())
    start += timedelta(seconds=start_s)
    file.note(f"{TIME_ZERO}{(start if first_day else start.time()).isoformat()}Z")
    collector = Collector(file)
    for time_s, position in positions.items():
        collector.add("1", round(time_s - start_s, 6), position)
    return collector.samples("geographic", "sea")


def _fixes(file: InputFile) -> Iterator[_Fix]:
    """A sentence may stand anywhere in a line: loggers put their own time around it."""
    import pynmea2

    skipped: dict[str, list[int]] = {}
    has_checksums = False
    for line, text in enumerate(file.lines(), 1):
        if "!AIVDM," in text:
            skipped.setdefault("of other ships (AIVDM)", []).append(line)
        for found in _POSITION.findall(text):
            has_checksums = has_checksums or "*" in found
            try:
                sentence = pynmea2.parse(found, check=has_checksums)
                if sentence.is_valid or (sentence.sentence_type == "GGA" and sentence.gps_qual):
                    yield _fix(sentence)
                else:
                    skipped.setdefault("without a fix", []).append(line)
            except (ValueError, TypeError, AttributeError):
                skipped.setdefault("cut short or with a wrong checksum", []).append(line)
    for reason, lines in skipped.items():
        file.warn(
            f"skipped {counted(len(lines), 'sentence')} {reason}; the first is on line {lines[0]}."
        )


def _fix(sentence: Any) -> _Fix:
    clock, day = sentence.timestamp, getattr(sentence, "datestamp", None)
    if not (sentence.lat and sentence.lon and sentence.lat_dir and sentence.lon_dir):
        raise ValueError(sentence)
    altitude_m = getattr(sentence, "altitude", None)
    return _Fix(
        day if isinstance(day, date) else None,
        clock.hour * 3600 + clock.minute * 60 + clock.second + round(clock.microsecond / 1e6, 4),
        (sentence.longitude, sentence.latitude, float("nan" if altitude_m is None else altitude_m)),
    )
