"""From a belief to the channels that the CPU expects, designs on and forecasts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from twin.control.belief import Belief, Estimator, Goal
from twin.control.fade_margin import bearable_fade, faded
from twin.control.plan import quantised
from twin.fronthaul import Allocation, SharedLinks
from twin.optimize.ageing import robust_margin
from twin.radio import Snapshot
from twin.radio.power import PowerModel
from twin.radio.snapshot import changed
from twin.scenario.control import Control

RandomStreams = Callable[..., np.random.Generator]
"""Gives the stream of a purpose and some keys, the same one each time it is asked."""


@dataclass(frozen=True, eq=False)
class ChannelPrediction:
    """A belief, with the streams that the links grant and the age it will have on going live.

    Before the modes are known, ``allocation`` is an estimate, and ``links`` are given if it is a
    poor one. ``pinned`` is numbered among the stations that it carries.
    """

    belief: Belief
    estimator: Estimator
    allocation: Allocation
    age_s: float
    control: Control
    pinned: dict[int, str]
    random: RandomStreams
    power_model: PowerModel
    links: SharedLinks | None = None

    @cached_property
    def expected(self) -> Snapshot:
        """All stations, with their quantisation noise and, if it is designed for, the error."""
        snapshot = self.estimator.aged(self.belief, self.age_s)
        snapshot = quantised(snapshot, self.allocation.distortion)
        if self.control.outage_target is None:
            return snapshot
        error = self.estimator.channel_error(self.belief, self.age_s)
        return changed(snapshot, channel_error=error)

    @cached_property
    def to_design_on(self) -> Snapshot:
        """The stations that have a stream, with the margins that ``outage_target`` calls for."""
        return self._with_margins(self.expected)

    @cached_property
    def beams_goal(self) -> Goal:
        return self.estimator.goal(self.belief, self.age_s, for_modes=False)

    @cached_property
    def modes_goal(self) -> Goal:
        return self.estimator.goal(self.belief, self.age_s, for_modes=True)

    @cached_property
    def fade_margin(self) -> float:
        """The factor by which the users' channel gains may fall under the modes that are chosen."""
        if self.control.objective != "energy":
            return 1.0
        return bearable_fade(self.to_design_on, self.pinned, self.control.fade_margin_db)

    @property
    def lead_s(self) -> float:
        """How far ahead the selector looks: under a requirement, to the middle of the period."""
        control = self.control
        looks_ahead = control.has_requirement and control.reselection.policy == "lookahead"
        return control.lookahead_period_s / 2 if looks_ahead else 0.0

    def modes_problem(self, snapshot: Snapshot | None = None) -> dict[str, Any]:
        """The ``problem`` that modes are chosen for. They outlast the channels of one report."""
        snapshot = snapshot or self.to_design_on
        if self.fade_margin > 1:
            snapshot = faded(snapshot, self.fade_margin)
        return self.problem(self.modes_goal, snapshot)

    def problem(self, goal: Goal, snapshot: Snapshot | None = None) -> dict[str, Any]:
        """The arguments of ``solve`` for ``goal``, on ``to_design_on`` or a forecast of it."""
        snapshot = goal.added_to(snapshot or self.to_design_on, self.allocation.carried)
        problem: dict[str, Any] = {"snapshot": snapshot, "objective": goal.objective}
        problem |= (
            {"weights": goal.weights} if goal.required is None else {"required_sinr": goal.required}
        )
        if goal.tolerance_db is not None:
            problem["tolerance_db"] = goal.tolerance_db
        if goal.objective == "energy":
            problem["power_model"] = self.power_model
        return problem if self.links is None else problem | {"fronthaul": self.links}

    def forecast(self, after_s: float, draw: int) -> Snapshot:
        """The numbered ``draw`` of what there may be to design on so long after the report."""
        rng = self.random("forecast", self.belief.time_ns, draw)
        belief = replace(self.belief, snapshot=self.expected)
        return self._with_margins(self.estimator.forecast(belief, after_s, rng))

    def _with_margins(self, expected: Snapshot) -> Snapshot:
        carried = self.allocation.carried
        snapshot = expected if carried.all() else expected.subset(stations=carried)
        if self.control.outage_target is None:
            return snapshot
        exact = changed(snapshot, channel_error=np.zeros(()))
        return robust_margin(exact, snapshot.channel_error, self.control.outage_target)
