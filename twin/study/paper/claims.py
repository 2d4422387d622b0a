"""Each claim of the paper's results section, beside what the drops say."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from twin.study.paper import drops
from twin.study.paper.curves import SINR_TARGET, STATIONS, USERS, Axis, Curves
from twin.study.paper.drops import COMMUNICATION_CENTRIC, RANDOM, SEARCH, Method
from twin.study.statistics import estimate, linear_mean_db
from twin.study.tables import aligned
from twin.units import Floats

_PROPOSED = (drops.JOINT, drops.SENSING_CENTRIC, COMMUNICATION_CENTRIC)
_READINGS = {
    "With the null-space beam pointed at the target": (drops.JOINT, drops.SENSING_CENTRIC),
    "With the null-space beam as printed": (drops.PRINTED_JOINT, drops.PRINTED_SENSING_CENTRIC),
}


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
        _order(
            "All three proposed methods beat random selection.",
            curves,
            {
                reading: [(method, RANDOM) for method in (*pair, COMMUNICATION_CENTRIC)]
                for reading, pair in _READINGS.items()
            },
        ),
        _order(
            "The joint method is the best of the three.",
            curves,
            {
                reading: [(joint, sensing), (joint, COMMUNICATION_CENTRIC)]
                for reading, (joint, sensing) in _READINGS.items()
            },
        ),
        _order(
            "The communication-centric method is the worst of the three.",
            curves,
            {
                reading: [(method, COMMUNICATION_CENTRIC) for method in pair]
                for reading, pair in _READINGS.items()
            },
        ),
        "Not in the paper: search against its three methods.\n"
        + _pairs("Measured", curves, [(SEARCH, method) for method in _PROPOSED]),
    ]


def judge(differences: Sequence[Floats], noun: str) -> str:
    """The verdict on a claim that the mean of each of ``differences`` [drop] is positive.

    The intervals are widened to hold together, so that a claim is not contradicted by chance.
    """
    signs = [estimate(each, len(differences)).sign for each in differences]
    agree, disagree = signs.count(1), signs.count(-1)
    if disagree:
        word = "holds only in part" if agree else "contradicted"
    elif agree == len(signs):
        word = "holds"
    else:
        word = "holds where the drops can tell" if agree else "too close to tell"
    return f"{word} (of {len(signs)} {noun}: {agree} for, {disagree} against)"


def _trend(claim: str, curves: Curves, axis: Axis, direction: int) -> str:
    points = curves.points[axis]
    steps = [
        direction * (curves.values(later, method) - curves.values(earlier, method))
        for method in _PROPOSED
        for earlier, later in pairwise(points)
    ]
    first, last = points[0], points[-1]
    span = f"{axis.symbol} from {first.settings[axis.key]} to {last.settings[axis.key]}"
    lines = _changes(
        (f"{method.label}, {span}", curves.values(last, method), curves.values(first, method))
        for method in _PROPOSED
    )
    return f"Paper: {claim}\n  Measured: {judge(steps, 'steps')}\n{lines}"


def _order(claim: str, curves: Curves, readings: dict[str, list[tuple[Method, Method]]]) -> str:
    parts = (_pairs(reading, curves, pairs) for reading, pairs in readings.items())
    return "\n".join([f"Paper: {claim}", *parts])


def _pairs(title: str, curves: Curves, pairs: list[tuple[Method, Method]]) -> str:
    """The verdict over all points that the first of each pair is better, and the central gains."""
    gains = [curves.gains_db(point, *pair) for point in curves.results.by_point for pair in pairs]
    lines = _changes(
        (
            f"{better.label} less {worse.label}".replace(", as printed", ""),
            curves.values(curves.central, better),
            curves.values(curves.central, worse),
        )
        for better, worse in pairs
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
