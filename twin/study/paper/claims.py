"""Each claim of the paper's results section, beside what the drops say."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

from twin.analysis.text_table import aligned
from twin.study.paper import drops
from twin.study.paper.curves import SINR_TARGET, STATIONS, USERS, Axis, Curves
from twin.study.paper.drops import JOINT, RANDOM, SEARCH, Method
from twin.study.statistics import estimate, linear_mean_db
from twin.units import Floats

_PROPOSED = (JOINT, drops.SENSING_CENTRIC, drops.COMMUNICATION_CENTRIC)
_AS_PRINTED = (JOINT, drops.PRINTED_SENSING_CENTRIC, drops.PRINTED_COMMUNICATION_CENTRIC)

Pairs = list[tuple[Method, Method]]  # the first of each is claimed to be the better


def central_table(curves: Curves) -> str:
    point = curves.central
    rows = [["method", "mean in dB", "linear mean, in dB", "less random, in dB", "users dropped"]]
    for method in drops.METHODS:
        values_db = curves.values(point, method)
        gain = estimate(curves.gains_db(point, method, RANDOM))
        rows.append(
            [
                method.label,
                estimate(values_db).text(),
                linear_mean_db(values_db).text(),
                "" if method is RANDOM else gain.text(signed=True),
                f"{estimate(curves.values(point, method, 'dropped_users')).mean:.2f}",
            ]
        )
    return f"Sum of sensing SINR at {point.label}\n{aligned(rows)}"


def claims(curves: Curves) -> list[str]:
    """A paragraph for each."""
    return [
        _trend("Sensing improves with more base stations.", curves, STATIONS, 1),
        _trend("Sensing falls as the users' SINR target rises.", curves, SINR_TARGET, -1),
        _trend("Sensing falls with more users.", curves, USERS, -1),
        _order("All three proposed methods beat random selection.", curves, _above_random),
        _order("The joint method is the best of the three.", curves, _first_is_best),
        _order("The communication-centric method is the worst.", curves, _last_is_worst),
        "Not in the paper: search against its three methods.\n"
        + _pairs("Measured", curves, [(SEARCH, method) for method in _PROPOSED]),
    ]


def judge(parts: Mapping[str, Sequence[Floats]], noun: str) -> str:
    """The verdict on a claim that each difference [drop] of each named part has a positive mean.

    The intervals are widened to hold together, so that a claim is not contradicted by chance.
    """
    count = sum(map(len, parts.values()))
    signs = {name: [estimate(each, count).sign for each in part] for name, part in parts.items()}
    agree, disagree = (sum(part.count(sign) for part in signs.values()) for sign in (1, -1))
    tally = f"of {count} {noun}: {agree} for, {disagree} against"
    if disagree:
        word = "holds only in part" if agree else "contradicted"
    elif not agree:
        word = "too close to tell"
    elif unshown := [name for name, part in signs.items() if 1 not in part]:
        word, tally = "shown only in part", f"{tally}; none for {' or '.join(unshown)}"
    else:
        word = "holds" if agree == count else "holds where the drops can tell"
    return f"{word} ({tally})"


def _trend(claim: str, curves: Curves, axis: Axis, direction: int) -> str:
    points = curves.points[axis]
    steps = {
        method.label: [
            direction * (curves.values(later, method) - curves.values(earlier, method))
            for earlier, later in pairwise(points)
        ]
        for method in _PROPOSED
    }
    first, last = points[0], points[-1]
    span = f"{axis.symbol} from {first.settings[axis.key]} to {last.settings[axis.key]}"
    lines = _changes(
        (f"{method.label}, {span}", curves.values(last, method), curves.values(first, method))
        for method in _PROPOSED
    )
    return f"Paper: {claim}\n  Measured: {judge(steps, 'steps')}\n{lines}"


def _above_random(methods: Sequence[Method]) -> Pairs:
    return [(method, RANDOM) for method in methods]


def _first_is_best(methods: Sequence[Method]) -> Pairs:
    return [(methods[0], method) for method in methods[1:]]


def _last_is_worst(methods: Sequence[Method]) -> Pairs:
    return [(method, methods[-1]) for method in methods[:-1]]


def _order(claim: str, curves: Curves, pairs: Callable[[Sequence[Method]], Pairs]) -> str:
    measured = _pairs("Measured", curves, pairs(_PROPOSED))
    as_printed = _pairs("With the null-space beam as printed", curves, pairs(_AS_PRINTED))
    return f"Paper: {claim}\n{measured}\n{as_printed}"


def _pairs(title: str, curves: Curves, pairs: Pairs) -> str:
    """The verdict over all points, and the gains at the central one."""
    named = {
        f"{better.label} less {worse.label}".replace(", as printed", ""): (better, worse)
        for better, worse in pairs
    }
    gains = {
        name: [curves.gains_db(point, *pair) for point in curves.results.by_point]
        for name, pair in named.items()
    }
    lines = _changes(
        (name, curves.values(curves.central, better), curves.values(curves.central, worse))
        for name, (better, worse) in named.items()
    )
    return f"  {title}: {judge(gains, 'comparisons')}\n{lines}"


def _changes(entries: Iterable[tuple[str, Floats, Floats]]) -> str:
    return aligned(
        [
            f"    {label}",
            estimate(after - before).text(" dB", signed=True),
            f"linear means {linear_mean_db(after, before).text(' dB', signed=True)}",
        ]
        for label, after, before in entries
    )
