"""Choose modes for the whole time that they will be held."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.objective import Objective
from twin.optimize.problem import ALL_TARGETS
from twin.optimize.selection.local import LocalSearch, nearness_rank, repaired, starting_splits
from twin.optimize.selection.search import FOCUS_GAP
from twin.optimize.solvers import scorer_for
from twin.radio import Snapshot
from twin.units import Bools, Floats

DB_PER_LOG = 10 / np.log(10)


def held_modes(
    futures: Sequence[Snapshot],
    *,
    start: Bools | None = None,
    objective: str = "sum",
    weights: ArrayLike | None = None,
    pinned: Mapping[int, str] | None = None,
    switch_cost_db: Callable[[int], float] = lambda _: 0.0,
) -> Bools:
    """[J] the modes with the best mean score in dB over ``futures``, less the cost of switching.

    ``switch_cost_db`` is given the number of stations that would change from ``start``. The
    result is ``start`` where nothing beats it.
    """
    first = futures[0]
    room = first.antennas * min(
        first.stations - 1, int(ModeConstraints.of(first, pinned).may_transmit.sum())
    )
    splits = ModeConstraints.of(first.subset(users=np.arange(first.users) < room), pinned)
    everyone = np.arange(first.stations)
    starts = [repaired(everyone % 2 == 0 if start is None else np.array(start), splits, everyone)]
    if first.targets == 0:
        return starts[0]

    goal = Objective.of(objective, first.targets, weights)
    scores, favourites = [], []
    for future in futures:
        scorer = scorer_for(future, goal)
        own_starts = [starting_splits(nearness_rank(future, f), splits) for f in scorer.focuses]
        each = [scorer.score(focus) for focus in scorer.focuses]
        best = np.array([f(np.array(s)).max() for f, s in zip(each, own_starts, strict=True)])
        scores.append([f for f, b in zip(each, best, strict=True) if b > max(best) - FOCUS_GAP])
        favourites += own_starts[np.argmax(best)]

    def expected(candidates: Bools) -> Floats:
        mean = np.mean([np.max([f(candidates) for f in each], axis=0) for each in scores], axis=0)
        if start is None:
            return mean
        changes = np.sum(candidates != start, axis=1)
        return mean - np.array([switch_cost_db(int(n)) if n else 0 for n in changes]) / DB_PER_LOG

    search = LocalSearch(expected, splits, nearness_rank(first, ALL_TARGETS))
    ranking = np.argsort(-search.scores(np.array(favourites)), kind="stable")
    for modes in (*starts, *(favourites[i] for i in ranking[:2])):
        search.climb(modes)
    return search.highest(1)[0].copy()
