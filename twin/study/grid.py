"""The points of a study: a scenario under each combination of settings."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from twin.errors import InputError
from twin.preparation import prepare
from twin.scenario import Scenario

MAX_POINTS = 1_000
MAX_RUNS = 100_000

Variations = Mapping[str, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Point:
    """A scenario, and the settings by dotted key that set it apart from the other points."""

    settings: Mapping[str, Any]
    scenario: Scenario

    @property
    def label(self) -> str:
        return label_of(self.settings)


def label_of(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in settings.items() if value != "")


def shown(value: Any) -> str:
    """A setting as text. None stands for the key's default."""
    if value is None:
        return "default"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def grid(scenario: Scenario, varied: Variations, seeds: int) -> list[Point]:
    """Every combination of the values in ``varied``, with the first key changing slowest."""
    if "seed" in varied:
        raise InputError("--vary seed: use --seeds N, and --set seed=FIRST to say where to begin.")
    check_size(math.prod(map(len, varied.values())), seeds)
    combinations = (dict(zip(varied, values, strict=True)) for values in product(*varied.values()))
    return [Point(settings, scenario.with_overrides(settings)) for settings in combinations]


def check_size(points: int, seeds: int) -> None:
    if points > MAX_POINTS or points * seeds > MAX_RUNS:
        raise InputError(
            f"{points:,} points with {seeds:,} seeds each pass the limits of {MAX_POINTS:,} points"
            f" and {MAX_RUNS:,} runs. Use fewer values or fewer seeds."
        )


def check_points(points: Iterable[Point]) -> None:
    """Refuse a point that could not start to run, or that repeats another."""
    seen: dict[str, Point] = {}
    for point in points:
        first = seen.setdefault(point.scenario.fingerprint(), point)
        if first is not point:
            raise InputError(
                f"--vary: {first.label} and {point.label} are the same. Leave one out."
            )
        try:
            prepare(point.scenario)
        except InputError as error:
            raise InputError(f"With {point.label}: {error}" if point.label else error) from None
