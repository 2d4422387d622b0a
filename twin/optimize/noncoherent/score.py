"""The mode score of non-coherent sensing: the value of a few rounds of the zero-forcing design."""

from collections.abc import Callable

import numpy as np

from twin.optimize.noncoherent.sensing import scaled_channels
from twin.optimize.noncoherent.zero_forcing import Task, Users, score_splits
from twin.optimize.objective import Objective
from twin.optimize.problem import ALL_TARGETS
from twin.radio import Snapshot
from twin.radio.sinr import user_matrix
from twin.units import Bools, Floats

ROUNDS, REFINED_ROUNDS = 3, 12
OUT_OF_FOCUS = 0.1  # how well the other targets seem to be lit, at first
SHARPEST = -2.0  # the power mean that stands in for the minimum


class NoncoherentScorer:
    """Implements ``Scorer``."""

    def __init__(self, snapshot: Snapshot, objective: Objective) -> None:
        gain = snapshot.power_budget_w / snapshot.user_noise_w
        distortion = snapshot.distortion
        strength = np.mean(np.abs(snapshot.user_channel) ** 2, axis=2)
        leakage = gain * (snapshot.channel_error + distortion[:, None] * strength).T
        channel = user_matrix(snapshot, np.ones(snapshot.stations, bool))
        channel = channel * np.sqrt(gain * (1 - distortion)).repeat(snapshot.antennas)
        self.task = Task(
            scaled_channels(snapshot),
            Users(*(np.array(a, order="C") for a in (channel, leakage, snapshot.sinr_target))),
            snapshot.station_power_w / snapshot.power_budget_w,
            np.array(objective.weights),
            max(objective.exponent, SHARPEST),
        )
        # The best beams for a sum favour one target, so each target is a start of its own.
        self.focuses = list(range(snapshot.targets)) if objective.name == "sum" else [ALL_TARGETS]

    def score(self, focus: int, refined: bool = False) -> Callable[[Bools], Floats]:
        preference, rounds = self.preference(focus), REFINED_ROUNDS if refined else ROUNDS
        return lambda splits: score_splits(self.task, np.array(splits), preference, rounds)

    def preference(self, focus: int) -> Floats:
        """[J, L] that turns the first beams to the target in ``focus``."""
        preference = np.ones(self.task.channels.steering.shape[:2])
        if focus != ALL_TARGETS:
            preference[:, np.arange(preference.shape[1]) != focus] = OUT_OF_FOCUS
        return preference
