"""What every reader of tracks returns: all samples, as yet unsorted and unplaced."""

from array import array
from collections import Counter
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from twin.errors import counted
from twin.formats import limits
from twin.formats.coordinates import Coordinates, interpret
from twin.formats.heights import Datum, above_ground
from twin.formats.input_file import InputFile, listed
from twin.formats.tables.units import stated_scale
from twin.units import Floats, Ints

NOT_SELECTED = -1

Waypoint = tuple[float, tuple[float, ...]]  # a time, and x, y and z


@dataclass(frozen=True, eq=False)
class Movements:
    """``track`` indexes ``ids``. Planned waypoints, unlike recorded samples, have no gaps."""

    ids: tuple[str, ...]
    track: Ints
    time_s: Floats
    coordinates: Coordinates
    height_m: Floats
    is_recorded: bool = True
    are_people: bool = False


class Roster:
    """Numbers the tracks that `select` keeps, in order of appearance."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._patterns: tuple[str, ...] = file.option("select") or ()
        self._unmatched = set(self._patterns)
        self._indices: dict[tuple[str, str], int] = {}
        self._selected = 0

    def index(self, name: str, kind: str = "") -> int:
        """A track with a ``kind`` is also selected as "kind:name"."""
        if (kind, name) not in self._indices:
            spellings = (name, f"{kind}:{name}") if kind else (name,)
            matching = {
                pattern
                for pattern in self._patterns
                if any(each == pattern or fnmatchcase(each, pattern) for each in spellings)
            }
            self._unmatched -= matching
            is_selected = bool(matching) or not self._patterns
            self._indices[kind, name] = self._selected if is_selected else NOT_SELECTED
            self._selected += is_selected
        return self._indices[kind, name]

    def ids(self) -> tuple[str, ...]:
        """A name that two kinds share is written "kind:name"."""
        if not self._indices:
            raise self._file.error("it holds no tracks.")
        uses = Counter(name for _, name in self._indices)
        if self._unmatched:
            raise self._file.error(
                f"`select` names {listed(sorted(self._unmatched))}, but the tracks are"
                f" {listed(uses)}."
            )
        if self._patterns:
            self._file.note(f"select: {self._selected} of {counted(len(self._indices), 'track')}")
        return tuple(
            name if uses[name] == 1 else f"{kind}:{name}"
            for (kind, name), index in self._indices.items()
            if index != NOT_SELECTED
        )


class Collector:
    """Gathers the selected samples of a file that is streamed, in 40 bytes each."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._tracks = Roster(file)
        self._values = array("d")

    def add(self, name: str, time_s: float, position: tuple[float, ...], kind: str = "") -> None:
        """``position`` is x, y and z, with NaN for no z."""
        index = self._tracks.index(name, kind)
        if index != NOT_SELECTED:
            self._values.extend((index, time_s, *position))
            check_samples(self._file, len(self._values) // 5)

    def could_be_degrees(self) -> bool:
        """Whether x and y are in range and, as degrees, change no faster than aircraft fly."""
        values = np.frombuffer(self._values).reshape(-1, 5)
        steps = np.diff(values[np.lexsort((values[:, 1], values[:, 0]))], axis=0)
        steps = steps[(steps[:, 0] == 0) & (steps[:, 1] > 0) & steps[:, 2:4].any(axis=1)]
        is_slow = not len(steps) or np.median(np.hypot(*steps[:, 2:4].T) / steps[:, 1]) < 0.01
        return bool(is_slow and (np.abs(values[:, 2:4]) <= [180, 90]).all())

    def samples(self, stated_crs: str | None, datum: Datum, is_recorded: bool = True) -> Movements:
        file, ids = self._file, self._tracks.ids()
        values = np.frombuffer(self._values).reshape(-1, 5)
        if (file.option("crs") or stated_crs) in (None, "metric"):
            values[:, 4] *= (stated_scale(file) or 1) * (-1 if file.option("axes") == "ned" else 1)
        return Movements(
            ids,
            values[:, 0].astype(int),
            values[:, 1],
            interpret(file, values[:, 2:4], stated_crs),
            above_ground(file, values[:, 4], datum),
            is_recorded,
        )


def check_samples(file: InputFile, samples: int) -> None:
    if samples > limits.TRACK_SAMPLES:
        raise file.error(
            f"it is past the limit of {limits.TRACK_SAMPLES:,} samples. Cut out the part you need;"
            " in SUMO FCD, `select` does that."
        )


def from_waypoints(file: InputFile, paths: dict[str, list[Waypoint]]) -> Movements:
    """As in network simulators, a node stays at its last waypoint until the whole file ends."""
    collector = Collector(file)
    end_s = max((path[-1][0] for path in paths.values()), default=0.0)
    for name, path in paths.items():
        stay = [(end_s, path[-1][1])] if path[-1][0] < end_s else []
        for time_s, position in path + stay:
            collector.add(name, time_s, position)
    return collector.samples("metric", "ground", is_recorded=False)
