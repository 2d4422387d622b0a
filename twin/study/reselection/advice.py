"""A comparison as a table and as a recommendation in words."""

import math
from collections.abc import Iterable

from twin.analysis.report.formatting import percent, seconds
from twin.constants import FLOOR_DB
from twin.errors import counted
from twin.scenario import Scenario
from twin.study.reselection.candidates import Candidate
from twin.study.reselection.comparison import FEWEST_SEEDS, Comparison
from twin.text_table import aligned

_FEW_CYCLES = 4
_NEVER = Candidate("never")


def table(comparison: Comparison) -> str:
    best = comparison.best
    header = ["sensing SINR, dB", f"less {best.name}", "detection, %", "outage, %", "switches/s"]
    rows = [
        [
            candidate.name,
            comparison.mean(candidate).text(),
            "" if candidate == best else comparison.change(candidate, best).text(signed=True),
            comparison.mean(candidate, "detection_probability").text(scale=100),
            comparison.mean(candidate, "user_outage").text(scale=100),
            f"{comparison.mean(candidate, 'switches_per_s').mean:.2f}",
        ]
        for candidate in comparison.figures
    ]
    return aligned([["policy", *header], *rows])


def verdict(comparison: Comparison) -> str:
    """The finding in one line."""
    best, chosen = comparison.best, comparison.recommended
    if chosen is None:
        return f"Too few seeds ({comparison.seeds}) to tell how often to reselect"
    action = "Never reselect" if chosen == _NEVER else f"Reselect {chosen.name}"
    if chosen == best and not comparison.rivals:
        return f"{action}: it is the best period"
    return f"{action}: it is within {comparison.tolerated_db:g} dB of the best period"


def advice(comparison: Comparison, scenario: Scenario) -> list[str]:
    """Paragraphs that end with the recommendation."""
    paragraphs = [
        _other_policies(comparison),
        *_caveats(comparison, scenario),
        _best(comparison),
        _longest(comparison),
        _side_effects(comparison),
        f"Recommendation: {verdict(comparison)}.",
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _best(comparison: Comparison) -> str:
    best = comparison.best
    text = f"Best period: {best.name}, with a sensing SINR of {comparison.mean(best).text(' dB')}"
    if best != _NEVER and _NEVER in comparison.figures:
        gain = comparison.change(best, _NEVER, comparisons=len(comparison.periods) - 1)
        text += f", which is {gain.text(' dB', signed=True)} against {_doing(_NEVER)}"
    if comparison.seeds < FEWEST_SEEDS:
        return f"{text}. On so few seeds that may well be chance."
    if comparison.rivals:
        return (
            f"{text}. It has the highest of {len(comparison.periods)} noisy means, and"
            f" {comparison.seeds} seeds cannot tell it from {_listed(comparison.rivals)}."
        )
    return f"{text}. It is better than each of the others."


def _longest(comparison: Comparison) -> str:
    chosen, tolerated_db = comparison.recommended, comparison.tolerated_db
    text = f"Longest period within {tolerated_db:g} dB of the best: "
    if comparison.seeds < FEWEST_SEEDS:
        return f"{text}too few seeds to tell. Raise --seeds to {FEWEST_SEEDS} or more."
    if chosen is None:
        text += f"{comparison.seeds} seeds are too few to tell."
    else:
        rate = comparison.mean(chosen, "switches_per_s").mean
        loss = comparison.losses[chosen].text(" dB")
        text += f"{chosen.name}, which loses {loss} and makes {rate:.2g} switches a second."
    if not comparison.undecided:
        return f"{text} Every longer one loses more." if chosen != comparison.periods[-1] else text
    likely = [p for p in comparison.undecided if comparison.losses[p].mean < tolerated_db]
    unsure = likely[-1] if likely else comparison.undecided[0]
    loss_db = comparison.losses[unsure]
    text += f" Undecided: {_doing(unsure)} loses {loss_db.text(' dB')}"
    text += ", and the seeds are too few to tell whether that is within." if chosen else "."
    if likely:
        shrink = (loss_db.high - loss_db.mean) / (tolerated_db - loss_db.mean)
        needed = math.ceil(comparison.seeds * shrink**2)
        text += f" If that mean holds, about {needed:,} seeds would show it."
    return text


def _side_effects(comparison: Comparison) -> str:
    """What the choice means for the figures that had no say in it."""
    chosen, periods = comparison.recommended or comparison.best, comparison.periods
    sentences = ["The choice goes by sensing SINR alone."]
    for name, label, pick in (
        ("user_outage", "User outage", min),
        ("detection_probability", "Detection probability", max),
    ):
        mean = comparison.mean(chosen, name)
        if not mean.count:
            continue
        text = f"{label} when {_doing(chosen)} is {mean.text('%', scale=100)}"
        rival = pick(periods, key={p: comparison.mean(p, name).mean for p in periods}.__getitem__)
        change = comparison.change(rival, chosen, name, comparisons=max(len(periods) - 1, 1))
        if change.sign and comparison.seeds >= FEWEST_SEEDS:
            points = change.text(" points", scale=100, signed=True)
            text += f"; when {_doing(rival)} it differs by {points}"
        else:
            text += "; no period is shown to do better"
        sentences.append(f"{text}.")
    return " ".join(sentences)


def _other_policies(comparison: Comparison) -> str:
    best, lines = comparison.best, []
    pairs = len(comparison.others) * len(comparison.periods)
    for other in comparison.others:
        change = comparison.change(other, best, comparisons=pairs)
        word = {1: "better", 0: "not told apart", -1: "worse"}[change.sign]
        if comparison.seeds < FEWEST_SEEDS:
            word = "too few seeds"
        lines.append(f"  {other.name}: {change.text(' dB', signed=True)}, {word}")
    if lines:
        lines.insert(0, f"Other policies against {best.name}:")
    like_for_like = [
        f"  {same.name}: {comparison.change(other, same).text(' dB', signed=True)}, at"
        f" {comparison.mean(other, 'switches_per_s').mean:.2f} switches a second against"
        f" {comparison.mean(same, 'switches_per_s').mean:.2f}"
        for other in comparison.others
        if (same := Candidate("periodic", other.period_s)) in comparison.figures
    ]
    if like_for_like:
        lines += ["Lookahead against periodic reselection at the same period:", *like_for_like]
    return "\n".join(lines)


def _caveats(comparison: Comparison, scenario: Scenario) -> Iterable[str]:
    control, duration_s = scenario.control, scenario.duration_s
    if not (control.switch_time_s or control.selection_delay_s):
        yield (
            "Note: reselection costs nothing in this scenario, which favours short periods. Set"
            " control.switch_time_s and control.selection_delay_s."
        )
    chosen = comparison.recommended or comparison.best
    if chosen == _NEVER:
        yield (
            f"Note: 'never' holds its modes for the {seconds(duration_s)} of a run, and says"
            " nothing of longer times. Raise duration_s to find where they go stale."
        )
    elif chosen.period_s and duration_s < _FEW_CYCLES * chosen.period_s:
        yield (
            f"Note: a run of {seconds(duration_s)} holds fewer than {_FEW_CYCLES} periods of"
            f" {seconds(chosen.period_s)}, and begins with fresh modes, which flatters long"
            " periods. Raise duration_s to confirm."
        )
    floored = {c: comparison.mean(c, "sensing_floor_share").mean for c in comparison.figures}
    if floored[worst := max(floored, key=floored.__getitem__)] > 0:
        yield (
            f"Note: epochs in which nothing is sensed count as {FLOOR_DB:g} dB, and weigh heavily"
            f" in the means. They are most at {worst.name}: {percent(floored[worst])}."
        )


def method(comparison: Comparison) -> str:
    return (
        f"Means over {counted(comparison.seeds, 'seed')}, with 95% intervals. Differences are"
        " paired by seed. Sensing SINR is the sum over targets, as a mean in dB. Below,"
        " comparisons with the best period have wider intervals than in the table, to allow for"
        " its being picked from several."
    )


def _doing(period: Candidate) -> str:
    return "never reselecting" if period == _NEVER else f"reselecting {period.name}"


def _listed(candidates: list[Candidate]) -> str:
    *rest, last = (candidate.name for candidate in candidates)
    return f"{', '.join(rest)} or {last}" if rest else last
