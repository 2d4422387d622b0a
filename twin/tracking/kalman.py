"""The built-in tracker: a constant-velocity Kalman filter for each target.

A state is a position and a velocity, ``[x, y, z, vx, vy, vz]``. A detection measures the first
three of those, or with a waveform all six.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from twin.tracking.assignment import assign
from twin.tracking.types import Look, Track
from twin.units import Bools, Floats, Ints

GATES = {3: 16.27, 6: 22.46}  # of the squared Mahalanobis distance, which 99.9% of errors pass
TENTATIVE_MISSES = 3  # in a row, after which a track that is not yet confirmed is deleted
_SINGLE_COST = 1e6  # above that of any pair within the gate


class Filters(NamedTuple):
    """The n tracks, oldest first.

    Attributes:
        mean, covariance: [n, 6] and [n, 6, 6].
        hits: How many detections each has had.
        misses: How many looks have passed since the last of them, and ``hit_s`` its time.
    """

    id: Ints
    mean: Floats
    covariance: Floats
    hits: Ints
    misses: Ints
    hit_s: Floats


@dataclass(frozen=True)
class KalmanTracker:
    """Starts, confirms, coasts and deletes tracks. All that it remembers is in ``memory``.

    Attributes:
        process_noise_m2_s3: The spectral density of the white acceleration on each axis.
        max_speed_mps: Twice the standard deviation of a new track's velocity on each axis, and
            of the change of velocity in a sharp turn.
        confirm_hits: How many detections confirm a track.
        coast_s: How long a confirmed track lives without one.
    """

    process_noise_m2_s3: float
    max_speed_mps: float
    confirm_hits: int
    coast_s: float

    def __call__(self, look: Look, memory: dict[Any, Any]) -> list[Track]:
        measured, noise = _measurements(look)
        next_id, unused = memory.get("next_id", 0), np.ones(len(measured), dtype=bool)
        groups = []
        if "filters" in memory:
            known = self._predicted(Filters(*memory["filters"]), look.time_s - memory["time_s"])
            unused = self._update(known, measured, noise, look.time_s)
            alive = self._alive(known, look.time_s)
            groups.append(Filters._make(column[alive] for column in known))
        groups.append(self._started(measured[unused], noise[unused], look.time_s, next_id))
        filters = Filters(*map(np.concatenate, zip(*groups, strict=True)))
        memory.update(
            filters=tuple(filters), time_s=look.time_s, next_id=next_id + int(unused.sum())
        )
        return [
            Track(int(number), mean[:3], mean[3:], cov[:3, :3], bool(hits >= self.confirm_hits))
            for number, mean, cov, hits, _, _ in zip(*filters, strict=True)
        ]

    def _predicted(self, filters: Filters, elapsed_s: float) -> Filters:
        t = elapsed_s
        transition = np.eye(6) + t * np.eye(6, k=3)
        noise = np.kron([[t**3 / 3, t**2 / 2], [t**2 / 2, t]], np.eye(3)) * self.process_noise_m2_s3
        return Filters(
            filters.id,
            filters.mean @ transition.T,
            transition @ filters.covariance @ transition.T + noise,
            filters.hits.copy(),
            filters.misses + 1,
            filters.hit_s.copy(),
        )

    def _update(self, filters: Filters, measured: Floats, noise: Floats, time_s: float) -> Bools:
        """Give each track at most one detection, in place. Returns the detections left over.

        Confirmed tracks choose first, then tentative ones. Last, a confirmed track that found
        nothing tries again as if its target had turned sharply just after it was last seen.
        Without that, each turn would start a second track and leave the first to fly on.
        """
        unused, confirmed = np.ones(len(measured), dtype=bool), filters.hits >= self.confirm_hits
        for eligible, turned in ((confirmed, False), (~confirmed, False), (confirmed, True)):
            tracks, found = np.flatnonzero(eligible & (filters.misses > 0)), np.flatnonzero(unused)
            if not (len(tracks) and len(found)):
                continue
            covariance = filters.covariance[tracks]
            if turned:
                covariance += self._turn(time_s - filters.hit_s[tracks], measured.shape[1] == 6)
            rows, columns = _associate(
                filters.mean[tracks], covariance, measured[found], noise[found]
            )
            tracks, found = tracks[rows], found[columns]
            filters.mean[tracks], filters.covariance[tracks] = _corrected(
                filters.mean[tracks], covariance[rows], measured[found], noise[found]
            )
            filters.hits[tracks] += 1
            filters.misses[tracks], filters.hit_s[tracks], unused[found] = 0, time_s, False
        return unused

    def _turn(self, ago_s: Floats, or_since: bool) -> Floats:
        """[n, 6, 6] the covariance that a sudden change of velocity so long ago has left.

        A measured velocity tells what the change was, so it matters that it may have come later.
        """
        effect = ago_s[:, None, None] * np.eye(6, 3) + np.eye(6, 3, k=-3)
        if or_since:  # at any time alike, which gives this mean and this deviation
            moved = ago_s[:, None, None] * np.eye(6, 3)
            effect = np.concatenate([effect - moved / 2, moved / np.sqrt(12)], axis=2)
        return (self.max_speed_mps / 2) ** 2 * effect @ effect.transpose(0, 2, 1)

    def _alive(self, filters: Filters, time_s: float) -> Bools:
        coasting = time_s - filters.hit_s <= self.coast_s + 1e-9
        return coasting & (
            (filters.hits >= self.confirm_hits) | (filters.misses < TENTATIVE_MISSES)
        )

    def _started(self, measured: Floats, noise: Floats, time_s: float, first_id: int) -> Filters:
        count = len(measured)
        mean, covariance = np.zeros((count, 6)), np.zeros((count, 6, 6))
        covariance[:, 3:, 3:], size = (self.max_speed_mps / 2) ** 2 * np.eye(3), measured.shape[1]
        mean[:, :size], covariance[:, :size, :size] = measured, noise
        once = np.ones(count, dtype=np.int64)
        ids = first_id + np.arange(count)
        return Filters(ids, mean, covariance, once, 0 * once, np.full(count, time_s))


def _measurements(look: Look) -> tuple[Floats, Floats]:
    """[n, d] what was measured and [n, d, d] its noise, with the velocity if all have one."""
    found = look.detections
    size = 6 if found and all(one.velocity_mps is not None for one in found) else 3
    values, noise = np.zeros((len(found), size)), np.zeros((len(found), size, size))
    for value, covariance, one in zip(values, noise, found, strict=True):
        value[:3], covariance[:3, :3] = one.position_m, one.covariance_m2
        if size == 6:
            value[3:], covariance[3:, 3:] = one.velocity_mps, one.velocity_covariance_m2_s2
    return values, noise


def _associate(
    mean: Floats, covariance: Floats, measured: Floats, noise: Floats
) -> tuple[Ints, Ints]:
    """Global nearest neighbour: the likeliest pairs of tracks and detections within the gate."""
    size = measured.shape[1]
    innovation = measured - mean[:, None, :size]
    spread = covariance[:, None, :size, :size] + noise
    distance = np.sum(innovation * np.linalg.solve(spread, innovation[..., None])[..., 0], axis=2)
    return assign(distance + np.linalg.slogdet(spread)[1], distance < GATES[size], _SINGLE_COST)


def _corrected(
    mean: Floats, covariance: Floats, measured: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """The Kalman update of n states, each by its own measurement."""
    size = measured.shape[1]
    gain = np.linalg.solve(covariance[:, :size, :size] + noise, covariance[:, :size]).mT
    mean = mean + (gain @ (measured - mean[:, :size])[:, :, None])[:, :, 0]
    covariance = covariance - gain @ covariance[:, :size]
    return mean, (covariance + covariance.transpose(0, 2, 1)) / 2
