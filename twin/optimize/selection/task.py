"""What a selection method is given."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twin.optimize.delivery import Fronthaul, SplitScorer, on_air
from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem, Solution, Solver
from twin.optimize.requirement import Requirement, margin_bound
from twin.radio import Snapshot
from twin.radio.mode import RECEIVE, Modes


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
    requirement: Requirement | None = None
    _problems: dict[bytes, Problem] = field(default_factory=dict, init=False)  # those solved
    _solutions: dict[bytes, Solution | None] = field(default_factory=dict, init=False)

    @cached_property
    def scorer(self) -> SplitScorer:
        return SplitScorer(self.snapshot, self.objective, self.fronthaul)

    @cached_property
    def with_ample_links(self) -> "Task":
        """For the paper's algorithms, which count on every station and on fixed noise."""
        return self if self.fronthaul is None else replace(self, fronthaul=None)

    @property
    def for_the_weakest(self) -> "Task":
        """``max_min`` of the SINRs over their requirement, with every station awake."""
        start = None if self.start is None else np.maximum(self.start, RECEIVE)
        return replace(self, requirement=None, start=start)

    @property
    def in_force(self) -> list[Modes]:
        """The modes in force with the pins, if there are any and they are allowed."""
        pinned = [] if self.start is None else [self.splits.pin(self.start)]
        return [modes for modes in pinned if self.splits.allows(modes)]

    def problem(self, modes: Modes) -> Problem:
        """Of the stations that are on air under ``modes``."""
        known = self._problems.get(modes.tobytes())
        return known or on_air(self.snapshot, modes, self.fronthaul)[0]

    def solve(self, modes: Modes, first: Solution | None = None) -> Solution | None:
        """The solver's best beams for these modes; each split is solved once."""
        key = modes.tobytes()
        if key not in self._solutions:
            problem = self._problems[key] = self.problem(modes)
            self._solutions[key] = beamform(
                problem, self.objective, self.requirement, self.solver, first
            )
        return self._solutions[key]

    def value(self, modes: Modes) -> float:
        if (solution := self.solve(modes)) is None:
            return -np.inf
        if self.requirement is None:
            return solution.value
        return self.requirement.value(self.snapshot, modes, solution)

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
        if modes.tobytes() in self._solutions:
            return True
        if self.requirement is None:
            return self.scorer.model.may_exceed(self.problem(modes), value)
        if margin_bound(self.snapshot, modes, self.objective) < min(value, 1):
            return False
        return value < 1 or self.requirement.may_reach(self.snapshot, modes, value)


def beamform(
    problem: Problem,
    objective: Objective,
    requirement: Requirement | None,
    solver: Solver,
    first: Solution | None = None,
) -> Solution | None:
    """With neither a target nor a requirement, the users are served with the least power."""
    if requirement is not None:
        return requirement.solve(solver, problem, objective, first)
    if problem.snapshot.targets:
        return solver.solve(problem, objective)
    beams = solver.least_power(problem)
    return None if beams is None else Solution(beams, 0.0, "converged", 0)
