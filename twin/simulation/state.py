"""All that a run remembers, as plain data.

A live SimPy environment cannot be saved, so no process keeps anything of its own. Between epochs
this state goes into the trace, and a resumed run restarts its processes from it. What follows from
the scenario and the time, such as channels and faults, is not in it.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from twin.control.belief import NEVER, Motion
from twin.control.plain_data import dumps, loads
from twin.control.plan import Plan
from twin.control.state import CpuState, Feedback, Selection
from twin.control.tracks import TrackState
from twin.fronthaul import Queues
from twin.radar.exposure import Exposure, Integration
from twin.radio import Design
from twin.radio.mode import Mode, Modes
from twin.simulation.knowledge import LastReported
from twin.tracking import Detection, Look, Track
from twin.units import Bools, Complexes, Ints

Stage = Literal[
    "reporting", "deciding", "selecting", "waking", "refreshing", "beamforming", "delivering"
]


@dataclass(eq=False)
class Job:
    """One epoch, from its reports to its design going live.

    Attributes:
        stage, due_ns: What it is waiting for, and until when.
        report_ns: When its latest reports were measured.
        lost: [J] the stations that were unreachable at some time since; they miss its design.
        asleep: [J] those that took no part in the reports, as they slept or were still waking.
    """

    epoch: int
    feedback: Feedback | None
    lost: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    asleep: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    stage: Stage = "reporting"
    due_ns: int = NEVER
    report_ns: int = NEVER
    plan: Plan | None = None
    reselected: bool = False
    solve_time_s: float = 0.0


@dataclass(eq=False)
class AccessState:
    """What the stations are doing.

    Attributes:
        lost: [J] the stations that missed the plan or have been cut off since.
        tuned: [J] the mode that each was last set to; ``OFF`` before the first.
        switch_ends_ns: [J] when each will be back in service; ``NEVER`` if it is not switching.
        wakes_ns: [J] when each that the plan lets sleep begins to wake; ``NEVER`` if it is not to.
        live_ns: When the plan went live.
        measured_ns: The instant of the latest epoch's own measurement.
        changed_ns: When that, or what is on air, last changed.
        is_waiting: Whether the first design has yet to go live.
        served_anyone: Whether a sample has had a user at their target; None until one has a user.
    """

    lost: Bools
    tuned: Modes
    switch_ends_ns: Ints
    wakes_ns: Ints
    plan: Plan | None = None
    live_ns: int = 0
    measured_ns: int = 0
    changed_ns: int = NEVER
    feedback: Feedback | None = None
    is_waiting: bool = True
    served_anyone: bool | None = None


@dataclass(eq=False)
class SurveillanceState:
    """The looks and the tracks.

    Attributes:
        unreported: The looks that have ended, but not reached the CPU.
        slots: Where in the trace each confirmed track is, by its id.
    """

    integration: Integration = field(default_factory=Integration)
    unreported: list[Look] = field(default_factory=list)
    tracks: TrackState = field(default_factory=TrackState)
    slots: dict[int, int] = field(default_factory=dict)


@dataclass(eq=False)
class PendingEpoch:
    """An epoch that is not yet in the trace, because its time or its job is not over."""

    samples: list[dict[str, Any]] = field(default_factory=list)
    events: list[tuple[float, str, str, str]] = field(default_factory=list)
    detections: list[dict[str, Any]] = field(default_factory=list)
    tracks: dict[int, Track] = field(default_factory=dict)  # by slot
    row: dict[str, Any] | None = None
    design: Design | None = None
    live_ns: int = NEVER
    last_beams: Complexes | None = None  # of the latest sample, under a waveform


@dataclass(eq=False)
class State:
    """A run just before the start of ``next_epoch``, or at a decision within that epoch."""

    cpu: CpuState
    access: AccessState
    estimator: LastReported = field(default_factory=LastReported)
    surveillance: SurveillanceState = field(default_factory=SurveillanceState)
    next_epoch: int = 0
    jobs: list[Job] = field(default_factory=list)
    uplink: Queues = field(default_factory=lambda: Queues(upward=True))
    downlink: Queues = field(default_factory=lambda: Queues(upward=False))
    pending: dict[int, PendingEpoch] = field(default_factory=dict)

    @classmethod
    def initial(cls, stations: int) -> "State":
        access = AccessState(
            lost=np.zeros(stations, dtype=bool),
            tuned=np.full(stations, Mode.OFF, dtype=np.int8),
            switch_ends_ns=np.full(stations, NEVER, dtype=np.int64),
            wakes_ns=np.full(stations, NEVER, dtype=np.int64),
        )
        return cls(CpuState(Selection(np.full(stations, Mode.RECEIVE, dtype=np.int8))), access)

    def to_bytes(self) -> bytes:
        return dumps(self, _CLASSES)

    @staticmethod
    def from_bytes(data: bytes) -> "State":
        return loads(data, _CLASSES)


_CLASSES = (
    *(State, AccessState, Job, PendingEpoch, Queues),
    *(CpuState, Selection, Plan, Design, Feedback, LastReported, Motion),
    *(SurveillanceState, Integration, Exposure, Look, Detection, TrackState, Track),
)
