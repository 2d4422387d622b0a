"""What a selection method is given."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.models import model_for
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem, Solution, Solver
from twin.optimize.sensing_model import SensingModel
from twin.radio import Snapshot
from twin.radio.mode import TRANSMIT, Modes


@dataclass(frozen=True, eq=False)
class Task:
    """Choose modes for ``snapshot``, all of whose users the split ``fallback`` can serve."""

    snapshot: Snapshot
    objective: Objective
    solver: Solver
    splits: ModeConstraints
    fallback: Modes
    start: Modes | None
    rng: np.random.Generator
    printed_null_space: bool
    _problems: dict[bytes, Problem] = field(default_factory=dict)  # those that were solved
    _solutions: dict[bytes, Solution | None] = field(default_factory=dict)

    @property
    def model(self) -> SensingModel:
        return model_for(self.snapshot, self.objective)

    def problem(self, modes: Modes) -> Problem:
        return self._problems.get(modes.tobytes()) or Problem(self.snapshot, modes == TRANSMIT)

    def solve(self, modes: Modes) -> Solution | None:
        """The solver's best beams for these modes; each split is solved once."""
        key = modes.tobytes()
        if key not in self._solutions:
            self._problems[key] = self.problem(modes)
            self._solutions[key] = self.solver.solve(self._problems[key], self.objective)
        return self._solutions[key]

    def value(self, modes: Modes) -> float:
        solution = self.solve(modes)
        return -np.inf if solution is None else solution.value

    def best(self, candidates: Iterable[Modes]) -> Modes:
        """The first of ``candidates`` with the largest value. Put the likeliest first, since those
        that provably cannot beat it are not solved.
        """
        best, *others = candidates
        for modes in others:
            value = self.value(best)
            if self.may_reach(modes, value) and self.value(modes) > value:
                best = modes
        return best

    def may_reach(self, modes: Modes, value: float) -> bool:
        """False only if solving these modes would give less than ``value``."""
        is_solved = modes.tobytes() in self._solutions
        return is_solved or self.model.may_exceed(self.problem(modes), value)
