"""Choose modes for the whole time that they will be held."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from twin.optimize.delivery import Fronthaul, SplitScorer, within_sight
from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.objective import DB_PER_LOG, Objective
from twin.optimize.selection.local import (
    LocalSearch,
    nearness_rank,
    neighbourhood,
    repaired,
    starting_splits,
)
from twin.optimize.selection.search import FOCUS_GAP
from twin.optimize.sensing_model import ALL_TARGETS
from twin.radio import Snapshot
from twin.radio.mode import TRANSMIT, Modes, modes_of
from twin.units import Bools, Floats


def held_modes(
    futures: Sequence[Snapshot],
    *,
    start: Bools | None = None,
    objective: str = "sum",
    weights: ArrayLike | None = None,
    pinned: Mapping[int, str] | None = None,
    fronthaul: Fronthaul | None = None,
    switch_cost_db: Callable[[int], float] = lambda _: 0.0,
) -> Bools:
    """[J] the transmitters that score best in dB over ``futures``, less the cost of switching.

    ``switch_cost_db`` is given the number of stations that would change from ``start``. The
    result is ``start`` where nothing beats it.
    """
    first = futures[0]
    may_transmit = int(np.sum(ModeConstraints.of(first, pinned).widest == TRANSMIT))
    room = first.antennas * min(first.stations - 1, may_transmit)
    splits = ModeConstraints.of(first.subset(users=np.arange(first.users) < room), pinned)
    everyone = np.arange(first.stations)
    in_force = modes_of(everyone % 2 == 0 if start is None else start)
    nearest_allowed = repaired(in_force, splits, everyone)
    if first.targets == 0:
        return nearest_allowed == TRANSMIT

    goal = Objective.of(objective, first.targets, weights)
    scores, favourites, rank = [], [], nearness_rank(first, ALL_TARGETS)
    for future in futures:
        future, aim = within_sight(future, goal, splits.widest, splits.free)
        scorer = SplitScorer(future, aim, fronthaul).among(
            neighbourhood(rank, splits, first.antennas)
        )
        focuses = scorer.model.focuses
        own_starts = [starting_splits(nearness_rank(future, f), splits) for f in focuses]
        each = [partial(scorer.score, focus) for focus in focuses]
        best = np.array([f(np.array(s)).max() for f, s in zip(each, own_starts, strict=True)])
        scores.append([f for f, b in zip(each, best, strict=True) if b > max(best) - FOCUS_GAP])
        favourites += own_starts[np.argmax(best)]

    def expected(candidates: Modes) -> Floats:
        mean = np.mean([np.max([f(candidates) for f in each], axis=0) for each in scores], axis=0)
        if start is None:
            return mean
        changes = np.sum(candidates != in_force, axis=1)
        return mean - np.array([switch_cost_db(int(n)) if n else 0 for n in changes]) / DB_PER_LOG

    search = LocalSearch(expected, splits, rank)
    ranking = np.argsort(-search.scores(np.array(favourites)), kind="stable")
    for modes in (nearest_allowed, *(favourites[i] for i in ranking[:2])):
        search.climb(modes)
    return search.highest(1)[0] == TRANSMIT
