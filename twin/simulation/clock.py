"""SimPy on integer nanoseconds, with a stated order for what happens at the same instant."""

from collections.abc import Generator
from enum import IntEnum

import simpy
from simpy.core import SimTime
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, None, None]


class Priority(IntEnum):
    """Simultaneous events go in this order. Within ``EPOCH``, older epochs go first.

    So a fault already affects the epoch that starts at its instant, a computation that ends as
    the next reports arrive causes no overrun, and a sample sees all that its instant changed.
    """

    DECISION = 0
    FAULT = 1
    FAULT_NOTICE = 2
    SWITCH_END = 3
    LOOK = 4
    EPOCH = 5
    SAMPLE = 6


class Clock(simpy.Environment):
    """An environment whose order of events does not depend on the order they were scheduled in.

    That is what lets processes restarted from a checkpoint carry on as the originals would have.
    It starts at ``time_ns``: before all events, or at the decision on the epoch ``deciding``.
    """

    def __init__(self, time_ns: int, deciding: int | None = None) -> None:
        super().__init__(time_ns)
        self._start = (time_ns,) if deciding is None else (time_ns, Priority.EPOCH, deciding)

    def was_before_start(self, time_ns: int, priority: Priority, epoch: int = 0) -> bool:
        """Whether the run had already handled this event when this clock took over."""
        return (time_ns, priority, epoch) <= self._start

    @property
    def now_ns(self) -> int:
        return int(self.now)

    def at(self, time_ns: int, priority: Priority, epoch: int = 0) -> simpy.Event:
        """An event at ``time_ns``, which may be now."""
        return _RankedTimeout(self, time_ns - self.now_ns, NORMAL + (priority << 48) + epoch)

    def start(self, process: Process) -> None:
        self.process(_enveloping_errors(process))

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: SimTime = 0
    ) -> None:
        super().schedule(event, getattr(event, "priority", priority), delay)

    def step(self) -> None:
        """Handle the next event. A process's error is raised as it is."""
        try:
            super().step()
        except _EnvelopeError as envelope:
            error = envelope.args[0]
        else:
            return
        raise error


class _RankedTimeout(simpy.Timeout):
    def __init__(self, clock: Clock, delay_ns: int, priority: int) -> None:
        self.priority = priority
        super().__init__(clock, delay_ns)


class _EnvelopeError(Exception):
    """SimPy rebuilds what a process raises from its ``args``, which not every error survives."""


def _enveloping_errors(process: Process) -> Process:
    try:
        yield from process
    except Exception as error:
        raise _EnvelopeError(error) from None
