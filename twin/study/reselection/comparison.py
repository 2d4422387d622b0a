"""The candidates side by side, on the same seeds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from twin.study.quantities import (
    DETECTION,
    OUTAGE,
    SWITCHES,
    Quantity,
    difference_of,
    mean_of,
    range_of,
)
from twin.study.reselection.candidates import Candidate
from twin.study.reselection.metrics import METRICS, SERVICE, SERVICE_LOSS, Metric
from twin.study.statistics import Estimate, estimate, losses_to_best
from twin.units import Floats

# With fewer, the spread is too poorly known to act on an interval, however narrow it came out.
FEWEST_SEEDS = 5


@dataclass(frozen=True)
class Comparison:
    """Each candidate's figures [seed] by name, with the periods from the shortest up.

    Attributes:
        max_outage: A period whose mean user outage is above this is neither best nor recommended.
        enough_detection: A higher detection probability is no better service.
    """

    figures: Mapping[Candidate, Mapping[str, Floats]]
    metric: Metric
    max_outage: float | None = None
    enough_detection: float = 1.0

    @property
    def seeds(self) -> int:
        return len(self.figures[self.best][self.metric.quantity.name])

    @property
    def periods(self) -> list[Candidate]:
        return [candidate for candidate in self.figures if candidate.is_periodic]

    @property
    def others(self) -> list[Candidate]:
        return [candidate for candidate in self.figures if not candidate.is_periodic]

    @cached_property
    def allowed(self) -> list[Candidate]:
        """The periods within the limit on outage, and that keep the service if that is asked."""
        return [p for p in self.periods if not (self.is_over_limit(p) or self.loses_service(p))]

    @property
    def contenders(self) -> list[Candidate]:
        """The allowed periods; if there are none, all are still compared."""
        return self.allowed or self.periods

    @cached_property
    def best(self) -> Candidate:
        """The contender with the best mean; the longest of them on a tie."""
        return max(reversed(self.contenders), key=self._merit)

    @cached_property
    def losses(self) -> dict[Candidate, Estimate]:
        """What each contender loses to the truly best one."""
        name = self.metric.quantity.name
        scores = self.metric.sign * np.array([self.figures[p][name] for p in self.contenders])
        least, most = range_of(name)
        losses = (loss.within(0, most - least) for loss in losses_to_best(scores))
        return dict(zip(self.contenders, losses, strict=True))

    @property
    def rivals(self) -> list[Candidate]:
        """The other periods that could be the best."""
        return [p for p, loss in self.losses.items() if p != self.best and not loss.low > 0]

    @property
    def recommended(self) -> Candidate | None:
        """The longest allowed period whose loss is shown to be tolerable."""
        shown = [p for p in self.allowed if self.losses[p].high <= self.metric.tolerated]
        return shown[-1] if shown and self.seeds >= FEWEST_SEEDS else None

    @property
    def chosen(self) -> Candidate:
        return self.recommended or self.best

    @property
    def undecided(self) -> list[Candidate]:
        """The periods past the recommended one whose loss may or may not be tolerable."""
        first = self.allowed.index(self.recommended) + 1 if self.recommended else 0
        return [period for period in self.allowed[first:] if not self.rules_out(period)]

    @property
    def pareto_front(self) -> list[Candidate]:
        """By their means, those that none beats with as few switches; fewest switches first."""
        front: list[Candidate] = []
        kept = (candidate for candidate in self.figures if not self.loses_service(candidate))
        for each in sorted(kept, key=lambda c: (self.switches_per_s(c), -self._merit(c))):
            if not front or self._merit(each) > self._merit(front[-1]):
                front.append(each)
        return front

    @cached_property
    def by_other_metrics(self) -> list["Comparison"]:
        """The same runs under each other metric that all of them have, with its usual loss."""
        return [
            replace(self, metric=metric)
            for metric in METRICS.values()
            if metric.name != self.metric.name
            and not (metric.keeps_service or self.metric.keeps_service)
            and np.isfinite([self.figures[p][metric.quantity.name] for p in self.periods]).all()
        ]

    @property
    def disagreeing(self) -> list["Comparison"]:
        """Those that rule out this one's choice, or whose own choice this one rules out."""
        return [
            other
            for other in self.by_other_metrics
            if other.rules_out(self.chosen)
            or (other.recommended and self.rules_out(other.recommended))
        ]

    def rules_out(self, period: Candidate) -> bool:
        """Whether it is shown to lose more than is tolerated."""
        return self.seeds >= FEWEST_SEEDS and self.losses[period].low > self.metric.tolerated

    def is_over_limit(self, candidate: Candidate) -> bool:
        return self.max_outage is not None and self.mean(candidate, OUTAGE).mean > self.max_outage

    @cached_property
    def service(self) -> dict[Quantity, Floats]:
        """[seed] the bound that each quantity of the service must keep, on average.

        Each is set among the periods that keep those before it, so that one always remains.
        """
        bounds: dict[Quantity, Floats] = {}
        periods = [p for p in self.periods if not self.is_over_limit(p)] or self.periods
        for quantity, sign in SERVICE.items() if self.metric.keeps_service else ():
            values = np.array([self.figures[period][quantity.name] for period in periods])
            is_measured = np.isfinite(values).all(axis=0).any()  # a seed may have nobody
            if not is_measured or (quantity == OUTAGE and self.max_outage is not None):
                continue
            bound = values[np.argmax(sign * np.nanmean(values, axis=1))] - sign * SERVICE_LOSS
            if quantity == DETECTION and np.nanmean(bound) > self.enough_detection:
                bound = np.full_like(bound, self.enough_detection)
            bounds[quantity] = bound
            periods = list(compress(periods, sign * np.nanmean(values - bound, axis=1) >= 0))
        return bounds

    def service_margins(self, candidate: Candidate) -> dict[Quantity, Estimate]:
        """By how much it keeps each bound of the ``service``, paired by seed."""
        return {
            quantity: estimate(SERVICE[quantity] * (self.figures[candidate][quantity.name] - bound))
            for quantity, bound in self.service.items()
        }

    def loses_service(self, candidate: Candidate) -> bool:
        return any(margin.mean < 0 for margin in self.service_margins(candidate).values())

    def switches_per_s(self, candidate: Candidate) -> float:
        return self.mean(candidate, SWITCHES).mean

    def mean(self, candidate: Candidate, quantity: Quantity | None = None) -> Estimate:
        """Of the metric, unless another ``quantity`` is given."""
        name = (quantity or self.metric.quantity).name
        return mean_of(name, self.figures[candidate][name])

    def change(
        self,
        candidate: Candidate,
        baseline: Candidate,
        quantity: Quantity | None = None,
        comparisons: int = 1,
    ) -> Estimate:
        """``candidate`` less ``baseline``, paired by seed."""
        name = (quantity or self.metric.quantity).name
        values, other = self.figures[candidate][name], self.figures[baseline][name]
        return difference_of(name, values, other, comparisons)

    def _merit(self, candidate: Candidate) -> float:
        return self.metric.sign * self.mean(candidate).mean
