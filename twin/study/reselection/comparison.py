"""The candidates side by side, on the same seeds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.study.reselection.candidates import Candidate
from twin.study.statistics import Estimate, estimate, losses_to_best
from twin.units import Floats

# With fewer, the spread is too poorly known to act on an interval, however narrow it came out.
FEWEST_SEEDS = 5
SENSING = "sensing_db"


@dataclass(frozen=True)
class Comparison:
    """Each candidate's figures [seed] by name, with the periods from the shortest up.

    Attributes:
        tolerated_db: How much sensing SINR a longer period may lose to the best one.
    """

    figures: Mapping[Candidate, Mapping[str, Floats]]
    tolerated_db: float

    @property
    def seeds(self) -> int:
        return len(self.figures[self.best][SENSING])

    @property
    def periods(self) -> list[Candidate]:
        return [candidate for candidate in self.figures if candidate.is_periodic]

    @property
    def others(self) -> list[Candidate]:
        return [candidate for candidate in self.figures if not candidate.is_periodic]

    @cached_property
    def best(self) -> Candidate:
        """The period with the highest mean; the longest of them on a tie."""
        return max(reversed(self.periods), key=lambda period: self.mean(period).mean)

    @cached_property
    def losses(self) -> dict[Candidate, Estimate]:
        """What each period loses to the truly best one."""
        scores = np.array([self.figures[period][SENSING] for period in self.periods])
        return dict(zip(self.periods, losses_to_best(scores), strict=True))

    @property
    def rivals(self) -> list[Candidate]:
        """The other periods that could be the best."""
        return [p for p, loss in self.losses.items() if p != self.best and not loss.low > 0]

    @property
    def recommended(self) -> Candidate | None:
        """The longest period whose loss is shown to be tolerable."""
        shown = [period for period, loss in self.losses.items() if loss.high <= self.tolerated_db]
        return shown[-1] if shown and self.seeds >= FEWEST_SEEDS else None

    @property
    def undecided(self) -> list[Candidate]:
        """The periods past the recommended one whose loss may or may not be tolerable."""
        first = self.periods.index(self.recommended) + 1 if self.recommended else 0
        return [p for p in self.periods[first:] if not self.losses[p].low > self.tolerated_db]

    @property
    def pareto_front(self) -> list[Candidate]:
        """By their means, those that none beats with as few switches; fewest switches first."""
        front: list[Candidate] = []
        for candidate in sorted(
            self.figures, key=lambda c: (self.mean(c, "switches_per_s").mean, -self.mean(c).mean)
        ):
            if not front or self.mean(candidate).mean > self.mean(front[-1]).mean:
                front.append(candidate)
        return front

    def mean(self, candidate: Candidate, name: str = SENSING) -> Estimate:
        return estimate(self.figures[candidate][name])

    def change(
        self, candidate: Candidate, baseline: Candidate, name: str = SENSING, comparisons: int = 1
    ) -> Estimate:
        """``candidate`` less ``baseline``, paired by seed."""
        return estimate(self.figures[candidate][name] - self.figures[baseline][name], comparisons)
