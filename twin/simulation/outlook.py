"""What the CPU makes of one report: the channels it expects, designs on and forecasts."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

import numpy as np

from twin.fronthaul import Allocation
from twin.optimize.ageing import robust_margin
from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.simulation.reports import Instant, expected_error, quantised
from twin.simulation.state import Motion
from twin.world import Propagation
from twin.world.streams import stream


@dataclass(frozen=True, eq=False)
class Outlook:
    """A report, with the streams that the links grant and the age it will have on going live."""

    scenario: Scenario
    radio: Propagation
    report: Instant
    users: Motion
    targets: Motion
    allocation: Allocation
    age_s: float
    _draws: Iterator[int] = field(default_factory=count)

    @cached_property
    def expected(self) -> Snapshot:
        """All stations, with their quantisation noise and, if it is designed for, the error."""
        snapshot = quantised(self.report.snapshot, self.allocation.distortion)
        if self.scenario.control.outage_target is None:
            return snapshot
        error = expected_error(self.report.scene, self.users, self.age_s, self.scenario, self.radio)
        return replace(snapshot, channel_error=error)

    @cached_property
    def to_design_on(self) -> Snapshot:
        """The stations that have a stream, with the margins that ``outage_target`` calls for."""
        return self._guarded(self.expected)

    def forecast(self, after_s: float) -> Snapshot:
        """A draw of what there may be to design on so long after the report."""
        scene = self.report.scene
        future = replace(
            scene,
            time_s=scene.time_s + after_s,
            users=replace(scene.users, position_m=self.users.extrapolated_m(after_s)),
            targets=replace(scene.targets, position_m=self.targets.extrapolated_m(after_s)),
        )
        random = stream(self.scenario.seed, "forecast", self.report.time_ns, next(self._draws))
        return self._guarded(self.radio.forecast(self.expected, scene, future, random))

    def _guarded(self, expected: Snapshot) -> Snapshot:
        carried, outage_target = self.allocation.carried, self.scenario.control.outage_target
        # A copy, since a plug-in that wrote into its arrays would change the true channel.
        snapshot = deepcopy(expected if carried.all() else expected.subset(stations=carried))
        if outage_target is None:
            return snapshot
        exact = replace(snapshot, channel_error=np.zeros(()))
        return robust_margin(exact, snapshot.channel_error, outage_target)
