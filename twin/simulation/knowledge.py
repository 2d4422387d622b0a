"""The estimator of a CPU that is told where everyone is, and knows the channels' statistics."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import j0

from twin.control.belief import Belief, Goal, Motion, Report
from twin.radar.detector import required_sinr
from twin.radar.notch import Notch
from twin.radar.waveform import Waveform
from twin.radio import Snapshot
from twin.radio.snapshot import changed
from twin.scenario import Scenario
from twin.units import NS_PER_S, Floats, from_db
from twin.world import Entities, Scene, World


@dataclass(eq=False)
class LastReported:
    """What ``PerfectKnowledge`` remembers."""

    users: Motion = field(default_factory=Motion)
    targets: Motion = field(default_factory=Motion)


class PerfectKnowledge:
    """Believes each report as it stands, and takes velocities from one report to the next."""

    def __init__(self, scenario: Scenario, world: World, state: LastReported) -> None:
        self._scenario, self._state = scenario, state
        self._radio, self._weights = world.radio, world.target_weights
        self._required = required_sinr(scenario)
        self._notch = Notch(Waveform.of(scenario), world.stations.position_m)

    def update(self, report: Report) -> Belief:
        state, time_ns = self._state, report.time_ns
        state.users = state.users.updated(report.users, time_ns)
        state.targets = state.targets.updated(report.targets, time_ns)
        weights = self._weights[report.targets.index]
        snapshot = self._notch(
            report.snapshot, state.targets.position_m, state.targets.velocity_mps
        )
        return Belief(time_ns, snapshot, state.users, state.targets, weights)

    def aged(self, belief: Belief, age_s: float) -> Snapshot:
        return belief.snapshot

    def goal(self, belief: Belief, age_s: float, for_modes: bool) -> Goal:
        required = None if self._required is None else np.full(len(belief.weights), self._required)
        return Goal(self._scenario.control.objective, belief.weights, required=required)

    def channel_error(self, belief: Belief, age_s: float) -> Floats:
        """Moving ``d`` metres adds ``2 (1 - J0(2 pi d / wavelength))`` times the fading power to
        the estimation error. A user seen only once is taken to move at ``users.speed_mps``.
        """
        scenario, radio = self._scenario, self._radio
        speed_mps = np.linalg.norm(belief.users.velocity_mps, axis=1)
        moved_m = np.nan_to_num(speed_mps, nan=scenario.users.speed_mps) * age_s
        relative = 2 * (1 - j0(2 * np.pi * moved_m / radio.wavelength_m))
        if scenario.control.estimation_error_db is not None:
            relative += from_db(scenario.control.estimation_error_db)
        return np.maximum(relative, 0) * radio.fading_variance(_scene(belief))

    def forecast(self, belief: Belief, after_s: float, rng: np.random.Generator) -> Snapshot:
        now = belief.snapshot
        later = self._radio.forecast(now, _scene(belief), _scene(belief, after_s), rng)
        return later if now.coherent else changed(later, rcs=now.rcs)


def _scene(belief: Belief, after_s: float = 0.0) -> Scene:
    """Everyone where they would be after going on in a straight line."""
    users, targets = (
        Entities(motion.index, motion.ids, motion.extrapolated_m(after_s))
        for motion in (belief.users, belief.targets)
    )
    return Scene(belief.time_ns / NS_PER_S + after_s, users, targets)
