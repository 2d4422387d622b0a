"""How the targets' echoes fluctuate over time."""

from collections.abc import Sequence
from math import floor, log, sqrt

import numpy as np

from twin.units import Complexes
from twin.world.streams import keyed_normal, pair_keys

_REACH = 4  # draws on each side of an instant; the next would weigh less than 0.0004


class Fluctuation:
    """A complex Gaussian process of unit power for each receiver, transmitter and target.

    It is white noise on a grid of times, smoothed with a Gaussian kernel one step wide. So any
    instant is computed from the few draws around it, with no need to play the run up to there.
    """

    def __init__(self, seed: int, station_ids: Sequence[str], coherence_s: float) -> None:
        self._keys = pair_keys(seed, "echo", station_ids)
        self._coherence_s = coherence_s
        self._step_s = coherence_s / (2 * sqrt(log(2)))
        self._draws: dict[tuple[str, int], Complexes] = {}

    def correlation(self, lag_s: float) -> float:
        return 0.5 ** ((lag_s / self._coherence_s) ** 2)

    def at(self, time_s: float, target_ids: Sequence[str]) -> Complexes:
        """[J receiver, J transmitter, L]."""
        now = time_s / self._step_s
        steps = range(floor(now) - _REACH + 1, floor(now) + _REACH + 1)
        weights = np.exp(-((np.array(steps) - now) ** 2) / 2)
        weights /= np.linalg.norm(weights)
        needed = [(target, step) for target in target_ids for step in steps]
        self._draws = {
            key: self._draws[key] if key in self._draws else keyed_normal(self._keys, *key)
            for key in needed
        }
        process = np.empty((*self._keys.shape, len(target_ids)), dtype=complex)
        for index, target in enumerate(target_ids):
            draws = np.array([self._draws[target, step] for step in steps])
            process[:, :, index] = (weights @ draws.reshape(len(steps), -1)).reshape(draws[0].shape)
        return process
