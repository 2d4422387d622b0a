"""Detection from the samples alone, with a constant false-alarm rate (CFAR).

A strong echo has ghosts: other places and velocities that a few of its paths would fit. So points
are found one by one, the best attested first, and each is tested on what the others leave.

1. What is left of the samples proposes some states.
2. The best of them climb to the maximum of the likelihood, and take the detector's test.
3. All that have passed climb again beside one another, and any that now fail are dropped.
"""

import heapq
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.errors import InputError
from twin.radar.correlation import Correlations, correlation_bytes
from twin.radar.detector import threshold
from twin.radar.likelihood import Found, Geometry, Likelihood, explained
from twin.radar.looks import Radar, measured_snr
from twin.radar.proposals import Proposals, grid_bytes, lay_grid, softened, weight
from twin.radar.receiver import Cleaned
from twin.radar.samples import Transmission
from twin.radar.waveform import directions
from twin.tracking import Detection
from twin.units import SPEED_OF_LIGHT_MPS, Floats, Ints

MAX_SEARCH_BYTES = 4 << 30
# The effort of the search, chosen by judgement. tests/benchmarks/two_tiers.py shows its effect.
_MOST_ROUNDS = 12
_WORTH_CLIMBING = 0.55  # of the threshold
_CLIMB_GAINS = 1.5  # about the most by which climbing raises a score
_ROUND_SPAN = 0.4  # of a round's best score; lower ones wait, as they may be its ghosts
_RIVAL_PEAKS, _RIVALS, _RIVALS_CLIMBING = 4, 80, 3
_WORTHY_RIVAL = 0.8  # of the energy that the point explains
_TOO_FAST = 1.25  # of the top speed, which leaves room for the error of a true one
_ADDED = 100.0  # the mean SNR at which a path counts in full, to within 1%


class Verdict(NamedTuple):
    """What the detector makes of a point.

    Attributes:
        energy: [R, T] of each path, over the noise.
        prior: [R, T] the mean SNR of each path, for a point that is as strong as this seems.
        score: How well its paths attest it, with no one of them counting for much.
        snr: Of the paths that the detector adds, and ``margin`` their energy over its threshold.
    """

    point: Found
    energy: Floats
    prior: Floats
    score: float
    snr: float
    margin: float


class Search:
    """Knows the samples, what was sent, and the CPU's map. It is told nothing of what echoes."""

    def __init__(
        self,
        radar: Radar,
        sent: Transmission,
        receivers: Ints,
        heard: Iterable[Cleaned],
        lowest_m: float,
    ) -> None:
        self._radar, self._waveform = radar, sent.waveform
        self._accuracy = replace(radar.accuracy, volume=replace(radar.volume, lowest_m=lowest_m))
        grid_m, inside = lay_grid(self._accuracy.volume, radar.resolution_m / 2)
        corners_m = grid_m[[0, -1]][:, [0, -1]][:, :, [0, -1]].reshape(-1, 3)
        longest_s = 2 * directions(sent.station_m, corners_m)[0].max() / SPEED_OF_LIGHT_MPS
        fastest_mps = min(self._accuracy.max_speed_mps, sent.waveform.unambiguous_mps)
        spans = (
            min(longest_s, 1 / sent.waveform.spacing_hz),
            2 * fastest_mps / sent.waveform.wavelength_m,
        )
        size = correlation_bytes(sent, len(receivers), *spans) + grid_bytes(sent, inside)
        if size > MAX_SEARCH_BYTES:
            raise InputError(
                f"detect() would need {size / 2**30:,.1f} GiB, and the limit is"
                f" {MAX_SEARCH_BYTES >> 30} GiB. Run with less bandwidth, a shorter"
                " sensing.coherent_interval_s or a smaller network, or capture fewer receivers."
            )
        correlations = Correlations(sent, heard, *spans)
        self._paths = Geometry(radar, sent, receivers, correlations)
        self._proposals = Proposals(self._paths, sent, grid_m, inside, fastest_mps)
        self._in_vain: set[tuple[float, ...]] = set()  # the cells whose climbs led to nothing

    def detections(self) -> list[Detection]:
        """From west to east."""
        found: list[Verdict] = []
        for _ in range(_MOST_ROUNDS):
            more = self._with_more(found)
            if len(more) == len(found):
                break
            found = self._settled(more)
        if not found:
            return []
        found.sort(key=lambda one: one.point.state[0])
        state = np.array([one.point.state for one in found])
        snr = np.array([one.snr for one in found])
        paths = np.array([self._paths.among_all(np.maximum(one.energy - 1, 0)) for one in found])
        return self._radar.detections(state, self._radar.covariance(state, paths), snr)

    def _with_more(self, found: list[Verdict]) -> list[Verdict]:
        """A new point only lowers the others' scores, so each is judged again as its turn comes."""
        found, likelihood, least = list(found), self._beside(found), -np.inf
        proposed = self._proposals(likelihood.residual())
        states = [state for state in proposed if tuple(state[:3]) not in self._in_vain]
        points, climbed = list(map(likelihood.at, states)), set()
        waiting = [(-np.inf, n) for n in range(len(points))]
        while waiting:
            promise, n = heapq.heappop(waiting)
            verdict = self._judge(points[n], likelihood)
            score = verdict.score * (1 if n in climbed else _CLIMB_GAINS)
            if n in climbed and verdict.margin < 1:
                self._in_vain.add(tuple(states[n][:3]))
            if score < least or verdict.margin < (1 if n in climbed else _WORTH_CLIMBING):
                continue
            if score < -promise:
                heapq.heappush(waiting, (-score, n))
            elif n not in climbed:
                points[n] = self._climbed(verdict, likelihood)
                climbed.add(n)
                heapq.heappush(waiting, (-np.inf, n))
            else:
                found.append(self._at_best_velocity(verdict, likelihood))
                likelihood, least = self._beside(found), max(least, _ROUND_SPAN * score)
        return found

    def _at_best_velocity(self, verdict: Verdict, likelihood: Likelihood) -> Verdict:
        """Transmitters that send alike can swap Dopplers, so that another velocity nearly fits."""
        state, prior = verdict.point.state, verdict.prior
        (rivals,) = self._proposals.at(state[None, :3], likelihood.residual(), _RIVAL_PEAKS)
        apart_mps = np.linalg.norm(rivals[:, 3:] - state[3:], axis=1)
        states = np.vstack([state, rivals[apart_mps > self._waveform.resolution_mps][:_RIVALS]])
        energy = likelihood.energy(states, prior)
        worthy = 1 + np.argsort(-energy[1:])[:_RIVALS_CLIMBING]
        worthy = worthy[energy[worthy] > _WORTHY_RIVAL * energy[0]]
        peaks = [state, *(likelihood.climb(one, prior, self._accuracy) for one in states[worthy])]
        highest = peaks[likelihood.energy(np.array(peaks), prior).argmax()]
        best = self._judge(likelihood.at(highest), likelihood)
        return best if best.margin > 1 else verdict

    def _settled(self, found: list[Verdict]) -> list[Verdict]:
        """The best attested move first, and take back what their ghosts had taken."""
        found = sorted(found, key=lambda one: -one.score)
        for _ in range(2 if len(found) > 1 else 1):
            for _ in range(len(found)):
                one, likelihood = found.pop(0), self._beside(found)
                verdict = self._judge(one.point, likelihood)
                verdict = self._judge(self._climbed(verdict, likelihood), likelihood)
                found += [verdict] * bool(verdict.margin > 1)
        return found

    def _beside(self, found: list[Verdict]) -> Likelihood:
        return Likelihood(self._paths, [one.point for one in found])

    def _climbed(self, verdict: Verdict, likelihood: Likelihood) -> Found:
        return likelihood.at(likelihood.climb(verdict.point.state, verdict.prior, self._accuracy))

    def _judge(self, point: Found, likelihood: Likelihood) -> Verdict:
        detector, state = self._radar.detector, point.state[None]
        correlation, overlap = likelihood.news(point.atoms, point.correlation)
        snr = self._paths.reach(state[:, :3]).snr[0]
        snr = snr * self._waveform.moving(self._paths.shifts(state)[1][0]) + np.finfo(float).eps
        energy = np.abs(correlation) ** 2
        (paths,) = detector.combine(snr[None], snr[None] / detector.gain, snr.size)[1]
        is_added = snr >= np.sort(snr, axis=None)[-paths]
        added = 2 * explained(correlation, overlap, is_added * _ADDED)
        prior = snr * max(1, (added / 2 - paths) / snr[is_added].sum())
        score = float(np.sum(weight(snr) * (softened(energy) - 1)))
        margin = float(added / threshold(paths, detector.test_rate))
        if np.linalg.norm(point.state[3:]) > _TOO_FAST * self._accuracy.max_speed_mps:
            margin = 0.0
        return Verdict(point, energy, prior, score, float(measured_snr(added, paths)), margin)
