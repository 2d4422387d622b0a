"""Hill climbing over splits, on any score that takes many splits at once."""

from collections.abc import Callable

import numpy as np

from twin.optimize.mode_constraints import ModeConstraints, flipped
from twin.optimize.problem import ALL_TARGETS
from twin.radio import Snapshot
from twin.units import Bools, Floats, Ints

SWAP_CANDIDATES = 4  # on each side: the stations whose flip alone costs least
MOVABLE = 20  # the stations nearest to the targets are the ones that a climb changes
MOVABLE_PER_TARGET = 4
LEAST_GAIN = 1e-3  # in the log of the objective


class LocalSearch:
    """A score over the allowed splits, with a memory of all that were scored.

    ``rank`` [J] is each station's ``nearness_rank``.
    """

    def __init__(
        self, score: Callable[[Bools], Floats], splits: ModeConstraints, rank: Ints
    ) -> None:
        self._score, self._splits = score, splits
        # Far stations add little to an echo, and leaving them alone keeps large networks quick.
        nearest_free = [j for j in np.argsort(rank, kind="stable") if splits.free[j]]
        self._movable = splits.free & (rank < MOVABLE_PER_TARGET)
        self._movable[nearest_free[:MOVABLE]] = True
        self._seen: dict[bytes, float] = {}

    def scores(self, candidates: Bools) -> Floats:
        """The score of each of ``candidates`` [n, J]; minus infinity where it is not allowed."""
        keys = [candidate.tobytes() for candidate in candidates]
        new = self._splits.allows(candidates) & np.array([k not in self._seen for k in keys], bool)
        if new.any():
            scores = self._score(candidates[new]).tolist()
            self._seen.update(zip((keys[i] for i in np.flatnonzero(new)), scores, strict=True))
        return np.array([self._seen.get(key, -np.inf) for key in keys])

    heights = scores

    def highest(self, count: int) -> Bools:
        """[n, J] the best splits scored so far, best first."""
        keys = sorted(self._seen, key=self._seen.__getitem__, reverse=True)[:count]
        return np.frombuffer(b"".join(keys), bool).reshape(len(keys), len(self._splits.free))

    def climb(self, modes: Bools, max_scored: float = np.inf) -> float:
        """Flip stations while that gains, then swap two, until neither does. Returns the score."""
        best = self.scores(modes[None])[0]
        while self._movable.any() and len(self._seen) < max_scored:
            flips = flipped(modes, self._movable)
            scores = self.scores(flips)
            order = np.argsort(-scores, kind="stable")
            changes = flips[order] ^ modes
            gaining = int(np.sum(scores > best + LEAST_GAIN))
            if gaining:  # the best flip, the best two together, the best four, ...
                together = np.logical_or.accumulate(changes)
                moves = together[2 ** np.arange(gaining.bit_length()) - 1]
            else:
                sends = (changes & modes).any(axis=1)
                off, on = changes[sends][:SWAP_CANDIDATES], changes[~sends][:SWAP_CANDIDATES]
                moves = (off[:, None] | on).reshape(-1, len(modes))
            scores = self.scores(modes ^ moves)
            if not (scores > best + LEAST_GAIN).any():
                break
            modes, best = modes ^ moves[np.argmax(scores)], scores.max()
        return float(best)


def nearness_rank(snapshot: Snapshot, focus: int) -> Ints:
    """[J] 0 for the station with the strongest path to a target in focus, 1 for the next, ..."""
    steering = snapshot.steering if focus == ALL_TARGETS else snapshot.steering[:, [focus]]
    gain = np.sum(np.abs(steering) ** 2, axis=2)
    return np.argsort(np.argsort(-gain, axis=0), axis=0).min(axis=1)


def starting_splits(rank: Ints, splits: ModeConstraints) -> list[Bools]:
    """Two splits that alternate transmitters and receivers outward from the targets.

    An echo needs a near transmitter and a near receiver, and which of the two nearest stations
    plays which part is too large a change for a climb to make.
    """
    nearest_first = np.argsort(rank, kind="stable")
    return [repaired(rank % 2 == parity, splits, nearest_first) for parity in (0, 1)]


def repaired(modes: Bools, splits: ModeConstraints, order: Ints) -> Bools:
    """``modes`` made an allowed split, changing first the stations that come last in ``order``."""
    modes = splits.pin(modes)
    for station in order[splits.free[order]][::-1]:
        if splits.allows(modes):
            break
        modes[station] = not modes.all()
    return modes
