"""Dates and times of day, as people and loggers write them."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from twin.formats.input_file import InputFile, quoted
from twin.formats.tables.numerals import MISSING
from twin.units import Floats

DAY_S = 86_400
TIME_ZERO = "time 0 is "
DATE_OR_TIME = re.compile(r"\d+[-/.:]\d+[-/.:]\d+[\w :.+-]*(,\d+Z?)?")
CLOCK = re.compile(r"\d{1,2}:\d\d:\d\d([.,]\d+)?\s*([AP]M|Z)?", re.IGNORECASE)
_TIMESTAMP = re.compile(
    r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})[T ,]+(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r"\s*([AP]M)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
)
_MONTH = re.compile(r"(?<![A-Z])(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)")
_FORMAT_ADVICE = 'Say how times are written, as in time_format = "%d/%m/%Y %H:%M:%S".'


def is_timestamp(cell: str) -> bool:
    return ":" in cell and bool(DATE_OR_TIME.fullmatch(cell))


def parse_timestamps(file: InputFile, texts: Sequence[str], place: Callable[[int], str]) -> Floats:
    """Seconds since the earliest of the timestamps; NaN where one is missing."""
    time_format = file.option("time_format")
    moments: dict[str, datetime] = {}
    for row, text in enumerate(texts):
        if text not in moments and text.lower() not in MISSING:
            try:
                moments[text] = (
                    datetime.strptime(text, time_format) if time_format else _parse(text)
                )
            except (ValueError, OverflowError, re.error) as error:
                reason = f"the time {quoted(text)} cannot be read ({str(error)[:120]})."
                raise file.error(f"{reason} {_FORMAT_ADVICE}", place(row)) from None
    if not moments:
        return np.full(len(texts), np.nan)
    by_zone = {moment.tzinfo is None: text for text, moment in moments.items()}
    if len(by_zone) == 2:
        raise file.error(
            f"the time {quoted(by_zone[False])} has a zone and {quoted(by_zone[True])} has none."
            " Give a zone to all or to none."
        )
    if not time_format:
        _check_day_and_month(file, list(moments))
    earliest = min(moments, key=moments.__getitem__)
    file.note(f"{TIME_ZERO}{earliest}")
    seconds = {text: (each - moments[earliest]).total_seconds() for text, each in moments.items()}
    return np.array([seconds.get(text, np.nan) for text in texts])


def _parse(text: str) -> datetime:
    """ISO 8601 and its looser spellings. Dates that end with the year are read day first."""
    text = text.upper()
    if CLOCK.fullmatch(text):
        text = f"2000-01-01 {text}"
    parts = _TIMESTAMP.fullmatch(text)
    if parts is None and _MONTH.search(text):
        return _parse_with_month_name(text)
    if parts is None:
        if len(text) <= len("2000-01-01"):
            raise ValueError("it is not a date with a time of day")
        return datetime.fromisoformat(text)
    year, _, month, day, hour, rest, half, zone = parts.groups()
    if len(year) < 4:
        if len(day) < 4:
            raise ValueError("the year has two digits")
        year, day = day, year
        if int(month) > 12:
            month, day = day, month
    if half:
        hour = str(int(hour) % 12 + 12 * (half == "PM"))
    zone = "Z" if zone in ("UTC", "GMT") else zone or ""
    return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest}{zone}")


def _parse_with_month_name(text: str) -> datetime:
    """Such as 5 Mar 2024 10:00:00, 05-Mar-2024 10:00 or March 5, 2024 10:00 AM."""
    from dateutil import parser

    if not re.search(r"\d:\d\d", text):
        raise ValueError("it is not a date with a time of day")
    if not re.search(r"(?<![\d.+:])\d{4}(?!\d)", text):
        raise ValueError("the year does not have four digits")
    if re.search(r"\b(?!UTC|GMT|SAT|OCT|SEPT|AUGUST)[A-Z]{2,3}T$", text):
        raise ValueError("the name of a zone is ambiguous; write it as +01:00")
    text = re.sub(r"(?<=\d{4}):(?=\d\d:\d\d:)", " ", text)  # SAS's 05MAR2024:10:00:00
    return parser.parse(re.sub(r"(UTC|GMT)(?=[+-])", "", text))  # POSIX would turn that sign


def _check_day_and_month(file: InputFile, texts: list[str]) -> None:
    """03/04/2024 has two readings, which matters only if there is another date to count from."""
    dates = {
        m.groups() for text in texts if (m := re.match(r"(\d\d?)[-/](\d\d?)[-/](\d{4})", text))
    }
    if len(dates) < 2:
        return
    day_is_first = any(int(first) > 12 for first, _, _ in dates)
    day_is_second = any(int(second) > 12 for _, second, _ in dates)
    all_certain = all(max(int(first), int(second)) > 12 for first, second, _ in dates)
    if day_is_first == day_is_second or (day_is_second and not all_certain):
        raise file.error(
            f"in dates such as {'/'.join(min(dates))} it is not certain which is the day and which"
            f" the month. {_FORMAT_ADVICE}"
        )
