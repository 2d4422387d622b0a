"""One instant, solved: admit users, select modes, design beams and filters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.constants import MAX_EXHAUSTIVE_STATIONS
from twin.errors import InputError, counted, require_type, suggest, warn
from twin.optimize import checks
from twin.optimize.admission import admit_for_any_split, admit_for_carried_split, admitted_problem
from twin.optimize.delivery import on_air, within_sight
from twin.optimize.duality import is_feasible, max_min_sinr
from twin.optimize.fast import FastSolver
from twin.optimize.mode_constraints import ModeConstraints, NoSplitError, pins_among
from twin.optimize.objective import DB_PER_LOG
from twin.optimize.problem import Problem, Solution, Solver
from twin.optimize.requirement import Energy, objective_and_requirement
from twin.optimize.selection import SELECTIONS, Task
from twin.optimize.selection.patterns import PATTERNS
from twin.optimize.selection.requiring import highest_rate, least_energy
from twin.optimize.selection.task import beamform
from twin.optimize.textbook import PRECODERS, textbook_precoder
from twin.plugins import is_plugin
from twin.radio import Design, Snapshot, best_filters
from twin.radio.design import widened
from twin.radio.mode import OFF, RECEIVE, TRANSMIT, Modes, modes_of
from twin.radio.power import PowerModel
from twin.units import Bools


def _reference_solver() -> Solver:
    from twin.optimize.reference import ReferenceSolver  # cvxpy is slow to import

    return ReferenceSolver()


MAX_SLEEPING = 8  # for ``exhaustive`` over three modes: about as many splits as 12 with two
SOLVERS: dict[str, Callable[[], Solver]] = {"fast": FastSolver, "reference": _reference_solver}


def solve(
    snapshot: Snapshot,
    *,
    selection: str | Callable[..., Any] = "search",
    solver: str | Callable[..., Any] = "fast",
    objective: str = "sum",
    is_transmitter: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    required_sinr: ArrayLike | None = None,
    power_model: PowerModel | None = None,
    pinned: Mapping[int, str] | None = None,
    start: ArrayLike | None = None,
    seed: int | np.random.Generator = 0,
    printed_null_space: bool = False,
    sensing_share: float | None = None,
    serving_stations: int | None = None,
    fronthaul: Callable[..., Any] | None = None,
    tolerance_db: float | None = None,
) -> Design:
    """The design that senses best while every served user reaches their SINR target.

    Where not all targets can be met within the budget, as few users as needed are dropped:
    see ``Design.served``. With no target present, the users are served with the least power.

    The objectives ``energy`` and ``rate`` instead give every target its ``required_sinr``. Where
    that cannot be done, the design is the best for the weakest target, and its ``status`` is
    ``requirement_unmet``.

    The textbook solvers ``mrt``, ``zf`` and ``rzf`` are baselines, which heed no SINR target. A
    user whom they or a plug-in leave below it keeps their beam, but is not ``served``.

    A plug-in is a callable or ``"module:callable"``. It sees only the stations in service, is also
    given those of ``objective``, ``weights``, ``required_sinr``, ``pinned`` and ``start`` that it
    names as parameters, and has its result checked.

    Args:
        snapshot: The channels. Stations that are not ``in_service`` stay silent and deaf, whatever
            mode the other arguments give them, and their ``is_transmitter`` is False.
        selection: ``search``, ``communication_centric``, ``sensing_centric``, ``joint``,
            ``random``, ``exhaustive``, ``alternate``, ``nearest``, or your own
            ``(snapshot) -> is_transmitter``.
        solver: ``fast``, ``reference``, ``mrt``, ``zf``, ``rzf``, or your own
            ``(snapshot, is_transmitter) -> Design``.
        objective: ``sum``, ``proportional_fair`` or ``max_min`` of the sensing SINRs. ``energy``
            puts stations to sleep, for the least power drawn. ``rate`` raises all users' SINRs
            by the largest common factor over their targets.
        is_transmitter: [J] fixed modes, in place of ``selection``. A station given as -1 sleeps.
        weights: [L] positive weights of the targets in the first three objectives.
        required_sinr: For ``energy`` and ``rate``: the least sensing SINR, linear and before
            integration. One number, or [L].
        power_model: The terms of the power that ``energy`` saves. By default the published ones.
        pinned: Station indices, each with the mode it must keep: ``transmit`` or ``receive``.
        start: [J] the modes in force, with -1 for a station that sleeps. ``search`` also starts
            from them, and keeps them on a tie.
        seed: Of ``random`` selection.
        printed_null_space: Algorithms 2 and 3 project ``a`` as the paper prints it, instead of
            the ``conj(a)`` that points at the target.
        sensing_share: The part of the power, from 0 to 1, that a textbook solver aims at the
            targets, in ratio to their ``weights``. By default a half.
        serving_stations: A textbook solver serves each user from so many transmitters, those with
            the strongest channels. By default from all.
        fronthaul: For links whose grants depend on the modes, as from ``View.problem``. It is
            given n choices of modes [n, J] (1 to transmit, 0 to receive, -1 for neither), and
            returns which stations are carried under each, and their ``distortion``: both [n, J].
            The others keep their mode, but have no beams or filters.
        tolerance_db: The fast solver stops once a few steps together gain less than this, and
            ends a few times as far from its optimum. By default about 0.004, and up to 0.02 in
            a large network. It is for the first three objectives.

    Returns:
        Modes, beams and filters that meet the budget, each station's limit and the SINR target
        of every served user.

    Raises:
        InputError: An argument or a plug-in's result is wrong, or the stations in service cannot
            be split into at least one transmitter and one receiver.

    Example:
        >>> snapshot = twin.snapshot("paper", seed=3)
        >>> design = twin.solve(snapshot, pinned={0: "receive"})
        >>> bool(design.is_transmitter[0]), bool(design.served.all())
        (False, True)
        >>> saving = twin.solve(snapshot, objective="energy", required_sinr=1e-4)
        >>> saving.status, bool(saving.is_awake.sum() < 8)
        ('converged', True)
    """
    require_type("snapshot", snapshot, Snapshot, "a twin.Snapshot, as from twin.snapshot(scenario)")
    require_type("objective", objective, str, "a name")
    require_type("pinned", pinned, (Mapping, type(None)), "a dict of station indices and modes")
    require_type("fronthaul", fronthaul, (Callable, type(None)), "a function of the modes")
    _check_name("selection", selection, [*SELECTIONS, *PATTERNS])
    _check_name("solver", solver, [*SOLVERS, *PRECODERS])
    textbook = textbook_precoder(solver, sensing_share, serving_stations)
    goal, requirement = objective_and_requirement(
        objective, snapshot.targets, weights, required_sinr, power_model
    )
    if tolerance_db is not None:
        goal = replace(goal, tolerance=_tolerance(tolerance_db, objective, requirement is not None))
    if objective != "sum" and ignores_objective(solver, selection, is_transmitter is not None):
        warn(f"objective has no effect: '{solver}' optimises nothing, and no modes are searched.")
    splits = ModeConstraints.of(snapshot, pinned)
    up = snapshot.in_service
    requires, may_sleep = requirement is not None, isinstance(requirement, Energy)
    held = None if start is None else checks.checked_modes(start, len(up), "start", True)[up]
    if held is not None and not may_sleep:
        held = np.maximum(held, RECEIVE)
    split = None if is_transmitter is None else _fixed_modes(is_transmitter, splits, up)
    if not up.all():
        snapshot = snapshot.subset(stations=up)
        pinned = None if pinned is None else pins_among(pinned, up)
        splits = _splits_in_service(snapshot, pinned, split)
    in_force = None if held is None else held == TRANSMIT
    offered = {
        "objective": objective,
        "weights": np.ones(snapshot.targets) if requires else goal.weights,
        "required_sinr": goal.weights if requires else None,
        "pinned": pinned,
        "start": held if may_sleep else in_force,
    }
    engine = SOLVERS.get(str(solver), FastSolver)()  # other solvers' modes are selected with `fast`
    links = fronthaul and checks.checked_fronthaul(fronthaul, up)

    task, served = None, np.ones(snapshot.users, bool)
    if split is None and is_plugin(selection):
        split = checks.plugin_modes(checks.as_plugin(selection), snapshot, splits, offered)
    elif split is None and selection in PATTERNS:
        split = modes_of(PATTERNS[str(selection)](snapshot, splits, goal.weights, in_force))
    elif split is None:
        _check_size(selection, splits, may_sleep)
        if links is None:
            served, fallback = admit_for_any_split(snapshot, splits)
        else:
            served, fallback = admit_for_carried_split(snapshot, splits, links, held)
        admitted = snapshot if served.all() else snapshot.subset(users=served)
        splits, rng = ModeConstraints.of(admitted, pinned), _generator(seed)
        admitted, aim = within_sight(admitted, goal, splits.widest, splits.free, or_none=requires)
        task = Task(
            admitted,
            aim,
            engine,
            splits,
            fallback,
            held,
            rng,
            printed_null_space,
            links,
            requirement,
        )
        split = _select(task, str(selection))

    problem, is_on = on_air(snapshot, split, links)
    snapshot, modes = problem.snapshot, problem.is_transmitter
    if is_plugin(solver):
        design = checks.plugin_design(checks.as_plugin(solver), snapshot, modes, offered)
    elif textbook:
        design = checks.judged(textbook.design(snapshot, modes, goal.weights), snapshot)
    else:
        seen, aim = within_sight(snapshot, goal, split[is_on], or_none=requires)
        is_known = task is not None and seen.targets == task.snapshot.targets
        if task and is_known and (solution := task.solve(split)):
            problem = task.problem(split)
        else:
            problem, served = admitted_problem(Problem(seen, modes))
            solution = beamform(problem, aim, requirement, engine)
        design = _design(problem, solution, served)
        if seen.targets < snapshot.targets:
            design = replace(design, filters=best_filters(snapshot, modes, design.beams))
    if requires:
        design = checks.against_requirement(design, snapshot, goal.weights)
    design = widened(checks.own_design(design, snapshot), is_on)
    return widened(replace(design, is_transmitter=split == TRANSMIT, is_awake=split != OFF), up)


def ignores_objective(solver: object, selection: object, has_modes: bool) -> bool:
    """Whether ``solve`` chooses neither beams nor modes by the objective."""
    return str(solver) in PRECODERS and (has_modes or str(selection) in (*PATTERNS, "random"))


def _select(task: Task, method: str) -> Modes:
    """Under a requirement, all but ``search`` and ``exhaustive`` choose for the weakest target."""
    if task.requirement and method == "search":
        return least_energy(task) if isinstance(task.requirement, Energy) else highest_rate(task)
    if task.requirement and method != "exhaustive":
        task = task.for_the_weakest
    if task.snapshot.targets or task.requirement:
        return SELECTIONS[method](task)
    # With no target there is nothing to gain, so the modes in force stay if they can.
    start = task.start
    if start is not None and task.splits.allows(start) and is_feasible(task.problem(start)):
        return start
    return task.fallback


def _design(problem: Problem, solution: Solution | None, served: Bools) -> Design:
    """The solution in watts, with an empty column for each dropped user."""
    # Admission has shown the targets feasible, but a cone solver can fail on the very edge.
    solution = solution or Solution(max_min_sinr(problem, enough=1).beams, 0.0, "stalled", 0)
    design = problem.design(solution.beams, solution.filters)
    beams = design.beams
    if not served.all():
        columns = np.concatenate([served, np.ones(beams.shape[2] - served.sum(), bool)])
        beams = np.zeros((*beams.shape[:2], len(columns)), dtype=complex)
        beams[:, :, columns] = design.beams
    return replace(design, beams=beams, served=served, status=solution.status, steps=solution.steps)


def _fixed_modes(is_transmitter: ArrayLike, splits: ModeConstraints, up: Bools) -> Modes:
    """The modes of the stations marked in ``up``. The others may disagree with their pins."""
    given = checks.checked_modes(is_transmitter, len(up), "is_transmitter", may_sleep=True)
    checks.require_split(np.where(up, given, splits.pin(given)), splits, "is_transmitter")
    return given[up]


def _splits_in_service(
    snapshot: Snapshot, pinned: Mapping[int, str] | None, modes: Modes | None
) -> ModeConstraints:
    try:
        splits = ModeConstraints.of(snapshot, pinned)
        if modes is not None:
            checks.require_split(modes, splits, "is_transmitter")
    except NoSplitError:
        raise NoSplitError(
            f"in_service leaves {counted(snapshot.stations, 'station')}, and a design needs a"
            " transmitter and a receiver among them: free their modes, or solve another instant."
        ) from None
    return splits


def _tolerance(tolerance_db: Any, objective: str, has_requirement: bool) -> float:
    if has_requirement:
        raise InputError(
            f"tolerance_db: '{objective}' meets its requirement exactly. Leave it out."
        )
    if not isinstance(tolerance_db, Real) or not 0 < float(tolerance_db) <= 1:
        raise InputError(f"tolerance_db must be above 0 and at most 1, not {tolerance_db!r:.80}.")
    return float(tolerance_db) / DB_PER_LOG


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number from 0 up or a NumPy Generator, not {seed!r:.80}."
        ) from None


def _check_name(argument: str, name: object, valid: Any) -> None:
    if not is_plugin(name) and not (isinstance(name, str) and name in valid):
        raise InputError(f"{argument}: there is no {name!r:.80}. {suggest(str(name), valid)}")


def _check_size(selection: object, splits: ModeConstraints, may_sleep: bool) -> None:
    free, most = int(splits.free.sum()), MAX_SLEEPING if may_sleep else MAX_EXHAUSTIVE_STATIONS
    if selection == "exhaustive" and free > most:
        raise InputError(
            f"selection: 'exhaustive' would solve {2 + may_sleep}^{free} splits. It is limited to"
            f" {most} stations that are not pinned; use 'search'."
        )
