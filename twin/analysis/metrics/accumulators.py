"""Running totals that are fed block by block, so that memory does not grow with the trace.

Values are arrays [row, column]: a row is a stretch of time, a column an entity, and NaN marks an
entity that is absent.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.constants import FLOOR_DB
from twin.units import Bools, Floats, Ints, from_db, to_db

RESOLUTION_DB = 0.01
_PERCENTILES = (1, 5, 50, 95, 99)
_CEILING_DB = 100.0


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, or NaN where there was nothing to divide by."""
    return np.divide(numerator, np.where(np.greater(denominator, 0), denominator, np.nan))


def least(values: Floats) -> Floats:
    """[row, 1]: the least of the columns that are present, or NaN where none is."""
    return np.fmin.reduce(values, axis=1, keepdims=True, initial=np.nan)


def entries(ids: tuple[str, ...], kept: Bools, **columns: Any) -> list[dict[str, Any]]:
    """One record for each of the ``kept`` entities."""
    return [
        {"id": ids[index]} | {name: column[index] for name, column in columns.items()}
        for index in np.flatnonzero(kept)
    ]


class Mean:
    """The weighted mean of each column while it is present."""

    def __init__(self, columns: int = 1) -> None:
        self.total = np.zeros(columns)
        self.weight = np.zeros(columns)

    def add(self, values: np.ndarray, weight: Floats) -> None:
        """``weight`` has an entry for each row, or for each value."""
        present = ~np.isnan(values)
        weights = present * (weight[:, None] if weight.ndim == 1 else weight)
        self.total += np.sum(weights * np.where(present, values, 0.0), axis=0)
        self.weight += weights.sum(axis=0)

    @property
    def each(self) -> Floats:
        return ratio(self.total, self.weight)

    @property
    def pooled(self) -> float:
        return float(ratio(self.total.sum(), self.weight.sum()))


class Distribution:
    """A weighted histogram of dB values.

    Each bin stands for the mean of what fell into it. So a percentile is right to within the
    resolution, and exact where many values coincide, as users do on their SINR target.
    """

    def __init__(self, resolution_db: float = RESOLUTION_DB) -> None:
        self._resolution_db = resolution_db
        bins = round((_CEILING_DB - FLOOR_DB) / resolution_db) + 1
        self._weight = np.zeros(bins)
        self._total = np.zeros(bins)

    def add(self, values_db: Floats, weight: Floats) -> None:
        present = ~np.isnan(values_db)
        values = np.maximum(values_db[present], FLOOR_DB)
        weights = np.broadcast_to(weight[:, None], values_db.shape)[present]
        steps = (np.minimum(values, _CEILING_DB) - FLOOR_DB) / self._resolution_db
        bins = np.rint(steps).astype(int)
        self._weight += np.bincount(bins, weights, len(self._weight))
        self._total += np.bincount(bins, weights * values, len(self._weight))

    @property
    def has_data(self) -> bool:
        return bool(self._weight.any())

    def cdf(self) -> tuple[Floats, Floats]:
        """The values that occur, in order, and the share of the weight at or below each."""
        used = self._weight > 0
        weight = self._weight[used]
        return self._total[used] / weight, np.cumsum(weight) / weight.sum()

    def percentile(self, percent: float) -> float:
        """The least value with ``percent`` of the weight at or below it; NaN if there is none."""
        values, shares = self.cdf()
        if not len(values):
            return np.nan
        return float(values[np.searchsorted(shares, percent / 100 - 1e-9)])

    def describe(self) -> dict[str, float]:
        return {f"p{percent}": self.percentile(percent) for percent in _PERCENTILES}


class Spells:
    """The unbroken stretches in which a condition holds, for each column."""

    def __init__(self, columns: int) -> None:
        self.count = np.zeros(columns, dtype=int)
        self.total_s = np.zeros(columns)
        self.longest_s = np.zeros(columns)
        self._lengths = Distribution()  # in dB of a second, so that bins are 0.23% wide
        self._began_s = np.full(columns, np.nan)  # of the spells that are still going on

    def add(self, holds: Bools, start_s: Floats) -> None:
        """Rows begin at ``start_s`` and last until the next."""
        ongoing = ~np.isnan(self._began_s)
        change = np.diff(np.vstack([ongoing, holds]).astype(np.int8), axis=0).T
        column, row = np.nonzero(change)
        if not len(column):
            return
        time_s = start_s[row]
        ends = change[column, row] < 0
        is_first = np.r_[True, column[1:] != column[:-1]]
        began_s = np.where(is_first, self._began_s[column], np.roll(time_s, 1))
        self._record(column[ends], (time_s - began_s)[ends])
        is_last = np.roll(is_first, -1)
        self._began_s[column[is_last]] = np.where(ends, np.nan, time_s)[is_last]

    def close(self, end_s: float) -> None:
        """End the spells that are still going on."""
        self.add(np.zeros((1, len(self.count)), dtype=bool), np.array([end_s]))

    def describe(self) -> dict[str, float]:
        """Of all columns together."""
        return {
            "count": int(self.count.sum()),
            "mean_s": float(ratio(self.total_s.sum(), self.count.sum())),
            "median_s": float(from_db(self._lengths.percentile(50))),
            "longest_s": float(self.longest_s.max(initial=0)),
        }

    def _record(self, column: Ints, length_s: Floats) -> None:
        self.count += np.bincount(column, minlength=len(self.count))
        self.total_s += np.bincount(column, length_s, len(self.count))
        np.maximum.at(self.longest_s, column, length_s)
        self._lengths.add(to_db(length_s)[:, None], np.ones(len(length_s)))


class Envelope:
    """The least, greatest and weighted mean value of each column in groups of consecutive rows.

    This is how a long trace is thinned for display without losing its dips.
    """

    def __init__(self, groups: int, columns: int) -> None:
        self.low = np.full((groups, columns), np.nan)
        self.high = np.full((groups, columns), np.nan)
        self._total = np.zeros((groups, columns))
        self._weight = np.zeros((groups, columns))

    def add(self, group: Ints, values: np.ndarray, weight: Floats) -> None:
        values = np.asarray(values, dtype=float)
        firsts = first_rows(group)
        at = group[firsts]
        present = ~np.isnan(values)
        self.low[at] = np.fmin(self.low[at], np.fmin.reduceat(values, firsts))
        self.high[at] = np.fmax(self.high[at], np.fmax.reduceat(values, firsts))
        self._total[at] += np.add.reduceat(np.where(present, values, 0) * weight[:, None], firsts)
        self._weight[at] += np.add.reduceat(present * weight[:, None], firsts)

    @property
    def mean(self) -> Floats:
        return ratio(self._total, self._weight)


def first_rows(group: Ints) -> Ints:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.r_[True, group[1:] != group[:-1]])
