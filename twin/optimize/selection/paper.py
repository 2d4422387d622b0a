"""Algorithms 2, 3 and 4 of the paper, for any solver.

All three start with every station transmitting and turn one into a receiver in each round. They
differ in how they rank the stations and in how they update the beams.
"""

from collections.abc import Callable

import numpy as np

from twin.optimize.mode_constraints import flipped
from twin.optimize.null_space import null_space_beam
from twin.optimize.selection.task import Task
from twin.radio.mode import RECEIVE, TRANSMIT, Modes
from twin.units import Complexes

# Beams are [J, M, S] here, since the set of transmitters keeps changing.
Merit = Callable[[Modes, Complexes], float]  # of a split, given the previous round's beams
Update = Callable[[Modes, Complexes], Complexes | None]  # None where the users cannot be served


def communication_centric(task: Task) -> Modes:
    """Algorithm 2: the station that spends least on the users becomes a receiver.

    The listing prints ``arg max``; the text, which this follows, says the least power.
    """
    task = task.with_ample_links

    def power_saved(modes: Modes, beams: Complexes) -> float:
        return -float(np.sum(np.abs(beams[modes == RECEIVE, :, : task.snapshot.users]) ** 2))

    return _peel(task, _linear_beams(task, task.splits.widest), power_saved, _linear(task))


def sensing_centric(task: Task) -> Modes:
    """Algorithm 3: the best receiver, were the whole budget in the null-space beam."""
    task = task.with_ample_links

    def sensing_alone(modes: Modes, _: Complexes) -> float:
        problem = task.problem(modes)
        beam = problem.at_full_power(null_space_beam(problem, 1, task.printed_null_space))
        return _sensing(task, modes, problem.by_station(beam))

    return _peel(task, _linear_beams(task, task.splits.widest), sensing_alone, _linear(task))


def joint(task: Task) -> Modes:
    """Algorithm 4: the best receiver under the present beams, then one step of Algorithm 1."""
    task = task.with_ample_links

    def step(modes: Modes, beams: Complexes) -> Complexes | None:
        problem = task.problem(modes)
        stepped = task.solver.step(problem, task.objective, problem.by_antenna(beams))
        return None if stepped is None else problem.by_station(stepped)

    problem = task.problem(task.splits.widest)
    start = task.solver.max_min(problem) if task.snapshot.users else null_space_beam(problem, 1)
    return _peel(task, problem.by_station(start), lambda m, b: _sensing(task, m, b), step)


def _peel(task: Task, beams: Complexes | None, merit: Merit, update: Update) -> Modes:
    """Make receivers until the objective falls, the users cannot be served or too few transmit.

    The paper ends on the split that made the objective fall; this returns the one before it.
    """
    modes, best = task.splits.widest, -np.inf
    if beams is not None and RECEIVE in modes:  # pinned receivers make the start a split already
        beams = update(modes, beams)
        best = -np.inf if beams is None else _sensing(task, modes, beams)
    while beams is not None and np.sum(modes == TRANSMIT) > task.splits.fewest_transmitters:
        candidates = flipped(modes, (modes == TRANSMIT) & task.splits.free)
        ranking = np.argsort([-merit(candidate, beams) for candidate in candidates], kind="stable")
        # The first receiver is compulsory, so there the runners-up get their turn.
        updated = None
        for candidate in candidates[ranking[:1] if RECEIVE in modes else ranking]:
            if (updated := update(candidate, beams)) is not None:
                break
        if updated is None or (value := _sensing(task, candidate, updated)) <= best:
            break
        modes, beams, best = candidate, updated, value
    return modes if best > -np.inf else task.fallback


def _linear(task: Task) -> Update:
    return lambda modes, _: _linear_beams(task, modes)


def _linear_beams(task: Task, modes: Modes) -> Complexes | None:
    """Least-power beams for the users, and as strong a null-space beam as there is room for."""
    problem = task.problem(modes)
    users = task.solver.least_power(problem)
    if users is None:
        return None
    sensing = null_space_beam(problem, 1 - np.sum(np.abs(users) ** 2), task.printed_null_space)
    if problem.is_limited:
        room, wanted = 1 - problem.shares(users), problem.shares(sensing)
        sensing *= np.sqrt(np.min(np.maximum(room, 0)[wanted > 0] / wanted[wanted > 0], initial=1))
    return problem.by_station(np.hstack([users, sensing]))


def _sensing(task: Task, modes: Modes, beams: Complexes) -> float:
    problem = task.problem(modes)
    return task.solver.value(problem, task.objective, problem.by_antenna(beams))
