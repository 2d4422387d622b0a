"""The beamforming problem for fixed modes, scaled so that the budget and both noises are 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from twin.optimize.objective import Objective
from twin.radio import Design, Snapshot, best_filters
from twin.radio.coherent import sensing_paths
from twin.radio.impairments import calibration_variance
from twin.radio.sinr import user_matrix
from twin.units import Bools, Complexes, Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose beams ``W`` [N, S] for the N transmit antennas, with ``load(W) <= 1``, such that

        |users[k] @ W[:, k]|^2 >= sinr_target[k] * (other streams + leakage[k] @ powers + 1).

    ``leakage`` holds all noise that grows with transmit power: channel error and quantisation.
    """

    snapshot: Snapshot
    is_transmitter: Bools

    @property
    def sinr_target(self) -> Floats:
        return self.snapshot.sinr_target

    @cached_property
    def users(self) -> Complexes:
        """[K, N]"""
        gain = self.snapshot.power_budget_w / self.snapshot.user_noise_w
        channel = user_matrix(self.snapshot, self.is_transmitter)
        return np.ascontiguousarray(channel * np.sqrt(gain / (1 + self.downlink_noise)))

    @cached_property
    def leakage(self) -> Floats:
        """[K, N]"""
        gain = self.snapshot.power_budget_w / self.snapshot.user_noise_w
        error = self.snapshot.channel_error[self.is_transmitter].T.repeat(self._antennas, axis=1)
        return np.ascontiguousarray(gain * error + np.abs(self.users) ** 2 * self.downlink_noise)

    @cached_property
    def paths(self) -> Complexes:
        """[R, L + 1, N] to the R receive antennas: each target's echo, then the direct path."""
        gain = self.snapshot.power_budget_w / self.snapshot.sensing_noise_w
        paths = sensing_paths(self.snapshot, self.is_transmitter).transpose(1, 0, 2)
        return np.multiply(paths, np.sqrt(gain / (1 + self.downlink_noise)), order="C")

    @cached_property
    def downlink_noise(self) -> Floats:
        """[N] quantisation noise over signal."""
        return self._quantisation_noise(self.is_transmitter)

    @cached_property
    def uplink_noise(self) -> Floats:
        """[R] quantisation noise over signal."""
        return self._quantisation_noise(~self.is_transmitter)

    @cached_property
    def calibration(self) -> Floats:
        """[R, N] the noise from the direct path's unknown part, per unit of power."""
        gain = self.snapshot.power_budget_w / self.snapshot.sensing_noise_w
        pairs = calibration_variance(self.snapshot)[~self.is_transmitter][:, self.is_transmitter]
        return (gain * pairs).repeat(self._antennas, axis=0).repeat(self._antennas, axis=1)

    @cached_property
    def limits(self) -> Floats:
        """[transmitter] the share of the budget that each may use; infinite for no limit."""
        return limit_shares(self.snapshot)[self.is_transmitter]

    @cached_property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    def station_power(self, beams: Complexes) -> Floats:
        """[transmitter]"""
        return (np.abs(beams.reshape(len(self.limits), -1)) ** 2).sum(axis=1)

    def shares(self, beams: Complexes) -> Floats:
        """[transmitter + 1] how much ``beams`` use of each station's limit, then of the budget."""
        power = self.station_power(beams)
        return np.append(power / self.limits, power.sum())

    def power_prices(self, multipliers: Floats) -> Floats:
        """[N] the weight of each antenna's power in ``multipliers @ shares``."""
        return (multipliers[:-1] / self.limits + multipliers[-1]).repeat(self._antennas)

    def load(self, beams: Complexes) -> float:
        """The largest of the shares."""
        return float(self.shares(beams).max() if self.is_limited else np.vdot(beams, beams).real)

    def at_full_power(self, beams: Complexes) -> Complexes:
        """``beams`` scaled to a load of 1, unless they are zero."""
        return beams / (np.sqrt(self.load(beams)) or 1)

    def user_sinr(self, beams: Complexes) -> Floats:
        heard = np.abs(self.users @ beams) ** 2
        return heard.diagonal().copy() / self._disturbance(heard, beams)

    def margin(self, beams: Complexes) -> float:
        """The least ratio of a user's SINR to their target."""
        return float((self.user_sinr(beams) / self.sinr_target).min(initial=np.inf))

    def disturbance(self, beams: Complexes) -> Floats:
        """[K] all that a user hears besides their own stream."""
        return self._disturbance(np.abs(self.users @ beams) ** 2, beams)

    def by_station(self, beams: Complexes) -> Complexes:
        """[N, S] as [J, M, S], zero on receivers."""
        spread = np.zeros((self.snapshot.stations, self._antennas, beams.shape[1]), dtype=complex)
        spread[self.is_transmitter] = beams.reshape(self.is_transmitter.sum(), *spread.shape[1:])
        return spread

    def by_antenna(self, beams: Complexes) -> Complexes:
        """[J, M, S] as [N, S], leaving out the receivers."""
        return beams[self.is_transmitter].reshape(len(self.downlink_noise), beams.shape[2])

    def design(self, beams: Complexes, filters: Complexes | None = None) -> Design:
        """These beams in watts, with the best filters, which are found unless given."""
        scaled = self.by_station(beams) * np.sqrt(self.snapshot.power_budget_w)
        if filters is None:
            filters = best_filters(self.snapshot, self.is_transmitter, scaled)
        return Design(self.is_transmitter, scaled, filters, np.ones(self.snapshot.users, bool))

    @property
    def _antennas(self) -> int:
        return self.snapshot.antennas

    def _disturbance(self, heard: Floats, beams: Complexes) -> Floats:
        np.fill_diagonal(heard, 0)
        return heard.sum(axis=1) + self.leakage @ (np.abs(beams) ** 2).sum(axis=1) + 1

    def _quantisation_noise(self, stations: Bools) -> Floats:
        distortion = self.snapshot.distortion[stations]
        return (distortion / (1 - distortion)).repeat(self._antennas)


def limit_shares(snapshot: Snapshot) -> Floats:
    """[J] the share of the budget that each station may use; infinite if that is all of it."""
    shares = snapshot.station_power_w / snapshot.power_budget_w
    return np.where(shares < 1, shares, np.inf)


class Solution(NamedTuple):
    beams: Complexes
    value: float
    status: str
    steps: int
    filters: Complexes | None = None  # [L, J, M] the best, if the solver has them


class Solver(Protocol):
    """What mode selection needs of a solver. None means that the SINR targets cannot be met."""

    def max_min(self, problem: Problem) -> Complexes:
        """[N, K] beams that spend the budget on the least ratio of SINR to target."""

    def least_power(self, problem: Problem) -> Complexes | None:
        """[N, K] beams that meet the SINR targets with the least power."""

    def value(self, problem: Problem, objective: Objective, beams: Complexes) -> float:
        """The objective, with the best filters."""

    def step(self, problem: Problem, objective: Objective, beams: Complexes) -> Complexes | None:
        """One update of filters, auxiliary variables and beams. ``beams`` need not be feasible."""

    def solve(self, problem: Problem, objective: Objective) -> Solution | None:
        """The best beams that the solver can find."""

    def resume(
        self, problem: Problem, objective: Objective, beams: Complexes | None
    ) -> Solution | None:
        """As ``solve`` from one start: the ``beams`` that solved a like problem, or its own."""
