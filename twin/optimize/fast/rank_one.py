"""A design with one sensing beam, found in microseconds: the score of a split, and a start.

Users usually need little of the power, so each one's constraint becomes a Lagrange multiplier.
With a multiplier ``mu_k`` for user k, a sensing beam ``w`` costs

    |w|^2 + sum_k mu_k |users[k] @ w|^2,

except for one user, the carrier, whose own stream it is. With one beam, every echo and the direct
path are single vectors, and the SINRs follow from their small Gram matrix. A few damped power
iterations then improve the beam. docs/solvers.md has the derivation.
"""

from collections.abc import Callable

import numpy as np

from twin.optimize.fast.rank_one_design import RankOneDesigns, Request, design_splits
from twin.optimize.fast.rank_one_echoes import Paths
from twin.optimize.fast.rank_one_noise import Noise
from twin.optimize.fast.rank_one_users import Users
from twin.optimize.objective import Objective
from twin.optimize.problem import ALL_TARGETS, limit_shares
from twin.radio import Snapshot
from twin.radio.impairments import calibration_variance
from twin.units import Bools, Floats

START_ROUNDS = 8
REFINED_ROUNDS = 12
# A transmitter's quantisation noise spans few dimensions at the receivers, so their filters cancel
# most of it. This share, taken as white, fits full solves at 2 and 4 bits.
UNCANCELLED = 0.1
SHARPEST = -2.0  # the exponent that stands in for the minimum


class RankOneScorer:
    """Implements ``Scorer`` for the paper's sensing model."""

    def __init__(self, snapshot: Snapshot, objective: Objective) -> None:
        user_gain = snapshot.power_budget_w / snapshot.user_noise_w
        amplitude = np.sqrt((1 - snapshot.distortion) * snapshot.power_budget_w)[:, None]
        users = np.multiply(
            snapshot.user_channel.conj(),
            amplitude[:, None] * snapshot.user_noise_w**-0.5,
            order="C",
        )
        grams = np.ascontiguousarray((users @ users.conj().swapaxes(1, 2)).transpose(1, 2, 0))
        self._users = Users(users, grams, np.array(snapshot.sinr_target))
        amplitude = amplitude * snapshot.sensing_noise_w**-0.5
        self._paths = Paths(
            np.array(snapshot.steering.swapaxes(0, 1), order="C"),
            np.multiply(snapshot.rcs.transpose(2, 0, 1), amplitude[:, 0], order="C"),
            np.multiply(snapshot.bs_channel.swapaxes(1, 2), amplitude, order="C"),
        )
        self._noise = None
        if snapshot.distortion.any() or snapshot.channel_error.any() or snapshot.calibration_error:
            self._noise = self._noise_of(snapshot, user_gain)
        limits = limit_shares(snapshot)
        self._limits = limits if np.isfinite(limits).any() else None
        self._goal = (objective.weights, max(objective.exponent, SHARPEST))

        # The best beam for a sum lights one target, so each target is a start of its own. Under
        # limits, the power that the stations near it cannot send may light others as well.
        targets = snapshot.targets
        self.focuses = list(range(targets)) if objective.name == "sum" else []
        if not self.focuses or (self._limits is not None and targets > 1):
            self.focuses.append(ALL_TARGETS)
        self._lit = np.tri(targets + 1, targets, dtype=bool)  # each target, then all of them
        self._lit[:targets] = np.eye(targets, dtype=bool)

    def score(self, focus: int, refined: bool = False) -> Callable[[Bools], Floats]:
        rounds = 2 if focus != ALL_TARGETS and self._noise is self._limits is None else 5
        # A receiver with one antenna cannot reject the direct path, and a beam takes long to.
        if refined or self._paths.steering.shape[2] == 1:
            rounds = REFINED_ROUNDS
        lit = self._lit[focus, None]
        return lambda splits: self._design(splits, lit.repeat(len(splits), 0), rounds, 0).value

    def designs(self, modes: Bools) -> RankOneDesigns:
        """One design for ``modes`` [J] from each of the focuses."""
        count = len(self.focuses)
        splits = modes[None].repeat(count, 0)
        return self._design(splits, self._lit[self.focuses], START_ROUNDS, count)

    def _design(self, splits: Bools, lit: Bools, rounds: int, beams: int) -> RankOneDesigns:
        out = RankOneDesigns(
            np.empty(len(splits)),
            np.zeros((beams, *self._paths.steering.shape[1:]), complex),
            np.zeros(beams, np.int64),
        )
        request = Request(np.array(splits, order="C"), lit, rounds, *self._goal)
        design_splits(self._users, self._paths, self._noise, self._limits, request, out)
        return out

    def _noise_of(self, snapshot: Snapshot, user_gain: float) -> Noise:
        antennas = snapshot.antennas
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
