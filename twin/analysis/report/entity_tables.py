"""Tables with a row for each target, user, station, link or event."""

from collections.abc import Callable
from functools import partial
from typing import Any

from twin.analysis import formatting as show
from twin.analysis.formatting import Summary
from twin.analysis.report.tables import TextTable
from twin.errors import counted
from twin.scenario import flatten

# By title and section of the summary: each column's heading, its key, and how a value is shown.
_COLUMNS: dict[tuple[str, str], list[tuple[str, str, Callable[[Any], str]]]] = {
    ("Each target", "sensing"): [
        ("target", "id", str),
        ("mean in dB", "mean_db", show.decibels),
        ("linear mean", "linear_mean_db", show.decibels),
        ("p5", "percentiles_db.p5", show.decibels),
        ("median", "percentiles_db.p50", show.decibels),
        ("Pd", "detection_probability", partial(show.number, decimals=3)),
        ("undetected", "undetected_share", show.percent),
        ("longest", "longest_undetected_s", show.seconds),
    ],
    ("Tracking of each target", "tracking"): [
        ("target", "id", str),
        ("held", "held_share", show.percent),
        ("RMSE", "rmse_m", show.metres),
        ("found after", "first_track_s", show.seconds),
        ("looks missed", "missed_detection_share", show.percent),
    ],
    ("Each user", "users"): [
        ("user", "id", str),
        ("present", "present_s", show.seconds),
        ("mean in dB", "served_mean_db", show.decibels),
        ("bit/s/Hz", "rate_bps_hz", show.number),
        ("guaranteed", "guaranteed_rate_bps_hz", show.number),
        ("outage", "outage_share", show.percent),
        ("outages", "outage_count", "{:,}".format),
        ("longest", "longest_outage_s", show.seconds),
    ],
    ("Each station", "stations"): [
        ("station", "id", str),
        ("transmits", "transmit_share", show.percent),
        ("receives", "receive_share", show.percent),
        ("neither", "out_of_service_share", show.percent),
        ("mean dwell", "mean_dwell_s", show.seconds),
        ("mean power", "mean_power_w", show.watts),
        ("peak", "peak_power_w", show.watts),
        ("limit", "power_limit_w", show.watts),
        ("sleeps", "asleep_share", show.percent),
    ],
    ("Each link", "fronthaul"): [
        ("link", "id", str),
        ("capacity", "capacity_bps", show.gigabits),
        ("mean load", "mean_load_bps", show.gigabits),
        ("peak load", "peak_load_bps", show.gigabits),
        ("peak share", "peak_utilisation", show.percent),
        ("down", "down_share", show.percent),
    ],
}


def entity_tables(summary: Summary) -> list[TextTable]:
    tables, sections = [], summary | {"tracking": show.received(summary)}
    for (title, section), columns in _COLUMNS.items():
        entities = map(flatten, (sections[section] or {}).get("each", ()))
        rows = [tuple(shown(entity[key]) for _, key, shown in columns) for entity in entities]
        tables.append(TextTable(title, rows, tuple(heading for heading, *_ in columns)))
    faults = summary["faults"]
    title = f"Faults and their effects: {counted(sum(faults['counts'].values()), 'event')}"
    events = [(show.instant(time_s), text) for time_s, text in show.story(faults["first"])]
    return [*tables, TextTable(title, events)]
