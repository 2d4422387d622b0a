"""What a run shows, and how several differ, in plain words."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from twin.analysis.summary import headline
from twin.analysis.tables import Table
from twin.analysis.wording import (
    Number,
    Summary,
    counted,
    decibels,
    instant,
    number,
    percent,
    seconds,
)
from twin.scenario import flatten

_NOTABLE_GAP_DB = 0.1
_NOTABLE_SPREAD_DB = 10
_LONGEST_SETTING = 120


class _Figure(NamedTuple):
    label: str
    show: Callable[[Number], str]


_HEADLINES = {
    "sensing_db": _Figure("Sensing sum, mean in dB", decibels),
    "sensing_linear_db": _Figure("Sensing sum, linear mean", decibels),
    "weakest_sensing_db": _Figure("Weakest target, mean in dB", decibels),
    "detection_probability": _Figure("Probability of detection", lambda value: number(value, 3)),
    "longest_undetected_s": _Figure("Longest time undetected", seconds),
    "user_outage": _Figure("Share of user time in outage", percent),
    "user_p5_db": _Figure("User SINR, 5th percentile", decibels),
    "user_rate_bps_hz": _Figure("Mean user rate (bit/s/Hz)", number),
    "reselections_per_s": _Figure("Reselections a second", number),
    "switches_per_s": _Figure("Mode switches a second", number),
    "overruns": _Figure("Overruns", lambda value: number(value, 0)),
}
_TILES = (
    "sensing_db",
    "weakest_sensing_db",
    "detection_probability",
    "user_outage",
    "user_rate_bps_hz",
    "switches_per_s",
)


def findings(summary: Summary, objective: str) -> list[str]:
    if not summary["trace"]["epochs"]:
        return ["The trace holds no epoch yet."]
    sentences = (
        _users(summary),
        _sensing(summary, objective),
        _detection(summary),
        _modes(summary),
        _gap(summary),
        _faults(summary),
        _fronthaul(summary),
    )
    return [sentence for sentence in sentences if sentence]


def tiles(summary: Summary) -> list[tuple[str, str]]:
    shown = _shown_headline(summary)
    return [(_HEADLINES[name].label, shown[name]) for name in _TILES]


def comparison(summaries: Mapping[str, Summary], scenarios: list[dict[str, Any]]) -> list[str]:
    """Which run does best and worst on each main figure. The summaries are keyed by name."""
    sentences = [
        _contrast(summaries, "sensing_db", "Sensing (sum over targets, mean in dB)", max),
        _contrast(summaries, "detection_probability", "The probability of detection", max),
        _contrast(summaries, "user_outage", "User outage", min),
        _contrast(summaries, "switches_per_s", "The number of mode switches a second", min),
    ]
    keys = [row[0] for row in differing_settings(list(summaries), scenarios).rows]
    if not keys:
        sentences.append("The runs have the same settings.")
    else:
        more = f" and {len(keys) - 5} more" if keys[5:] else ""
        sentences.append(f"The settings differ in {', '.join(keys[:5])}{more}.")
    if len({tuple(summary["window"].values()) for summary in summaries.values()}) > 1:
        sentences.append("The runs cover different times, so their figures are not like for like.")
    if len({summary["trace"]["sample_period_s"] is None for summary in summaries.values()}) > 1:
        sentences.append(
            "Only some runs measure how held beams age (trace.sample_period_s), which lowers their"
            " figures whatever the other settings."
        )
    sentences.append(
        "Each trace is one draw of the world. `twin sweep` repeats a comparison over seeds, and"
        " says whether a difference is more than chance."
    )
    return [sentence for sentence in sentences if sentence]


def headline_table(summaries: Mapping[str, Summary]) -> Table:
    shown = [_shown_headline(summary) for summary in summaries.values()]
    rows = [(figure.label, *(each[name] for each in shown)) for name, figure in _HEADLINES.items()]
    return Table("Main figures", rows, ("", *summaries))


def differing_settings(names: list[str], scenarios: list[dict[str, Any]]) -> Table:
    settings = [flatten(scenario) for scenario in scenarios]
    keys = dict.fromkeys(key for each in settings for key in each)
    rows = [
        (key, *(setting_text(each.get(key)) for each in settings))
        for key in keys
        if any(each.get(key) != settings[0].get(key) for each in settings)
    ]
    return Table("Settings that differ", rows, ("setting", *names))


def setting_text(value: Any) -> str:
    text = "unset" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_SETTING else text[:_LONGEST_SETTING] + "..."


def _shown_headline(summary: Summary) -> dict[str, str]:
    values = headline(summary)
    return {
        name: figure.show(None if math.isnan(values[name]) else values[name])
        for name, figure in _HEADLINES.items()
    }


def _contrast(summaries: Mapping[str, Summary], key: str, subject: str, prefer: Any) -> str:
    values = {name: headline(summary)[key] for name, summary in summaries.items()}
    values = {name: value for name, value in values.items() if not math.isnan(value)}
    if len(values) < 2:
        return ""
    show = _HEADLINES[key].show
    ranked = sorted(values, key=values.__getitem__, reverse=prefer is max)
    first, last = ranked[0], ranked[-1]
    if show(values[first]) == show(values[last]):
        return f"{subject} does not differ: {show(values[first])}."
    one, other = ("highest", "lowest") if prefer is max else ("lowest", "highest")
    return (
        f"{subject} is {one} in {first}, at {show(values[first])}, and {other} in {last}, at"
        f" {show(values[last])}."
    )


def _users(summary: Summary) -> str:
    users = summary["users"]
    if not users["present"]:
        return "No user was present."
    rate = f"at a mean rate of {number(users['rate_bps_hz'])} bit/s/Hz each"
    if not users["outages"]["count"]:
        return f"Users met their SINR target all the time, {rate}."
    worst = max(users["each"], key=lambda user: user["longest_outage_s"])
    return (
        f"Users met their SINR target {percent(1 - users['outage_share'])} of the time, {rate}."
        f" The longest of {counted(users['outages']['count'], 'outage')} lasted"
        f" {seconds(worst['longest_outage_s'])} ({worst['id']})."
    )


def _sensing(summary: Summary, objective: str) -> str:
    sensing = summary["sensing"]
    if not sensing["present"]:
        return "No target was present."
    if sensing["sum_floor_share"] == 1:
        return "Nothing was sensed."
    level = decibels(sensing["sum_mean_db"])
    if sensing["present"] == 1:
        return f"The target's sensing SINR averaged {level} (mean in dB)."
    spread_db = sensing["sum_mean_db"] - sensing["weakest_mean_db"]
    text = (
        f"The sum of sensing SINR averaged {level} (mean in dB), and the weakest target of each"
        f" epoch was {spread_db:.1f} dB below that."
    )
    if objective == "sum" and spread_db > _NOTABLE_SPREAD_DB:
        text += (
            " The sum objective favours the strongest target; proportional_fair and max_min share"
            " the power more evenly."
        )
    return text


def _detection(summary: Summary) -> str:
    sensing = summary["sensing"]
    if not sensing["present"]:
        return ""
    text = (
        f"The mean probability of detection was {number(sensing['detection_probability'])}, at a"
        f" false-alarm rate of {sensing['detector']['false_alarm_rate']:g} and"
        f" {sensing['detector']['integration_gain_db']:g} dB of integration gain."
    )
    worst = max(sensing["each"], key=lambda target: target["longest_undetected_s"])
    if not worst["longest_undetected_s"]:
        return f"{text} No target ever went undetected."
    return (
        f"{text} The longest that a target went undetected was"
        f" {seconds(worst['longest_undetected_s'])} ({worst['id']})."
    )


def _modes(summary: Summary) -> str:
    control, stations = summary["control"], summary["stations"]
    text = (
        f"Modes were selected {counted(control['reselections'], 'time')}, which caused"
        f" {counted(control['switches'], 'switch', 'switches')}. On average"
        f" {number(stations['mean_transmitters'], 1)} stations transmitted and"
        f" {number(stations['mean_receivers'], 1)} listened."
    )
    if control["overruns"]:
        share = percent(control["overruns"] / control["epochs"])
        text += f" In {share} of the epochs the CPU was still busy, and the old design stayed on."
    if control["statuses"]["no_split"]:
        epochs = counted(control["statuses"]["no_split"], "epoch")
        text += f" In {epochs} there was no split with both a transmitter and a receiver."
    return text


def _gap(summary: Summary) -> str:
    parts = [
        f"{subject} {abs(gap_db):.1f} dB {'less' if gap_db > 0 else 'more'}"
        for subject, key in (("users got", "users"), ("sensing got", "sensing_sum"))
        if abs(gap_db := summary["gap"][key]["mean_db"] or 0) >= _NOTABLE_GAP_DB
    ]
    return f"On average {' and '.join(parts)} than planned (mean in dB)." if parts else ""


def _faults(summary: Summary) -> str:
    counts, story = summary["faults"]["counts"], summary["faults"]["first"]
    kinds = {"link_down": "link failure", "station_down": "station failure"}
    failures = [counted(counts[kind], noun) for kind, noun in kinds.items() if kind in counts]
    if not failures:
        return ""
    first = [f"{e['subject']} at {instant(e['time_s'])}" for e in story if e["kind"] in kinds][:3]
    more = " and others" if sum(counts.get(kind, 0) for kind in kinds) > len(first) else ""
    text = f"The network suffered {' and '.join(failures)}: {', '.join(first)}{more}."
    effects = {
        "reroute": "A station's traffic was rerouted",
        "unreachable": "A station was cut off",
    }
    for kind, effect in effects.items():
        if kind in counts:
            text += f" {effect} {counted(counts[kind], 'time')}."
    return text


def _fronthaul(summary: Summary) -> str:
    fronthaul = summary["fronthaul"]
    if not fronthaul["peak_utilisation"]:
        return ""
    fullest = max(fronthaul["each"], key=lambda link: link["peak_utilisation"] or 0)
    text = (
        f"The fullest fronthaul link ({fullest['id']}) peaked at"
        f" {percent(fullest['peak_utilisation'])} of its capacity."
    )
    if fronthaul["mean_bits"] is not None and fronthaul["fewest_bits"] < fronthaul["mean_bits"]:
        text += (
            f" Streams had {fronthaul['mean_bits']:.1f} bits a sample on average, and as few as"
            f" {fronthaul['fewest_bits']:.0f}."
        )
    return text
