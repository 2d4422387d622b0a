"""The objectives that require an SINR of every target: the least energy, and the highest rate.

Both tighten the problem by a ``level`` between 0 and 1: the budget is multiplied by it, or the
users' SINR targets are divided by it. The weakest target's margin over its requirement, as
``max_min`` finds it, falls with the level, so each is a search for the lowest at which it is 1.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError, require_type, suggest
from twin.optimize import duality
from twin.optimize.objective import EXPONENTS, FLOOR, Objective
from twin.optimize.problem import Problem, Solution, Solver
from twin.radio import Snapshot
from twin.radio.mode import RECEIVE, TRANSMIT, Modes
from twin.radio.power import PowerModel
from twin.radio.snapshot import changed
from twin.units import Complexes

UNMET = "requirement_unmet"
# Set by judgement; tests/benchmarks/energy.py shows what a change gains or costs.
LEVEL_TOLERANCE = 0.004  # relative: 0.02 dB
LEAST_LEVEL = 1e-15
MAX_LEVELS = 16
FLATTEST = 0.05  # the least slope of the margin by the spare power, in dB per dB, that is believed


class Requirement(ABC):
    """The ``objective`` of its methods is ``max_min``, with the required SINRs as weights.

    A solution's value is the margin, below 1, where that is not met, and else 1 over its level.
    """

    def solve(
        self, solver: Solver, problem: Problem, objective: Objective, first: Solution | None = None
    ) -> Solution | None:
        """The beams of the lowest level. None if not even the users' targets can be met.

        ``first`` is the solver's climb from its own start at level 1, if that has been made.
        """
        if (alone := self.users_alone(solver, problem)) is None:
            return None
        beams, floor = alone
        has_targets = problem.snapshot.targets > 0
        if not has_targets or (beams.size and solver.value(problem, objective, beams) >= 1):
            return Solution(beams, 1 / max(floor, LEAST_LEVEL), "converged", 0)
        solution = first or solver.resume(problem, objective, None)
        if solution is not None and solution.value < 1:
            rival = solver.solve(problem, objective) or solution
            solution = max(solution, rival, key=lambda each: each.value)
        if solution is None:
            return None
        if solution.value < 1:
            return solution._replace(status=UNMET)
        return self._descend(solver, problem, objective, solution, floor)

    def value(self, snapshot: Snapshot, modes: Modes, solution: Solution) -> float:
        """What splits are compared by: 1 or more where the requirement is met."""
        return solution.value

    @abstractmethod
    def may_reach(self, snapshot: Snapshot, modes: Modes, value: float) -> bool:
        """False only if ``modes`` fall short of ``value`` however little is required."""

    @abstractmethod
    def users_alone(self, solver: Solver, problem: Problem) -> tuple[Complexes, float] | None:
        """The best beams if nothing were required, and their level, which is the floor."""

    @abstractmethod
    def tightened(self, problem: Problem, level: float) -> Problem: ...

    @abstractmethod
    def loosened(self, beams: Complexes, level: float) -> tuple[Complexes, float]:
        """Beams of the tightened problem as those of the first, and the level that they reach."""

    @abstractmethod
    def spare(self, level: float, floor: float) -> float:
        """About the share of the budget that the users leave for sensing."""

    @abstractmethod
    def level(self, spare: float, floor: float) -> float:
        """The inverse of ``spare``."""

    def _descend(
        self, solver: Solver, problem: Problem, objective: Objective, best: Solution, floor: float
    ) -> Solution:
        """Secant steps on the margin against the spare power, in dB, and bisection where they fail.

        ``best`` is at the level ``high``, and ``low`` is known to fall short.
        """
        low, high = max(floor, LEAST_LEVEL), self.loosened(best.beams, 1)[1]
        last, level, steps, slope, at = best, high, best.steps, 1.0, 1.0
        for _ in range(MAX_LEVELS):
            if high <= low * (1 + LEVEL_TOLERANCE):
                break
            spare, margin = self.spare(level, floor), max(last.value, FLOOR)
            cut = np.clip(np.log(margin) / slope, np.log(LEAST_LEVEL), -np.log(LEAST_LEVEL))
            level = self.level(spare * np.exp(-cut), floor)
            if margin >= 1 and high <= level * (1 + LEVEL_TOLERANCE):
                break
            level = max(level, floor * (1 + LEVEL_TOLERANCE / 2)) * (1 + LEVEL_TOLERANCE / 3)
            if not low < level < high:
                level = floor + np.sqrt(max(low - floor, LEVEL_TOLERANCE * low) * (high - floor))
            found = solver.resume(self.tightened(problem, level), objective, last.beams)
            last = found or last._replace(value=0.0, steps=0)
            steps += last.steps
            rise = np.log(max(last.value, FLOOR) / margin)
            slope = max(rise / (np.log(self.spare(level, floor) / spare) or 1), FLATTEST)
            if last.value >= 1:
                best, high, at = last, level, level
            else:
                low = level
        else:
            best = best._replace(status="step_limit")
        beams, level = self.loosened(best.beams, at)
        return Solution(beams, 1 / max(level, LEAST_LEVEL), best.status, steps)


@dataclass(frozen=True)
class Energy(Requirement):
    """The least power drawn. The level is the share of the budget that is radiated."""

    power: PowerModel

    def value(self, snapshot: Snapshot, modes: Modes, solution: Solution) -> float:
        if solution.status == UNMET:
            return solution.value
        return self._value(snapshot, modes, 1 / solution.value)

    def may_reach(self, snapshot: Snapshot, modes: Modes, value: float) -> bool:
        return self._value(snapshot, modes, 0) >= value

    def users_alone(self, solver: Solver, problem: Problem) -> tuple[Complexes, float] | None:
        beams = solver.least_power(problem)
        return None if beams is None else self.loosened(beams, 1)

    def tightened(self, problem: Problem, level: float) -> Problem:
        budget_w = float(level * problem.snapshot.power_budget_w)
        return replace(problem, snapshot=changed(problem.snapshot, power_budget_w=budget_w))

    def loosened(self, beams: Complexes, level: float) -> tuple[Complexes, float]:
        return beams * np.sqrt(level), level * np.vdot(beams, beams).real

    def spare(self, level: float, floor: float) -> float:
        return level - floor

    def level(self, spare: float, floor: float) -> float:
        return floor + spare

    def _value(self, snapshot: Snapshot, modes: Modes, level: float) -> float:
        """1, for meeting the requirement, plus the inverse of the kilowatts drawn."""
        drawn = self.power.drawn_in(
            modes,
            antennas=snapshot.antennas,
            users=snapshot.users,
            targets=snapshot.targets,
            radiated_w=level * snapshot.power_budget_w,
        )
        return 1 + 1e3 / (drawn.total_w + FLOOR)


class Rate(Requirement):
    """The highest SINR for the weakest user. All reach their SINR target over the level."""

    def may_reach(self, snapshot: Snapshot, modes: Modes, value: float) -> bool:
        """As if every transmitter were carried, with no quantisation."""
        problem = Problem(changed(snapshot, distortion=0.0), modes == TRANSMIT)
        return duality.is_feasible(self.tightened(problem, 1 / value))

    def users_alone(self, solver: Solver, problem: Problem) -> tuple[Complexes, float] | None:
        beams = solver.max_min(problem)
        margin = problem.margin(beams) if beams.size else 1.0  # without users, nothing to tighten
        return (beams, 1 / margin) if margin >= 1 else None

    def tightened(self, problem: Problem, level: float) -> Problem:
        raised = changed(problem.snapshot, sinr_target=problem.sinr_target / level)
        return replace(problem, snapshot=raised)

    def loosened(self, beams: Complexes, level: float) -> tuple[Complexes, float]:
        return beams, level

    def spare(self, level: float, floor: float) -> float:
        return 1 - floor / level

    def level(self, spare: float, floor: float) -> float:
        return floor / (1 - spare) if spare < 1 else np.inf


def margin_bound(snapshot: Snapshot, modes: Modes, objective: Objective) -> float:
    """What the weakest target's margin cannot exceed: as if every path had all of the power."""
    sending, hearing = modes == TRANSMIT, modes == RECEIVE
    gain = np.sum(np.abs(snapshot.steering) ** 2, axis=2)
    paths = np.abs(snapshot.rcs[hearing][:, sending]) ** 2 * gain[hearing, None] * gain[sending]
    power_w = min(snapshot.power_budget_w, snapshot.station_power_w[sending].sum())
    sinr = paths.sum(axis=(0, 1)) * power_w / snapshot.sensing_noise_w
    return float(np.min(sinr / objective.weights, initial=np.inf))


REQUIRING = ("energy", "rate")


def objective_and_requirement(
    name: str,
    targets: int,
    weights: ArrayLike | None,
    required_sinr: ArrayLike | None,
    power_model: PowerModel | None,
) -> tuple[Objective, Requirement | None]:
    """From the arguments of ``solve``."""
    require_type("power_model", power_model, PowerModel | None, "a PowerModel")
    if name not in (names := [*EXPONENTS, *REQUIRING]):
        raise InputError(f"objective: there is no {name!r:.80}. {suggest(name, names)}")
    if power_model is not None and name != "energy":
        raise InputError("power_model is for the objective 'energy'. Choose it, or leave this out.")
    if name not in REQUIRING:
        if required_sinr is not None:
            raise InputError(
                "required_sinr is for the objectives 'energy' and 'rate'. Choose one, or leave"
                " it out."
            )
        return Objective.of(name, targets, weights), None
    if weights is not None:
        raise InputError(f"'{name}' takes no weights. Give each target its own required_sinr.")
    try:
        required = np.broadcast_to(np.asarray(required_sinr), targets).astype(float, casting="safe")
    except (TypeError, ValueError):
        required = np.array(np.nan)
    if not ((required > 0) & (required < np.inf)).all():
        raise InputError(
            f"'{name}' needs required_sinr: one positive number, or one for each of {targets}"
            f" targets. It is linear, not in dB; got {required_sinr!r:.80}."
        )
    requirement = Energy(power_model or PowerModel()) if name == "energy" else Rate()
    return Objective("max_min", required), requirement
