"""What each station is doing. A switch and a failure share a code, so the events tell which."""

import numpy as np

from twin.analysis.metrics.window import rows_between
from twin.trace import Trace
from twin.units import NS_PER_S, Floats, Ints

TRANSMIT, RECEIVE, OUT_OF_SERVICE, SWITCHING = 1, 0, -1, -2


def station_states(trace: Trace, time_s: Floats, mode: Ints) -> Ints:
    """The modes [sample, J] of consecutive samples, with ``SWITCHING`` where that is the cause.

    Until the first design goes live, all stations count as switching to their first mode.
    """
    rows = np.flatnonzero((mode == OUT_OF_SERVICE).any(axis=1))
    if not len(rows):
        return mode
    switching = np.zeros(mode.shape, dtype=bool)
    switching[time_s < trace.read("live_time_s", 0, 1)[0]] = True
    if switch_s := trace.scenario["control"]["switch_time_s"]:
        switching[rows] |= _in_a_switch(trace, time_s[rows], switch_s)
    return np.where(switching & (mode == OUT_OF_SERVICE), SWITCHING, mode)


def _in_a_switch(trace: Trace, time_s: Floats, switch_s: float) -> np.ndarray:
    """[time, J] whether the station began a switch less than ``switch_s`` before."""
    now_s = time_s + 0.5 / NS_PER_S  # between two ticks of the clock, so no rounding decides
    events = rows_between(trace, "events/time_s", now_s[0] - switch_s, now_s[-1])
    began_s, kinds, subjects = (
        trace.read(f"events/{name}", events.start, events.stop)
        for name in ("time_s", "kind", "subject")
    )
    starts, index = kinds == "switch_start", {name: j for j, name in enumerate(trace.ids("bs"))}
    stations = np.fromiter(map(index.__getitem__, subjects[starts]), int)
    change = np.zeros((len(now_s) + 1, len(index)), dtype=np.int32)
    np.add.at(change, (np.searchsorted(now_s, began_s[starts]), stations), 1)
    np.add.at(change, (np.searchsorted(now_s, began_s[starts] + switch_s), stations), -1)
    return change.cumsum(axis=0)[:-1] > 0
