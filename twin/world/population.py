"""All the users, or all the targets, of a run: who is present when, and where."""

from collections.abc import Sequence

import numpy as np

from twin.units import NS_PER_S, Floats, to_ns
from twin.world.entities import Entity
from twin.world.mobility import Trajectory
from twin.world.scene import Entities

STEP_S = 1e-5  # over which a velocity is taken


class Population:
    def __init__(self, entities: Sequence[Entity]) -> None:
        self.ids = tuple(entity.id for entity in entities)
        self.entities = entities
        # Presence is decided on the simulation's clock, where 0.1 + 0.2 is 0.3.
        self._arrive_ns = np.rint([entity.arrive_s * NS_PER_S for entity in entities])
        self._leave_ns = np.rint([entity.leave_s * NS_PER_S for entity in entities])
        self._changes_ns = np.unique([-np.inf, *self._arrive_ns, *self._leave_ns, np.inf])
        self._since_ns = self._until_ns = 0.0
        self._trajectories: dict[int, Trajectory] = {}

    def at(self, time_s: float) -> Entities:
        """Those present at ``time_s``."""
        now_ns = to_ns(time_s)
        if not self._since_ns <= now_ns < self._until_ns:
            self._find_present(now_ns)
        return Entities(self._index.copy(), self._present_ids, self._positions_m(time_s))

    def moving(self, time_s: float) -> tuple[Entities, Floats]:
        """The same, with the velocities [n, 3] at which they go on from there."""
        now = self.at(time_s)
        return now, (self._positions_m(time_s, STEP_S) - now.position_m) / STEP_S

    def most_present(self, duration_s: float) -> int:
        """The largest number that are present at once."""
        arrive_ns, leave_ns = np.sort(self._arrive_ns), np.sort(self._leave_ns)
        instants_ns = np.clip(arrive_ns, 0, to_ns(duration_s))
        arrived = arrive_ns.searchsorted(instants_ns, side="right")
        return int(np.max(arrived - leave_ns.searchsorted(instants_ns, side="right"), initial=0))

    def missed_s(self, times_s: Floats, duration_s: float) -> Floats:
        """The middle of the stay of each who takes part, but at none of these ascending times."""
        arrive_s = np.maximum(self._arrive_ns / NS_PER_S, 0)
        leave_s = np.minimum(self._leave_ns / NS_PER_S, duration_s)
        is_missed = times_s.searchsorted(arrive_s) == times_s.searchsorted(leave_s)
        return ((arrive_s + leave_s) / 2)[is_missed & (arrive_s < leave_s)]

    def _positions_m(self, time_s: float, later_s: float = 0.0) -> Floats:
        # The clock's rounding can make an entity present a moment before it arrives.
        position_m = [
            trajectory(max(time_s - self.entities[number].arrive_s, 0.0) + later_s)
            for number, trajectory in self._trajectories.items()
        ]
        return np.array(position_m).reshape(-1, 3)

    def _find_present(self, now_ns: int) -> None:
        """Who is there, and between which two comings or goings that holds."""
        self._index = np.flatnonzero((self._arrive_ns <= now_ns) & (now_ns < self._leave_ns))
        self._trajectories = {
            number: self._trajectories.get(number) or self.entities[number].build_trajectory()
            for number in self._index.tolist()
        }
        self._present_ids = tuple(self.ids[number] for number in self._trajectories)
        after = self._changes_ns.searchsorted(now_ns, side="right")
        self._since_ns, self._until_ns = self._changes_ns[after - 1 : after + 1].tolist()
