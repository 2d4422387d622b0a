"""What the CPU is told, what it believes, and the estimator that leads from one to the other."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from twin.radar.notch import with_targets
from twin.radio import Snapshot
from twin.units import NS_PER_S, Bools, Complexes, Floats, Ints

NEVER = -1  # in place of a time


@dataclass(frozen=True, eq=False)
class Located:
    """The n users or targets that the CPU knows of, under its own ids.

    Attributes:
        index: [n] numbers that stay with each from one report to the next.
        position_m: [n, 3].
    """

    index: Ints
    ids: tuple[str, ...]
    position_m: Floats


@dataclass(frozen=True, eq=False)
class Report:
    """What the stations measured at one time, with all that the CPU is told beside it.

    ``snapshot`` holds the CSI of ``users`` and ``targets``, errors included. The stations that were
    ``asleep`` [J] measured none, and have a draw from their large-scale gains in its place.
    """

    time_ns: int
    users: Located
    targets: Located
    snapshot: Snapshot
    asleep: Bools


@dataclass(frozen=True, eq=False)
class Motion:
    """Users or targets with their velocities [n, 3], which are NaN for those seen only once."""

    time_ns: int = NEVER
    index: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    ids: tuple[str, ...] = ()
    position_m: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    velocity_mps: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    @property
    def known_velocity_mps(self) -> Floats:
        """Zero in place of NaN."""
        return np.where(np.isnan(self.velocity_mps), 0.0, self.velocity_mps)

    def extrapolated_m(self, after_s: float) -> Floats:
        return self.position_m + after_s * self.known_velocity_mps

    def updated(self, seen: Located, time_ns: int) -> "Motion":
        """Velocities as the difference between this report and the one before."""
        if time_ns <= self.time_ns:
            return self
        velocity_mps = np.full(seen.position_m.shape, np.nan)
        now, then = np.nonzero(seen.index[:, None] == self.index)
        elapsed_s = (time_ns - self.time_ns) / NS_PER_S
        velocity_mps[now] = (seen.position_m[now] - self.position_m[then]) / elapsed_s
        return Motion(time_ns, seen.index, seen.ids, seen.position_m, velocity_mps)


@dataclass(frozen=True, eq=False)
class Belief:
    """The CPU's picture of one instant: a snapshot of all J stations to design on.

    Attributes:
        users, targets: The snapshot's axes.
        weights: [L] of the targets in the objective.
    """

    time_ns: int
    snapshot: Snapshot
    users: Motion
    targets: Motion
    weights: Floats


@dataclass(frozen=True, eq=False)
class Goal:
    """What a design is to maximise, over the believed targets and any further places.

    Attributes:
        weights: [L + n] of the targets, then of the places.
        steering: [J, n, M] of the places; None if there are none.
        echo_amplitude: What their echoes are taken to have.
        required: [L + n] the SINRs, where the objective has a requirement in place of weights.
        tolerance_db: Of the solver, where the belief is too rough to repay its finest work.
    """

    objective: str
    weights: Floats
    steering: Complexes | None = None
    echo_amplitude: float = 0.0
    required: Floats | None = None
    tolerance_db: float | None = None

    def added_to(self, snapshot: Snapshot, stations: Bools) -> Snapshot:
        """A snapshot of the ``stations`` marked [J], with the places as further targets."""
        if self.steering is None:
            return snapshot
        steering = self.steering[stations]
        rcs = np.full((len(steering), *steering.shape[:2]), self.echo_amplitude, dtype=complex)
        return with_targets(snapshot, steering, rcs)


class Estimator(Protocol):
    """Turns reports into beliefs, and says how a belief ages."""

    def update(self, report: Report) -> Belief:
        """Take in a report. Reports come in order, and the same one may come twice."""

    def aged(self, belief: Belief, age_s: float) -> Snapshot:
        """The snapshot to design on, for a design that goes live ``age_s`` after the report."""

    def goal(self, belief: Belief, age_s: float, for_modes: bool) -> Goal:
        """What that design's beams are to maximise, or what modes are."""

    def channel_error(self, belief: Belief, age_s: float) -> Floats:
        """[J, K] variance per antenna of the true user channel, ``age_s`` on, less the believed."""

    def forecast(self, belief: Belief, after_s: float, rng: np.random.Generator) -> Snapshot:
        """One possible later ``belief.snapshot``, with new channels and all else as it is."""
