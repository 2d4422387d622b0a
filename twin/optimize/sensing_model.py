"""What the solvers and the mode search need to know of a sensing model."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from twin.optimize.ascent.climb import ShapedGoal
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem
from twin.radio import Snapshot
from twin.radio.mode import Modes
from twin.units import Complexes, Floats

ALL_TARGETS = -1  # the focus that favours no target
SHARPEST = -2.0  # the power mean that stands in for the minimum in a score; set by judgement


class Surrogate(NamedTuple):
    """``SINR(W) >= 2 Re <linear, W> - |quadratic @ W|^2 - constant``, tight where it was made."""

    linear: Complexes  # [N, S]
    quadratic: Complexes  # [rows, N]
    constant: float


class SensingModel(ABC):
    """One snapshot's sensing under one objective. Each ``problem`` is a split of that snapshot."""

    tolerance: ClassVar[float]  # of an ascent, in the log of the objective
    most_coarsening: ClassVar[float]  # the factor by which that may grow in a large network
    passes: ClassVar[int]  # how often its last stage is climbed, each with a new preconditioner
    random_starts: ClassVar[int]  # under a fair objective, where there are few antennas

    def __init__(self, snapshot: Snapshot, objective: Objective) -> None:
        self.objective = objective
        # The best beams for a sum favour one target, so each deserves a search of its own.
        self.focuses = list(range(snapshot.targets)) if objective.is_sum else [ALL_TARGETS]
        self._scored_mean = (np.array(objective.weights), max(objective.exponent, SHARPEST))

    @abstractmethod
    def score(self, focus: int, splits: Modes, refined: bool = False) -> Floats:
        """[n] about the log objective of ``splits`` [n, J]: enough to rank them, or ``refined``."""

    @abstractmethod
    def starts(self, problem: Problem) -> tuple[list[Complexes], float]:
        """Beams [N, S] to climb from, best first, and the log objective that the first promises.

        They are of any scale, and need not be feasible.
        """

    @abstractmethod
    def goal(self, problem: Problem, exponent: float, near: Complexes) -> ShapedGoal:
        """The log of the SINRs' power mean and its gradient, shaped at the beams ``near``."""

    @abstractmethod
    def sinr(self, problem: Problem, beams: Complexes) -> Floats:
        """[L] with the best filters."""

    @abstractmethod
    def outcome(self, problem: Problem, beams: Complexes) -> tuple[Floats, Complexes | None]:
        """``sinr``, and the best filters [L, J, M] unless the kernel could not find them."""

    def step_goal(self, problem: Problem, anchor: Complexes) -> ShapedGoal | None:
        """What a step of Algorithm 4 maximises; None for a short climb on ``goal`` instead."""
        return None

    def may_exceed(self, problem: Problem, value: float) -> bool:
        """False only if no beams can give an objective above ``value``."""
        return True

    @staticmethod
    @abstractmethod
    def reference_start(problem: Problem, users: Complexes) -> Complexes:
        """[N, S] where Algorithm 1 starts, given the max-min beams ``users`` [N, K]."""

    @staticmethod
    @abstractmethod
    def surrogates(problem: Problem, beams: Complexes) -> list[Surrogate]:
        """For Algorithm 1: a bound on each target's SINR that is tight at ``beams``."""
