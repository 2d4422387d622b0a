"""The story of what broke, from the event log."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from twin.analysis.metrics.window import Window
from twin.trace.reader import Event
from twin.units import Floats

MOST_TOLD = 200
FAILURES = ("link_down", "station_down")
REPAIRS = ("link_up", "station_up")
# These come with every epoch of a healthy run, and the per-epoch datasets count them.
_ROUTINE = frozenset(("reselection", "switch_start", "switch_end", "overrun"))
_BLOCK_EVENTS = 1 << 17


@dataclass(frozen=True, eq=False)
class Faults:
    """The events in a window other than routine ones.

    Attributes:
        counts: By kind.
        story: The first ``MOST_TOLD`` of them.
        failed_s, repaired_s: When any link or station failed or came back.
    """

    counts: dict[str, int]
    story: list[Event]
    failed_s: Floats
    repaired_s: Floats


def read_faults(window: Window) -> Faults:
    trace, events = window.trace, window.beginning("events/time_s")
    counts: Counter[str] = Counter()
    story: list[Event] = []
    failed_s, repaired_s = [np.empty(0)], [np.empty(0)]
    for first in events[::_BLOCK_EVENTS]:
        stop = min(first + _BLOCK_EVENTS, events.stop)
        kinds = trace.read("events/kind", first, stop)
        rows = [row for row, kind in enumerate(kinds) if kind not in _ROUTINE]
        counts.update(kinds[rows])
        for row in rows[: MOST_TOLD - len(story)]:
            story += trace.events(first + row, first + row + 1)
        time_s = trace.read("events/time_s", first, stop)[rows]
        failed_s.append(time_s[np.isin(kinds[rows], FAILURES)])
        repaired_s.append(time_s[np.isin(kinds[rows], REPAIRS)])
    return Faults(dict(counts), story, np.concatenate(failed_s), np.concatenate(repaired_s))
