"""The summary for the terminal."""

import textwrap
from collections.abc import Iterator

from twin.analysis.formatting import (
    Summary,
    decibels,
    describe_category,
    describe_first_track,
    describe_knowledge,
    describe_motion,
    describe_power,
    describe_run,
    instant,
    metres,
    number,
    percent,
    received,
    seconds,
)
from twin.analysis.metrics.faults import FAILURES
from twin.analysis.metrics.notes import beams_outlive_the_channel, notes, nothing_sensed
from twin.analysis.report.entity_tables import entity_tables
from twin.analysis.report.findings import verdict
from twin.analysis.report.tables import TextTable, overall_tables
from twin.analysis.text_table import aligned, printable
from twin.errors import counted

SCREEN_LINES, SCREEN_WIDTH = 22, 80  # two lines are left for the prompt, or for `twin run`
_LABEL_WIDTH = 11
_WIDTH = 100
_MOST_PRINTED = 200

_Rows = Iterator[tuple[str, str]]


def format_summary(summary: Summary, full: bool = False) -> str:
    """What ``twin summary`` prints: one screen, or every table."""
    return _every_table(summary) if full else _one_screen(summary)


def _one_screen(summary: Summary) -> str:
    """Warnings take the room of the last rows, if there is none for both."""
    top = [*_wrap(verdict(summary)), ""]
    urgent = [line for note in notes(summary) for line in _wrap(note.urgent, "Note")]
    writers = (_run, _users, _tracking, _sensing, _assumptions, _network)
    rows = [_wrap(text, label) for write in writers for label, text in write(summary)]
    bottom = ["", *urgent[: SCREEN_LINES // 2]] if urgent else []
    while rows and len(top) + sum(map(len, rows)) + len(bottom) > SCREEN_LINES:
        rows.pop()
    return "\n".join([*top, *(line for row in rows for line in row), *bottom])


def _run(summary: Summary) -> _Rows:
    yield "Run", describe_run(summary)
    if _has_a_requirement(summary):  # the power is then a main result, which no warning displaces
        yield "Power", describe_power(summary)


def _has_a_requirement(summary: Summary) -> bool:
    return bool(summary["energy"]) and summary["energy"]["required_sinr_db"] is not None


def _users(summary: Summary) -> _Rows:
    users = summary["users"]
    if users["served_mean_db"] is not None:
        rate, guaranteed = (number(users[f"{x}rate_bps_hz"]) for x in ("", "guaranteed_"))
        level = decibels(users["sinr_percentiles_db"]["p50"])
        yield "Users", f"{rate} bit/s/Hz each, {guaranteed} guaranteed; median SINR {level}"


def _tracking(summary: Summary) -> _Rows:
    if tracking := received(summary):
        error, gospa = metres(tracking["rmse_m"]), metres(tracking["gospa_m"])
        false = number(tracking["false_tracks"])
        yield "Tracking", f"RMSE {error}, GOSPA {gospa}, {false} false tracks on average"
        if tracking["each"]:
            yield "", f"time to first track: {describe_first_track(tracking)}"
            yield "", describe_motion(summary["tracking"])
            yield "", describe_category(summary)


def _sensing(summary: Summary) -> _Rows:
    sensing = summary["sensing"]
    if nothing_sensed(summary):
        return
    level, weakest = decibels(sensing["sum_mean_db"]), decibels(sensing["weakest_mean_db"])
    yield "Sensing", f"mean SINR {level} summed over targets, {weakest} for the weakest"
    worst = max(sensing["each"], key=lambda target: target["longest_undetected_s"])
    if longest_s := worst["longest_undetected_s"]:
        yield "", f"longest undetected: {worst['id']}, for {seconds(longest_s)}"


def _assumptions(summary: Summary) -> _Rows:
    yield "CPU knew", describe_knowledge(summary)
    if period_s := summary["trace"]["sample_period_s"]:
        yield "Beams", f"held between designs, and measured every {seconds(period_s)} as they age"
    elif beams_outlive_the_channel(summary):
        yield "Beams", "taken as renewed every slot; trace.sample_period_s lets them age"


def _network(summary: Summary) -> _Rows:
    control, stations, fronthaul = summary["control"], summary["stations"], summary["fronthaul"]
    counts = summary["faults"]["counts"]
    failures = [
        counted(counts[k], f"{k.removesuffix('_down')} failure") for k in FAILURES if k in counts
    ]
    if failures:
        first = next((e for e in summary["faults"]["first"] if e["kind"] in FAILURES), None)
        yield (
            "Faults",
            ", ".join(failures) + (f"; first at {instant(first['time_s'])}" if first else ""),
        )
    parts = [
        counted(control["reselections"], "selection"),
        counted(control["switches"], "switch", "switches"),
        *[counted(control["overruns"], "overrun")] * bool(control["overruns"]),
    ]
    split = (number(stations[f"mean_{x}"], 1) for x in ("transmitters", "receivers"))
    yield "Modes", ", ".join(parts) + "; on average {} transmit, {} receive".format(*split)
    if summary["energy"] and not _has_a_requirement(summary):
        yield "Power", describe_power(summary)
    if fronthaul["links"]:
        bits = f"; at least {counted(int(fronthaul['fewest_bits'] or 0), 'bit')} a sample"
        load = f"at most {percent(fronthaul['peak_utilisation'])} full"
        yield (
            "Fronthaul",
            f"{counted(fronthaul['links'], 'link')}, {load}"
            + bits * bool(fronthaul["fewest_bits"]),
        )


def _wrap(text: str, label: str | None = None) -> list[str]:
    first = "" if label is None else label.ljust(_LABEL_WIDTH)
    return textwrap.wrap(
        printable(text), SCREEN_WIDTH, initial_indent=first, subsequent_indent=" " * len(first)
    )


def _every_table(summary: Summary) -> str:
    tables = [*overall_tables(summary), *entity_tables(summary)]
    parts = [f"{summary['trace']['file']}\n{describe_run(summary)}\n{verdict(summary)}"]
    parts += [_format_table(table) for table in tables if table.rows]
    parts.append(_format_prose("How means are taken", list(summary["definitions"].values())))
    parts.append(_format_prose("Notes", summary["notes"]))
    return "\n\n".join(parts)


def _format_table(table: TextTable) -> str:
    rows = table.rows[:_MOST_PRINTED]
    lines = [
        table.title,
        aligned([table.header, *rows] if table.header else rows, "  ", numbers=bool(table.header)),
    ]
    if len(table.rows) > _MOST_PRINTED:
        lines.append(f"  (the first {_MOST_PRINTED}; --json has more)")
    return "\n".join(lines)


def _format_prose(title: str, paragraphs: list[str]) -> str:
    wrap = textwrap.TextWrapper(_WIDTH, initial_indent="  ", subsequent_indent="    ")
    return "\n".join([title, *map(wrap.fill, paragraphs)])
