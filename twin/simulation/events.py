"""The event log."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from twin.simulation.clock import Clock
from twin.simulation.radio_access import RadioAccess
from twin.simulation.recorder import Recorder
from twin.units import Bools


@dataclass(frozen=True)
class EventLog:
    """Records events at the clock's time."""

    clock: Clock
    access: RadioAccess
    recorder: Recorder

    def add(self, kind: str, subject: str = "", detail: str = "") -> None:
        self.recorder.add_event(self.clock.now_ns, kind, subject, detail)

    def stations(self, kind: str, stations: Bools) -> None:
        for station in np.flatnonzero(stations):
            self.add(kind, self.access.routes.network.node_ids[station])

    @contextmanager
    def left_out(self) -> Iterator[None]:
        """Log the stations whose stream the links stop carrying within this."""
        before = self.access.left_out
        yield
        self.stations("left_out", self.access.left_out & ~before)
