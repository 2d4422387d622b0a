"""All that the CPU remembers, as plain data that is saved with the trace."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.control.belief import NEVER
from twin.radio.mode import Mode, Modes
from twin.units import Bools, Ints


@dataclass(frozen=True)
class Feedback:
    """What a design delivered as it went live. The next reports carry it to the CPU."""

    selected_ns: int
    sensing_db: float | None
    outage_share: float | None


@dataclass(frozen=True, eq=False)
class Selection:
    """Modes, and what they were chosen for.

    Attributes:
        modes: [J], with ``OFF`` for a station that sleeps.
        report_ns: When the report was measured on which they were chosen.
        users: [K] the ``index`` of those whom the CPU then knew of.
        targets: How many it knew of.
        bits: [J] what the links then granted; -1 for no stream. None if the modes are of no use.
        ready_ns: When the selection ends.
    """

    modes: Modes
    report_ns: int = NEVER
    users: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    targets: int = 0
    bits: Ints | None = None
    ready_ns: int = NEVER

    def needs(self, stations: Bools) -> Bools:
        """Those of the ``stations`` [J] that it does not let sleep."""
        return stations & (self.modes != Mode.OFF)


@dataclass(eq=False)
class CpuState:
    """The modes that the CPU holds, those that a running selection will give, and the policy's
    ``memory``."""

    held: Selection
    pending: Selection | None = None
    memory: dict[Any, Any] = field(default_factory=dict)
