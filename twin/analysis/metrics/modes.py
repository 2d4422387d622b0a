"""What each station is doing. The trace gives a switch, sleep and a failure the same mode."""

from collections.abc import Callable

import numpy as np

from twin.analysis.metrics.window import designs_on_air
from twin.radio.mode import Mode
from twin.trace import Trace, layout
from twin.units import Floats, Ints

SWITCHING, ASLEEP = -2, -3  # states beside those of ``Mode``


def with_sleep(trace: Trace, read: Callable[[str], Ints]) -> Ints:
    """The modes of some samples, with ``ASLEEP``, and ``SWITCHING`` for a station that wakes."""
    if "samples/sleep" not in trace:
        return read("mode")
    sleep = read("sleep")
    return np.select(
        [sleep == layout.ASLEEP, sleep == layout.WAKING], [ASLEEP, SWITCHING], read("mode")
    )


def station_states(trace: Trace, epoch: Ints, time_s: Floats, mode: Ints) -> Ints:
    """The modes [sample, J] of consecutive samples, with ``SWITCHING`` where that is the cause.

    A station without a mode is switching while a switch is under way, if it was in service when
    the design on air went live and that design gives it a mode. All are until the first design.
    """
    idle = mode == Mode.OFF
    if not idle.any():
        return mode
    switch_s = trace.scenario["control"]["switch_time_s"]
    designs, live_s = designs_on_air(trace, epoch, time_s[0] - switch_s)

    def of_designs(name: str) -> np.ndarray:
        return trace.read(name, designs[0], designs[-1] + 1)[designs - designs[0]]

    gone_live = np.searchsorted(live_s, time_s, "right")
    switching = np.broadcast_to(gone_live[:, None] == 0, mode.shape)
    if switch_s and len(designs):
        ends_s = np.maximum.accumulate(np.where(of_designs("switches"), live_s + switch_s, 0))
        has_a_part = (of_designs("in_service") == 1) & (of_designs("planned_mode") != Mode.OFF)
        under_way = time_s < ends_s.round(9)[gone_live - 1]
        switching = switching | (under_way[:, None] & has_a_part[gone_live - 1])
    return np.where(idle & switching, SWITCHING, mode)
