"""Seconds, from counts of frames, numbers in some unit, or timestamps."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from twin.formats.input_file import InputFile
from twin.formats.tables.column import Column
from twin.formats.tables.layout import COMMENT_MARKS
from twin.formats.tables.numerals import MISSING, is_number
from twin.formats.tables.table import Table
from twin.formats.tables.timestamps import CLOCK, DAY_S, TIME_ZERO, parse_timestamps
from twin.formats.tables.units import SECONDS
from twin.units import Floats

_UNIX_TIMES_S = (6e8, 4e9)  # 1989 to 2096
_SPREADSHEET_DAYS = (30_000, 70_000)  # 1982 to 2091
_STATED_RATE = re.compile(r"frame[ _]?rate\s*[:=]?\s*(\d+(?:[.,]\d+)?)", re.IGNORECASE)


def table_times(table: Table) -> Floats:
    """From the time column, unless there is none or `columns` names the frames. NaN if missing."""
    file = table.file
    has_time = table.has("time") and not (table.roles.is_guess("time") and any(_rates_hz(file)))
    if table.has("frame") and ("frame" in table.roles.chosen or not has_time):
        return _from_frames(table, table.column("frame"))
    if not table.has("time") and table.has("date"):
        column = table.column("date")
    else:
        table.require("time")
        column = table.column("time")
    if column.header.unit in ("frame", "frames"):
        return _from_frames(table, column)
    first = next((cell for cell in column.cells if cell.lower() not in MISSING), "0")
    is_numeric = is_number(first.rstrip("mnus ")) and not file.option("time_format")
    return _from_numbers(column) if is_numeric else _from_timestamps(table, column)


def _rates_hz(file: InputFile) -> tuple[float | None, float | None]:
    """The frame rate by the key, and by a comment in the file."""
    lines = file.head.split("\n") if not file.is_binary else []
    stated = _STATED_RATE.search("\n".join(x for x in lines if x.startswith(COMMENT_MARKS)))
    return file.option("frame_rate_hz"), float(stated[1].replace(",", ".")) if stated else None


def _from_frames(table: Table, column: Column) -> Floats:
    file = column.file
    if column.header.unit in SECONDS and column.role not in table.roles.chosen:
        return _from_numbers(replace(column, role="time"))
    frames, (given_hz, stated_hz) = column.numbers(), _rates_hz(file)
    title = table.titles[table.roles.columns(column.role)[0]]
    as_times = f'set columns.time = "{title}"' if title else 'set `time_unit`, such as "s"'
    rate_hz, fractions = given_hz or stated_hz, frames[frames % 1 > 0]
    sign = f"fractions such as {fractions[0]:g}" if len(fractions) else None
    if not sign and not np.isnan(frames).all() and _unix_unit(frames):
        sign = "numbers as large as Unix times"
    if sign and "frame" not in table.roles.chosen:
        doubt = (
            f"{column.label} holds {sign}, so it may hold times and not count frames. If so,"
            f" {as_times}; if not, set `frame_rate_hz` and columns.frame."
        )
        if not rate_hz:
            raise file.error(doubt)
        file.warn(doubt)
    if not rate_hz:
        raise file.error(
            f"{column.label} counts frames, at a rate that is not stated. Set `frame_rate_hz`. If"
            f" it holds times instead, {as_times}."
        )
    if stated_hz and rate_hz != stated_hz:
        file.warn(f"`frame_rate_hz` is {rate_hz:g}, but the file states {stated_hz:g}.")
    column.note(f"at {rate_hz:g} frames/s")
    return frames / rate_hz


def _from_numbers(column: Column) -> Floats:
    file = column.file
    if column.states_unit(SECONDS) or file.option("time_unit"):
        time_s = column.measure(SECONDS, "s", "time_unit")
        is_days = SECONDS.get(column.header.unit or file.option("time_unit")) == DAY_S
        if is_days and _are_spreadsheet_days(time_s / DAY_S):
            return _from_spreadsheet_days(column)
    elif _looks_like_days(column):
        file.warn(f"{column.label} was read as a spreadsheet's dates. If not, set `time_unit`.")
        return _from_spreadsheet_days(column)
    elif unit := _unix_unit(column.numbers()):
        time_s = column.measure(SECONDS, unit)
    else:
        time_s = column.measure(SECONDS, "s", "time_unit")
        _check_seconds(column, np.unique(time_s[~np.isnan(time_s)]))
    if np.isnan(time_s).all() or np.nanmax(time_s) < _UNIX_TIMES_S[0]:
        return time_s
    if not _UNIX_TIMES_S[0] < np.nanmin(time_s) <= np.nanmax(time_s) < _UNIX_TIMES_S[1]:
        raise file.error(
            f"the times in {column.label} run from {np.nanmin(time_s):g} to {np.nanmax(time_s):g}"
            " s, which is neither a run's time nor Unix time. Fix them, or set `time_unit`."
        )
    start = datetime.fromtimestamp(np.nanmin(time_s), UTC)
    file.note(f"{TIME_ZERO}{start.isoformat()} (the times are Unix times)")
    return np.round(time_s - np.nanmin(time_s), 6)  # floats of this size hold no more digits


def _unix_unit(values: Floats) -> str | None:
    """The unit in which all values are dates of our era, if there is one."""
    known = values[~np.isnan(values)]
    for unit in ("s", "ms", "us", "ns"):
        time_s = known * SECONDS[unit]
        if ((_UNIX_TIMES_S[0] < time_s) & (time_s < _UNIX_TIMES_S[1])).all():
            return unit
    return None


def _are_spreadsheet_days(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return bool(
        len(known) and _SPREADSHEET_DAYS[0] < known.min() <= known.max() < _SPREADSHEET_DAYS[1]
    )


def _looks_like_days(column: Column) -> bool:
    """Seconds of the day are as large, but seldom less than a millisecond apart."""
    values = column.numbers()
    times = np.unique(values[~np.isnan(values)])
    if len(times) < 2 or not _are_spreadsheet_days(times):
        return False
    is_fine = np.median(np.diff(times)) < 9e-4
    return bool(is_fine or ("date" in column.header.name and (times % 1).any()))


def _from_spreadsheet_days(column: Column) -> Floats:
    """They are saved with few digits, so times that are all near whole seconds are rounded."""
    column.note("in days since 1899-12-30")
    time_s = column.numbers() * DAY_S
    time_s = time_s.round(0 if np.nanmax(np.abs(time_s - time_s.round())) < 0.05 else 3)
    start = datetime(1899, 12, 30) + timedelta(seconds=np.nanmin(time_s))
    column.file.note(f"{TIME_ZERO}{start.isoformat()}")
    return np.round(time_s - np.nanmin(time_s), 3)


def _check_seconds(column: Column, times: Floats) -> None:
    """Speaks up where times without a unit look like milliseconds."""
    step = np.median(np.diff(times)) if len(times) > 1 else 0
    if step >= 20 and (times % 1 == 0).all():
        column.file.warn(
            f"{column.label} states no unit, and was taken as seconds in steps of {step:g}. If it"
            " is not, set `time_unit`."
        )


def _from_timestamps(table: Table, column: Column) -> Floats:
    column.note("as timestamps")
    texts = column.cells.tolist()
    is_clock = bool(CLOCK.fullmatch(next((text for text in texts if text), "")))
    if is_clock and column.role == "time" and table.has("date"):
        dates = table.column("date")
        dates.note()
        days = [day.removesuffix("T00:00:00") for day in dates.cells.tolist()]  # a workbook's
        texts = [f"{day} {text}" if text else "" for day, text in zip(days, texts, strict=True)]
        is_clock = False
    time_s = parse_timestamps(table.file, texts, table.place)
    if is_clock and np.diff(np.sort(time_s[~np.isnan(time_s)])).max(initial=0) > DAY_S / 2:
        raise table.file.error(
            f"the times of day in {column.label} seem to pass midnight. Add the dates, in the same"
            " column or in one called date."
        )
    return time_s
