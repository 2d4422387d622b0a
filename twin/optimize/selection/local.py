"""Hill climbing over splits, on any score that takes many splits at once."""

from collections.abc import Callable

import numpy as np

from twin.optimize.fast.sketch import ALL_TARGETS
from twin.optimize.splits import Splits, flipped
from twin.radio import Snapshot
from twin.units import Bools, Floats, Ints

SWAP_CANDIDATES = 4  # on each side: the stations whose flip alone costs least
LEAST_GAIN = 1e-3  # in the log of the objective


class Landscape:
    """A score over the allowed splits, with a memory of all that were scored."""

    def __init__(self, score: Callable[[Bools], Floats], splits: Splits) -> None:
        self._score, self._splits = score, splits
        self._seen: dict[bytes, float] = {}

    def heights(self, candidates: Bools) -> Floats:
        """The score of each of ``candidates`` [n, J]; minus infinity where it is not allowed."""
        keys = [candidate.tobytes() for candidate in candidates]
        new = self._splits.allows(candidates) & np.array([k not in self._seen for k in keys], bool)
        if new.any():
            scores = self._score(candidates[new]).tolist()
            self._seen.update(zip((keys[i] for i in np.flatnonzero(new)), scores, strict=True))
        return np.array([self._seen.get(key, -np.inf) for key in keys])

    def highest(self, count: int) -> Bools:
        """[n, J] the best splits scored so far, best first."""
        keys = sorted(self._seen, key=self._seen.__getitem__, reverse=True)[:count]
        return np.frombuffer(b"".join(keys), bool).reshape(len(keys), len(self._splits.free))

    def climb(self, modes: Bools) -> float:
        """Flip stations while that gains, then swap two, until neither does. Returns the height."""
        free = self._splits.free
        height = self.heights(modes[None])[0]
        while free.any():
            flips = flipped(modes, free)
            heights = self.heights(flips)
            order = np.argsort(-heights, kind="stable")
            changes = flips[order] ^ modes
            gaining = int(np.sum(heights > height + LEAST_GAIN))
            if gaining:  # the best flip, the best two together, the best four, ...
                together = np.logical_or.accumulate(changes)
                moves = together[2 ** np.arange(gaining.bit_length()) - 1]
            else:
                sends = (changes & modes).any(axis=1)
                off, on = changes[sends][:SWAP_CANDIDATES], changes[~sends][:SWAP_CANDIDATES]
                moves = (off[:, None] | on).reshape(-1, len(modes))
            heights = self.heights(modes ^ moves)
            if not (heights > height + LEAST_GAIN).any():
                break
            modes, height = modes ^ moves[np.argmax(heights)], heights.max()
        return float(height)


def starting_splits(snapshot: Snapshot, splits: Splits, focus: int) -> list[Bools]:
    """Two splits that alternate transmitters and receivers outward from the targets in focus.

    An echo needs a near transmitter and a near receiver, and which of the two nearest stations
    plays which part is too large a change for a climb to make.
    """
    steering = snapshot.steering if focus == ALL_TARGETS else snapshot.steering[:, [focus]]
    gain = np.sum(np.abs(steering) ** 2, axis=2)
    rank = np.argsort(np.argsort(-gain, axis=0), axis=0).min(axis=1)
    nearest_first = np.argsort(rank, kind="stable")
    return [repaired(rank % 2 == parity, splits, nearest_first) for parity in (0, 1)]


def repaired(modes: Bools, splits: Splits, order: Ints) -> Bools:
    """``modes`` made an allowed split, changing first the stations that come last in ``order``."""
    modes = splits.pin(modes)
    for station in order[splits.free[order]][::-1]:
        if splits.allows(modes):
            break
        modes[station] = not modes.all()
    return modes
