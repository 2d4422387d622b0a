"""Means and their intervals. The seed is the unit: a run's epochs are not independent samples."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from twin.units import Floats, from_db, to_db

CONFIDENCE = 0.95
_RESAMPLES = 2000
_SAME_DB = 1e-9


@dataclass(frozen=True)
class Estimate:
    """A mean over ``count`` seeds with its interval, whose ends are NaN for fewer than two."""

    mean: float
    low: float
    high: float
    count: int

    @property
    def sign(self) -> int:
        """1 if the whole interval is above zero, -1 if it is below, and else 0."""
        return int(self.low > 0) - int(self.high < 0)

    def within(self, least: float, most: float) -> "Estimate":
        """With the interval cut to where the true mean must be, which costs it no coverage."""
        low, high = np.clip([self.low, self.high], least, most).tolist()
        return replace(self, low=low, high=high)

    def text(self, unit: str = "", *, scale: float = 1, signed: bool = False) -> str:
        """Such as ``1.20 dB (0.90 to 1.50)``."""
        if not self.count:
            return "-"
        style = "+z.2f" if signed else "z.2f"
        mean, low, high = (format(x * scale, style) for x in (self.mean, self.low, self.high))
        return f"{mean}{unit}" + (f" ({low} to {high})" if self.count > 1 else "")


def estimate(values: Floats, comparisons: int = 1) -> Estimate:
    """The mean of the finite ``values`` with its Student-t interval.

    Give it differences, seed by seed, for a paired comparison. With several ``comparisons`` the
    interval is widened so that all of them hold together (Bonferroni).
    """
    values = values[np.isfinite(values)]
    count = len(values)
    mean = float(values.mean()) if count else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan, count)
    quantile = stdtrit(count - 1, 1 - (1 - CONFIDENCE) / (2 * comparisons))
    margin = float(quantile * values.std(ddof=1) / math.sqrt(count))
    return Estimate(mean, mean - margin, mean + margin, count)


def linear_mean_db(values_db: Floats, over_db: Floats | None = None) -> Estimate:
    """The mean in linear units, in dB; or its ratio to that of ``over_db``, paired by seed.

    Linear SINRs are too skewed for Student's t, so this interval is SciPy's BCa bootstrap.
    """
    from scipy.stats import bootstrap  # slow to import, and only the paper's study needs it

    def ratio_db(above: Floats, below: Floats, axis: int = -1) -> Floats:
        return to_db(above.sum(axis) / below.sum(axis))

    columns = np.stack([values_db, np.zeros_like(values_db) if over_db is None else over_db])
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    ratios, count = tuple(from_db(columns)), columns.shape[1]
    mean = float(ratio_db(*ratios)) if count else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan, count)
    if np.ptp(columns[0] - columns[1]) < _SAME_DB:  # BCa is undefined without spread
        return Estimate(mean, mean, mean, count)
    low, high = bootstrap(
        ratios,
        ratio_db,
        n_resamples=_RESAMPLES,
        paired=True,
        confidence_level=CONFIDENCE,
        method="BCa",
        random_state=np.random.default_rng(0),
    ).confidence_interval
    return Estimate(mean, float(low), float(high), count)


def losses_to_best(scores: Floats) -> list[Estimate]:
    """How far each row of ``scores`` [option, seed] is below whichever row is truly the best.

    The row with the best mean may owe that to luck, so a loss is bounded against every row that
    could be the best, and the bounds of all rows hold together (Edwards and Hsu's comparisons
    with the best). A row that could be the best has a ``low`` of zero.
    """
    options, count = scores.shape
    means = scores.mean(axis=1)
    if count < 2:
        return [Estimate(float(means.max() - mean), math.nan, math.nan, count) for mean in means]
    behind = [[estimate(other - row, max(options - 1, 1)) for other in scores] for row in scores]
    contenders = [i for i in range(options) if all(gap.sign <= 0 for gap in behind[i])]
    return [
        Estimate(
            float(means.max() - mean),
            max(0.0, min(gaps[best].low for best in contenders)),
            max(0.0, *(gaps[best].high for best in contenders)),
            count,
        )
        for mean, gaps in zip(means, behind, strict=True)
    ]
