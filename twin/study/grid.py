"""The points of a study: a scenario under each combination of settings."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from twin.errors import InputError
from twin.fronthaul import build_network
from twin.scenario import Scenario
from twin.world import World

MAX_POINTS = 1_000
MAX_RUNS = 100_000

Axes = Mapping[str, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Point:
    """A scenario, and the settings by dotted key that set it apart from the other points."""

    settings: Mapping[str, Any]
    scenario: Scenario

    @property
    def label(self) -> str:
        return label_of(self.settings)


def label_of(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in settings.items())


def shown(value: Any) -> str:
    """A setting as text. None stands for the key's default."""
    if value is None:
        return "default"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def grid(scenario: Scenario, axes: Axes, seeds: int) -> list[Point]:
    """Every combination of the values in ``axes``, with the first key changing slowest."""
    if "seed" in axes:
        raise InputError("--vary seed: use --seeds N, and --set seed=FIRST to say where to begin.")
    check_size(math.prod(map(len, axes.values())), seeds)
    combinations = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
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
        twin = seen.setdefault(point.scenario.fingerprint(), point)
        if twin is not point:
            raise InputError(f"--vary: {twin.label} and {point.label} are the same. Leave one out.")
        try:
            _build(point.scenario)
        except InputError as error:
            raise InputError(f"With {point.label}: {error}" if point.label else error) from None


def _build(scenario: Scenario) -> None:
    for key in scenario.plugins():
        scenario.load_plugin(key)
    world = World(scenario)
    scenario.control.pinned(world.stations.ids)
    build_network(scenario, world.stations, world.frame)
