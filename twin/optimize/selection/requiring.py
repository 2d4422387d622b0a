"""The search under a requirement: who sleeps for ``energy``, and who listens for ``rate``."""

from dataclasses import replace
from functools import partial

import numpy as np

from twin.optimize.admission import importance_to_users
from twin.optimize.mode_constraints import flipped
from twin.optimize.objective import FLOOR
from twin.optimize.problem import Solution
from twin.optimize.requirement import Energy
from twin.optimize.selection.local import LocalSearch, nearness_rank, repaired, starting_splits
from twin.optimize.selection.search import search
from twin.optimize.selection.task import Task
from twin.optimize.sensing_model import ALL_TARGETS
from twin.radio.mode import OFF, RECEIVE, TRANSMIT, Modes, switched_off
from twin.radio.snapshot import changed
from twin.units import Floats

# Set by judgement; tests/benchmarks/energy.py shows what a change gains or costs.
# Headroom and gaps are natural logs, of which 0.23 is 1 dB.
CLIMBERS = 3  # the best splits of one size, from which the next is climbed
MANY_STATIONS = 64  # among more, only the best one climbs
SHORTLIST = 8
FINALISTS = 3
DOUBT = 0.5  # a split that is estimated to fall short by less is solved in full
NEAR_MISS = 0.97  # of the requirement: if one climb reaches less, no other starts are tried
GROWTH = 0.25  # of the stations awake: so many more are woken at a time
NEGLIGIBLE = 0.005  # of the power drawn: no further split is solved to save less
WORTHWHILE = 1.01  # the least factor on the users' SINR that a further split is solved for
MAX_RAISES = 12
WRONG_SIZE = 1e3  # what a score loses for each station too many or too few


def least_energy(task: Task) -> Modes:
    """Wake ever more stations, in the best modes for their number, until the requirement is met.

    Then try the numbers that were leapt over, and larger ones while the amplifiers could save what
    a further station costs. Where all stations fall short, this is ``search`` for ``max_min``.
    """
    sizes = _BySize(task)
    stations, short = task.snapshot.stations, sizes.fewest - 1
    while short < stations and sizes.value < 1:
        sizes.meets(short := min(short + max(1, int(GROWTH * short)), stations))
    if sizes.value < 1:
        sizes.consider(_for_the_weakest(task))
    # The first success shows how far the estimates are off, so the smaller sizes are open again.
    short, enough = sizes.fewest - 1, _awake(sizes.best)
    while sizes.value >= 1 and enough > short + 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if sizes.meets(middle) else (middle, enough)
    for size in range(enough + 1, stations + 1):
        if not sizes.could_save(size):
            break
        sizes.meets(size)
    for modes in task.in_force:
        if sizes.value < 1 or (task.may_reach(modes, sizes.value) and sizes.may_meet(modes)):
            sizes.consider(modes)
            if task.value(modes) >= sizes.value:
                return modes
    return sizes.best


def highest_rate(task: Task) -> Modes:
    """Climb on an estimate of the rate, then search for ``max_min`` at the rate reached."""
    rank = nearness_rank(task.snapshot, ALL_TARGETS)
    needs = _PowerNeeds(task)

    def estimate(splits: Modes) -> Floats:
        users, sensing = needs.shares(splits)
        return np.where(sensing < 1, np.log(np.abs(1 - sensing) / users + 1), -np.log(sensing))

    local = LocalSearch(estimate, task.splits, rank)
    local.climb(np.array([*starting_splits(rank, task.splits), task.fallback, *task.in_force]))
    likely = local.highest(SHORTLIST)
    best = task.best([*task.in_force, likely[0]])
    if task.value(best) < 1:
        best = task.best([best, *likely[:FINALISTS], task.fallback])
    if task.value(best) < 1:
        best = task.best([best, _for_the_weakest(task)])
    for _ in range(MAX_RAISES):
        if task.value(best) < 1 or (better := _higher_rate(task, best, likely)) is None:
            break
        best = better
    return best


def _higher_rate(task: Task, best: Modes, likely: Modes) -> Modes | None:
    """A split that still meets the requirement when the users ask for more than ``best`` gives."""
    snapshot, value = task.snapshot, task.value(best)
    asked = changed(snapshot, sinr_target=snapshot.sinr_target * value * WORTHWHILE)
    raised = replace(task.for_the_weakest, snapshot=asked)
    candidates = likely
    if snapshot.targets:
        score = partial(raised.scorer.score, ALL_TARGETS)
        local = LocalSearch(score, task.splits, nearness_rank(snapshot, ALL_TARGETS))
        local.climb(np.array([best, *likely[:CLIMBERS]]))
        near = flipped(best, task.splits.free)
        near = near[task.splits.allows(near)]
        near = near[np.argsort(-local.scores(near), kind="stable")[:SHORTLIST]]
        candidates = np.array([*local.highest(SHORTLIST), *likely, *near])
    tried = {best.tobytes()}
    for modes in candidates:
        if modes.tobytes() not in tried and task.may_reach(modes, value * WORTHWHILE):
            tried.add(modes.tobytes())
            if _margin(raised, modes) >= 1 and task.value(modes) > value:
                return modes
    return None


def _margin(task: Task, modes: Modes) -> float:
    """The weakest target's SINR over its requirement, by a single climb at full power."""
    if not task.snapshot.targets:
        return np.inf
    solution = task.solver.resume(task.problem(modes), task.objective, None)
    return 0.0 if solution is None else solution.value


def _for_the_weakest(task: Task) -> Modes:
    return search(task.for_the_weakest) if task.snapshot.targets else task.fallback


class _PowerNeeds:
    """How much of its transmitters' power a split needs, remembered from one climb to the next."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._known: dict[tuple[bytes, bool], Floats] = {}

    def shares(self, splits: Modes, refined: bool = False) -> Floats:
        """[2, n] for the users, and for the requirement."""
        keys, scorer = [(modes.tobytes(), refined) for modes in splits], self._task.scorer
        if new := [n for n, key in enumerate(keys) if key not in self._known]:
            shares = np.full((len(new), 2), FLOOR)
            shares[:, 0] += scorer.users_share(splits[new])
            if self._task.snapshot.targets:
                score = scorer.score(ALL_TARGETS, splits[new], refined)
                shares[:, 1] += np.exp(-np.fmax(score, -WRONG_SIZE / 2))
            self._known.update(zip([keys[n] for n in new], shares, strict=True))
        return np.array([self._known[key] for key in keys]).T

    def headroom(self, splits: Modes, refined: bool = False) -> Floats:
        """[n] the log of the power that there is over the power needed."""
        return -np.log(self.shares(splits, refined).sum(axis=0))


class _BySize:
    """The best splits with a given number of stations awake, and the ``best`` of all so far."""

    def __init__(self, task: Task) -> None:
        assert isinstance(task.requirement, Energy)
        self._task, self._energy, self._needs = task, task.requirement, _PowerNeeds(task)
        snapshot, splits = task.snapshot, task.splits
        pins = splits.widest[~splits.free]
        self.fewest = max(splits.fewest_transmitters, int(np.sum(pins == TRANSMIT)))
        self.fewest += max(1, int(np.sum(pins == RECEIVE)))
        self._rank = nearness_rank(snapshot, ALL_TARGETS)
        order = np.argsort(importance_to_users(snapshot))
        near = [switched_off(m, self._rank > 1) for m in starting_splits(self._rank, splits)]
        starts = [repaired(modes, splits, order) for modes in near]
        self._tops = {0: np.array(starts)}
        self._climbs: dict[bytes, Solution | None] = {}
        self._underrated = 0.0  # by how much the headroom of `best` exceeds its estimate
        self.best, self.value = task.fallback, -np.inf

    def meets(self, size: int) -> bool:
        """Whether a split of that size was found that meets the requirement."""
        if size not in self._tops:
            self._tops[size] = self._climb(size)
        top = self._tops[size]
        headroom, is_met = self._needs.headroom(top, refined=True) + self._underrated, False
        for n in np.argsort(-headroom, kind="stable")[:FINALISTS]:
            is_hopeful = _awake(top[n]) == size and headroom[n] > -DOUBT and self._may_save(top[n])
            if is_hopeful and self.may_meet(top[n]):
                self.consider(top[n])
                is_met |= self._task.value(top[n]) >= 1
        return is_met

    def may_meet(self, modes: Modes) -> bool:
        """By a single climb, since other starts take ten times as long and seldom do better."""
        task, key = self._task, modes.tobytes()
        if not task.snapshot.targets:
            return True
        if key not in self._climbs:
            self._climbs[key] = task.solver.resume(task.problem(modes), task.objective, None)
        return (climb := self._climbs[key]) is not None and climb.value > NEAR_MISS

    def consider(self, modes: Modes) -> None:
        task = self._task
        solution = task.solve(modes, self._climbs.get(modes.tobytes()))
        if solution and (value := task.value(modes)) > self.value:
            self.best, self.value = modes, value
            if value >= 1:
                headroom = -np.log(task.problem(modes).load(solution.beams) + FLOOR)
                estimate = self._needs.headroom(modes[None], refined=True)[0]
                self._underrated = max(headroom - estimate, 0.0)

    def could_save(self, size: int) -> bool:
        """Whether ``size`` stations that radiate nothing would draw less than ``best``."""
        modes = self.best.copy()
        modes[np.flatnonzero(modes == OFF)[: size - _awake(modes)]] = RECEIVE
        return self._may_save(modes)

    def _may_save(self, modes: Modes) -> bool:
        worthwhile = 1 + (self.value - 1) * (1 + NEGLIGIBLE)
        return self._energy.may_reach(self._task.snapshot, modes, worthwhile)

    def _climb(self, size: int) -> Modes:
        """[n, J] the best splits, from those of the nearest size and from the modes in force."""

        def score(splits: Modes) -> Floats:
            off_by = np.abs((splits != OFF).sum(axis=1) - size)
            return self._needs.headroom(splits) - WRONG_SIZE * off_by

        task, nearest = self._task, min(self._tops, key=lambda known: abs(known - size))
        in_force = [modes for modes in task.in_force if abs(_awake(modes) - size) <= 1]
        local = LocalSearch(score, task.splits, self._rank, may_sleep=True)
        climbers = 1 if task.snapshot.stations > MANY_STATIONS else CLIMBERS
        local.climb(np.array([*self._tops[nearest][:climbers], *in_force]))
        return local.highest(SHORTLIST)


def _awake(modes: Modes) -> int:
    return int(np.count_nonzero(modes != OFF))
