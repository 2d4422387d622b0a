"""The default selection: climb on sketches from several starts, then solve the best in full."""

import numpy as np

from twin.optimize.duality import ROOMY_MARGIN, is_crowded, max_min_sinr
from twin.optimize.fast.rank_one import ALL_TARGETS, RankOneScorer
from twin.optimize.objective import FLOOR
from twin.optimize.selection.local import LocalSearch, nearness_rank, starting_splits
from twin.optimize.selection.paper import joint, sensing_centric
from twin.optimize.selection.task import Task
from twin.units import Bools, Floats

# Heights and gaps are in the natural log of the objective, of which 0.23 is 1 dB.
MAX_FOCUSES = 3
FOCUS_GAP = 1.0  # a target that starts this far below the best summit is not climbed for
SHORTLIST = 12
SHORTLIST_ROUNDS = 12
FINALISTS = 2
FINALIST_GAP = 0.07
MISJUDGED = 0.15  # a winner this far below its sketch discredits the sketch's ranking
MAX_FULL_SOLVES = 20  # no further round of flips begins after this many


def search(task: Task) -> Bools:
    """The best split found; the modes in force where nothing beats them."""
    pinned = [] if task.start is None else [task.splits.pin(task.start)]
    in_force = [modes for modes in pinned if task.splits.allows(modes)]
    heights, shortlist = _shortlist(task, in_force)
    finalists = shortlist[heights > heights[0] - FINALIST_GAP][:FINALISTS]
    winner = max([*in_force, *finalists], key=task.value)
    problem = task.problem(winner)
    crowded = is_crowded(problem, max_min_sinr(problem, enough=ROOMY_MARGIN).margin)
    if crowded or _height(task, winner) < heights[0] - MISJUDGED:
        winner = _search_in_full(task, [winner, *shortlist[: SHORTLIST // 2]])
    return np.array(winner)


def _shortlist(task: Task, in_force: list[Bools]) -> tuple[Floats, Bools]:
    """The heights [n] of the splits [n, J] that sketch best, best first."""
    scorer = RankOneScorer(task.snapshot, task.objective)
    prospects = []
    for focus in scorer.focuses:
        rank = nearness_rank(task.snapshot, focus)
        starts = [*starting_splits(rank, task.splits), *in_force]
        landscape = LocalSearch(scorer.score(focus), task.splits, rank)
        prospects.append((landscape.heights(np.array(starts)).max(), focus, starts, landscape))
    prospects.sort(key=lambda prospect: -prospect[0])

    summit, heights, splits = -np.inf, [], []
    for height, focus, starts, landscape in prospects[:MAX_FOCUSES]:
        if height >= summit - FOCUS_GAP:
            summit = max(summit, *(landscape.climb(start) for start in starts))
            splits.append(landscape.highest(SHORTLIST))
            heights.append(scorer.score(focus, SHORTLIST_ROUNDS)(splits[-1]))
    order = np.argsort(-np.concatenate(heights), kind="stable")
    return np.concatenate(heights)[order], np.concatenate(splits)[order]


def _search_in_full(task: Task, candidates: list[Bools]) -> Bools:
    """Climb on full solves, for users who take most of the antennas or most of the power."""
    start = max([*candidates, task.fallback, sensing_centric(task), joint(task)], key=task.value)
    landscape = LocalSearch(
        lambda splits: np.array([_height(task, modes) for modes in splits]),
        task.splits,
        nearness_rank(task.snapshot, ALL_TARGETS),
    )
    landscape.climb(start, max_scored=MAX_FULL_SOLVES)
    return landscape.highest(1)[0]


def _height(task: Task, modes: Bools) -> float:
    solution = task.solve(modes)
    return -np.inf if solution is None else float(np.log(solution.value + FLOOR))
