"""SimPy on integer nanoseconds, with a stated order for what happens at the same instant."""

from collections.abc import Generator
from enum import IntEnum

import simpy
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, None, None]


class Priority(IntEnum):
    """Simultaneous events take these turns. Within ``EPOCH``, older epochs go first.

    So an epoch that starts as a fault strikes already suffers from it, a computation that ends as
    the next reports arrive causes no overrun, and a sample sees all that its instant changed.
    """

    FAULT = 1
    DETECTION = 2
    SWITCH_END = 3
    EPOCH = 4
    SAMPLE = 5


class Clock(simpy.Environment):
    """An environment whose order of events does not depend on the order they were scheduled in.

    That is what lets processes restarted from a checkpoint carry on as the originals would have.
    """

    @property
    def now_ns(self) -> int:
        return int(self.now)

    def at(self, time_ns: int, turn: Priority, epoch: int = 0) -> simpy.Event:
        """An event at ``time_ns``, which may be now."""
        return _Appointment(self, time_ns - self.now_ns, NORMAL + (turn << 48) + epoch)

    def start(self, process: Process) -> None:
        self.process(_enveloping_errors(process))

    def run_until(self, time_ns: int | None) -> None:
        """Run all that comes before ``time_ns``, or all there is. A process's error is raised."""
        try:
            self.run(time_ns)
        except _EnvelopeError as envelope:
            error = envelope.args[0]
        else:
            return
        raise error


class _Appointment(simpy.Event):
    """SimPy's ``Timeout``, but with a priority."""

    def __init__(self, clock: Clock, delay_ns: int, priority: int) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, EventPriority(priority), delay_ns)


class _EnvelopeError(Exception):
    """SimPy rebuilds what a process raises from its ``args``, which not every error survives."""


def _enveloping_errors(process: Process) -> Process:
    try:
        yield from process
    except Exception as error:
        raise _EnvelopeError(error) from None
