"""What a selection method is given."""

from dataclasses import dataclass, field

import numpy as np

from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem, Solution, Solver
from twin.radio import Snapshot
from twin.units import Bools


@dataclass(frozen=True, eq=False)
class Task:
    """Choose modes for ``snapshot``, all of whose users the split ``fallback`` can serve."""

    snapshot: Snapshot
    objective: Objective
    solver: Solver
    splits: ModeConstraints
    fallback: Bools
    start: Bools | None
    rng: np.random.Generator
    printed_null_space: bool
    _solutions: dict[bytes, Solution | None] = field(default_factory=dict)

    def problem(self, modes: Bools) -> Problem:
        return Problem(self.snapshot, modes)

    def solve(self, modes: Bools) -> Solution | None:
        """The solver's best beams for these modes; each split is solved once."""
        key = modes.tobytes()
        if key not in self._solutions:
            self._solutions[key] = self.solver.solve(self.problem(modes), self.objective)
        return self._solutions[key]

    def value(self, modes: Bools) -> float:
        solution = self.solve(modes)
        return -np.inf if solution is None else solution.value
