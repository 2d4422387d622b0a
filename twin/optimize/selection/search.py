"""The default selection: climb on the mode score from several starts, then solve the best."""

from functools import partial
from typing import NamedTuple

import numpy as np

from twin.optimize.delivery import SplitScorer
from twin.optimize.duality import is_crowded
from twin.optimize.mode_constraints import flipped
from twin.optimize.objective import FLOOR
from twin.optimize.selection.local import (
    LocalSearch,
    nearness_rank,
    neighbourhood,
    repaired,
    starting_splits,
)
from twin.optimize.selection.paper import joint, sensing_centric
from twin.optimize.selection.task import Task
from twin.optimize.sensing_model import ALL_TARGETS
from twin.radio.mode import RECEIVE, TRANSMIT, Modes, modes_of
from twin.units import Floats

# Set by judgement; tests/benchmarks/selection.py and noncoherent.py show what a change does.
# Scores and gaps are in the natural log of the objective, of which 0.23 is 1 dB.
MAX_FOCUSES = 3
FOCUS_GAP = 1.0  # a target that starts this far below the best score is not climbed for
SHORTLIST = 8  # for each focus
SOLE_SHORTLIST = 12  # where there is only one
RESCORED_GAP = 0.3  # a neighbourhood whose best is this far below is not scored on the whole
LONE_RECEIVERS = 2  # for each target
ROUGH_DISTORTION = 0.005  # 4 bits or fewer
FEW_STATIONS = 10  # among so few, the non-coherent score has many local optima
RESTARTS = 6  # of the shortlist, from the best of which a search by full solves begins
MISJUDGED = 0.15  # a winner this far below its score discredits the ranking
MANY_STATIONS = 64  # among more, that search would take hours
MAX_FULL_SOLVES = 20  # no further round of flips begins after this many


class Effort(NamedTuple):
    random_starts: int  # for each focus, beside the two that alternate
    focus_gap: float
    confirmed: float  # the best split wins outright if its full solve is this close to its score
    finalists: int  # the most splits that are solved in full
    finalist_gap: float  # how far below the best they may score


class _Scored(NamedTuple):
    focus: int
    scores: Floats  # [n]
    splits: Modes  # [n, J]


QUICK = Effort(0, FOCUS_GAP, 0.03, 2, 0.07)
THOROUGH = Effort(4, 3 * FOCUS_GAP, 0.0, 8, 0.35)


def search(task: Task) -> Modes:
    """The best split found; the modes in force where nothing beats them."""
    in_force = task.in_force
    effort = THOROUGH if _is_rough(task) else QUICK
    scores, shortlist, is_large = _shortlist(task, in_force, effort)
    winner = shortlist[0]
    if not abs(_solved_score(task, winner) - scores[0]) < effort.confirmed:
        winner = task.best(shortlist[scores > scores[0] - effort.finalist_gap][: effort.finalists])
    if task.snapshot.antennas == 1:
        winner = task.best([winner, *_lone_receivers(task)])
    if is_crowded(task.problem(winner)) or _solved_score(task, winner) < scores[0] - MISJUDGED:
        if task.snapshot.stations > MANY_STATIONS:
            winner = task.best([winner, *_with_fewer_receivers(task, winner), task.fallback])
        else:
            winner = _search_in_full(task, [winner, *in_force, *shortlist[:RESTARTS]])
    elif is_large:  # the score has held, and the modes in force were ranked by it
        return winner
    for modes in in_force:
        if task.may_reach(modes, task.value(winner)) and task.value(modes) >= task.value(winner):
            winner = modes
    return winner


def _is_rough(task: Task) -> bool:
    """Whether much rests on what a score only estimates: the users' streams, or a minimum."""
    snapshot = task.snapshot
    is_coarse = snapshot.antennas == 1 or snapshot.distortion.max() > ROUGH_DISTORTION
    is_cramped = task.objective.is_minimum or snapshot.stations <= FEW_STATIONS
    return is_coarse or (is_cramped and not snapshot.coherent)


def _lone_receivers(task: Task) -> Modes:
    """[n, J] splits whose only free receiver is one of the stations nearest to a target.

    With one antenna, the transmitters must null the direct path for it, which the score underrates.
    """
    is_near = nearness_rank(task.snapshot, ALL_TARGETS) < LONE_RECEIVERS
    splits = flipped(task.splits.widest, task.splits.free & is_near)
    return splits[task.splits.allows(splits)]


def _shortlist(task: Task, in_force: list[Modes], effort: Effort) -> tuple[Floats, Modes, bool]:
    """The scores [n] of the best splits [n, J], best first, and if neighbourhoods found them."""
    whole, prospects = task.scorer, []
    for focus in whole.model.focuses:
        rank = nearness_rank(task.snapshot, focus)
        starts = [*starting_splits(rank, task.splits), *in_force]
        if effort.random_starts:
            drawn = np.random.default_rng(focus + 1).random((effort.random_starts, len(rank))) < 0.5
            starts += [repaired(modes, task.splits, np.argsort(rank)) for modes in modes_of(drawn)]
        scorer = whole.among(neighbourhood(rank, task.splits, task.snapshot.antennas))
        local = LocalSearch(partial(scorer.score, focus), task.splits, rank)
        prospects.append((local.scores(np.array(starts)).max(), focus, starts, scorer, local))
    prospects.sort(key=lambda prospect: -prospect[0])

    best, found = -np.inf, []
    for first_score, focus, starts, scorer, local in prospects[:MAX_FOCUSES]:
        if first_score >= best - effort.focus_gap:
            best = max(best, local.climb(np.array(starts)))
            splits = local.highest(SHORTLIST if len(prospects) > 1 else SOLE_SHORTLIST)
            found.append(_Scored(focus, scorer.score(focus, splits, refined=True), splits))
    if scorer is not whole:
        least = max(each.scores.max() for each in found) - RESCORED_GAP
        found = [_rescored(whole, each, in_force) for each in found if each.scores.max() >= least]
    scores, splits = (np.concatenate(each) for each in list(zip(*found, strict=True))[1:])
    order = np.argsort(-scores, kind="stable")
    return scores[order], splits[order], scorer is not whole


def _rescored(whole: SplitScorer, found: _Scored, in_force: list[Modes]) -> _Scored:
    """The modes in force, and the best split of a neighbourhood, on the whole network."""
    splits = np.array([*in_force, found.splits[np.argmax(found.scores)]])
    return _Scored(found.focus, whole.score(found.focus, splits, refined=True), splits)


def _search_in_full(task: Task, candidates: list[Modes]) -> Modes:
    """Climb on full solves, for users who take most of the antennas or most of the power."""
    start = task.best([*candidates, task.fallback, sensing_centric(task), joint(task)])
    local = LocalSearch(
        lambda splits: np.array([_solved_score(task, modes) for modes in splits]),
        task.splits,
        nearness_rank(task.snapshot, ALL_TARGETS),
    )
    local.climb(start, max_scored=MAX_FULL_SOLVES)
    return local.highest(1)[0]


def _with_fewer_receivers(task: Task, modes: Modes) -> Modes:
    """[n, J] in which only the nearer half of the receivers listen, then a quarter, and so on."""
    rank = nearness_rank(task.snapshot, ALL_TARGETS)
    receivers = np.flatnonzero((modes == RECEIVE) & task.splits.free)
    receivers = receivers[np.argsort(rank[receivers], kind="stable")]
    splits = np.tile(modes, (max(len(receivers).bit_length() - 1, 0), 1))
    for n, split in enumerate(splits, start=1):
        split[receivers[len(receivers) >> n :]] = TRANSMIT
    return splits


def _solved_score(task: Task, modes: Modes) -> float:
    solution = task.solve(modes)
    return -np.inf if solution is None else float(np.log(solution.value + FLOOR))
