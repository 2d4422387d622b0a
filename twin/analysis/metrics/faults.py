"""The story of what broke, from the event log."""

from collections import Counter

import numpy as np

from twin.analysis.metrics.window import Window
from twin.trace.reader import Event

MOST_TOLD = 200
FAILURES = ("link_down", "station_down")
REPAIRS = ("link_up", "station_up")
# These come with every epoch of a healthy run, and the per-epoch datasets count them.
_ROUTINE = frozenset(("reselection", "switch_start", "switch_end", "overrun", "sleep", "wake"))
_BLOCK_EVENTS = 1 << 17


class FaultLog:
    """The events in a window other than routine ones.

    Attributes:
        counts: By kind.
        story: The first ``MOST_TOLD`` of them.
        failed_s, repaired_s: When any link or station failed or came back.
    """

    def __init__(self, window: Window) -> None:
        trace, events = window.trace, window.beginning("events/time_s")
        self.counts: Counter[str] = Counter()
        self.story: list[Event] = []
        self.failed_s = self.repaired_s = np.empty(0)
        for first in events[::_BLOCK_EVENTS]:
            stop = min(first + _BLOCK_EVENTS, events.stop)
            kinds = trace.read("events/kind", first, stop)
            rows = [row for row, kind in enumerate(kinds) if kind not in _ROUTINE]
            self.counts.update(kinds[rows])
            for row in rows[: MOST_TOLD - len(self.story)]:
                self.story += trace.events(first + row, first + row + 1)
            time_s = trace.read("events/time_s", first, stop)[rows]
            self.failed_s = np.append(self.failed_s, time_s[np.isin(kinds[rows], FAILURES)])
            self.repaired_s = np.append(self.repaired_s, time_s[np.isin(kinds[rows], REPAIRS)])
