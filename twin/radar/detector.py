"""Sensing in users' terms: from an SINR to a probability of detection."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, chndtr

from twin.radar.waveform import Waveform
from twin.radio.mode import Mode
from twin.scenario import Scenario
from twin.units import Floats, Ints, from_db, to_db

# A fading echo needs 8 dB more than a steady one to be detected 9 times in 10 (Swerling 1). The
# rest is for its moving on. Chosen by judgement; tests/benchmarks/sleep.py shows the effect.
REQUIRED_MARGIN_DB = 10.0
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

    ``combining`` says which paths it adds: ``all``, or the ``best`` for the place under test. One
    that also searches over velocity makes ``tests_per_cell`` tests in each cell, and shares the
    cell's false-alarm rate among them.
    """

    false_alarm_rate: float
    integration_gain_db: float
    detection_threshold: float
    combining: str = "all"
    tests_per_cell: float = 1.0

    @classmethod
    def of(cls, scenario: Scenario) -> "Detector":
        sensing, gain_db, tests = scenario.sensing, scenario.sensing.integration_gain_db, 1.0
        if waveform := Waveform.of(scenario):
            gain_db = float(to_db(waveform.gain(scenario.propagation.echo_coherence_s)))
            tests = waveform.velocity_cells(sensing.max_speed_mps)
        rate, needed = sensing.false_alarm_rate, sensing.detection_threshold
        return cls(rate, gain_db, needed, sensing.combining, tests)

    @property
    def gain(self) -> float:
        return float(from_db(self.integration_gain_db))

    @property
    def test_rate(self) -> float:
        """The probability that one test gives a false alarm."""
        return self.false_alarm_rate / self.tests_per_cell

    def combine(self, sinr: Floats, expected: Floats, all_paths: int) -> tuple[Floats, Ints]:
        """[n] the SINR of the paths that are added, and [n] how many those are.

        ``sinr`` [n, receiver, transmitter] is what each path delivers, and ``expected`` what it
        would with the mean cross section. The choice looks at that alone, so it does not depend on
        the samples, and the false-alarm rate holds. The network has ``all_paths`` to choose from.
        """
        if self.combining == "all" or not sinr.size:
            return sinr.sum(axis=(1, 2)), np.full(len(sinr), all_paths)
        sinr, expected = sinr.reshape(len(sinr), -1), expected.reshape(len(sinr), -1)
        lit = max(np.count_nonzero(expected, axis=1).max(), 1)
        rows, order = np.arange(len(sinr)), np.argsort(-expected, axis=1, kind="stable")[:, :lit]
        snr = self.gain * expected[rows[:, None], order]
        paths = best_count(snr, self.test_rate)
        return np.cumsum(sinr[rows[:, None], order], axis=1)[rows, paths - 1], paths

    def exact_probability(self, sinr: Floats, paths: Ints) -> Floats:
        """Pd for a few linear SINRs, without the table that ``probability`` makes for each n."""
        return _marcum(self.gain * sinr, paths, self.test_rate)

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
        return _marcum_table(self.test_rate, max(int(np.asarray(paths)), 1))


def required_sinr(scenario: Scenario) -> float | None:
    """Linear, and before integration. None if the objective requires nothing."""
    if not scenario.control.has_requirement:
        return None
    if (required_db := scenario.sensing.required_sinr_db) is None:
        required_db = Detector.of(scenario).required_sinr_db + REQUIRED_MARGIN_DB
    return float(from_db(required_db))


def combined_paths(mode: ArrayLike, coherent: bool) -> Ints:
    """[...] how many energies there are to add, from each station's ``mode`` [..., J].

    Coherent sensing has one output; otherwise each pair of a transmitter and a receiver is a path.
    """
    modes = np.asarray(mode)
    pairs = (modes == Mode.TRANSMIT).sum(axis=-1) * (modes == Mode.RECEIVE).sum(axis=-1)
    return np.ones_like(pairs) if coherent else np.maximum(pairs, 1)


def best_count(snr: Floats, false_alarm_rate: float) -> Ints:
    """[n] how many paths to add for the likeliest detection, of mean SNRs [n, path] that descend.

    A path that fades has an exponential energy of mean ``1 + snr``. The sum of several is nearly
    gamma distributed, and the cube root of that is nearly Gaussian (Wilson and Hilferty). So the
    best count is the one whose threshold lies the most deviations below the mean.
    """
    mean, variance = np.cumsum(1 + snr, axis=1), np.cumsum((1 + snr) ** 2, axis=1)
    spread = variance / mean**2 / 9
    thresholds = _thresholds(false_alarm_rate, 1 << snr.shape[1].bit_length())[: snr.shape[1]]
    deviations = (1 - spread - np.cbrt(thresholds / 2 / mean)) / np.sqrt(spread)
    return 1 + np.argmax(np.where(snr > 0, deviations, -np.inf), axis=1)


def threshold(paths: ArrayLike, false_alarm_rate: ArrayLike) -> Floats:
    """What twice the summed energy of so many paths of noise exceeds at that rate."""
    return chdtri(np.multiply(paths, 2), false_alarm_rate)


@lru_cache(maxsize=16)
def _thresholds(false_alarm_rate: float, most_paths: int) -> Floats:
    return threshold(np.arange(1, most_paths + 1), false_alarm_rate)


@lru_cache(maxsize=128)
def _marcum_table(false_alarm_rate: float, paths: int) -> Floats:
    return _marcum(from_db(_GRID_DB), paths, false_alarm_rate)


def _marcum(snr: Floats, paths: Ints | int, false_alarm_rate: float) -> Floats:
    limit = np.where(
        np.equal(paths, 1), -2 * np.log(false_alarm_rate), threshold(paths, false_alarm_rate)
    )
    # Ten deviations above the threshold Pd is 1, and the series is slow to say so.
    energy = 2 * snr
    uncertain = energy + 2 * paths - limit < 20 * np.sqrt(energy + paths)
    return 1 - uncertain * chndtr(limit, 2 * paths, energy * uncertain)
