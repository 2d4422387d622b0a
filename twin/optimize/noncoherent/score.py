"""The mode score of non-coherent sensing: the value of a few rounds of ``precoder.py``."""

from collections.abc import Callable

import numpy as np

from twin.optimize.noncoherent.links import Channels
from twin.optimize.noncoherent.precoder import Network, Precoder, precode
from twin.optimize.noncoherent.users import Users
from twin.optimize.objective import Objective
from twin.optimize.problem import ALL_TARGETS, limit_shares
from twin.radio import Snapshot
from twin.radio.impairments import calibration_variance
from twin.radio.sinr import user_matrix
from twin.units import Bools, Floats

ROUNDS = {"sum": 3, "proportional_fair": 3, "max_min": 6}  # just enough to rank splits
REFINED_ROUNDS = 15
SHARPEST = -2.0  # the power mean that stands in for the minimum
# How well a transmitter seems to light a target in the first round, against the truth:
OUT_OF_FOCUS = 0.1
PASSED_OVER = 0.01


class NoncoherentScorer:
    """Implements ``Scorer``."""

    def __init__(self, snapshot: Snapshot, objective: Objective) -> None:
        self._network = Network(
            scaled_channels(snapshot),
            _scaled_users(snapshot),
            limit_shares(snapshot),
            np.array(objective.weights),
            max(objective.exponent, SHARPEST),
        )
        self._rounds = ROUNDS[objective.name]
        self._reach = (np.abs(snapshot.steering) ** 2).sum(axis=2)
        # The best beams for a sum favour one target, so each target is a start of its own.
        self.focuses = list(range(snapshot.targets)) if objective.name == "sum" else [ALL_TARGETS]

    def score(self, focus: int, refined: bool = False) -> Callable[[Bools], Floats]:
        preference = self._preference(focus)

        def value(modes: Bools) -> float:
            if not refined:
                return precode(self._network, modes, preference, self._rounds).value
            rivals = [None] if focus == ALL_TARGETS else [None, focus]
            return max(self.design(modes, focus, rival).value for rival in rivals)

        return lambda splits: np.array([value(modes) for modes in np.array(splits)])

    def design(self, modes: Bools, focus: int, second_best_for: int | None = None) -> Precoder:
        """``second_best_for`` is a target that is not lit from its nearest transmitter at first."""
        preference = self._preference(focus)
        if second_best_for is not None:
            nearest = np.argmax(self._reach[:, second_best_for] * modes)
            preference[nearest, second_best_for] = PASSED_OVER
        return precode(self._network, np.array(modes), preference, REFINED_ROUNDS)

    def _preference(self, focus: int) -> Floats:
        preference = np.full(self._reach.shape, 1.0 if focus == ALL_TARGETS else OUT_OF_FOCUS)
        preference[:, focus] = 1
        return preference


def scaled_channels(snapshot: Snapshot) -> Channels:
    gain = snapshot.power_budget_w / snapshot.sensing_noise_w
    arrays = (
        snapshot.steering,
        np.abs(snapshot.rcs) ** 2 * gain,
        snapshot.bs_channel * np.sqrt(gain),
        calibration_variance(snapshot) * gain,
        snapshot.distortion,
    )
    return Channels(*(np.array(array, order="C") for array in arrays))


def _scaled_users(snapshot: Snapshot) -> Users:
    """A station's quantisation noise is taken as even over its antennas."""
    gain, distortion = snapshot.power_budget_w / snapshot.user_noise_w, snapshot.distortion
    strength = (np.abs(snapshot.user_channel) ** 2).sum(axis=2) / snapshot.antennas
    amplitude = np.sqrt(gain * (1 - distortion)).repeat(snapshot.antennas)
    arrays = (
        user_matrix(snapshot, np.ones(snapshot.stations, bool)) * amplitude,
        gain * (snapshot.channel_error + distortion[:, None] * strength).T,
        snapshot.sinr_target,
    )
    return Users(*(np.array(array, order="C") for array in arrays))
