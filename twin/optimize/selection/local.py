"""Hill climbing over splits, on any score that takes many splits at once."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations, product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.sensing_model import ALL_TARGETS
from twin.radio import Snapshot
from twin.radio.mode import OFF, RECEIVE, TRANSMIT, Modes, modes_of
from twin.units import Bools, Floats, Ints

# Set by judgement; tests/benchmarks/selection.py and noncoherent.py show what a change does.
SWAP_CANDIDATES = 4  # on each side: the stations whose flip alone costs least
MOVABLE = 20  # the stations nearest to the targets are the ones that a climb changes
MOVABLE_PER_TARGET = 4
NEIGHBOURS = 48  # the stations that a score looks at: so many, or as many as have
NEIGHBOURING_ANTENNAS = 128
NEIGHBOURS_PER_TARGET = 8
LEAST_GAIN = 1e-3  # in the log of the objective


class _ModeChange(NamedTuple):
    mask: int  # of the bits of a split that change
    station: int
    before: int
    after: int


@cache
def _changes_of(station: int, roles: tuple[int, ...]) -> dict[int, list[_ModeChange]]:
    """By the mode before."""
    return {
        a: [_ModeChange((a ^ b) << 8 * station, station, a, b) for b in roles if b != a]
        for a in roles
    }


class LocalSearch:
    """A score over the allowed splits, with a memory of all that were scored.

    ``rank`` [J] is each station's ``nearness_rank``. Where stations ``may_sleep``, the far ones are
    changed too, since each costs the same and any may be needed for the users.
    """

    def __init__(
        self,
        score: Callable[[Modes], Floats],
        splits: ModeConstraints,
        rank: Ints,
        may_sleep: bool = False,
    ) -> None:
        self._score, self._splits, self._stations = score, splits, len(rank)
        # Far stations add little to an echo, and leaving them alone keeps large networks quick.
        movable = splits.free if may_sleep else _movable(rank, splits)
        # A split is kept as the integer with its bytes, since a climb is mostly bookkeeping.
        roles = (TRANSMIT, RECEIVE, *[OFF % 256] * may_sleep)
        self._changes = [(8 * j, _changes_of(j, roles)) for j in np.flatnonzero(movable).tolist()]
        self._swaps = list(combinations(roles, 2))
        self._seen: dict[int, float] = {}

    def scores(self, candidates: Modes) -> Floats:
        """Of ``candidates`` [n, J], which honour the pins; minus infinity where not allowed."""
        return np.array(self._look_up(list(map(_key, candidates))))

    def highest(self, count: int) -> Modes:
        """[n, J] the best splits scored so far, best first."""
        keys = sorted(self._seen, key=self._seen.__getitem__, reverse=True)[:count]
        return self._splits_of(key.to_bytes(self._stations, "little") for key in keys)

    def climb(self, modes: Modes, max_scored: float = np.inf) -> float:
        """Change stations while that gains, then swap two, until neither does. Returns the score.

        ``modes`` is [J], or [n, J] for climbs that advance together, which makes larger batches.
        """
        starts = np.atleast_2d(modes)
        climbers = dict(zip(map(_key, starts), self.scores(starts).tolist(), strict=True))
        best = max(climbers.values())
        while climbers and self._changes and len(self._seen) < max_scored:
            changes = {key: self._from(key) for key in climbers}
            scores = iter(self._look_up([k ^ c.mask for k, each in changes.items() for c in each]))
            moves = {
                key: self._moves(key, climbers[key], list(zip(each, scores, strict=False)))
                for key, each in changes.items()
            }
            self._look_up([move for each in moves.values() for move in each])
            before, climbers = climbers, {}
            for key, each in moves.items():
                reached = [self._seen.get(move, -np.inf) for move in each]
                if (score := max(reached, default=-np.inf)) > before[key] + LEAST_GAIN:
                    climbers[each[reached.index(score)]], best = score, max(best, score)
        return best

    def _from(self, key: int) -> list[_ModeChange]:
        return [c for shift, each in self._changes for c in each[key >> shift & 255]]

    def _moves(self, key: int, score: float, scored: list[tuple[_ModeChange, float]]) -> list[int]:
        """The splits to try next from ``key``, given the score after each single change."""
        scored.sort(key=itemgetter(1), reverse=True)
        gaining: dict[int, int] = {}
        for change, after in scored:
            if not after > score + LEAST_GAIN:
                break
            gaining.setdefault(change.station, change.mask)
        if masks := list(gaining.values()):
            # The best change, the best two together, the best four, ...
            return [key ^ sum(masks[: 2**n]) for n in range(len(masks).bit_length())]

        def best(before: int, after: int) -> list[int]:
            return [c.mask for c, _ in scored if c[2:] == (before, after)][:SWAP_CANDIDATES]

        return [key ^ x ^ y for a, b in self._swaps for x, y in product(best(a, b), best(b, a))]

    def _look_up(self, keys: list[int]) -> list[float]:
        seen, fewest = self._seen, self._splits.fewest_transmitters
        new = {
            key: modes
            for key in keys
            if key not in seen
            and RECEIVE in (modes := key.to_bytes(self._stations, "little"))
            and modes.count(TRANSMIT) >= fewest
        }
        if new:
            seen.update(zip(new, self._score(self._splits_of(new.values())).tolist(), strict=True))
        return [seen.get(key, -np.inf) for key in keys]

    def _splits_of(self, modes: Iterable[bytes]) -> Modes:
        return np.frombuffer(bytearray().join(modes), np.int8).reshape(-1, self._stations)


def _key(modes: Modes) -> int:
    return int.from_bytes(modes.tobytes(), "little")


def nearness_rank(snapshot: Snapshot, focus: int) -> Ints:
    """[J] 0 for the station with the strongest path to a target in focus, 1 for the next, ..."""
    steering = snapshot.steering if focus == ALL_TARGETS else snapshot.steering[:, [focus]]
    if not snapshot.targets:
        return np.arange(snapshot.stations)
    gain = np.sum(np.abs(steering) ** 2, axis=2)
    return np.argsort(np.argsort(-gain, axis=0), axis=0).min(axis=1)


def _movable(rank: Ints, splits: ModeConstraints) -> Bools:
    if len(rank) <= MOVABLE:
        return splits.free
    nearest = np.argsort(rank, kind="stable")
    movable = splits.free & (rank < MOVABLE_PER_TARGET)
    movable[nearest[splits.free[nearest]][:MOVABLE]] = True
    return movable


def neighbourhood(rank: Ints, splits: ModeConstraints, antennas: int) -> Bools:
    """[J] the stations that a climb changes and those around them; all of a small network."""
    if len(rank) <= (count := max(NEIGHBOURS, NEIGHBOURING_ANTENNAS // antennas)):
        return np.ones(len(rank), bool)
    near = _movable(rank, splits) | (rank < NEIGHBOURS_PER_TARGET)
    near[np.argsort(rank, kind="stable")[:count]] = True
    return near | (near.mean() > 0.75)


def starting_splits(rank: Ints, splits: ModeConstraints) -> list[Modes]:
    """Two splits that alternate transmitters and receivers outward from the targets.

    An echo needs a near transmitter and a near receiver, and which of the two nearest stations
    plays which part is too large a change for a climb to make.
    """
    nearest_first = np.argsort(rank, kind="stable")
    return [repaired(modes_of(rank % 2 == parity), splits, nearest_first) for parity in (0, 1)]


def repaired(modes: Modes, splits: ModeConstraints, order: Ints) -> Modes:
    """``modes`` made an allowed split, changing first the stations that come last in ``order``."""
    modes = splits.pin(modes)
    for station in order[splits.free[order]][::-1]:
        if splits.allows(modes):
            break
        modes[station] = TRANSMIT if RECEIVE in modes else RECEIVE
    return modes
