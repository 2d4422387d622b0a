"""The default selection: climb on the mode score from several starts, then solve the best."""

import numpy as np

from twin.optimize.duality import ROOMY_MARGIN, is_crowded, max_min_sinr
from twin.optimize.objective import FLOOR
from twin.optimize.problem import ALL_TARGETS
from twin.optimize.selection.local import LocalSearch, nearness_rank, starting_splits
from twin.optimize.selection.paper import joint, sensing_centric
from twin.optimize.selection.task import Task
from twin.optimize.solvers import scorer_for
from twin.units import Bools, Floats

# Scores and gaps are in the natural log of the objective, of which 0.23 is 1 dB.
MAX_FOCUSES = 3
FOCUS_GAP = 1.0  # a target that starts this far below the best score is not climbed for
SHORTLIST = 12
FINALISTS = 2
FINALIST_GAP = 0.07
MISJUDGED = 0.15  # a winner this far below its score discredits the ranking
MAX_FULL_SOLVES = 20  # no further round of flips begins after this many


def search(task: Task) -> Bools:
    """The best split found; the modes in force where nothing beats them."""
    pinned = [] if task.start is None else [task.splits.pin(task.start)]
    in_force = [modes for modes in pinned if task.splits.allows(modes)]
    scores, shortlist = _shortlist(task, in_force)
    finalists = shortlist[scores > scores[0] - FINALIST_GAP][:FINALISTS]
    winner = max([*in_force, *finalists], key=task.value)
    problem = task.problem(winner)
    crowded = is_crowded(problem, max_min_sinr(problem, enough=ROOMY_MARGIN).margin)
    if crowded or _solved_score(task, winner) < scores[0] - MISJUDGED:
        winner = _search_in_full(task, [winner, *shortlist[: SHORTLIST // 2]])
    return np.array(winner)


def _shortlist(task: Task, in_force: list[Bools]) -> tuple[Floats, Bools]:
    """The scores [n] of the splits [n, J] that score best, best first."""
    scorer = scorer_for(task.snapshot, task.objective)
    prospects = []
    for focus in scorer.focuses:
        rank = nearness_rank(task.snapshot, focus)
        starts = [*starting_splits(rank, task.splits), *in_force]
        local = LocalSearch(scorer.score(focus), task.splits, rank)
        prospects.append((local.scores(np.array(starts)).max(), focus, starts, local))
    prospects.sort(key=lambda prospect: -prospect[0])

    best, scores, splits = -np.inf, [], []
    for first_score, focus, starts, local in prospects[:MAX_FOCUSES]:
        if first_score >= best - FOCUS_GAP:
            best = max(best, *(local.climb(start) for start in starts))
            splits.append(local.highest(SHORTLIST))
            scores.append(scorer.score(focus, refined=True)(splits[-1]))
    order = np.argsort(-np.concatenate(scores), kind="stable")
    return np.concatenate(scores)[order], np.concatenate(splits)[order]


def _search_in_full(task: Task, candidates: list[Bools]) -> Bools:
    """Climb on full solves, for users who take most of the antennas or most of the power."""
    start = max([*candidates, task.fallback, sensing_centric(task), joint(task)], key=task.value)
    local = LocalSearch(
        lambda splits: np.array([_solved_score(task, modes) for modes in splits]),
        task.splits,
        nearness_rank(task.snapshot, ALL_TARGETS),
    )
    local.climb(start, max_scored=MAX_FULL_SOLVES)
    return local.highest(1)[0]


def _solved_score(task: Task, modes: Bools) -> float:
    solution = task.solve(modes)
    return -np.inf if solution is None else float(np.log(solution.value + FLOOR))
