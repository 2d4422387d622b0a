"""Drop as few users as needed for the rest to reach their SINR targets."""

from itertools import combinations
from math import comb

import numpy as np

from twin.optimize.delivery import Fronthaul, on_air
from twin.optimize.duality import interior, is_feasible, max_min_sinr
from twin.optimize.mode_constraints import ModeConstraints, flipped
from twin.optimize.problem import Problem
from twin.radio import Snapshot
from twin.radio.mode import RECEIVE, TRANSMIT, Modes, modes_of
from twin.units import Bools, Floats

MAX_SUBSETS = 1000  # enough to prove the fewest drops for up to 12 users
MAX_RECEIVERS_TRIED = 16  # all of them in the paper's network; set by judgement
SPLITS_TRIED = 24  # on links that cannot carry every split alike; set by judgement


def admit(snapshot: Snapshot, is_transmitter: Bools, at_least: int = 0) -> Bools:
    """[K] the users to serve with these transmitters.

    The costliest user is dropped until the rest fit. Larger sets are then tried one by one, as
    long as there are few enough of them. Sets smaller than ``at_least`` are of no interest to the
    caller, which saves that search.
    """
    users = snapshot.users
    room = min(users, snapshot.antennas * int(is_transmitter.sum()))

    def among(served: Bools) -> Problem:
        return Problem(snapshot if served.all() else snapshot.subset(users=served), is_transmitter)

    served = np.ones(users, bool)
    while True:
        crowded = served.sum() > room
        state = max_min_sinr(among(served), enough=np.inf if crowded else 1)
        if state.margin >= 1 and not crowded:
            break
        served[np.flatnonzero(served)[np.argmax(state.uplink_power)]] = False

    while (size := max(int(served.sum()) + 1, at_least)) <= room:
        if comb(users, size) <= MAX_SUBSETS:
            larger = [np.isin(np.arange(users), kept) for kept in combinations(range(users), size)]
        else:
            larger = list(served | np.eye(users, dtype=bool)[~served])
        found = next((trial for trial in larger if is_feasible(among(trial))), None)
        if found is None:
            break
        served = found
    return served


def admit_on_air(
    snapshot: Snapshot, modes: Modes, fronthaul: Fronthaul | None, at_least: int = 0
) -> Bools:
    """As ``admit``, with the transmitters that the links carry."""
    problem, _ = on_air(snapshot, modes, fronthaul)
    return admit(problem.snapshot, problem.is_transmitter, at_least)


def admitted_problem(problem: Problem) -> tuple[Problem, Bools]:
    """The problem of the users that ``admit`` serves, and [K] which they are."""
    snapshot, is_transmitter = problem.snapshot, problem.is_transmitter
    users, antennas = problem.users.shape
    if users <= antennas and interior(problem).margin >= 1:
        return problem, np.ones(users, bool)
    served = admit(snapshot, is_transmitter)
    return Problem(snapshot.subset(users=served), is_transmitter), served


def importance_to_users(snapshot: Snapshot) -> Floats:
    """[J] the sum over the users of each station's share of their channel gain."""
    strength = np.sum(np.abs(snapshot.user_channel) ** 2, axis=2)
    return np.sum(strength / (strength.sum(axis=0) + np.finfo(float).tiny), axis=1)


def admit_for_any_split(snapshot: Snapshot, splits: ModeConstraints) -> tuple[Bools, Modes]:
    """[K] the users to serve when the modes are free, and [J] a split that can serve them.

    A further transmitter never harms the users, so only splits with one receiver need be tried.
    """
    widest = splits.widest == TRANSMIT
    if RECEIVE in splits.widest:
        return admit(snapshot, widest), splits.widest
    importance = importance_to_users(snapshot)
    candidates = flipped(splits.widest, splits.free)[np.argsort(importance[splits.free])]
    served, split = admit(snapshot, candidates[0] == TRANSMIT), candidates[0]
    if served.all():
        return served, split
    bound = min(admit(snapshot, widest).sum(), snapshot.antennas * (widest.sum() - 1))
    for candidate in candidates[1:MAX_RECEIVERS_TRIED]:
        if served.sum() >= bound:
            break
        more = admit(snapshot, candidate == TRANSMIT, at_least=int(served.sum()) + 1)
        if more.sum() > served.sum():
            served, split = more, candidate
    return served, split


def admit_for_carried_split(
    snapshot: Snapshot, splits: ModeConstraints, fronthaul: Fronthaul, start: Modes | None
) -> tuple[Bools, Modes]:
    """As ``admit_for_any_split``, where a further transmitter takes bits from the others.

    No split is then known to be best for the users, so the modes in force and seeded ones are
    tried as well.
    """
    drawn = np.random.default_rng(0).random((SPLITS_TRIED, snapshot.stations)) < 0.5
    others = splits.pin(np.array([*([] if start is None else [start]), *modes_of(drawn)]))
    split = admit_for_any_split(snapshot, splits)[1]
    served = admit_on_air(snapshot, split, fronthaul)
    for candidate in others[(others == RECEIVE).any(axis=1) & (others == TRANSMIT).any(axis=1)]:
        if served.all():
            break
        more = admit_on_air(snapshot, candidate, fronthaul, at_least=int(served.sum()) + 1)
        if more.sum() > served.sum():
            served, split = more, candidate
    return served, split
