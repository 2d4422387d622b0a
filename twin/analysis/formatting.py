"""Numbers, times and events as text."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from twin.constants import FLOOR_DB
from twin.errors import counted

Summary = dict[str, Any]
Number = float | None

NOTHING = "-"
_EVENT_WORDS = {"detected": "the CPU finds out", "reroute": "new route for"}
_KNOWLEDGE = {
    "echoes": "each target's position and echo coefficients, as in the paper",
    "positions": "each target's position and mean cross section (non-coherent)",
    "tracks": "nothing about targets but where to search (non-coherent)",
}
_CRITERIA = {
    "horizontal_p95_m": "position error",
    "vertical_p95_m": "position error",
    "refresh_s": "refresh time",
    "missed_share": "misses",
    "false_alarm_share": "false alarms",
}
_MOST_NAMED = 6


def number(value: Number, decimals: int = 2, unit: str = "") -> str:
    return NOTHING if value is None else f"{value:z,.{decimals}f} {unit}".rstrip()


def decibels(value: Number) -> str:
    return "floor" if value == FLOOR_DB else number(value, 2, "dB")


def percent(share: Number) -> str:
    """Only none at all is shown as 0%, and only all as 100%."""
    if share is None:
        return NOTHING
    if 0 < share < 0.001:
        return f"{100 * share:.2g}%" if share >= 1e-6 else "<0.0001%"
    return ">99.9%" if 0.999 < share < 1 - 1e-9 else f"{100 * share:z.1f}%".replace(".0%", "%")


def metres(value: Number) -> str:
    return number(value, 2, "m")


def watts(power_w: Number) -> str:
    return NOTHING if power_w is None else f"{power_w:.3g} W"


def gigabits(rate_bps: Number) -> str:
    return number(rate_bps and rate_bps / 1e9, 2, "Gbit/s")


def seconds(value: Number) -> str:
    """A length of time, to three digits."""
    if value is None:
        return NOTHING
    if value >= 100:
        return f"{value:,.0f} s"
    if value == 0 or value >= 0.9995:
        return f"{value:.3g} s"
    return f"{value * 1e3:.3g} ms" if value >= 1e-4 else f"{value * 1e6:.3g} us"


def instant(time_s: float) -> str:
    """A time on the run's clock, to the microsecond."""
    return f"{time_s:.6f}".rstrip("0").rstrip(".") + " s"


def describe_run(summary: Summary) -> str:
    window, epoch = summary["window"], seconds(summary["trace"]["epoch_s"])
    parts = (
        counted(len(summary["stations"]["each"]), "station"),
        counted(summary["users"]["present"], "user"),
        counted(summary["sensing"]["present"], "target"),
        f"{counted(summary['control']['epochs'], 'epoch')} of {epoch}",
        f"{instant(window['start_s']).removesuffix(' s')} to {instant(window['end_s'])}",
    )
    return ", ".join(parts)


def describe_knowledge(summary: Summary) -> str:
    """What the CPU was told, to follow "The CPU was told"."""
    sensing = summary["sensing"]
    error_db = sensing["calibration_error_db"]
    calibration = f"; its station-to-station channels were off by {error_db or 0:g} dB"
    told = _KNOWLEDGE[sensing["knowledge"]]
    if (height_m := sensing["known_height_m"]) is not None:
        told = f"the targets' height, as it searches at {height_m:g} m only (non-coherent)"
    return told + calibration * (error_db is not None)


def received(summary: Summary) -> Summary | None:
    """The figures of tracking that are shown: those of the tracks as the CPU had them."""
    return summary["tracking"] and summary["tracking"]["as_received"]


def describe_category(summary: Summary) -> str:
    """The categories are not nested, so those that fail below the best one are named too."""
    tracking = summary["tracking"]["as_received"]
    met = tracking["categories_met"]
    names = f"categor{'ies' if met[1:] else 'y'} {', '.join(map(str, met))}"
    judged = ", ".join(dict.fromkeys(_CRITERIA.values()))
    parts = [
        f"meets {names if met else 'no category'} of 3GPP TS 22.137 (judged on {judged};"
        " velocity is not judged)"
    ]
    for failed in tracking["failed"]:
        if failed["category"] <= max(met, default=0) + 1:
            short = " and ".join(dict.fromkeys(_CRITERIA[name] for name in failed["short_of"]))
            parts.append(f"fails category {failed['category']} on {short}")
    if summary["sensing"]["known_height_m"] is not None:
        parts.append("the height was given, so the vertical error says nothing")
    return "; ".join(parts)


def describe_motion(tracking: Summary) -> str:
    switches = counted(tracking["identity_switches"], "identity switch", "identity switches")
    if tracking["velocity_median_mps"] is None:
        return switches
    return f"{switches}; median velocity error {number(tracking['velocity_median_mps'], 2, 'm/s')}"


def describe_power(summary: Summary) -> str:
    energy, stations = summary["energy"], summary["stations"]
    text = f"{number(energy['power_drawn_w'], 0, 'W')} drawn"
    if energy["bits_per_joule"]:
        text += (
            f", {energy['bits_per_joule'] / 1e6:.3g} Mbit/J in {energy['bandwidth_hz'] / 1e6:g} MHz"
        )
    if stations["mean_asleep"]:
        text += f"; {stations['mean_asleep']:.1f} of {len(stations['each'])} stations asleep"
    return text


def describe_gain(summary: Summary) -> str:
    detector, waveform = (summary["sensing"][key] for key in ("detector", "waveform"))
    if waveform is None:
        return f"{detector['integration_gain_db']:g} dB of integration gain"
    return (
        f"{detector['integration_gain_db']:.1f} dB of integration gain, from"
        f" {waveform['subcarriers']:,} subcarriers and {waveform['symbols']:,} symbols in"
        f" {seconds(waveform['interval_s'])}"
    )


def describe_first_track(tracking: Summary) -> str:
    parts = [
        f"{name} {seconds(tracking[key])}"
        for name, key in (("median", "first_track_s"), ("longest", "longest_first_track_s"))
        if tracking[key] is not None
    ]
    if tracking["never_tracked"]:
        parts.append(f"{counted(tracking['never_tracked'], 'target')} never found")
    return ", ".join(parts) or NOTHING


def story(events: Iterable[dict[str, Any]]) -> Iterator[tuple[float, str]]:
    """Times and words. Events of one kind at one instant are told together."""
    for (time_s, kind), together in groupby(events, itemgetter("time_s", "kind")):
        first, *others = together
        subjects = ", ".join(event["subject"] for event in [first, *others][:_MOST_NAMED])
        if len(others) >= _MOST_NAMED:
            subjects += f" and {len(others) + 1 - _MOST_NAMED} more"
        detail = f"({first['detail']})" if first["detail"] and not others else ""
        what = _EVENT_WORDS.get(kind, kind.replace("_", " "))
        yield time_s, " ".join(filter(None, (what, subjects, detail)))
