"""The paper's sensing model, for the solvers and the mode search."""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import zpotrf

from twin.optimize.ascent.climb import ShapedGoal
from twin.optimize.ascent.preconditioning import FilterLeakage
from twin.optimize.coherent import reference
from twin.optimize.coherent.filters import SensingChannels
from twin.optimize.coherent.links import Noise, Paths
from twin.optimize.coherent.precoder import RankOneDesigns, Request, design_splits
from twin.optimize.coherent.sensing import Evaluation, Impairments, evaluate
from twin.optimize.coherent.users import UsersByStation
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem, limit_shares
from twin.optimize.sensing_model import ALL_TARGETS, SensingModel
from twin.radio import Snapshot
from twin.radio.impairments import calibration_variance
from twin.radio.mode import Modes, modes_of
from twin.units import Bools, Complexes, Floats

UNLIT = 1e6 * FLOOR  # a smaller SINR is the floor that stands for none
# A transmitter's quantisation noise spans few dimensions at the receivers, so their filters cancel
# most of it. This share, taken as white, was fitted to full solves at 2 and 4 bits. To refit it,
# minimise the score's error as `test_the_score_follows_the_full_solve` measures it.
UNCANCELLED = 0.1
# The rest were set by judgement. tests/benchmarks/selection.py shows what a change in the rounds of
# `precoder.py` gains or costs, and tests/benchmarks/solver.py does so for the others.
FEWEST_ROUNDS = 2  # to rank splits for one target, with no limits and no noise but thermal
RANKING_ROUNDS = 5
START_ROUNDS = 8
REFINED_ROUNDS = 12
WEAK_STREAM_STIFFNESS = 0.3  # filters adapt a little to the users' weak streams too
NEGLIGIBLE_LEAKAGE = 0.1
CLIMBING_RANK = 8  # few streams carry an echo, so a climb matches the filters to that many parts
MOST_GRAM_ENTRIES = 2**20  # more take longer to store than to work out for the few splits scored


class CoherentModel(SensingModel):
    tolerance, passes, random_starts = 1e-3, 1, 4  # the tolerance is 0.004 dB
    most_coarsening = 5.0
    reference_start = staticmethod(reference.start)
    surrogates = staticmethod(reference.surrogates)

    def __init__(self, snapshot: Snapshot, objective: Objective) -> None:
        super().__init__(snapshot, objective)
        amplitude = np.sqrt((1 - snapshot.distortion) * snapshot.power_budget_w)[:, None]
        users = np.multiply(
            snapshot.user_channel.conj(),
            amplitude[:, None] * snapshot.user_noise_w**-0.5,
            order="C",
        )
        kept = users if snapshot.stations * snapshot.users**2 <= MOST_GRAM_ENTRIES else users[:0]
        grams = np.ascontiguousarray((kept @ kept.conj().swapaxes(1, 2)).transpose(1, 2, 0))
        self._users = UsersByStation(users, grams, np.array(snapshot.sinr_target))
        amplitude = amplitude * snapshot.sensing_noise_w**-0.5
        self._paths = Paths(
            np.array(snapshot.steering.swapaxes(0, 1), order="C"),
            np.multiply(snapshot.rcs.transpose(2, 0, 1), amplitude[:, 0], order="C"),
            np.multiply(snapshot.bs_channel.swapaxes(1, 2), amplitude, order="C"),
        )
        self._noise = None
        if snapshot.distortion.any() or snapshot.channel_error.any() or snapshot.calibration_error:
            self._noise = self._noise_of(snapshot)
        limits = limit_shares(snapshot)
        self._limits = limits if np.isfinite(limits).any() else None

        # Under limits, the power that the stations near one target cannot send may light others.
        targets = snapshot.targets
        if objective.is_sum and self._limits is not None and targets > 1:
            self.focuses.append(ALL_TARGETS)
        self._lit = np.tri(targets + 1, targets, dtype=bool)  # each target, then all of them
        self._lit[:targets] = np.eye(targets, dtype=bool)

    def score(self, focus: int, splits: Modes, refined: bool = False) -> Floats:
        is_plain = focus != ALL_TARGETS and self._noise is self._limits is None
        rounds = FEWEST_ROUNDS if is_plain else RANKING_ROUNDS
        # A receiver with one antenna cannot reject the direct path, and a beam takes long to.
        if refined or self._paths.steering.shape[2] == 1:
            rounds = REFINED_ROUNDS
        return self._design(splits, self._lit[focus, None].repeat(len(splits), 0), rounds, 0).value

    def starts(self, problem: Problem) -> tuple[list[Complexes], float]:
        """A rank-one design for each focus."""
        count, (users, antennas) = len(self.focuses), problem.users.shape
        splits = modes_of(problem.is_transmitter)[None].repeat(count, 0)
        values, beams, carriers = self._design(splits, self._lit[self.focuses], START_ROUNDS, count)
        starts = np.zeros((count, antennas, max(users, 1)), complex)
        starts[np.arange(count), :, carriers] = beams[:, problem.is_transmitter].reshape(count, -1)
        return list(starts[np.argsort(-values, kind="stable")]), values.max()

    def goal(self, problem: Problem, exponent: float, near: Complexes) -> ShapedGoal:
        (channels, impairments), weights = sensing_arrays(problem), self.objective.weights
        result = evaluate(channels, impairments, near, weights, exponent, CLIMBING_RANK)
        targets = len(weights)
        noise_cost = result.costs @ (np.abs(result.filters) ** 2).sum(axis=1) + FLOOR
        rows = result.filtered.reshape(targets + 1, targets, -1)
        rows = rows * np.sqrt(result.costs / noise_cost)[:, None]
        # Rows that are a target's own echo, or too weak to matter, are left out.
        kept = (np.abs(rows) ** 2).sum(axis=2) > NEGLIGIBLE_LEAKAGE
        np.fill_diagonal(kept, False)
        strongest = near[:, np.argmax((np.abs(near) ** 2).sum(axis=0))]
        stiffness = 1 / (1 + _path_powers(channels, strongest)[kept.nonzero()[0]])

        def goal(beams: Complexes) -> tuple[float, Complexes]:
            return evaluate(channels, impairments, beams, weights, exponent, CLIMBING_RANK)[:2]

        return goal, FilterLeakage(rows[kept], stiffness, WEAK_STREAM_STIFFNESS)

    def sinr(self, problem: Problem, beams: Complexes) -> Floats:
        return _exactly(problem, beams).sinr

    def outcome(self, problem: Problem, beams: Complexes) -> tuple[Floats, Complexes | None]:
        snapshot, result = problem.snapshot, _exactly(problem, beams)
        if not result.sinr.min() > UNLIT:  # the kernel finds no filter for an unlit target
            return result.sinr, None
        unit = result.filters.conj() / np.linalg.norm(result.filters, axis=1, keepdims=True)
        filters = np.zeros((snapshot.targets, snapshot.stations, snapshot.antennas), complex)
        filters[:, ~problem.is_transmitter] = unit.reshape(len(unit), -1, snapshot.antennas)
        return result.sinr, filters

    def step_goal(self, problem: Problem, anchor: Complexes) -> ShapedGoal | None:
        """The paper's FP-MM surrogate of the sum, at full power and each column's best phase."""
        if not self.objective.is_sum:
            return None
        bounds, weights = self.surrogates(problem, anchor), self.objective.weights
        linear = np.tensordot(weights, [bound.linear for bound in bounds], axes=1)
        rows = np.vstack([np.sqrt(w) * b.quadratic for w, b in zip(weights, bounds, strict=True)])
        size = np.linalg.norm(linear) + FLOOR
        linear, quadratic = linear / size, rows.conj().T @ rows / size

        def goal(beams: Complexes) -> tuple[float, Complexes]:
            overlap = np.einsum("ns,ns->s", linear.conj(), beams)
            leaked = quadratic @ beams
            value = 2 * np.abs(overlap).sum() - np.vdot(beams, leaked).real
            return value, linear * np.exp(1j * np.angle(overlap)) - leaked

        return goal, FilterLeakage(rows / np.sqrt(size), 1.0, 1.0)

    def may_exceed(self, problem: Problem, value: float) -> bool:
        """With no users, no interference and no limit but the budget, the weighted sum of SINRs is
        at most the largest eigenvalue of ``sum_l w_l A_l^H A_l``. Other objectives have no test.
        """
        snapshot, sending, objective = problem.snapshot, problem.is_transmitter, self.objective
        if not objective.is_sum or not value > UNLIT:
            return True
        gain = snapshot.power_budget_w / snapshot.sensing_noise_w
        heard = gain * objective.weights * (np.abs(snapshot.steering[~sending]) ** 2).sum(axis=2)
        scattered = snapshot.rcs[~sending][:, sending] * np.sqrt(heard)[:, None]
        rows = (scattered[..., None] * snapshot.steering[sending]).swapaxes(1, 2)
        rows = rows.reshape(heard.size, -1)
        # The factorisation fails unless every eigenvalue is below the value.
        return bool(zpotrf(value * np.eye(rows.shape[1]) - rows.conj().T @ rows)[1])

    def _design(self, splits: Modes, lit: Bools, rounds: int, beams: int) -> RankOneDesigns:
        out = RankOneDesigns(
            np.empty(len(splits)),
            np.zeros((beams, *self._paths.steering.shape[1:]), complex),
            np.zeros(beams, np.int64),
        )
        request = Request(splits.copy(), lit, rounds, *self._scored_mean)
        design_splits(self._users, self._paths, self._noise, self._limits, request, out)
        return out

    def _noise_of(self, snapshot: Snapshot) -> Noise:
        antennas, user_gain = snapshot.antennas, snapshot.power_budget_w / snapshot.user_noise_w
        quantisation = snapshot.distortion / (1 - snapshot.distortion)
        strength = np.sum(np.abs(self._users.channel) ** 2, axis=2)
        direct = np.mean(np.abs(self._paths.direct) ** 2, axis=(1, 3))
        sensing_gain = snapshot.power_budget_w / snapshot.sensing_noise_w
        arrays = (
            user_gain * snapshot.channel_error + quantisation[:, None] * strength / antennas,
            strength,
            sensing_gain * calibration_variance(snapshot) + UNCANCELLED * quantisation * direct,
            direct,
            quantisation * np.mean(np.abs(self._paths.steering) ** 2, axis=2),
            quantisation,
        )
        return Noise(*map(np.ascontiguousarray, arrays))


@lru_cache(maxsize=1)
def sensing_arrays(problem: Problem) -> tuple[SensingChannels, Impairments | None]:
    """The first arguments of ``evaluate``."""
    snapshot = problem.snapshot
    sending, hearing = problem.is_transmitter.nonzero()[0], (~problem.is_transmitter).nonzero()[0]
    gain = (1 - snapshot.distortion[sending]) * (snapshot.power_budget_w / snapshot.sensing_noise_w)
    amplitude, steering = np.sqrt(gain)[:, None], snapshot.steering.swapaxes(0, 1)
    direct = snapshot.bs_channel[hearing[:, None], sending].swapaxes(1, 2)
    shape = (len(hearing) * snapshot.antennas, len(sending) * snapshot.antennas)
    channels = SensingChannels(
        np.multiply(steering[:, sending], amplitude, order="C"),
        np.ascontiguousarray(snapshot.rcs[hearing[:, None], sending].transpose(2, 0, 1)),
        np.ascontiguousarray(steering[:, hearing]),
        np.multiply(direct, amplitude, order="C").reshape(shape),
    )
    if not (snapshot.calibration_error or snapshot.distortion.any()):
        return channels, None
    return channels, Impairments(problem.downlink_noise, problem.uplink_noise, problem.calibration)


def _exactly(problem: Problem, beams: Complexes) -> Evaluation:
    weights, beams = np.ones(problem.snapshot.targets), np.ascontiguousarray(beams)
    return evaluate(*sensing_arrays(problem), beams, weights, 1.0, beams.shape[1])


def _path_powers(channels: SensingChannels, beam: Complexes) -> Floats:
    """[L + 1] what all receivers hear of ``beam`` [N]: each echo, then the direct path."""
    outward, rcs, inward, direct = channels
    lit = (outward * beam.reshape(outward.shape[1:])).sum(axis=2, keepdims=True)
    leaked = direct @ beam
    return np.append(
        (np.abs(rcs @ lit * inward) ** 2).sum(axis=(1, 2)), np.vdot(leaked, leaked).real
    )
