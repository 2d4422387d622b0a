"""The points of a study: a scenario under each combination of settings."""

import json
import math
import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from twin.errors import InputError, option
from twin.scenario import Scenario
from twin.scenario.callables import SealedPlugin
from twin.simulation.preparation import prepare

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
    if callable(value):
        return _name_of(value)
    return value if isinstance(value, str) else json.dumps(value, default=_name_of)


def grid(scenario: Scenario, varied: Variations, seeds: int) -> list[Point]:
    """Every combination of the values in ``varied``, with the first key changing slowest."""
    if "seed" in varied:
        raise InputError(
            f"The seed is not varied like other keys: use {option('seeds', 5)} for how many. They"
            " are counted up from the scenario's seed."
        )
    check_size(math.prod(map(len, varied.values())), seeds)
    choices = [zip(_told_apart(values), values, strict=True) for values in varied.values()]
    points = []
    seals: dict[int, SealedPlugin] = {}
    for combination in product(*choices):
        pairs = dict(zip(varied, combination, strict=True))
        changed = scenario.with_overrides({key: value for key, (_, value) in pairs.items()})
        settings = {key: setting for key, (setting, _) in pairs.items()}
        points.append(Point(settings, sealed(changed, seals)))
    return points


def sealed(scenario: Scenario, seals: dict[int, SealedPlugin]) -> Scenario:
    """With the plug-ins that are Python objects ready to travel. ``seals`` keeps them, by id."""
    changes = {}
    for key, plugin in scenario.plugins().items():
        if callable(plugin) and not isinstance(plugin, SealedPlugin):
            folders = scenario.folder, Path.cwd(), Path(sys.path[0]).absolute()
            try:
                changes[key] = seals.get(id(plugin)) or SealedPlugin(plugin, folders)
            except Exception as error:  # an object may refuse to be pickled in any way
                raise InputError(
                    f"{scenario.place(key)}: '{shown(plugin)}' cannot be sent to a worker process"
                    f" ({error}). Open files, locks and the like inside the function instead."
                ) from error
            seals[id(plugin)] = changes[key]
    return scenario.with_overrides(changes) if changes else scenario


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
            raise InputError(f"{first.label} and {point.label} are the same. Leave one out.")
        try:
            prepare(point.scenario)
        except InputError as error:
            raise InputError(f"With {point.label}: {error}" if point.label else error) from None


def _name_of(value: Any) -> str:
    if isinstance(value, partial):
        given = [("", each) for each in value.args]
        given += [(f"{name}=", each) for name, each in value.keywords.items()]
        texts = (name + (_name_of(v) if callable(v) else reprlib.repr(v)) for name, v in given)
        return f"{_name_of(value.func)}({', '.join(texts)})"
    return getattr(value, "__name__", type(value).__name__) if callable(value) else str(value)


def _told_apart(values: Sequence[Any]) -> list[Any]:
    """The values as tables hold them: a function by name, and its place if that name is shared."""
    texts = list(map(shown, values))
    return [
        text + f" #{place}" * (texts.count(text) > 1) if _has_callable(value) else value
        for place, (value, text) in enumerate(zip(values, texts, strict=True), 1)
    ]


def _has_callable(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_has_callable, value.values()))
    return callable(value)
