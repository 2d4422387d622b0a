"""What a run shows, in plain words."""

from twin.analysis.formatting import (
    Summary,
    decibels,
    describe_category,
    describe_first_track,
    describe_gain,
    describe_knowledge,
    describe_power,
    instant,
    metres,
    number,
    percent,
    received,
    seconds,
)
from twin.analysis.metrics.notes import nobody_served, nothing_sensed
from twin.analysis.report.comparison import HEADLINES, shown_headline
from twin.errors import counted

_NOTABLE_GAP_DB = 0.1
_NOTABLE_SPREAD_DB = 10
_TILES = (
    *("user_outage", "user_rate_bps_hz", "user_guaranteed_rate_bps_hz"),
    *("sensing_db", "detection_probability"),
)
_LAST_TILES = ("weakest_sensing_db", "switches_per_s")
_LAST_TILES_OF_TRACKING = ("received_held_share", "received_rmse_m")


def verdict(summary: Summary) -> str:
    """The run in one sentence."""
    users, sensing, tracking = summary["users"], summary["sensing"], received(summary)
    if not summary["trace"]["epochs"]:
        return "The trace holds no epoch yet."
    if not users["present"]:
        served = "No user was present"
    elif nobody_served(summary):
        served = "Nobody was served"
    else:
        served = f"User outage was {percent(users['outage_share'])}"
    if not sensing["present"]:
        sensed = "no target was present"
    elif nothing_sensed(summary):
        sensed = "nothing was sensed"
    elif tracking:
        sensed = f"targets were held {percent(tracking['held_share'])} of the time"
        if (missed := summary["tracking"]["missed_detection_share"]) not in (None, 1):
            sensed += f", and detected in {percent(1 - missed)} of looks"
    else:
        sensed = f"detection probability was {number(sensing['detection_probability'])}"
    return f"{served}; {sensed}."


def findings(summary: Summary, objective: str) -> list[str]:
    if not summary["trace"]["epochs"]:
        return ["The trace holds no epoch yet."]
    sentences = (
        _users(summary),
        _knowledge(summary),
        _tracking(summary),
        _sensing(summary, objective),
        _detection(summary),
        _modes(summary),
        f"Power: {describe_power(summary)}." if summary["energy"] else "",
        _gap(summary),
        _faults(summary),
        _fronthaul(summary),
    )
    return [sentence for sentence in sentences if sentence]


def tiles(summary: Summary) -> list[tuple[str, str]]:
    shown = shown_headline(summary)
    names = _TILES + (_LAST_TILES_OF_TRACKING if summary["tracking"] else _LAST_TILES)
    return [(HEADLINES[name].label, shown[name]) for name in names]


def _users(summary: Summary) -> str:
    users = summary["users"]
    if not users["present"]:
        return "No user was present."
    if nobody_served(summary):
        return "Nobody was served: no user ever met their SINR target."
    rate = (
        f"at a mean rate of {number(users['rate_bps_hz'])} bit/s/Hz each, of which"
        f" {number(users['guaranteed_rate_bps_hz'])} was guaranteed"
    )
    if not users["outages"]["count"]:
        return f"Users met their SINR target all the time, {rate}."
    worst = max(users["each"], key=lambda user: user["longest_outage_s"])
    return (
        f"Users met their SINR target {percent(1 - users['outage_share'])} of the time, {rate}."
        f" The longest of {counted(users['outages']['count'], 'outage')} lasted"
        f" {seconds(worst['longest_outage_s'])} ({worst['id']})."
    )


def _knowledge(summary: Summary) -> str:
    return f"The CPU was told {describe_knowledge(summary)}." * bool(summary["sensing"]["present"])


def _tracking(summary: Summary) -> str:
    if not (tracking := received(summary)):
        return ""
    false = f"On average there were {number(tracking['false_tracks'], 3)} false tracks."
    missed = summary["tracking"]["missed_detection_share"]
    if tracking["rmse_m"] is None:
        return f"No target was ever held. {false}"
    return (
        f"Targets were held {percent(tracking['held_share'])} of the time, with an RMS error of"
        f" {metres(tracking['rmse_m'])} (time to first track: {describe_first_track(tracking)})."
        f" {false} {percent(missed)} of the looks at a target missed it. That"
        f" {describe_category(summary)}."
    )


def _sensing(summary: Summary, objective: str) -> str:
    sensing = summary["sensing"]
    if not sensing["present"]:
        return "No target was present."
    if nothing_sensed(summary):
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
        f" {describe_gain(summary)}."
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
    if no_split := control["statuses"]["no_split"] - control["awaiting_modes"]:
        epochs = counted(no_split, "epoch")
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
