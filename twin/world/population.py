"""All the users, or all the targets, of a run: who is present when, and where."""

from collections.abc import Sequence

import numpy as np

from twin.units import NS_PER_S, Floats, to_ns
from twin.world.entities import Entity
from twin.world.mobility import Trajectory
from twin.world.scene import Entities


class Population:
    def __init__(self, entities: Sequence[Entity]) -> None:
        self.ids = tuple(entity.id for entity in entities)
        self.entities = entities
        # Presence is decided on the simulation's clock, where 0.1 + 0.2 is 0.3.
        self._arrive_ns = np.rint([entity.arrive_s * NS_PER_S for entity in entities])
        self._leave_ns = np.rint([entity.leave_s * NS_PER_S for entity in entities])
        self._trajectories: dict[int, Trajectory] = {}

    def at(self, time_s: float) -> Entities:
        """Those present at ``time_s``."""
        now_ns = to_ns(time_s)
        index = np.flatnonzero((self._arrive_ns <= now_ns) & (now_ns < self._leave_ns))
        present = index.tolist()
        if any(number not in self._trajectories for number in present):
            self._trajectories = {
                number: self._trajectories.get(number) or self.entities[number].build_trajectory()
                for number in present
            }
        position_m = np.array([self._position_m(number, time_s) for number in present])
        return Entities(
            index, tuple(self.ids[number] for number in present), position_m.reshape(-1, 3)
        )

    def most_present(self, duration_s: float) -> int:
        """The largest number that are present at once."""
        arrive_ns, leave_ns = np.sort(self._arrive_ns), np.sort(self._leave_ns)
        instants_ns = np.clip(arrive_ns, 0, to_ns(duration_s))
        arrived = arrive_ns.searchsorted(instants_ns, side="right")
        return int(np.max(arrived - leave_ns.searchsorted(instants_ns, side="right"), initial=0))

    def _position_m(self, number: int, time_s: float) -> Floats:
        """The clock's rounding can make an entity present a moment before it arrives."""
        return self._trajectories[number](max(time_s - self.entities[number].arrive_s, 0.0))
