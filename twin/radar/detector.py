"""Sensing in users' terms: from an SINR to a probability of detection."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, chndtr

from twin.radio.mode import Mode
from twin.units import Floats, Ints, from_db

# The SINRs after integration at which Pd is tabulated. Outside them it is flat, at Pfa or at 1.
_GRID_DB = np.linspace(-80, 40, 24_001)


@dataclass(frozen=True)
class Detector:
    """A square-law detector after coherent integration, with interference taken as Gaussian.

    It adds the energies of n paths, each integrated on its own and divided by its noise, so
    ``Pd = Q_n(sqrt(2 G SINR), sqrt(threshold))``, with Marcum's Q function and the sum of the
    paths' SINRs. The threshold holds the false-alarm rate for that n, so each further path costs
    sensitivity. This is the form for a target that does not fluctuate: the SINR already holds the
    drawn RCS, so a Swerling formula would count the fading twice.
    """

    false_alarm_rate: float
    integration_gain_db: float
    detection_threshold: float

    def probability(self, sinr_db: ArrayLike, paths: ArrayLike = 1) -> Floats:
        """Pd, to within 1e-5. NaN stays NaN, and no echo at all gives the false-alarm rate.

        ``paths`` is the number combined (see ``combined_paths``), and broadcasts with ``sinr_db``.
        """
        integrated_db = np.add(sinr_db, self.integration_gain_db)
        if np.ndim(paths) == 0:
            return np.interp(integrated_db, _GRID_DB, self._table(paths))
        integrated_db, counts = np.broadcast_arrays(integrated_db, paths)
        probability = np.empty(counts.shape)
        for count in np.unique(paths):
            these = counts == count
            probability[these] = np.interp(integrated_db[these], _GRID_DB, self._table(count))
        return probability

    @property
    def required_sinr_db(self) -> float:
        """The SINR before integration below which a target on one path counts as undetected."""
        return self._required_db(1) - self.integration_gain_db

    def combining_loss_db(self, paths: int) -> float:
        """How much more than ``required_sinr_db`` it takes when it is spread over ``paths``."""
        return self._required_db(paths) - self._required_db(1)

    def _required_db(self, paths: int) -> float:
        table = self._table(paths)
        index = np.searchsorted(table, self.detection_threshold)
        around = slice(max(index - 1, 0), index + 1)
        return float(np.interp(self.detection_threshold, table[around], _GRID_DB[around]))

    def _table(self, paths: ArrayLike) -> Floats:
        return _marcum_table(self.false_alarm_rate, max(int(np.asarray(paths)), 1))


def combined_paths(mode: ArrayLike, coherent: bool) -> Ints:
    """[...] how many energies the detector adds, from each station's ``mode`` [..., J].

    Coherent sensing has one output; otherwise each pair of a transmitter and a receiver is a path.
    """
    modes = np.asarray(mode)
    pairs = (modes == Mode.TRANSMIT).sum(axis=-1) * (modes == Mode.RECEIVE).sum(axis=-1)
    return np.ones_like(pairs) if coherent else np.maximum(pairs, 1)


@lru_cache(maxsize=128)
def _marcum_table(false_alarm_rate: float, paths: int) -> Floats:
    threshold = chdtri(2 * paths, false_alarm_rate) if paths > 1 else -2 * np.log(false_alarm_rate)
    # Ten deviations above the threshold Pd is 1, and the series is slow to say so.
    energy = 2 * from_db(_GRID_DB)
    uncertain = energy + 2 * paths - threshold < 20 * np.sqrt(energy + paths)
    table = np.ones(len(energy))
    table[uncertain] -= chndtr(threshold, 2 * paths, energy[uncertain])
    return table
