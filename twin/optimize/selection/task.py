"""What a selection method is given."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twin.optimize.delivery import Fronthaul, SplitScorer, on_air
from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem, Solution, Solver
from twin.radio import Snapshot
from twin.radio.mode import Modes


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
    fronthaul: Fronthaul | None = None
    _problems: dict[bytes, Problem] = field(default_factory=dict, init=False)  # those solved
    _solutions: dict[bytes, Solution | None] = field(default_factory=dict, init=False)

    @cached_property
    def scorer(self) -> SplitScorer:
        return SplitScorer(self.snapshot, self.objective, self.fronthaul)

    @cached_property
    def with_ample_links(self) -> "Task":
        """For the paper's algorithms, which count on every station and on fixed noise."""
        return self if self.fronthaul is None else replace(self, fronthaul=None)

    def problem(self, modes: Modes) -> Problem:
        """Of the stations that are on air under ``modes``."""
        known = self._problems.get(modes.tobytes())
        return known or on_air(self.snapshot, modes, self.fronthaul)[0]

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
        return is_solved or self.scorer.model.may_exceed(self.problem(modes), value)
