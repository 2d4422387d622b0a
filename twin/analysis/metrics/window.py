"""A stretch of a trace's time, read in blocks of bounded size."""

import math
import warnings
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from twin.errors import InputError, InputWarning, require_type
from twin.scenario import Scenario
from twin.trace import Trace
from twin.units import NS_PER_S, Floats, Ints, to_ns

BLOCK_CELLS = 1 << 20
_MOST_PATH_POINTS = 2000
_MOST_POSITIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive samples or epochs, with their times cut to the window. Index it by dataset."""

    trace: Trace
    group: str
    rows: range
    start_s: Floats
    duration_s: Floats

    def __getitem__(self, name: str) -> np.ndarray:
        rows = self.trace.read(self.group + name, self.rows.start, self.rows.stop)
        return np.asfortranarray(rows)  # NumPy reduces tall, narrow arrays faster by columns

    @cached_property
    def epoch_on_air(self) -> Ints:
        """For each sample, the epoch whose design last went live, or -1 before the first."""
        epochs, live_s = designs_on_air(self.trace, self["epoch"], self.start_s[0])
        return np.r_[-1, epochs][np.searchsorted(live_s, self.start_s, "right")]


def designs_on_air(trace: Trace, epochs: Ints, since_s: float) -> tuple[Ints, Floats]:
    """The epochs that gave a design and when each went live, up to the last of ``epochs``.

    They begin no later than with the design that was on air at ``since_s``.
    """
    look_back = 1
    while True:
        first, stop = max(epochs[0] - look_back, 0), epochs[-1] + 1
        designed = np.flatnonzero(trace.read("overrun", first, stop) == 0)
        live_s = trace.read("live_time_s", first, stop)[designed]
        if first == 0 or np.any(live_s <= since_s):
            return first + designed, live_s
        look_back *= 4


class FirstDesign(NamedTuple):
    """When it went live, the epoch in which that fell, and the epoch that gave it."""

    live_s: float
    live_epoch: int
    epoch: int


class Window:
    """The time from ``start_s`` up to but not including ``end_s``; by default all that is there."""

    def __init__(
        self, trace: Trace, start_s: float | None = None, end_s: float | None = None
    ) -> None:
        self.trace = trace
        self.epoch_s: float = trace.scenario["control"]["epoch_s"]
        if (start_s, end_s) != (None, None):
            _check(trace, start_s, end_s)
        self.start_s = 0.0 if start_s is None else max(float(start_s), 0.0)
        self.end_s = float(trace.end_s if end_s is None else min(end_s, trace.end_s))
        self.duration_s = self.end_s - self.start_s

    @cached_property
    def scenario(self) -> Scenario:
        """The trace's settings, validated once for all metrics."""
        return Scenario.from_resolved(self.trace.scenario)

    @cached_property
    def samples(self) -> range:
        """The samples that hold at some time in the window."""
        return self._overlapping("samples/time_s")

    @cached_property
    def epochs(self) -> range:
        """The epochs that overlap the window."""
        return self._overlapping("time_s")

    @cached_property
    def first_design(self) -> FirstDesign | None:
        """Past the end if it never came. None in a trace that does not record the wait."""
        trace = self.trace
        if "samples/waiting" not in trace:
            return None

        def sample(name: str, row: int) -> np.ndarray:
            return trace.read(f"samples/{name}", row, row + 1)

        row = bisect_left(range(trace.samples), True, key=lambda n: not sample("waiting", n)[0])
        if row == trace.samples:
            return FirstDesign(math.inf, trace.epochs, trace.epochs)
        (live_s,), within = sample("time_s", row), sample("epoch", row)
        epochs, times_s = designs_on_air(trace, within, live_s)
        return FirstDesign(live_s, within[0], epochs[times_s <= live_s].max(initial=0))

    def beginning(self, clock: str) -> range:
        """The rows of the dataset ``clock`` whose time lies in the window."""
        return range(self.rows_before(clock, self.start_s), self.rows_before(clock, self.end_s))

    def rows_before(self, clock: str, time_s: float) -> int:
        """How many rows of the dataset ``clock`` are earlier than ``time_s``."""
        rows = range(self.trace.shape(clock)[0])
        return bisect_left(rows, time_s, key=lambda row: self.trace.read(clock, row, row + 1)[0])

    def start_of(self, epochs: Ints) -> Floats:
        return epochs * to_ns(self.epoch_s) / NS_PER_S

    def sample_blocks(self) -> Iterator[Block]:
        return self._blocks("samples/", self.samples)

    def epoch_blocks(self) -> Iterator[Block]:
        return self._blocks("", self.epochs)

    def split(self, rows: range) -> Iterator[range]:
        """``rows`` in pieces that are small enough to read at once."""
        width = sum(self.trace.shape(axis)[0] for axis in ("bs", "user", "target", "link"))
        if "track_position_m" in self.trace:
            width += 4 * self.trace.shape("track_position_m")[1]
        step = max(BLOCK_CELLS // width, 1)
        return (rows[first : first + step] for first in range(0, len(rows), step))

    def pick(self, name: str, wanted: Ints) -> np.ndarray:
        """``trace[name][wanted]`` for increasing rows, without reading all of it at once."""
        parts = [self.trace.read(name, 0, 0)]
        for rows in self.split(range(wanted.max(initial=-1) + 1)):
            some = wanted[(wanted >= rows.start) & (wanted < rows.stop)]
            if len(some):
                parts.append(self.trace.read(name, some[0], some[-1] + 1)[some - some[0]])
        return np.concatenate(parts)

    def last(self, name: str) -> np.ndarray:
        """The row of the window's last epoch, or of its last sample."""
        rows = self.samples if name.startswith("samples/") else self.epochs
        return self.trace.read(name, rows[-1], rows.stop)[0]

    @cached_property
    def path_epochs(self) -> Ints:
        """The epochs through which a map draws paths."""
        entities = self.trace.shape("user")[0] + self.trace.shape("target")[0]
        count = min(len(self.epochs), _MOST_PATH_POINTS, max(_MOST_POSITIONS // (entities + 1), 2))
        return np.linspace(self.epochs.start, self.epochs.stop - 1, count).round().astype(int)

    @cached_property
    def paths(self) -> tuple[Floats, Floats]:
        """[time, entity, xyz] of the users and of the targets, at ``path_epochs``."""
        epochs = self.path_epochs
        return self.pick("user_position_m", epochs), self.pick("target_position_m", epochs)

    def _overlapping(self, clock: str) -> range:
        begun = self.rows_before(clock, math.nextafter(self.start_s, math.inf))
        return range(max(begun - 1, 0), self.rows_before(clock, self.end_s))

    def _blocks(self, group: str, all_rows: range) -> Iterator[Block]:
        for rows in self.split(all_rows):
            times = self.trace.read(group + "time_s", rows.start, rows.stop + 1)
            edges = np.append(times, self.end_s)[: len(rows) + 1].clip(self.start_s, self.end_s)
            yield Block(self.trace, group, rows, edges[:-1], np.diff(edges))


def _check(trace: Trace, start_s: float | None, end_s: float | None) -> None:
    for name, value in (("start_s", start_s), ("end_s", end_s)):
        require_type(name, value, Real | None, "a number of seconds")
    covered_s = trace.end_s
    start_s = 0.0 if start_s is None else start_s
    last_s = math.inf if end_s is None else end_s
    asked = f"the window from {start_s:g} s to {'the end' if end_s is None else f'{end_s:g} s'}"
    if not (start_s < last_s and start_s < covered_s and min(last_s, covered_s) > 0):
        raise InputError(
            f"{trace.path}: {asked} holds nothing. The trace covers 0 to {covered_s:g} s; choose a"
            " start within that time, and an end after the start."
        )
    if start_s < 0 or (end_s is not None and end_s > covered_s):
        warnings.warn(
            f"{trace.path}: {asked} was cut to the trace, which covers 0 to {covered_s:g} s.",
            InputWarning,
            stacklevel=3,
        )
