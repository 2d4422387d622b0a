"""A summary's numbers as text, and what a reader must know to read them rightly."""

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
_MOST_NAMED = 6
_FAR_LONGER = 3  # coherence times in an epoch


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
        f"from {instant(window['start_s'])} to {instant(window['end_s'])}",
    )
    return ", ".join(parts)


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


def notes(summary: Summary) -> list[str]:
    """What may mislead in this particular trace."""
    trace, sensing, statuses = summary["trace"], summary["sensing"], summary["control"]["statuses"]
    found = []
    if not trace["complete"]:
        found.append(
            f"The run is unfinished: the trace holds {trace['epochs']:,} of"
            f" {trace['planned_epochs']:,} epochs. To finish it, run it again with --resume."
        )
    found.append(_view(summary))
    floor_share = sensing["sum_floor_share"]
    if floor_share:
        note = (
            f"In {percent(floor_share)} of the epochs nothing was sensed, and they count at the"
            f" floor of {FLOOR_DB:g} dB in the sensing means."
        )
        if floor_share < 1 - 1e-9:
            rest_db = (sensing["sum_mean_db"] - floor_share * FLOOR_DB) / (1 - floor_share)
            note += f" Without them the sum's mean in dB is {decibels(rest_db)}."
        found.append(note)
    if (sensing["weakest_floor_share"] or 0) > (floor_share or 0) + 1e-9:
        found.append(
            f"The weakest target is at the floor of {FLOOR_DB:g} dB in"
            f" {percent(sensing['weakest_floor_share'])} of the epochs."
        )
    if statuses["stalled"]:
        found.append(
            f"The solver stalled in {counted(statuses['stalled'], 'epoch')}. Those designs meet"
            " the constraints, but may sense less well than they could."
        )
    return found


def _view(summary: Summary) -> str:
    """Which of the two views of time the trace takes, and whether that matters."""
    epoch_s, period_s = summary["trace"]["epoch_s"], summary["trace"]["sample_period_s"]
    coherence_s = summary["users"]["coherence_time_s"]
    ageing = ""
    if coherence_s and epoch_s > _FAR_LONGER * coherence_s:
        ageing = (
            f"The epoch ({seconds(epoch_s)}) is far longer than the channel's coherence time"
            f" ({seconds(coherence_s)} at the users' mean speed of"
            f" {summary['users']['user_speed_mps']:.2g} m/s). "
        )
    if period_s is not None:
        return (
            f"{ageing}Beams are held between designs and measured on the true channel every"
            f" {seconds(period_s)}, so these figures include their ageing."
        )
    return (
        f"{ageing}Each design is measured as it goes live, and that value stands until the next:"
        " the figures are those of a network that re-precodes every slot."
        + (" Set trace.sample_period_s to see what held beams deliver." if ageing else "")
    )


def definitions(summary: Summary) -> dict[str, str]:
    method = summary["method"]
    return {
        "time": "Means, shares and percentiles are weighted by time, while an entity is present.",
        "mean_db": "Sensing, mean in dB: linear while one design is on air, then in dB over time.",
        "served_mean_db": "Users' mean and the gaps: in dB, while anything is delivered.",
        "linear": "Taken in linear units: each 'linear mean', and the means of rate, Pd, power and"
        " load.",
        "outage": f"Outage: more than {method['outage_tolerance_db']:g} dB below the SINR target,"
        " or dropped.",
        "floor": f"Floor: lower SINRs, and nothing delivered, count as {method['floor_db']:g} dB.",
        "percentiles": f"Percentiles are right to {method['percentile_resolution_db']:g} dB; those"
        f" of one target to {method['target_percentile_resolution_db']:g} dB.",
    }
