"""The textbook precoders, as baselines: MRT, zero forcing and regularised zero forcing.

They optimise nothing and drop nobody. Directions come from a formula, the users share their part
of the power equally, and one factor brings the whole within the budget and the stations' limits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from twin.constants import SENSING_SHARE
from twin.errors import InputError, require_type
from twin.optimize.problem import Problem
from twin.radio import Design, Snapshot
from twin.radio.sinr import user_matrix
from twin.units import Bools, Complexes, Floats

_ROUNDING = 1e-9  # a projection that leaves less of a beam's amplitude has left nothing


def mrt(channel: Complexes, noise: float) -> Complexes:
    """``H^H``"""
    return channel.conj().T


def zf(channel: Complexes, noise: float) -> Complexes:
    """The pseudo-inverse of ``H``."""
    return np.asarray(np.linalg.pinv(channel), complex)


def rzf(channel: Complexes, noise: float) -> Complexes:
    """``H^H (H H^H + K noise I)^-1``, by singular values, which stay exact at any SNR."""
    left, gains, right = np.linalg.svd(channel, full_matrices=False)
    return (right.conj().T * (gains / (gains**2 + len(channel) * noise))) @ left.conj().T


Formula = Callable[[Complexes, float], Complexes]
"""Directions [N, K], from the matrix ``H`` [K, N] of rows ``h_k^H`` and noise over budget."""

PRECODERS: dict[str, Formula] = {formula.__name__: formula for formula in (mrt, zf, rzf)}


@dataclass(frozen=True)
class TextbookPrecoder:
    """``serving_stations`` is None where every transmitter serves every user."""

    formula: Formula
    sensing_share: float
    serving_stations: int | None

    def design(self, snapshot: Snapshot, is_transmitter: Bools, weights: Floats) -> Design:
        """A column for each user, then one for each target, with powers in ratio to ``weights``.

        Whoever has no path gets no power. Without users the targets get their part, and the
        other way round.
        """
        problem = Problem(snapshot, is_transmitter)
        channel = user_matrix(snapshot, is_transmitter)
        noise = snapshot.user_noise_w / snapshot.power_budget_w
        # An echo leaves through a^T, so the beam that points at a target is conj(a).
        aimed = problem.by_antenna(snapshot.steering.transpose(0, 2, 1)).conj()
        users = self._to_users(channel, noise, snapshot.antennas)
        targets = self._around_users(aimed, channel, noise)
        beams = [
            _powered(users, 1 - self.sensing_share, np.ones(snapshot.users)),
            _powered(targets, self.sensing_share, weights),
        ]
        return problem.design(problem.at_full_power(np.hstack(beams)))

    def _to_users(self, channel: Complexes, noise: float, antennas: int) -> Complexes:
        """[N, K] each user's column of the formula, on the antennas of those that serve them."""
        users, stations = len(channel), channel.shape[1] // antennas
        gain = np.sum(np.abs(channel.reshape(users, stations, antennas)) ** 2, axis=2)
        rank = np.argsort(np.argsort(-gain, axis=1, kind="stable"), axis=1)
        is_serving = (rank < (self.serving_stations or stations)) & gain.any(axis=1, keepdims=True)
        serving = is_serving.repeat(antennas, axis=1)
        directions = np.zeros(channel.T.shape, complex)
        for cluster in {row.tobytes(): row for row in serving if row.any()}.values():
            theirs = (serving == cluster).all(axis=1)
            directions[np.ix_(cluster, theirs)] = self.formula(channel[:, cluster], noise)[
                :, theirs
            ]
        return directions

    def _around_users(self, aimed: Complexes, channel: Complexes, noise: float) -> Complexes:
        """``aimed`` [N, L], sparing the users as far as the formula spares them each other.

        Zero forcing leaves what lies in their null space. Where that is nothing, the beam stays.
        """
        if self.formula is mrt or not len(channel):
            return aimed
        spared = aimed - self.formula(channel, noise) @ (channel @ aimed)
        is_left = np.linalg.norm(spared, axis=0) > _ROUNDING * np.linalg.norm(aimed, axis=0)
        return np.where(is_left, spared, aimed)


def textbook_precoder(
    solver: object, sensing_share: float | None, serving_stations: int | None
) -> TextbookPrecoder | None:
    """The one that ``solver`` names. None for any other solver, which takes neither setting."""
    require_type("sensing_share", sensing_share, Real | None, "a number from 0 to 1")
    require_type("serving_stations", serving_stations, Integral | None, "a whole number")
    if not (isinstance(solver, str) and solver in PRECODERS):
        if (sensing_share, serving_stations) != (None, None):
            name = "serving_stations" if sensing_share is None else "sensing_share"
            raise InputError(
                f"{name} is for the solvers 'mrt', 'zf' and 'rzf'. Choose one, or leave it out."
            )
        return None
    share = SENSING_SHARE if sensing_share is None else sensing_share
    if not 0 <= share <= 1:
        raise InputError(f"sensing_share is {share}. Choose from 0 to 1.")
    if serving_stations is not None and serving_stations < 1:
        raise InputError(
            f"serving_stations is {serving_stations}. Choose 1 or more, or None for all."
        )
    return TextbookPrecoder(PRECODERS[solver], float(share), serving_stations)


def _powered(directions: Complexes, power: float, weights: Floats) -> Complexes:
    """The columns with ``power`` among them, in ratio to ``weights``. Empty ones take none."""
    length = np.linalg.norm(directions, axis=0)
    weights = weights * (length > 0)
    amplitude = np.sqrt(power * weights / (weights.sum() or 1))
    return directions * (amplitude / np.where(length > 0, length, 1))
