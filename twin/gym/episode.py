"""A run that is cut off at its duration, and not ended there."""

import warnings
from typing import Any

from twin.errors import InputWarning
from twin.scenario import Scenario
from twin.scenario.entities import MAX_TIME_S
from twin.simulation.simulation import Simulation
from twin.units import NS_PER_S, to_ns
from twin.world import World


class Episode(Simulation):
    """Its steps cover the scenario's duration, and then the next decision can still be observed.

    A learner bootstraps from that observation, so it is the one that a longer run would have.
    """

    def __init__(self, scenario: Scenario) -> None:
        control = scenario.control
        busy_s = control.selection_delay_s + control.compute_delay_s
        longer_s = min(scenario.duration_s + 2 * (busy_s + control.epoch_s), MAX_TIME_S)
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # of another length
            super().__init__(scenario.with_overrides(_by_id(scenario) | {"duration_s": longer_s}))
        self._end_ns = to_ns(scenario.duration_s)

    @property
    def is_truncated(self) -> bool:
        return self.done or self.observe().time_s >= self._end_ns / NS_PER_S


def _by_id(scenario: Scenario) -> dict[str, Any]:
    """The lists with an entry for each who appears, as tables, since a longer run may have more."""
    lists = {
        (section, key): values
        for section in ("users", "targets", "clutter")
        for key in ("sinr_target_db", "weights", "kind", "rcs_dbsm")
        if isinstance(values := getattr(getattr(scenario, section), key, None), tuple)
    }
    if not lists:
        return {}
    world = World(scenario)
    clutter = [name for name in world.echoers.ids if name.startswith("clutter/")]
    ids = {
        "users": world.user_ids,
        "targets": world.target_ids,
        "clutter": [name.removeprefix("clutter/") for name in clutter],
    }
    return {
        f"{section}.{key}": dict(zip(ids[section], values, strict=True))
        for (section, key), values in lists.items()
        if ids[section]  # without a waveform there is no clutter
    }
