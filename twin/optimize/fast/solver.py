"""The default solver: a good start, then quasi-Newton ascent on beams that are always feasible."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from twin.optimize import duality
from twin.optimize.fast.climb import climb
from twin.optimize.fast.feasible import Goal
from twin.optimize.fast.filters import SensingChannels
from twin.optimize.fast.lbfgs import Result, StopRule
from twin.optimize.fast.preconditioning import FilterLeakage
from twin.optimize.fast.rank_one import RankOneScorer
from twin.optimize.fast.sensing import evaluate
from twin.optimize.fast.sensing_noise import Impairments
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem, Solution
from twin.optimize.surrogate import surrogates
from twin.units import Complexes, Floats

MAX_STEPS = 300
USER_STREAM_STIFFNESS = 0.3  # filters adapt a little to the users' weak streams too
SHORTFALL = 0.05  # a climb that ends this far below its score calls for others: 0.2 dB
# Few transmit antennas cannot light every target at will, which gives a fair objective many optima.
FEW_ANTENNAS = 16
# The minimum has no gradient, so ever sharper power means lead up to it.
SHARPENING = (-2.0, -8.0, -32.0, -256.0)


class Starts(NamedTuple):
    beams: list[Complexes]  # each [N, S], best first; of any scale, and not necessarily feasible
    predicted: float  # the log objective that the first should reach
    always: int = 1  # how many are climbed from even if the first does


class FastSolver:
    """Implements ``Solver`` for the paper's sensing model.

    Another model overrides ``sensing_sinr``, ``goal``, ``starts`` and ``step_goal``.
    """

    tolerance = 1e-3  # in the log of the objective: 0.004 dB
    passes = 1  # how often the last stage is climbed, each time with a fresh preconditioner
    random_starts = 4

    def max_min(self, problem: Problem) -> Complexes:
        return duality.max_min_sinr(problem).beams

    def least_power(self, problem: Problem) -> Complexes | None:
        return duality.least_power(problem)

    def sensing_sinr(self, problem: Problem, beams: Complexes) -> Floats:
        weights = np.ones(problem.snapshot.targets)
        return evaluate(*sensing_arrays(problem), np.ascontiguousarray(beams), weights, 1.0).sinr

    def solve(self, problem: Problem, objective: Objective) -> Solution | None:
        interior, margin, _ = duality.interior(problem)
        if margin < 1:
            return None
        starts, predicted, always = self.starts(problem, objective)
        best = self._climb(problem, objective, starts[0], interior, MAX_STEPS)
        rivals = starts[1:always]
        if duality.is_crowded(problem) or best.value < predicted - SHORTFALL:
            rivals += [
                *starts[always : always + 2],
                *self._user_starts(problem, objective, interior),
            ]
        if objective.name != "sum" and len(interior) <= FEW_ANTENNAS:
            parts = np.random.default_rng(0).normal(size=(self.random_starts, *starts[0].shape, 2))
            rivals += list(parts @ np.array([1, 1j]))
        for start in rivals:
            rival = self._climb(problem, objective, start, interior, MAX_STEPS)
            better = max(best, rival, key=lambda result: result.value)
            best = better._replace(steps=best.steps + rival.steps)
        sinr, filters = self._outcome(problem, best.point)
        return Solution(best.point, objective.value(sinr), best.status, best.steps, filters)

    def step(self, problem: Problem, objective: Objective, beams: Complexes) -> Complexes | None:
        """For the sum, the paper's FP-MM step. The fair objectives take a short climb instead."""
        interior, margin, _ = duality.interior(problem)
        if margin < 1:
            return None
        beams = np.ascontiguousarray(beams)
        if (surrogate := self.step_goal(problem, objective, beams)) is None:
            return self._climb(problem, objective, beams, interior, max_steps=8).point
        stop = StopRule(self.tolerance, MAX_STEPS)
        return climb(problem, [lambda _: surrogate], beams, interior, stop).point

    def goal(
        self, problem: Problem, weights: Floats, exponent: float, near: Complexes
    ) -> tuple[Goal, FilterLeakage]:
        """The log of the SINRs' power mean, and the filters' leakage at the beams ``near``."""
        channels, impairments = sensing_arrays(problem)
        result = evaluate(channels, impairments, near, weights, exponent)
        targets = len(weights)
        noise_cost = result.costs @ (np.abs(result.filters) ** 2).sum(axis=1) + FLOOR
        rows = result.filtered.reshape(targets + 1, targets, -1)
        rows = rows * np.sqrt(result.costs / noise_cost)[:, None]
        # Rows that are a target's own echo, or too weak to matter, are left out.
        kept = (np.abs(rows) ** 2).sum(axis=2) > 0.1
        np.fill_diagonal(kept, False)
        strongest = near[:, np.argmax((np.abs(near) ** 2).sum(axis=0))]
        stiffness = 1 / (1 + _path_powers(channels, strongest)[kept.nonzero()[0]])

        def goal(beams: Complexes) -> tuple[float, Complexes]:
            return evaluate(channels, impairments, beams, weights, exponent)[:2]

        return goal, FilterLeakage(rows[kept], stiffness, USER_STREAM_STIFFNESS)

    def starts(self, problem: Problem, objective: Objective) -> Starts:
        """A rank-one design for each focus."""
        values, beams, carriers = _scorer(problem.snapshot, objective).designs(
            problem.is_transmitter
        )
        users, antennas = problem.users.shape
        starts = np.zeros((len(values), antennas, max(users, 1)), complex)
        sent = beams[:, problem.is_transmitter].reshape(len(values), antennas)
        starts[np.arange(len(values)), :, carriers] = sent
        return Starts(list(starts[np.argsort(-values, kind="stable")]), values.max())

    def step_goal(
        self, problem: Problem, objective: Objective, anchor: Complexes
    ) -> tuple[Goal, FilterLeakage] | None:
        """What ``step`` maximises; None for a short climb on ``goal`` instead."""
        return _surrogate_goal(problem, objective, anchor) if objective.name == "sum" else None

    def _climb(
        self,
        problem: Problem,
        objective: Objective,
        beams: Complexes,
        interior: Complexes,
        max_steps: int,
    ) -> Result:
        exponents = SHARPENING if objective.name == "max_min" else (objective.exponent,)
        stages = [partial(self.goal, problem, objective.weights, power) for power in exponents]
        if not problem.is_limited:  # limits bring passes of their own
            stages += stages[-1:] * (self.passes - 1)
        stop = StopRule(self.tolerance, max_steps)
        return climb(problem, stages, np.ascontiguousarray(beams), interior, stop)

    def _outcome(self, problem: Problem, beams: Complexes) -> tuple[Floats, Complexes | None]:
        """The SINRs, and the filters [L, J, M] where the coherent kernel has found them all."""
        snapshot = problem.snapshot
        if not snapshot.coherent:
            return self.sensing_sinr(problem, beams), None
        result = evaluate(*sensing_arrays(problem), beams, np.ones(snapshot.targets), 1.0)
        if not result.sinr.min() > 1e6 * FLOOR:
            return result.sinr, None
        unit = result.filters.conj() / np.linalg.norm(result.filters, axis=1, keepdims=True)
        filters = np.zeros((snapshot.targets, snapshot.stations, snapshot.antennas), complex)
        filters[:, ~problem.is_transmitter] = unit.reshape(len(unit), -1, snapshot.antennas)
        return result.sinr, filters

    def _user_starts(
        self, problem: Problem, objective: Objective, interior: Complexes
    ) -> list[Complexes]:
        """Starts of another kind: the users' beams, and the two that sense best."""
        users = interior.shape[1]
        alone = [
            problem.at_full_power(interior * (np.arange(users) == user)) for user in range(users)
        ]
        alone.sort(key=lambda beams: -objective.value(self.sensing_sinr(problem, beams)))
        return [interior, *alone[:2]] if users else []


_scorer = lru_cache(maxsize=1)(RankOneScorer)  # a selection solves many splits of one snapshot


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


def _path_powers(channels: SensingChannels, beam: Complexes) -> Floats:
    """[L + 1] what all receivers hear of ``beam`` [N]: each echo, then the direct path."""
    outward, rcs, inward, direct = channels
    lit = (outward * beam.reshape(outward.shape[1:])).sum(axis=2, keepdims=True)
    leaked = direct @ beam
    return np.append(
        (np.abs(rcs @ lit * inward) ** 2).sum(axis=(1, 2)), np.vdot(leaked, leaked).real
    )


def _surrogate_goal(
    problem: Problem, objective: Objective, anchor: Complexes
) -> tuple[Goal, FilterLeakage]:
    """The FP-MM surrogate of the sum at ``anchor``, at full power and each column's best phase."""
    bounds = surrogates(problem, anchor)
    linear = np.tensordot(objective.weights, [bound.linear for bound in bounds], axes=1)
    rows = np.vstack(
        [np.sqrt(w) * b.quadratic for w, b in zip(objective.weights, bounds, strict=True)]
    )
    size = np.linalg.norm(linear) + FLOOR
    linear, quadratic = linear / size, rows.conj().T @ rows / size

    def goal(beams: Complexes) -> tuple[float, Complexes]:
        overlap = np.einsum("ns,ns->s", linear.conj(), beams)
        leaked = quadratic @ beams
        value = 2 * np.abs(overlap).sum() - np.vdot(beams, leaked).real
        return value, linear * np.exp(1j * np.angle(overlap)) - leaked

    return goal, FilterLeakage(rows / np.sqrt(size), 1.0, 1.0)
