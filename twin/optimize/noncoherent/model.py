"""Sensing whose paths add in power, for the solvers and the mode search."""

import math
from functools import partial

import numpy as np

from twin.optimize.ascent.climb import ShapedGoal
from twin.optimize.ascent.lanes import packed
from twin.optimize.ascent.preconditioning import FilterLeakage
from twin.optimize.noncoherent import reference
from twin.optimize.noncoherent.links import Links
from twin.optimize.noncoherent.power import TINY
from twin.optimize.noncoherent.precoder import Precoder, ScaledNetwork, precode
from twin.optimize.noncoherent.sensing import SplitLinks, evaluate_beams
from twin.optimize.noncoherent.users import UsersByAntenna
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem, limit_shares
from twin.optimize.sensing_model import ALL_TARGETS, SensingModel
from twin.radio import Snapshot
from twin.radio.impairments import calibration_variance
from twin.radio.mode import TRANSMIT, Modes, modes_of
from twin.radio.sinr import user_matrix
from twin.units import Complexes, Floats

# Set by judgement; tests/benchmarks/noncoherent.py shows what a change gains or costs.
RANKING_ROUNDS = {"sum": 3, "proportional_fair": 2, "max_min": 6}  # of `precoder.py`
REFINED_ROUNDS = 15
STARTS = 3
SECOND_BEST_STARTS = 3  # under a fair objective: for this many targets, the heaviest first
WEAK_STREAM_STIFFNESS = 0.15  # filters adapt a little to the users' weak streams too
SPREAD_STIFFNESS = 0.3
NEGLIGIBLE_LEAKAGE = 0.1
# How well a transmitter seems to light a target in the first round, against the truth:
OUT_OF_FOCUS = 0.1
PASSED_OVER = 0.01
_NO_FILTERS = np.zeros((0, 0, 0), complex)


class NoncoherentModel(SensingModel):
    # Mixing the streams changes no covariance, so the optimum lies along a flat and curved valley.
    tolerance, passes, random_starts = 6e-4, 2, 0
    most_coarsening = 1.5
    reference_start = staticmethod(reference.start)
    surrogates = staticmethod(reference.surrogates)

    def __init__(self, snapshot: Snapshot, objective: Objective) -> None:
        super().__init__(snapshot, objective)
        self._designs: dict[tuple[bytes, int, int | None], Precoder] = {}
        steering = snapshot.steering
        self._reach = reach = (np.abs(steering) ** 2).sum(axis=2)
        echo_gain = np.abs(snapshot.rcs) ** 2 * (snapshot.power_budget_w / snapshot.sensing_noise_w)
        self._network = ScaledNetwork(
            *_scaled_links(snapshot, echo_gain),
            np.divide(steering.conj(), np.sqrt(reach + TINY)[:, :, None], order="C"),
            np.multiply(echo_gain, reach[:, None] * reach, order="C"),
            _scaled_users(snapshot),
            limit_shares(snapshot),
            *self._scored_mean,
        )

    def score(self, focus: int, splits: Modes, refined: bool = False) -> Floats:
        splits = splits.copy()  # in the one layout that the kernel is compiled for
        if refined:
            rivals = [None] if focus == ALL_TARGETS else [None, focus]
            return np.array([max(self._design(m, focus, r).value for r in rivals) for m in splits])
        rounds, preference = RANKING_ROUNDS[self.objective.name], self._prefer(focus)
        return np.array([precode(self._network, m, preference, rounds).value for m in splits])

    def starts(self, problem: Problem) -> tuple[list[Complexes], float]:
        """A design for each focus, and some that light a target from its second nearest station."""
        modes = modes_of(problem.is_transmitter)
        focuses = self.focuses
        if len(focuses) > STARTS:
            first = [precode(self._network, modes, self._prefer(f), 1).value for f in focuses]
            focuses = [focuses[n] for n in np.argsort(first, kind="stable")[: -STARTS - 1 : -1]]
        found = [self._design(modes, focus) for focus in focuses]
        focus = focuses[np.argmax([design.value for design in found])]
        heaviest = np.argsort(-self.objective.weights, kind="stable")[:SECOND_BEST_STARTS].tolist()
        # Fair shares within limits take power from many stations, wherever they start.
        if focus != ALL_TARGETS or not problem.is_limited:
            for target in heaviest if focus == ALL_TARGETS else [focus]:
                found.append(self._design(modes, focus, second_best_for=target))
        found.sort(key=lambda design: -design.value)
        return [_on_streams(problem, design) for design in found[:STARTS]], found[0].value

    def goal(self, problem: Problem, exponent: float, near: Complexes) -> ShapedGoal:
        arguments = (self._links(problem), self.objective.weights, exponent)
        *_, harm, power_value = evaluate_beams(*arguments, np.ascontiguousarray(near), _NO_FILTERS)
        strength, directions = np.linalg.eigh(harm / (power_value + FLOOR))
        station, which = np.nonzero(strength > NEGLIGIBLE_LEAKAGE)
        rows = np.zeros((len(station), *strength.shape), complex)
        rows[np.arange(len(station)), station] = directions[station, :, which].conj()
        rows, strength = rows.reshape(len(station), strength.size), strength[station, which]
        # A filter nulls a strong path wherever it points, which flattens the objective, but only
        # as far as the transmitter sends one beam: it cannot follow each of several.
        by_stream = (np.abs(problem.by_station(near)[problem.is_transmitter]) ** 2).sum(axis=1)
        power = by_stream.sum(axis=1)
        spread = 1 - by_stream.max(axis=1) / (power + FLOOR)
        stiffness = np.maximum(
            1 / (1 + strength * power[station]), SPREAD_STIFFNESS * spread[station]
        )
        leakage = FilterLeakage(rows * np.sqrt(strength)[:, None], stiffness, WEAK_STREAM_STIFFNESS)
        return lambda beams: evaluate_beams(*arguments, beams, _NO_FILTERS)[:2], leakage

    def sinr(self, problem: Problem, beams: Complexes) -> Floats:
        return self.outcome(problem, beams)[0]

    def outcome(self, problem: Problem, beams: Complexes) -> tuple[Floats, Complexes]:
        snapshot, beams = problem.snapshot, np.ascontiguousarray(beams)
        filters = np.zeros((snapshot.targets, snapshot.stations, snapshot.antennas), complex)
        sinr = evaluate_beams(self._links(problem), np.ones(len(filters)), 1.0, beams, filters)[2]
        length = np.sqrt(np.vecdot(filters, filters).real)[:, :, None]
        filters /= np.where(length > 0, length, 1)
        return sinr, filters

    def _design(self, modes: Modes, focus: int, second_best_for: int | None = None) -> Precoder:
        """``second_best_for`` is a target that is not lit from its nearest transmitter at first."""
        key = (modes.tobytes(), focus, second_best_for)
        if key not in self._designs:
            preference = self._prefer(focus)
            if second_best_for is not None:
                nearest = np.argmax(self._reach[:, second_best_for] * (modes == TRANSMIT))
                preference[nearest, second_best_for] = PASSED_OVER
            self._designs[key] = precode(self._network, modes, preference, REFINED_ROUNDS)
        return self._designs[key]

    def _prefer(self, focus: int) -> Floats:
        preference = np.full(self._reach.shape, 1.0 if focus == ALL_TARGETS else OUT_OF_FOCUS)
        preference[:, focus] = 1
        return preference

    def _links(self, problem: Problem) -> SplitLinks:
        sending = problem.is_transmitter
        return SplitLinks(*self._network[:2], np.flatnonzero(sending), np.flatnonzero(~sending))


def _scaled_links(snapshot: Snapshot, echo_gain: Floats) -> tuple[Links, Links]:
    """From every station to every other, and the same links reversed."""
    gain = snapshot.power_budget_w / snapshot.sensing_noise_w
    inward, outward = packed(snapshot.steering), packed(snapshot.steering.conj())
    direct, calibration = snapshot.bs_channel * np.sqrt(gain), calibration_variance(snapshot) * gain
    kept, by_end = packed(1 - snapshot.distortion, fill=1), partial(packed, axis=1)
    there = by_end(echo_gain.swapaxes(0, 1)), by_end(direct.swapaxes(0, 1)), by_end(calibration.T)
    back = by_end(echo_gain), by_end(direct.conj().swapaxes(2, 3)), by_end(calibration)
    return Links(outward, inward, *there, kept), Links(inward, outward, *back, kept)


def _scaled_users(snapshot: Snapshot) -> UsersByAntenna:
    """A station's quantisation noise is taken as even over its antennas."""
    gain, distortion = snapshot.power_budget_w / snapshot.user_noise_w, snapshot.distortion
    strength = (np.abs(snapshot.user_channel) ** 2).sum(axis=2) / snapshot.antennas
    amplitude = np.sqrt(gain * (1 - distortion)).repeat(snapshot.antennas)
    channel = user_matrix(snapshot, np.ones(snapshot.stations, bool)) * amplitude
    leakage = gain * (snapshot.channel_error + distortion[:, None] * strength).T
    return UsersByAntenna(*_copies(channel, leakage, snapshot.sinr_target))


def _copies(*arrays: np.ndarray) -> list[np.ndarray]:
    """Copies of one layout, since a kernel is compiled anew for each other."""
    return [np.array(array, order="C") for array in arrays]


def _on_streams(problem: Problem, design: Precoder) -> Complexes:
    """[N, S] the users' beams, and each sensing beam on its carrier's stream or on a spare one.

    Beams that share a carrier are first mixed so that the carrier hears only one of them, which
    changes no covariance.
    """
    users = len(problem.users)
    sensing = design.beams[:, users:]
    if users == 0:  # with every target hidden too, any one beam is as good as another
        return sensing if sensing.size else np.ones((len(sensing), 1), complex)
    beams = np.zeros((len(sensing), max(users, sensing.shape[1])), complex)
    beams[:, :users] = design.beams[:, :users]
    carriers = design.carriers.tolist()
    spare = [stream for stream in range(beams.shape[1]) if stream not in carriers]
    carried: dict[int, Complexes] = {}
    for carrier, beam in zip(carriers, sensing.T, strict=True):
        if carrier in carried:
            channel, other = problem.users[carrier], carried[carrier]
            a, b = complex(channel @ other) + FLOOR, complex(channel @ beam)
            size = math.hypot(abs(a), abs(b))
            beams[:, spare.pop()] += a / size * beam - b / size * other
            beam = (a / size).conjugate() * other + (b / size).conjugate() * beam
        carried[carrier] = beam
    for carrier, beam in carried.items():
        beams[:, carrier] += beam
    return beams
