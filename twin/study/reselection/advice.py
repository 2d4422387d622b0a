"""A comparison as a table and as a recommendation in words."""

import math
from collections.abc import Iterable

from twin.analysis.formatting import percent, seconds
from twin.analysis.text_table import aligned
from twin.constants import FLOOR_DB
from twin.errors import counted
from twin.scenario import Scenario
from twin.study.quantities import GOSPA, OUTAGE, SWITCHES
from twin.study.reselection.candidates import Candidate
from twin.study.reselection.comparison import FEWEST_SEEDS, Comparison
from twin.study.reselection.metrics import SERVICE, SERVICE_LOSS
from twin.study.statistics import estimate

FLOORED = "sensing_floor_share"
_FEW_CYCLES = 4
_NEVER = Candidate("never")


def table(comparison: Comparison) -> str:
    best, quantity = comparison.best, comparison.metric.quantity
    others = comparison.metric.companion, OUTAGE
    header = [quantity.heading, f"less {best.name}", *(q.heading for q in (*others, SWITCHES))]
    rows = [
        [
            candidate.name,
            quantity.cell(comparison.mean(candidate)),
            "" if candidate == best else quantity.cell(comparison.change(candidate, best), True),
            *(other.cell(comparison.mean(candidate, other)) for other in others),
            f"{comparison.switches_per_s(candidate):.2f}",
        ]
        for candidate in comparison.figures
    ]
    return aligned([["policy", *header], *rows])


def verdict(comparison: Comparison) -> str:
    """The finding in one line."""
    chosen, metric = comparison.recommended, comparison.metric
    if not comparison.allowed:
        return f"No period keeps user outage within {_limit(comparison)}"
    if chosen is None:
        return f"Too few seeds ({comparison.seeds}) to tell how often to reselect"
    action = "Never reselect" if chosen == _NEVER else f"Reselect {chosen.name}"
    best = "the best period"
    if metric.keeps_service:
        best = "the least power that keeps the service"
    elif metric.name != "sensing":
        best += f" by {metric.quantity.words}"
    if comparison.max_outage is not None:
        best += f" with outage up to {_limit(comparison)}"
    if chosen == comparison.best and not comparison.rivals:
        return f"{action}: it {'draws' if metric.keeps_service else 'is'} {best}"
    return f"{action}: it is within {metric.loss_text} of {best}"


def dissent(comparison: Comparison) -> str:
    """The sentence that goes with the verdict if other metrics disagree."""
    names = [other.metric.quantity.words for other in comparison.disagreeing]
    return f"By {_listed(names)} the answer differs." if names and comparison.allowed else ""


def advice(comparison: Comparison, scenario: Scenario) -> list[str]:
    """Paragraphs that end with the recommendation."""
    paragraphs = [
        _other_policies(comparison),
        *_caveats(comparison, scenario),
        _service(comparison),
        _savings(comparison),
        _best(comparison),
        _longest(comparison) if comparison.allowed else "",
        _outage(comparison),
        _accuracy(comparison),
        _other_metrics(comparison),
        f"Recommendation: {verdict(comparison)}. {dissent(comparison)}".rstrip(),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _service(comparison: Comparison) -> str:
    """What keeping the service takes, who fails to, and of whom the seeds cannot tell."""
    if not comparison.service:
        return ""
    needs = [
        f"a {quantity.words} of at {'least' if SERVICE[quantity] > 0 else 'most'}"
        f" {100 * estimate(bound).mean:.1f}%"
        for quantity, bound in comparison.service.items()
    ]
    text = (
        f"Keeping the service takes {_listed(needs, 'and')}. Bounds allow {100 * SERVICE_LOSS:g}"
        " points against the period that does best, and ask for no more detection than"
        " sensing.detection_threshold. With every station awake, the service may be better."
    )
    lost, unsure = [], []
    for period in comparison.periods:
        margins = comparison.service_margins(period)
        if missed := [quantity.short for quantity, each in margins.items() if each.mean < 0]:
            lost.append(f"{period.name} ({', '.join(missed)})")
        signs = [each.sign for each in margins.values()]
        if min(signs) == 0:
            unsure.append(period.name)
    text += f" These miss it: {_listed(lost, 'and')}." if lost else " Every period keeps it."
    if unsure and comparison.seeds >= FEWEST_SEEDS:
        text += f" More seeds could change that for {_listed(unsure, 'and')}."
    return text


def _accuracy(comparison: Comparison) -> str:
    """Few stations locate a target poorly, which the service does not count."""
    chosen = comparison.chosen
    if not (comparison.metric.keeps_service and (error := comparison.mean(chosen, GOSPA)).count):
        return ""
    text = f"The tracks' accuracy is no part of the service. GOSPA error when {_doing(chosen)}"
    least = min(comparison.periods, key=lambda period: comparison.mean(period, GOSPA).mean)
    if least == chosen:
        return f"{text} is {GOSPA.level(error)}, the least of all periods."
    lowest = GOSPA.level(comparison.mean(least, GOSPA))
    return f"{text} is {GOSPA.level(error)}, and when {_doing(least)} it is {lowest}."


def _savings(comparison: Comparison) -> str:
    shortest, *longer = comparison.periods
    if not (comparison.metric.keeps_service and longer):
        return ""
    lines = [f"Power saved against {_doing(shortest)}:"]
    for period in longer:
        saved = comparison.metric.quantity.level(comparison.change(shortest, period))
        remark = "" if period in comparison.allowed else ", but not at the same service"
        lines.append(f"  {period.name}: {saved}{remark}")
    return "\n".join(lines)


def _best(comparison: Comparison) -> str:
    best, quantity, count = comparison.best, comparison.metric.quantity, len(comparison.contenders)
    among = ""
    if comparison.allowed and comparison.metric.keeps_service:
        among = " that keeps the service"
    elif comparison.allowed != comparison.periods:
        among = " within the limit on outage" if comparison.allowed else ", outage aside"
    measure = "drawing" if comparison.metric.keeps_service else f"with a {quantity.words} of"
    text = f"Best period{among}: {best.name}, {measure} {quantity.level(comparison.mean(best))}"
    if best != _NEVER and _NEVER in comparison.figures:
        text += f", which is {_over_never(comparison, best)} against {_doing(_NEVER)}"
    if count == 1:
        return f"{text}. It is the only one."
    if comparison.seeds < FEWEST_SEEDS:
        return f"{text}. On so few seeds that may well be chance."
    if rivals := [rival.name for rival in comparison.rivals]:
        return (
            f"{text}. It has the best of {count} noisy means, and {comparison.seeds} seeds cannot"
            f" tell it from {_listed(rivals)}."
        )
    return f"{text}. It is better than each of the others{among.replace('keeps', 'keep')}."


def _longest(comparison: Comparison) -> str:
    chosen, metric, losses = comparison.recommended, comparison.metric, comparison.losses
    text = f"Longest period within {metric.loss_text} of the best: "
    if comparison.seeds < FEWEST_SEEDS:
        return f"{text}too few seeds to tell. Raise --seeds to {FEWEST_SEEDS} or more."
    if chosen is None:
        text += f"{comparison.seeds} seeds are too few to tell."
    else:
        rate, lost = comparison.switches_per_s(chosen), _lost(comparison, chosen)
        text += f"{chosen.name}, which loses {lost} and makes {rate:.2g} switches a second."
    if not comparison.undecided:
        longer = "longer one that keeps the service" if metric.keeps_service else "longer one"
        return f"{text} Every {longer} loses more." if chosen != comparison.allowed[-1] else text
    likely = [period for period in comparison.undecided if losses[period].mean < metric.tolerated]
    unsure = likely[-1] if likely else comparison.undecided[0]
    text += f" Undecided: {_doing(unsure)} loses {_lost(comparison, unsure)}"
    text += ", and the seeds are too few to tell whether that is within." if chosen else "."
    if likely:
        loss = losses[unsure]
        shrink = (loss.high - loss.mean) / (metric.tolerated - loss.mean)
        needed = math.ceil(comparison.seeds * shrink**2)
        text += f" If that mean holds, about {needed:,} seeds would show it."
    return text


def _outage(comparison: Comparison) -> str:
    """What the choice means for the users, and what their limit did to the choice."""
    chosen, periods = comparison.chosen, comparison.periods
    if not (mean := comparison.mean(chosen, OUTAGE)).count:
        return ""
    text = f"User outage when {_doing(chosen)} is {OUTAGE.level(mean)}"
    least = min(periods, key=lambda period: comparison.mean(period, OUTAGE).mean)
    change = comparison.change(least, chosen, OUTAGE, comparisons=max(len(periods) - 1, 1))
    if change.sign and comparison.seeds >= FEWEST_SEEDS:
        text += f"; when {_doing(least)} it differs by {OUTAGE.difference(change)}."
    else:
        text += "; no period is shown to do better."
    if comparison.max_outage is None and comparison.metric.keeps_service:
        return text
    if comparison.max_outage is None:
        return f"{text} It has no say in the choice unless you give --max-outage."
    limit = f"The limit of {_limit(comparison)}"
    if not comparison.allowed:
        lowest = OUTAGE.level(comparison.mean(least, OUTAGE))
        text = f"{limit} on user outage rules out every period."
        return f"{text} The least is {lowest}, at {least.name}."
    over = [period.name for period in periods if comparison.is_over_limit(period)]
    text += f" {limit} rules out {_listed(over, 'and') if over else 'no period'}."
    if not mean.high <= comparison.max_outage:
        text += f" The mean at {chosen.name} is within it, but that is not beyond chance."
    return text


def _other_metrics(comparison: Comparison) -> str:
    others, chosen = comparison.by_other_metrics, comparison.chosen
    if not (others and comparison.allowed) or comparison.seeds < FEWEST_SEEDS:
        return ""
    if comparison.disagreeing:
        finding = "The metrics disagree, so choose --metric by what the network is for:"
    elif all(other.recommended == chosen for other in (comparison, *others)):
        finding = "The metrics agree:"
    else:
        finding = "The metrics are not shown to disagree:"
    has_gain = chosen != _NEVER and _NEVER in comparison.figures
    rows = [
        ["  --metric", "best", "recommended", f"{chosen.name} loses", f"{chosen.name} less never"]
    ]
    rows += [
        [
            f"  {each.metric.name}",
            each.best.name,
            each.recommended.name if each.recommended else "too few seeds",
            _lost(each, chosen),
            _over_never(each, chosen) if has_gain else "",
        ]
        for each in (comparison, *others)
    ]
    return f"{finding}\n{aligned([row if has_gain else row[:-1] for row in rows])}"


def _other_policies(comparison: Comparison) -> str:
    best, metric, lines = comparison.best, comparison.metric, []
    pairs, difference = len(comparison.others) * len(comparison.periods), metric.quantity.difference
    for other in comparison.others:
        change = comparison.change(other, best, comparisons=pairs)
        word = {1: "better", 0: "not told apart", -1: "worse"}[metric.sign * change.sign]
        if comparison.seeds < FEWEST_SEEDS:
            word = "too few seeds"
        if comparison.is_over_limit(other):
            word += "; over the limit on outage"
        elif comparison.loses_service(other):
            word += "; does not keep the service"
        lines.append(f"  {other.name}: {difference(change)}, {word}")
    if lines:
        lines.insert(0, f"Other policies against {best.name}:")
    like_for_like = [
        f"  {same.name}: {difference(comparison.change(other, same))}, at"
        f" {comparison.switches_per_s(other):.2f} switches a second against"
        f" {comparison.switches_per_s(same):.2f}"
        for other in comparison.others
        if (same := Candidate("periodic", other.period_s)) in comparison.figures
    ]
    if like_for_like:
        lines += ["Lookahead against periodic reselection at the same period:", *like_for_like]
    return "\n".join(lines)


def _caveats(comparison: Comparison, scenario: Scenario) -> Iterable[str]:
    control, duration_s = scenario.control, scenario.duration_s
    if comparison.metric.name == "energy" and control.objective != "energy":
        yield (
            f"Note: '{control.objective}' lets no station sleep, so every period draws about the"
            " same. Add --set control.objective=energy."
        )
    if control.has_requirement and comparison.metric.name in ("sensing", "weakest"):
        better = "energy" if control.objective == "energy" else "detection"
        yield (
            f"Note: '{control.objective}' gives each target only the SINR that it requires, so"
            f" this metric says little. Try --metric {better}."
        )
    wake_time_s = control.wake_time_s if control.objective == "energy" else 0.0
    if not (control.switch_time_s or control.selection_delay_s or wake_time_s):
        yield (
            "Note: reselection costs nothing in this scenario, which favours short periods. Set"
            " control.switch_time_s and control.selection_delay_s."
        )
    if control.objective == "sum" and comparison.metric.name not in ("sensing", "energy"):
        yield (
            "Note: modes and beams maximise the sum of the SINRs, which can leave all targets but"
            " one in the dark. For this metric, try --set control.objective=proportional_fair."
        )
    chosen = comparison.chosen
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
    floored = {c: figures[FLOORED].mean() for c, figures in comparison.figures.items()}
    if floored[worst := max(floored, key=floored.__getitem__)] > 0:
        yield (
            f"Note: epochs in which nothing is sensed count as {FLOOR_DB:g} dB, and weigh heavily"
            f" in the means of SINR. They are most at {worst.name}: {percent(floored[worst])}."
        )


def method(comparison: Comparison) -> str:
    return (
        f"Means over {counted(comparison.seeds, 'seed')}, with 95% intervals. Differences are"
        f" paired by seed. {comparison.metric.definition} Below,"
        " comparisons with the best period have wider intervals than in the table, to allow for"
        " its being picked from several."
    )


def _doing(period: Candidate) -> str:
    return "never reselecting" if period == _NEVER else f"reselecting {period.name}"


def _lost(comparison: Comparison, period: Candidate) -> str:
    return comparison.metric.quantity.difference(comparison.losses[period], signed=False)


def _over_never(comparison: Comparison, period: Candidate) -> str:
    gain = comparison.change(period, _NEVER, comparisons=len(comparison.periods) - 1)
    return comparison.metric.quantity.difference(gain)


def _limit(comparison: Comparison) -> str:
    return f"{100 * (comparison.max_outage or 0):g}%"


def _listed(names: list[str], joined_by: str = "or") -> str:
    *rest, last = names
    return f"{', '.join(rest)} {joined_by} {last}" if rest else last
