"""A summary's overall figures as tables, for the terminal and for the report."""

from collections.abc import Sequence
from dataclasses import dataclass

from twin.analysis.formatting import (
    Number,
    Summary,
    decibels,
    describe_category,
    describe_first_track,
    describe_gain,
    describe_knowledge,
    describe_power,
    gigabits,
    metres,
    number,
    percent,
    received,
    seconds,
    watts,
)

_PARTS = {
    "fixed": "Central site",
    "stations": "Stations awake",
    "sleep": "Stations asleep",
    "amplifiers": "Amplifiers",
    "fronthaul": "Line cards",
    "processing": "Processors",
}


@dataclass(frozen=True)
class TextTable:
    """Rows of text. Without a ``header`` each row is a label and its value."""

    title: str
    rows: Sequence[tuple[str, ...]]
    header: tuple[str, ...] = ()


def overall_tables(summary: Summary) -> list[TextTable]:
    return [
        TextTable("Users", _user_rows(summary)),
        TextTable("Sensing", _sensing_rows(summary)),
        TextTable("Tracking", _tracking_rows(summary)),
        TextTable("Gap: planned less delivered, in dB", _gap_rows(summary)),
        TextTable("Control", _control_rows(summary)),
        TextTable("Power drawn", _energy_rows(summary)),
        TextTable("Fronthaul", _fronthaul_rows(summary)),
    ]


def _user_rows(summary: Summary) -> list[tuple[str, str]]:
    users = summary["users"]
    if not users["present"]:
        return [("Nobody was present", "")]
    return [
        ("SINR percentiles", _percentiles(users["sinr_percentiles_db"])),
        ("SINR, mean in dB", decibels(users["served_mean_db"])),
        (
            "Rate",
            f"{number(users['rate_bps_hz'])} bit/s/Hz a user,"
            f" {number(users['sum_rate_bps_hz'])} in all",
        ),
        ("Rate, 5th percentile", f"{number(users['rate_percentiles_bps_hz']['p5'])} bit/s/Hz"),
        ("Guaranteed rate", f"{number(users['guaranteed_rate_bps_hz'])} bit/s/Hz a user"),
        ("Outage", f"{percent(users['outage_share'])} of the time"),
        ("Outage durations", _spells(users["outages"])),
        (
            "Below target as designs go live",
            f"{percent(users['epoch_outage_share'])} of user-epochs",
        ),
    ]


def _sensing_rows(summary: Summary) -> list[tuple[str, str]]:
    sensing, detector = summary["sensing"], summary["sensing"]["detector"]
    if not sensing["present"]:
        return [("No target was present", "")]
    best = "the best " * (detector["combining"] == "best")
    paths = f" over {best}{detector['mean_paths']:.0f} paths" * (sensing["knowledge"] != "echoes")
    return [
        ("The CPU was told", describe_knowledge(summary)),
        ("Sum of SINR, mean in dB", decibels(sensing["sum_mean_db"])),
        ("Sum of SINR, linear mean", decibels(sensing["sum_linear_mean_db"])),
        ("Sum of SINR, percentiles", _percentiles(sensing["sum_percentiles_db"])),
        ("Weakest target, mean in dB", decibels(sensing["weakest_mean_db"])),
        (
            "Probability of detection",
            f"{number(sensing['detection_probability'], 3)} at a false-alarm rate of"
            f" {detector['false_alarm_rate']:g} and {describe_gain(summary)}",
        ),
        (
            "Undetected",
            f"{percent(sensing['undetected_share'])} of the time (Pd below"
            f" {detector['detection_threshold']:g}, or SINR below"
            f" {decibels(detector['required_sinr_db'])}{paths})",
        ),
    ]


def _tracking_rows(summary: Summary) -> list[tuple[str, str]]:
    if not (tracking := received(summary)):
        return []
    criteria = tracking["criteria"]
    return [
        ("Targets held", f"{percent(tracking['held_share'])} of the time"),
        ("Missed detections", f"{percent(summary['tracking']['missed_detection_share'])} of looks"),
        ("Position error, RMS", metres(tracking["rmse_m"])),
        (
            "Position error, p95",
            f"{metres(criteria['horizontal_p95_m'])} horizontal,"
            f" {metres(criteria['vertical_p95_m'])} vertical",
        ),
        (
            "False tracks",
            f"{number(tracking['false_tracks'], 3)} on average; at least one for"
            f" {percent(criteria['false_alarm_share'])} of the time",
        ),
        (
            "Velocity error",
            f"{number(summary['tracking']['velocity_median_mps'], 2, 'm/s')} median,"
            f" {number(summary['tracking']['velocity_p95_mps'], 2, 'm/s')} p95",
        ),
        ("Identity switches", f"{summary['tracking']['identity_switches']:,}"),
        ("GOSPA", metres(tracking["gospa_m"])),
        ("Time to first track", describe_first_track(tracking)),
        ("Refresh time", seconds(criteria["refresh_s"])),
        ("Delay to the CPU", f"at most {seconds(tracking['longest_delay_s'])}"),
        ("Category", describe_category(summary)),
    ]


def _gap_rows(summary: Summary) -> list[tuple[str, str]]:
    rows = []
    for label, key in (("User SINR", "users"), ("Sum of sensing SINR", "sensing_sum")):
        gap = summary["gap"][key]
        parts = [
            f"{name} {decibels(gap[f'{name}_db'])}"
            for name in ("mean", "median", "p95")
            if gap["mean_db"] is not None
        ]
        if gap["nothing_delivered_share"]:
            parts.append(f"nothing delivered {percent(gap['nothing_delivered_share'])}")
        if parts:
            rows.append((label, ", ".join(parts)))
    return rows


def _control_rows(summary: Summary) -> list[tuple[str, str]]:
    control, stations = summary["control"], summary["stations"]
    counts = control["statuses"] | {"awaiting_modes": control["awaiting_modes"]}
    counts["no_split"] -= control["awaiting_modes"]
    statuses = [f"{n:,} {name.replace('_', ' ')}" for name, n in counts.items() if n]
    return [
        *(
            (label, f"{control[key]:,} ({number(control[f'{key}_per_s'])} a second)")
            for label, key in (("Reselections", "reselections"), ("Mode switches", "switches"))
        ),
        ("Dwell as transmitter", _spells(stations["transmit_dwell"])),
        ("Dwell as receiver", _spells(stations["receive_dwell"])),
        (
            "Stations on average",
            f"{number(stations['mean_transmitters'], 1)} transmit,"
            f" {number(stations['mean_receivers'], 1)} receive,"
            f" {number(stations['mean_out_of_service'], 1)} switching or out of service",
        ),
        ("Transmit power, linear mean", watts(stations["mean_power_w"])),
        ("Overruns", f"{control['overruns']:,}"),
        ("Epochs", ", ".join(statuses) or "none"),
        ("Wall clock in the solver", f"{seconds(control['mean_solve_time_s'])} an epoch"),
    ]


def _energy_rows(summary: Summary) -> list[tuple[str, str]]:
    if not (energy := summary["energy"]):
        return []
    rows = [(_PARTS[name], number(part_w, 1, "W")) for name, part_w in energy["parts_w"].items()]
    if energy["required_sinr_db"] is not None:
        rows.append(("Required sensing SINR", decibels(energy["required_sinr_db"])))
    return [("In all", describe_power(summary)), *rows]


def _fronthaul_rows(summary: Summary) -> list[tuple[str, str]]:
    fronthaul = summary["fronthaul"]
    if not fronthaul["links"]:
        return [("Links", "ideal: no load or delay")]
    busiest = max(fronthaul["each"], key=lambda link: link["mean_utilisation"] or 0)
    bits = f"mean {number(fronthaul['mean_bits'], 1)}, least {number(fronthaul['fewest_bits'], 0)}"
    return [
        ("Links", f"{fronthaul['links']:,}, at most {percent(fronthaul['peak_utilisation'])} full"),
        (
            "Busiest link, linear mean",
            f"{busiest['id']}: {gigabits(busiest['mean_load_bps'])},"
            f" {percent(busiest['mean_utilisation'])} full",
        ),
        ("Bits per sample", "not quantised" if fronthaul["mean_bits"] is None else bits),
    ]


def _percentiles(values_db: dict[str, Number]) -> str:
    return ", ".join(f"{name} {decibels(value)}" for name, value in values_db.items())


def _spells(spells: dict[str, Number]) -> str:
    if not spells["count"]:
        return "none"
    lengths = (f"{name} {seconds(spells[f'{name}_s'])}" for name in ("mean", "median", "longest"))
    return f"{', '.join(lengths)} ({spells['count']:,} in all)"
