"""The policies and periods that are tried."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from twin.analysis.formatting import seconds
from twin.errors import InputError, warn
from twin.plugins import is_plugin
from twin.scenario import Scenario
from twin.scenario.base import callable_name
from twin.study.grid import Point
from twin.units import to_ns

PREFIX = "control.reselection."
_LOOKAHEAD_FROM_EPOCHS = 10
_MOST_LOOKAHEADS = 3
_MOST_USUAL_PERIODS = 8


@dataclass(frozen=True)
class Candidate:
    policy: str
    period_s: float | None = None

    @property
    def is_periodic(self) -> bool:
        """Every epoch and never are the shortest and the longest of the periods."""
        return self.policy in ("every_epoch", "periodic", "never")

    @property
    def name(self) -> str:
        if self.period_s is None:
            return "every epoch" if self.policy == "every_epoch" else self.policy
        every = f"every {seconds(self.period_s)}"
        return every if self.policy == "periodic" else f"{self.policy} {every}"


def candidates(scenario: Scenario, periods_s: Sequence[float] | None) -> list[Candidate]:
    """The periods from the shortest up, and then the other policies."""
    epoch_s, own = scenario.control.epoch_s, scenario.control.reselection
    if to_ns(scenario.duration_s) <= to_ns(epoch_s):
        raise InputError(
            f"{scenario.place('duration_s')}: a run of one epoch has nothing to reselect. Raise it."
        )
    periods_s = _usual_periods(scenario) if periods_s is None else _usable(periods_s, scenario)
    long_s = [p for p in periods_s if to_ns(p) >= _LOOKAHEAD_FROM_EPOCHS * to_ns(epoch_s)]
    return [
        Candidate("every_epoch"),
        *(Candidate("periodic", period_s) for period_s in periods_s),
        Candidate("never"),
        Candidate("triggered"),
        *(
            Candidate("lookahead", period_s)
            for period_s in long_s[:_MOST_LOOKAHEADS] or periods_s[-1:]
        ),
        *([Candidate(callable_name(own.policy))] if is_plugin(own.policy) else []),
    ]


def point_of(candidate: Candidate, condition: Point) -> Point:
    """The scenario's triggers, hysteresis and the like go to each policy that uses them."""
    own = condition.scenario.control.reselection
    changes: dict[str, Any] = {}
    if not is_plugin(candidate.policy):
        changes = {"policy": candidate.policy, "period_s": candidate.period_s}
        changes = dict.fromkeys(own.model_copy(update=changes).idle_keys()) | changes
    scenario = condition.scenario.with_overrides({PREFIX + k: v for k, v in changes.items()})
    settings = {"policy": candidate.policy, "period_s": candidate.period_s or ""}
    return Point({**condition.settings, **settings}, scenario)


def _usual_periods(scenario: Scenario) -> list[float]:
    """1, 2 and 5 in each decade, from two epochs to half of the run, thinned if they are many."""
    least_ns, most_ns = 2 * to_ns(scenario.control.epoch_s), to_ns(scenario.duration_s) // 2
    ladder = (float(f"{digit}e{power}") for power in range(-6, 9) for digit in (1, 2, 5))
    periods_s = [period_s for period_s in ladder if least_ns <= to_ns(period_s) <= most_ns]
    return periods_s[:: math.ceil(len(periods_s) / _MOST_USUAL_PERIODS) or 1]


def _usable(periods_s: Sequence[float], scenario: Scenario) -> list[float]:
    """Without those that are the same as every epoch or as never, which are tried anyway."""
    epoch_s, duration_s = scenario.control.epoch_s, scenario.duration_s
    last_epoch_ns = (to_ns(duration_s) - 1) // to_ns(epoch_s) * to_ns(epoch_s)
    usable = []
    for period_s in sorted(set(periods_s)):
        if to_ns(period_s) < to_ns(epoch_s):
            raise InputError(
                f"--periods: {period_s:g} s is shorter than the epoch of {epoch_s:g} s. Leave it"
                " out, or lower control.epoch_s."
            )
        if to_ns(period_s) > last_epoch_ns:
            warn(
                f"--periods: {period_s:g} s never comes round in a run of {duration_s:g} s, so"
                " 'never' stands for it. Raise duration_s to tell the two apart."
            )
        elif to_ns(period_s) > to_ns(epoch_s):
            usable.append(period_s)
    return usable
