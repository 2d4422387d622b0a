"""Tables with a row for each target, user, station, link or event."""

from twin.analysis.formatting import (
    Summary,
    decibels,
    gigabits,
    instant,
    metres,
    number,
    percent,
    seconds,
    story,
    watts,
)
from twin.analysis.report.tables import Table
from twin.errors import counted


def entity_tables(summary: Summary) -> list[Table]:
    writers = (_target_table, _track_table, _user_table, _station_table, _link_table)
    return [write(summary) for write in writers]


def _target_table(summary: Summary) -> Table:
    header = ("mean in dB", "linear mean", "p5", "median", "Pd", "undetected", "longest")
    rows = [
        (
            target["id"],
            decibels(target["mean_db"]),
            decibels(target["linear_mean_db"]),
            decibels(target["percentiles_db"]["p5"]),
            decibels(target["percentiles_db"]["p50"]),
            number(target["detection_probability"], 3),
            percent(target["undetected_share"]),
            seconds(target["longest_undetected_s"]),
        )
        for target in summary["sensing"]["each"]
    ]
    return Table("Each target", list(rows), ("target", *header))


def _track_table(summary: Summary) -> Table:
    rows = [
        (
            target["id"],
            percent(target["held_share"]),
            metres(target["rmse_m"]),
            seconds(target["first_track_s"]),
        )
        for target in (summary["tracking"] or {}).get("each", ())
    ]
    return Table("Tracking of each target", list(rows), ("target", "held", "RMSE", "found after"))


def _user_table(summary: Summary) -> Table:
    header = (
        "user",
        "present",
        "mean in dB",
        "bit/s/Hz",
        "guaranteed",
        "outage",
        "outages",
        "longest",
    )
    rows = [
        (
            user["id"],
            seconds(user["present_s"]),
            decibels(user["served_mean_db"]),
            number(user["rate_bps_hz"]),
            number(user["guaranteed_rate_bps_hz"]),
            percent(user["outage_share"]),
            f"{user['outage_count']:,}",
            seconds(user["longest_outage_s"]),
        )
        for user in summary["users"]["each"]
    ]
    return Table("Each user", list(rows), header)


def _station_table(summary: Summary) -> Table:
    header = ("station", "transmits", "receives", "neither", "mean dwell")
    rows = [
        (
            station["id"],
            *(percent(station[f"{x}_share"]) for x in ("transmit", "receive", "out_of_service")),
            seconds(station["mean_dwell_s"]),
            *(watts(station[key]) for key in ("mean_power_w", "peak_power_w", "power_limit_w")),
        )
        for station in summary["stations"]["each"]
    ]
    return Table("Each station", rows, (*header, "mean power", "peak", "limit"))


def _link_table(summary: Summary) -> Table:
    header = ("link", "capacity", "mean load", "peak load", "peak share", "down")
    rows = [
        (
            link["id"],
            *(gigabits(link[f"{x}_bps"]) for x in ("capacity", "mean_load", "peak_load")),
            percent(link["peak_utilisation"]),
            percent(link["down_share"]),
        )
        for link in summary["fronthaul"]["each"]
    ]
    return Table("Each link", rows, header)


def event_table(summary: Summary) -> Table:
    faults = summary["faults"]
    title = f"Faults and their effects: {counted(sum(faults['counts'].values()), 'event')}"
    return Table(title, [(instant(time_s), text) for time_s, text in story(faults["first"])])
