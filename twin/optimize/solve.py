"""One instant, solved: admit users, select modes, design beams and filters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.constants import MAX_EXHAUSTIVE_STATIONS
from twin.errors import InputError, suggest
from twin.optimize import checks
from twin.optimize.admission import admit, admit_for_any_split
from twin.optimize.duality import is_feasible, max_min_sinr
from twin.optimize.fast.solver import FastSolver
from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem, Solution, Solver
from twin.optimize.selection import SELECTIONS, Task
from twin.plugins import is_plugin
from twin.radio import Design, Snapshot
from twin.units import Bools

SOLVERS = ("fast", "reference")


def solve(
    snapshot: Snapshot,
    *,
    selection: str | Callable[..., Any] = "search",
    solver: str | Callable[..., Any] = "fast",
    objective: str = "sum",
    is_transmitter: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    pinned: Mapping[int, str] | None = None,
    start: ArrayLike | None = None,
    seed: int | np.random.Generator = 0,
    printed_null_space: bool = False,
) -> Design:
    """The design that senses best while every served user reaches their SINR target.

    Where not all targets can be met within the budget, as few users as needed are dropped:
    see ``Design.served``. With no target present, the users are served with the least power.

    Args:
        selection: ``search``, ``communication_centric``, ``sensing_centric``, ``joint``,
            ``random``, ``exhaustive``, or your own ``(snapshot) -> is_transmitter``.
        solver: ``fast``, ``reference``, or your own ``(snapshot, is_transmitter) -> Design``.
        objective: ``sum``, ``proportional_fair`` or ``max_min`` of the sensing SINRs.
        is_transmitter: [J] fixed modes, in place of ``selection``.
        weights: [L] positive weights of the targets in the objective.
        pinned: Station indices, each with the mode it must keep: ``transmit`` or ``receive``.
        start: [J] the modes in force. ``search`` also starts from them, and keeps them on a tie.
        seed: Of ``random`` selection.
        printed_null_space: Algorithms 2 and 3 project ``a`` as the paper prints it, instead of
            the ``conj(a)`` that points at the target.

    A plug-in is a callable or ``"module:callable"``. It is also given those of ``objective``,
    ``weights``, ``pinned`` and ``start`` that it names as parameters, and its result is checked.
    """
    _check_name("selection", selection, SELECTIONS)
    _check_name("solver", solver, SOLVERS)
    goal = Objective.of(objective, snapshot.targets, weights)
    splits = ModeConstraints.of(snapshot, pinned)
    in_force = None if start is None else checks.checked_modes(start, snapshot.stations, "start")
    offered = {"objective": objective, "weights": goal.weights, "pinned": pinned, "start": in_force}
    engine = _engine(solver)

    solution = None
    if is_transmitter is not None:
        modes = checks.checked_split(is_transmitter, splits, "is_transmitter")
        served = admit(snapshot, modes)
    elif is_plugin(selection):
        modes = checks.plugin_modes(checks.as_plugin(selection), snapshot, splits, offered)
        served = admit(snapshot, modes)
    else:
        _check_size(selection, splits)
        served, modes = admit_for_any_split(snapshot, splits)
        admitted = _only(snapshot, served)
        splits = ModeConstraints.of(admitted, pinned)
        rng = np.random.default_rng(seed)
        task = Task(admitted, goal, engine, splits, modes, in_force, rng, printed_null_space)
        if snapshot.targets:
            modes = SELECTIONS[str(selection)](task)
            solution = None if is_plugin(solver) else task.solve(modes)
        elif in_force is not None and splits.allows(in_force):
            modes = in_force if is_feasible(task.problem(in_force)) else modes

    if is_plugin(solver):
        return checks.plugin_design(checks.as_plugin(solver), snapshot, modes, offered)
    problem = Problem(_only(snapshot, served), modes)
    return _design(problem, solution or _beamform(problem, goal, engine), served)


def _beamform(problem: Problem, objective: Objective, engine: Solver) -> Solution:
    if problem.snapshot.targets:
        solution = engine.solve(problem, objective)
    else:
        beams = engine.least_power(problem)
        solution = None if beams is None else Solution(beams, 0.0, "converged", 0)
    # Admission has shown the targets feasible, but a cone solver can fail on the very edge.
    return solution or Solution(max_min_sinr(problem, enough=1).beams, 0.0, "stalled", 0)


def _design(problem: Problem, solution: Solution, served: Bools) -> Design:
    """The solution in watts, with an empty column for each dropped user."""
    design = problem.design(solution.beams)
    columns = np.concatenate([served, np.ones(design.beams.shape[2] - served.sum(), bool)])
    beams = np.zeros((*design.beams.shape[:2], len(columns)), dtype=complex)
    beams[:, :, columns] = design.beams
    return replace(design, beams=beams, served=served, status=solution.status, steps=solution.steps)


def _only(snapshot: Snapshot, served: Bools) -> Snapshot:
    return snapshot if served.all() else snapshot.subset(users=served)


def _engine(solver: object) -> Solver:
    """Modes for a plug-in beamformer are selected with the fast solver."""
    if solver == "reference":
        from twin.optimize.reference import ReferenceSolver  # cvxpy is slow to import

        return ReferenceSolver()
    return FastSolver()


def _check_name(argument: str, name: object, valid: Any) -> None:
    if not is_plugin(name) and name not in valid:
        raise InputError(f"{argument}: there is no {name!r}. {suggest(str(name), valid)}")


def _check_size(selection: object, splits: ModeConstraints) -> None:
    free = int(splits.free.sum())
    if selection == "exhaustive" and free > MAX_EXHAUSTIVE_STATIONS:
        raise InputError(
            f"selection: 'exhaustive' would solve 2^{free} splits. It is limited to"
            f" {MAX_EXHAUSTIVE_STATIONS} stations that are not pinned; use 'search'."
        )
