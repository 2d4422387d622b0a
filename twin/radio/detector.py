"""Sensing in users' terms: from an SINR to a probability of detection."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import chndtr

from twin.units import Floats, from_db

# The SINRs after integration at which Pd is tabulated. Outside them it is flat, at Pfa or at 1.
_GRID_DB = np.linspace(-80, 40, 24_001)


@dataclass(frozen=True)
class Detector:
    """A square-law detector after coherent integration, with interference taken as Gaussian.

    ``Pd = Q1(sqrt(2 G SINR), sqrt(-2 ln Pfa))``, with Marcum's Q function. This is the form for a
    target that does not fluctuate: the SINR already holds the drawn RCS, so a Swerling formula
    would count the fading twice.
    """

    false_alarm_rate: float
    integration_gain_db: float
    detection_threshold: float

    def probability(self, sinr_db: Floats) -> Floats:
        """Pd, to within 1e-5. NaN stays NaN, and no echo at all gives the false-alarm rate."""
        return np.interp(sinr_db + self.integration_gain_db, _GRID_DB, self._table)

    @property
    def required_sinr_db(self) -> float:
        """The SINR before integration below which a target counts as undetected."""
        index = np.searchsorted(self._table, self.detection_threshold)
        around = slice(max(index - 1, 0), index + 1)
        integrated_db = np.interp(self.detection_threshold, self._table[around], _GRID_DB[around])
        return float(integrated_db) - self.integration_gain_db

    @property
    def _table(self) -> Floats:
        return _marcum_table(self.false_alarm_rate)


@lru_cache(maxsize=8)
def _marcum_table(false_alarm_rate: float) -> Floats:
    return 1 - chndtr(-2 * np.log(false_alarm_rate), 2, 2 * from_db(_GRID_DB))
