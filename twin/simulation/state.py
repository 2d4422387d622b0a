"""All that a run remembers, as plain data.

A live SimPy environment cannot be saved, so no process keeps anything of its own. Between epochs
this state goes into the trace, and a resumed run restarts its processes from it. What follows from
the scenario and the time, such as channels and damage, is not in it.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from twin.fronthaul import Queues
from twin.radio import Design
from twin.simulation import checkpoint
from twin.units import Bools, Floats, Ints

OUT_OF_SERVICE = -1  # in place of a mode, which is 1 to transmit and 0 to receive
NEVER = -1  # in place of a time

Stage = Literal["reporting", "selecting", "refreshing", "beamforming", "delivering"]


@dataclass(frozen=True, eq=False)
class Plan:
    """A design for all J stations, and what the CPU meant by it.

    Attributes:
        active: [J] the stations that take part; none if there was no split to be had.
        left_out: [J] the stations that the CPU could reach, but the links could not carry.
        users, targets: Whom the design's columns and filters are for, as indices into the ids.
        user_sinr, sensing_sinr: As the CPU expects them, linear.
        selected_ns: When the report was measured on which its modes were chosen.
    """

    design: Design
    active: Bools
    left_out: Bools
    users: Ints
    targets: Ints
    user_sinr: Floats
    sensing_sinr: Floats
    selected_ns: int


@dataclass(frozen=True)
class Feedback:
    """What a design delivered as it went live. The next reports carry it to the CPU."""

    selected_ns: int
    sensing_db: float | None
    outage_share: float | None


@dataclass(eq=False)
class Job:
    """One epoch, from its reports to its design going live.

    Attributes:
        stage, due_ns: What it is waiting for, and until when.
        report_ns: When its latest reports were measured.
        lost: [J] the stations that were unreachable at some time since; they miss its design.
    """

    epoch: int
    feedback: Feedback | None
    lost: Bools
    stage: Stage = "reporting"
    due_ns: int = NEVER
    report_ns: int = NEVER
    plan: Plan | None = None
    reselected: bool = False
    solve_time_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Motion:
    """Users or targets as last reported. The velocity [n, 3] is NaN for those seen only once."""

    time_ns: int = NEVER
    index: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    position_m: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    velocity_mps: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    @property
    def known_velocity_mps(self) -> Floats:
        """Zero in place of NaN."""
        return np.where(np.isnan(self.velocity_mps), 0.0, self.velocity_mps)

    def extrapolated_m(self, after_s: float) -> Floats:
        return self.position_m + after_s * self.known_velocity_mps


@dataclass(eq=False)
class CpuState:
    """What the CPU knows.

    Attributes:
        is_transmitter: [J] the modes that it holds.
        selected_ns: When the report was measured on which they were chosen.
        selected_users, selected_targets: How many that report had.
        selected_bits: [J] what the links then granted; -1 for no stream.
        memory: The policy's own.
    """

    is_transmitter: Bools
    selected_ns: int = NEVER
    selected_users: int = 0
    selected_targets: int = 0
    selected_bits: Ints | None = None
    users: Motion = Motion()
    targets: Motion = Motion()
    memory: dict[Any, Any] = field(default_factory=dict)


@dataclass(eq=False)
class AccessState:
    """What the stations are doing.

    Attributes:
        lost: [J] the stations that missed the plan or have been cut off since.
        tuned: [J] the mode that each was last set to.
        switch_ends_ns: [J] when each will be back in service; ``NEVER`` if it is not switching.
        measured_ns: The instant of the latest epoch's own measurement.
    """

    lost: Bools
    tuned: Ints
    switch_ends_ns: Ints
    plan: Plan | None = None
    measured_ns: int = 0
    feedback: Feedback | None = None


@dataclass(eq=False)
class PendingEpoch:
    """An epoch that is not yet in the trace, because its time or its job is not over."""

    samples: list[dict[str, Any]] = field(default_factory=list)
    events: list[tuple[float, str, str, str]] = field(default_factory=list)
    row: dict[str, Any] | None = None
    design: Design | None = None
    live_ns: int = NEVER


@dataclass(eq=False)
class State:
    """A run just before the start of ``next_epoch``."""

    cpu: CpuState
    air: AccessState
    next_epoch: int = 0
    jobs: list[Job] = field(default_factory=list)
    uplink: Queues = field(default_factory=lambda: Queues(upward=True))
    downlink: Queues = field(default_factory=lambda: Queues(upward=False))
    pages: dict[int, PendingEpoch] = field(default_factory=dict)

    @classmethod
    def initial(cls, stations: int) -> "State":
        air = AccessState(
            lost=np.zeros(stations, dtype=bool),
            tuned=np.full(stations, OUT_OF_SERVICE),
            switch_ends_ns=np.full(stations, NEVER, dtype=np.int64),
        )
        return cls(CpuState(np.zeros(stations, dtype=bool)), air)

    def to_bytes(self) -> bytes:
        return checkpoint.dumps(self, _CLASSES)

    @staticmethod
    def from_bytes(data: bytes) -> "State":
        return checkpoint.loads(data, _CLASSES)


_CLASSES = (State, CpuState, AccessState, Job, Plan, Design, Feedback, Motion, PendingEpoch, Queues)
