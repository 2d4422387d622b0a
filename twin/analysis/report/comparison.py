"""How several runs differ, in their main figures and in their settings."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from twin.analysis.formatting import (
    NOTHING,
    Number,
    Summary,
    decibels,
    describe_knowledge,
    metres,
    number,
    percent,
    seconds,
)
from twin.analysis.metrics.run_metrics import RunMetrics
from twin.analysis.metrics.summary import headline
from twin.analysis.report.tables import TextTable
from twin.errors import counted
from twin.scenario import flatten

_MOST_NAMED = 5
_LONGEST_SETTING = 120


class _Headline(NamedTuple):
    label: str
    show: Callable[[Number], str]


HEADLINES = {
    "sensing_db": _Headline("Sensing sum, mean in dB", decibels),
    "sensing_linear_db": _Headline("Sensing sum, linear mean", decibels),
    "weakest_sensing_db": _Headline("Weakest target, mean in dB", decibels),
    "detection_probability": _Headline("Probability of detection", lambda value: number(value, 3)),
    "longest_undetected_s": _Headline("Longest time undetected", seconds),
    "user_outage": _Headline("Share of user time in outage", percent),
    "user_p5_db": _Headline("User SINR, 5th percentile", decibels),
    "user_rate_bps_hz": _Headline("Mean user rate (bit/s/Hz)", number),
    "user_guaranteed_rate_bps_hz": _Headline("Guaranteed user rate (bit/s/Hz)", number),
    "user_p5_rate_bps_hz": _Headline("User rate, 5th percentile (bit/s/Hz)", number),
    "user_sum_rate_bps_hz": _Headline("Sum rate (bit/s/Hz)", number),
    "received_held_share": _Headline("Share of target time held", percent),
    "missed_detection_share": _Headline("Share of looks that missed a target", percent),
    "received_rmse_m": _Headline("Position error, RMS", metres),
    "false_tracks": _Headline("False tracks", lambda value: number(value, 3)),
    "gospa_m": _Headline("GOSPA", metres),
    "power_drawn_w": _Headline("Power drawn (W)", lambda value: number(value, 0)),
    "reselections_per_s": _Headline("Reselections a second", number),
    "switches_per_s": _Headline("Mode switches a second", number),
    "overruns": _Headline("Overruns", lambda value: number(value, 0)),
}


def shown_headline(summary: Summary) -> dict[str, str]:
    values = headline(summary)
    return {
        name: figure.show(None if math.isnan(values.get(name, math.nan)) else values[name])
        for name, figure in HEADLINES.items()
    }


def headline_table(summaries: Mapping[str, Summary]) -> TextTable:
    """The summaries are keyed by the runs' names."""
    shown = [shown_headline(summary) for summary in summaries.values()]
    rows = [(figure.label, *(each[name] for each in shown)) for name, figure in HEADLINES.items()]
    return TextTable(
        "Main figures", [row for row in rows if {*row[1:]} != {NOTHING}], ("", *summaries)
    )


def side_by_side(names: Sequence[str], tables: Sequence[TextTable]) -> TextTable:
    """One table of labels and values for each run, as one with a column for each."""
    values = [{row[0]: row[1] for row in table.rows} for table in tables]
    labels = dict.fromkeys(label for each in values for label in each)
    rows = [(label, *(each.get(label, NOTHING) for each in values)) for label in labels]
    return TextTable(tables[0].title, rows, ("", *names))


def differences(runs: Sequence[RunMetrics], summaries: Mapping[str, Summary]) -> list[str]:
    """Which run does best and worst on each main figure, and how far to trust that."""
    sentences = [
        _contrast(summaries, "sensing_db", "Sensing (sum over targets, mean in dB)", "highest"),
        _contrast(summaries, "detection_probability", "The probability of detection", "highest"),
        _contrast(
            summaries, "received_held_share", "The share of time that targets are held", "highest"
        ),
        _contrast(summaries, "user_outage", "User outage", "lowest"),
        _contrast(summaries, "switches_per_s", "The number of mode switches a second", "lowest"),
        _releases(summaries),
        _cause(runs, summaries),
    ]
    told: dict[str, list[str]] = {}
    for name, summary in summaries.items():
        told.setdefault(describe_knowledge(summary), []).append(name)
    for what, names in told.items():
        sentences.append(
            f"In {', '.join(names) if len(told) > 1 else 'each'} the CPU was told {what}."
        )
    if len({(run.window.start_s, run.window.end_s) for run in runs}) > 1:
        sentences.append("The runs cover different times, so their figures are not like for like.")
    if len({summary["trace"]["sample_period_s"] is None for summary in summaries.values()}) > 1:
        sentences.append(
            "Only some runs measure how held beams age (trace.sample_period_s), so their figures"
            " are not like for like."
        )
    sentences.append(
        "Each trace is one draw of the world. To tell a difference from chance, repeat the"
        " comparison over seeds with twin sweep."
    )
    return [sentence for sentence in sentences if sentence]


def differing_settings(runs: Sequence[RunMetrics]) -> TextTable:
    rows = _differing([flatten(run.trace.scenario) for run in runs])
    return TextTable("Settings that differ", rows, ("setting", *(run.name for run in runs)))


def setting_text(value: Any) -> str:
    if value is None:
        return "unset"
    if isinstance(value, float):
        return min(repr(value), f"{value:g}", key=lambda text: (float(text) != value, len(text)))
    text = json.dumps(value, ensure_ascii=False)
    if isinstance(value, list) and len(text) > _LONGEST_SETTING:
        return counted(len(value), "entry", "entries")
    return text


def _differing(settings: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """Long lists of one length are compared entry by entry."""
    rows: list[tuple[str, ...]] = []
    for key in dict.fromkeys(key for each in settings for key in each):
        values = [each.get(key) for each in settings]
        if all(value == values[0] for value in values):
            continue
        texts = [setting_text(value) for value in values]
        if len(set(texts)) == 1 and isinstance(values[0], list):
            entries = ({f"{key}.{n}": entry for n, entry in enumerate(v or ())} for v in values)
            rows += _differing([flatten(each) for each in entries])
        else:
            rows.append((key, *texts))
    return rows


def _releases(summaries: Mapping[str, Summary]) -> str:
    traces = {name: summary["trace"] for name, summary in summaries.items()}
    if len({trace["release"] for trace in traces.values()}) == 1:
        return ""
    made = ", ".join(f"{name} by {trace['release']}" for name, trace in traces.items())
    text = f"Different releases of isac-twin made the runs: {made}."
    if any(trace["corrections"] for trace in traces.values()):
        text += " Corrections have been made since, so their figures are not like for like."
    return text


def _cause(runs: Sequence[RunMetrics], summaries: Mapping[str, Summary]) -> str:
    keys = [key for key, *_ in differing_settings(runs).rows]
    if keys:
        more = f" and {len(keys) - _MOST_NAMED} more" if keys[_MOST_NAMED:] else ""
        return f"The settings differ in {', '.join(keys[:_MOST_NAMED])}{more}."
    if _releases(summaries):  # a setting need not do the same in each
        return ""
    if len({run.trace.fingerprint for run in runs}) > 1:
        return "No setting differs, but an input file or a plug-in had other contents."
    if (trace := next(iter(summaries.values()))["trace"])["corrections"]:
        return f"No setting differs, and isac-twin {trace['release']} made each of the runs."
    return "The runs have the same settings and inputs."


def _contrast(summaries: Mapping[str, Summary], key: str, subject: str, best: str) -> str:
    values = {name: headline(summary).get(key, math.nan) for name, summary in summaries.items()}
    ranked = sorted(
        (name for name in values if not math.isnan(values[name])), key=values.__getitem__
    )
    if len(ranked) < 2:
        return ""
    low, high = (HEADLINES[key].show(values[name]) for name in (ranked[0], ranked[-1]))
    if low == high:
        return f"{subject} does not differ: {low}."
    ends = [f"lowest in {ranked[0]}, at {low}", f"highest in {ranked[-1]}, at {high}"]
    return f"{subject} is {', and '.join(ends if best == 'lowest' else ends[::-1])}."
