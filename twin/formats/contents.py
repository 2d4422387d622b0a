"""What was read from a file of any kind, in figures and in words."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.formats.frame import LocalFrame
from twin.formats.input_file import listed
from twin.units import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents(ABC):
    """What every reader returns.

    Attributes:
        frame: The one that was given or, failing that, a geographic file's own.
        notes: What was taken and what was skipped.
    """

    frame: LocalFrame | None
    notes: tuple[str, ...]

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Ranges are [least, most], or None if the file has no such value."""

    def describe(self) -> str:
        lines = [f"{key:<19}{_in_words(key, value)}" for key, value in self.figures().items()]
        return "\n".join([*lines, "", "How it was read", *(f"  {note}" for note in self.notes)])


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
