"""What was read from a file of any kind, in figures and in words."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.formats.frame import LocalFrame
from twin.formats.input_file import Account, listed
from twin.units import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents(ABC):
    """What every reader returns.

    Attributes:
        frame: The one that was given or, failing that, a geographic file's own.
        account: What was taken and what was skipped.
    """

    frame: LocalFrame | None
    account: Account

    @property
    def notes(self) -> tuple[str, ...]:
        return self.account.notes

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Ranges are [least, most], or None if the file has no such value."""

    @abstractmethod
    def headline(self) -> str:
        """How many there are, their extent and their ranges, and how many lack a value."""

    def summary(self) -> str:
        """Two lines on the file: what it gave, and from which columns in what units."""
        taken, ignored = self.account.taken, self.account.ignored
        parts = [f"{role}: {origin}" for role, origin in taken.items()]
        if ignored:
            firsts = {key: title for title, key in reversed(ignored.items())}
            titles = sorted(ignored, key=lambda title: title not in firsts.values())
            keys = ", ".join(f"columns.{key}" for key in dict.fromkeys(ignored.values()))
            parts.append(f"ignored: {listed(titles, 4)} (see {keys})")
        return f"{self.account.name}: {self.headline()}\n{'; '.join(parts)}".strip()

    def describe(self) -> str:
        lines = [f"{key:<19}{_in_words(key, value)}" for key, value in self.figures().items()]
        return "\n".join([*lines, "", "How it was read", *(f"  {note}" for note in self.notes)])


def in_brief(figures: dict[str, Any], **ranges: str) -> list[str]:
    """The extent, and those of the ``ranges`` that are given, each in its own phrase."""
    extent = figures["extent_m"]
    phrases = [f"{' by '.join(short(round(each, 2)) for each in extent)} m"] if extent else []
    for key, phrase in ranges.items():
        if figures[key]:
            phrases.append(phrase.format(" to ".join(dict.fromkeys(map(short, figures[key])))))
    return phrases


def defaults(values: Floats, quantity: str) -> list[str]:
    """A phrase on the entities for which the scenario has to supply a value, if there are any."""
    lacking = int(np.isnan(values).sum())
    count = "all" if lacking == len(values) else f"{lacking:,}"
    return [f"default {quantity} for {count}"] if lacking else []


def short(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e8 else f"{value:z.3g}"


def place_figures(position_m: Floats) -> dict[str, Any]:
    east_m, north_m, height_m = map(bounds, position_m.round(6).T + 0.0)
    spans_m = extent_m(position_m)
    return {"extent_m": spans_m, "east_m": east_m, "north_m": north_m, "height_m": height_m}


def extent_m(position_m: Floats) -> list[float]:
    return [rounded(span) for span in np.ptp(position_m[:, :2], axis=0).round(6)]


def bounds(values: Floats) -> list[float] | None:
    known = values[~np.isnan(values)]
    return [rounded(known.min()), rounded(known.max())] if len(known) else None


def rounded(value: float) -> float:
    """Without the last digits, which are rounding errors."""
    return float(f"{value:.12g}")


def _in_words(key: str, value: Any) -> str:
    if value is None:
        return "not given"
    if key == "ids":
        return listed(value, 12)
    if isinstance(value, dict):
        return ", ".join(f"{name}: {count:,}" for name, count in value.items())
    if isinstance(value, list):
        first, second = (_number(each) for each in value)
        return f"{first} east by {second} north" if key == "extent_m" else f"{first} to {second}"
    return _number(value)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e8 else f"{value:.5g}"
