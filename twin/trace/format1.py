"""Traces of format 1, which have no checksums and lack some datasets."""

import json
from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import h5py
import numpy as np

from twin.errors import InputError
from twin.scenario import Scenario
from twin.scenario.fingerprint import significant
from twin.scenario.keys import flatten
from twin.trace import layout, means
from twin.trace.heap import GuardedView
from twin.trace.settings import end_of
from twin.trace.store import Store
from twin.units import Bools

_DERIVED = (*means.NAMES, "in_service", "bs_power_limit_w")
_LATE_SETTINGS = {"control.reselection.reviews"}  # the earliest traces lack these
_BLOCK_CELLS = 1 << 18
_BLOCK_EVENTS = 1 << 16

_LARGEST_DB = 1e3
_LARGEST = 1e30  # of any other quantity; far more, and its square is no longer a number
_FLAGS = ("reselected", "overrun", "link_up", "designs/is_transmitter")
_COUNTS = ("switches", "solver_steps", "fronthaul_bits", "designs/steps")
_ORDERED = ("time_s", "samples/time_s", "events/time_s", "samples/epoch")
_INDICES = {
    "samples/epoch": "epoch",
    "link_ends": "node",
    "designs/first_stream": "designs/stream",
    "designs/streams": "designs/stream",
}


class Format1Store(Store):
    """Refuses what no run writes, and works out the missing datasets in blocks of bounded size."""

    def __init__(self, file: h5py.File, view: GuardedView) -> None:
        super().__init__(file)
        self._view = view
        for name in (*self.stored, *_DERIVED):
            declared = layout.DECLARED[name]
            prefix = f"{declared.group}/" if declared.group else ""
            scales = (axis if axis in self.shapes else prefix + axis for axis in declared.axes)
            shape = tuple(self.shapes[scale][0] for scale in scales)
            dtype = object if declared.dtype == layout.TEXT else declared.dtype
            if name in _DERIVED:
                self.shapes[name] = shape
            elif (self.shapes[name], self.stored[name].dtype) != (shape, dtype):
                raise OSError(f"{name} has another shape or type than it was written with")

    def _check_root(self, file: h5py.File) -> set[str]:
        require_sound(json.loads(self.attributes["scenario"]))
        match self.attributes | {"versions": json.loads(self.attributes["versions"])}:
            case {
                "fingerprint": str(),
                "versions": {"isac-twin": str()},
                "planned_epochs": int(),
                "committed_rows": [int(), int(), int(), int()],
                "complete": 0 | 1,
            }:
                datasets = tuple(each for each in layout.ALWAYS if each.name not in _DERIVED)
                datasets += layout.DESIGNS if "designs" in file else ()
                datasets += layout.CHANNELS if "channels" in file else ()
                return {dataset.name for dataset in layout.with_scales(datasets)}
        raise OSError("an attribute of its root is of the wrong type")

    def _checked_rows(self, name: str, rows: range) -> np.ndarray:
        if name == "bs_power_limit_w":
            return np.full(len(rows), np.inf)
        if name == "in_service":
            return self._in_service(rows).astype(np.int8)
        if name in means.NAMES:
            target_db = self.read("user_sinr_target_db")
            return means.of_epochs(name, len(rows), self._sample_blocks(rows), target_db)
        if layout.DECLARED[name].dtype == layout.TEXT and rows:
            self._view.check_lengths(self.stored[name], rows)
        values = self.stored[name][rows.start : rows.stop]
        if values.size and not self._are_possible(layout.DECLARED[name], values):
            raise OSError(f"{name} holds impossible values")
        return values

    def _are_possible(self, dataset: layout.Dataset, values: np.ndarray) -> bool:
        name = dataset.name
        if dataset.flags or name in _FLAGS:
            codes = dataset.flags or (0, 1)
            return bool(min(codes) <= values.min() and values.max() <= max(codes))
        if name in _COUNTS:
            return bool(values.min() >= 0)
        if name in _ORDERED and not np.all(values[1:] >= values[:-1]):
            return False
        if name in _INDICES:
            length = self.shapes[_INDICES[name]][0] + (dataset.group == "designs")
            return bool(values.min() >= 0 and values.max() < length)
        if name in ("time_s", "samples/time_s"):
            return bool(values[0] >= 0 and values[-1] <= self.attributes["scenario"]["duration_s"])
        if dataset.units == "dB":
            return not np.any(values > _LARGEST_DB)
        is_huge = dataset.dtype == "f8" and np.isfinite(values) & (np.abs(values) > _LARGEST)
        return not np.any(is_huge)

    def _sample_blocks(self, epochs: range) -> Iterator[means.Samples]:
        def read(name: str, start: int, stop: int) -> np.ndarray:
            return self.read(f"samples/{name}", start, stop)

        first, last = (
            bisect_left(range(self.rows["sample"]), epoch, key=lambda n: read("epoch", n, n + 1)[0])
            for epoch in (epochs.start, epochs.stop)
        )
        end_s = end_of(self.attributes["scenario"], self.rows["epoch"])
        size = max(_BLOCK_CELLS // (self.shapes["user"][0] + self.shapes["target"][0] + 1), 1)
        for start in range(first, max(last, first + 1), size):
            stop = min(start + size, last)
            yield means.Samples(
                read("epoch", start, stop) - epochs.start,
                np.diff(read("time_s", start, stop + 1), append=end_s)[: stop - start],
                partial(read, start=start, stop=stop),
            )

    def _in_service(self, epochs: range) -> Bools:
        """The stations that work, and that working links and stations join to the CPU."""
        live_s = self.read("live_time_s", epochs.start, epochs.stop)
        changes = [np.searchsorted(each_s, live_s, "right") for each_s in self._changes_s]
        works, ends = np.column_stack(changes) % 2 == 0, self.read("link_ends")
        if not len(ends):  # an ideal fronthaul
            return works
        kinds, link_up = self.read("node_kind"), self.read("link_up", epochs.start, epochs.stop)
        forwards = np.ones((len(epochs), len(kinds)), dtype=bool)
        forwards[:, kinds == "bs"] = works
        reached, before = np.tile(kinds == "cpu", (len(epochs), 1)), -1
        while reached.sum() > before:
            before = int(reached.sum())
            for link, pair in enumerate(ends):
                carries = (link_up[:, link] == 1) & reached[:, pair].any(axis=1)
                reached[:, pair] |= carries[:, None] & forwards[:, pair]
        return reached[:, kinds == "bs"]

    @cached_property
    def _changes_s(self) -> list[np.ndarray]:
        """For each station, when it went down and came up in turn."""
        changes_s: dict[str, list[float]] = {station: [] for station in self.read("bs")}
        for start in range(0, self.rows["event"], _BLOCK_EVENTS):
            read = partial(self.read, start=start, stop=start + _BLOCK_EVENTS)
            if (found := np.isin(read("events/kind"), ("station_down", "station_up"))).any():
                subjects, times_s = read("events/subject")[found], read("events/time_s")[found]
                for station, time_s in zip(subjects, times_s, strict=True):
                    changes_s[station].append(time_s)
        return [np.array(each_s) for each_s in changes_s.values()]


def require_sound(settings: Any) -> None:
    """Raise an ``OSError`` unless a run could have stored these settings."""
    if not isinstance(settings, dict):
        raise OSError("its scenario is not a table of settings")
    try:
        valid = Scenario.from_resolved(settings).resolved()
    except InputError as error:
        raise OSError(f"its scenario is invalid: {' '.join(str(error).split())}") from error
    stored, wanted = (flatten(significant(each, Scenario)) for each in (settings, valid))
    for key, value in wanted.items():
        if stored.get(key, ...) != value and (key in stored or key not in _LATE_SETTINGS):
            raise OSError(f"its setting {key} is missing or of the wrong type")
