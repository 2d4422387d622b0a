"""The datasets that a trace of format 1 lacks, worked out from those that it has."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from twin.trace import means
from twin.units import Bools

if TYPE_CHECKING:
    from twin.trace.reader import Trace

NAMES = (*means.NAMES, "in_service", "bs_power_limit_w")

_BLOCK_CELLS = 1 << 18
_BLOCK_EVENTS = 1 << 16
_STATION_EVENTS = ("station_down", "station_up")


class Derived:
    """Reads the trace in blocks, so that memory grows only with the rows that are asked for."""

    def __init__(self, trace: "Trace") -> None:
        self._trace = trace
        self._first_sample = lru_cache(maxsize=4)(self._find_first_sample)

    def read(self, name: str, rows: range) -> np.ndarray:
        """Rows of one of ``NAMES``, as format 2 would have stored them."""
        if name == "bs_power_limit_w":
            return np.full(len(rows), np.inf)
        if name == "in_service":
            return self._in_service(rows).astype(np.int8)
        target_db = self._trace["user_sinr_target_db"]
        return means.of_epochs(name, len(rows), self._sample_blocks(rows), target_db)

    def _sample_blocks(self, epochs: range) -> Iterator[means.Samples]:
        trace = self._trace
        first, last = self._first_sample(epochs.start), self._first_sample(epochs.stop)
        size = max(_BLOCK_CELLS // (trace.shape("user")[0] + trace.shape("target")[0] + 1), 1)
        for start in range(first, max(last, first + 1), size):
            stop = min(start + size, last)
            edges_s = np.append(self._samples("time_s", start, stop + 1), trace.end_s)
            yield means.Samples(
                self._samples("epoch", start, stop) - epochs.start,
                np.diff(edges_s)[: stop - start],
                partial(self._samples, start=start, stop=stop),
            )

    def _find_first_sample(self, epoch: int) -> int:
        rows = range(self._trace.samples)
        return bisect_left(rows, epoch, key=lambda row: self._samples("epoch", row, row + 1)[0])

    def _samples(self, name: str, start: int, stop: int) -> np.ndarray:
        return self._trace.read(f"samples/{name}", start, stop)

    def _in_service(self, epochs: range) -> Bools:
        """The stations that work, and that working links and stations join to the CPU."""
        trace = self._trace
        live_s = trace.read("live_time_s", epochs.start, epochs.stop)
        changes = [np.searchsorted(each_s, live_s, "right") for each_s in self._changes_s]
        works, ends = np.column_stack(changes) % 2 == 0, trace["link_ends"]
        if not len(ends):  # an ideal fronthaul
            return works
        kinds, link_up = trace["node_kind"], trace.read("link_up", epochs.start, epochs.stop) == 1
        forwards = np.ones((len(epochs), len(kinds)), dtype=bool)
        forwards[:, kinds == "bs"] = works
        reached, before = np.tile(kinds == "cpu", (len(epochs), 1)), -1
        while reached.sum() > before:
            before = int(reached.sum())
            for link, pair in enumerate(ends):
                carries = link_up[:, link] & reached[:, pair].any(axis=1)
                reached[:, pair] |= carries[:, None] & forwards[:, pair]
        return reached[:, kinds == "bs"]

    @cached_property
    def _changes_s(self) -> list[np.ndarray]:
        """For each station, when it went down and came up in turn."""
        trace = self._trace
        changes_s: dict[str, list[float]] = {station: [] for station in trace.ids("bs")}
        for start in range(0, trace.shape("events/time_s")[0], _BLOCK_EVENTS):
            stop = start + _BLOCK_EVENTS
            if np.isin(trace.read("events/kind", start, stop), _STATION_EVENTS).any():
                for event in trace.events(start, stop):
                    if event.kind in _STATION_EVENTS:
                        changes_s[event.subject].append(event.time_s)
        return [np.array(each_s) for each_s in changes_s.values()]
