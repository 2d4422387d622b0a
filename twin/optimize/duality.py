"""The users' beams by uplink-downlink duality, without a cone solver.

Optimal beam directions are the MMSE receivers of a virtual uplink. Alternating between those
directions and the exact powers for them converges in a few rounds (Schubert and Boche's method).
Multipliers on the stations' power limits turn them into one weighted budget, whose weights are the
noise powers of that uplink (Yu and Lan's method).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeev, zgesv

from twin.optimize.problem import Problem
from twin.units import Complexes, Floats

MAX_ROUNDS = 60
TOLERANCE = 1e-9
MAX_LIMITED_ROUNDS = 300
LIMITED_TOLERANCE = 1e-3
LEAST_MULTIPLIER = 1e-7
# Set by judgement; tests/benchmarks/selection.py and limits.py show what a change gains or costs.
ROOMY_MARGIN = 4.0  # the users need at most a quarter of the budget
ROOMY_ANTENNAS = 1.25  # for each user
SETTLED = 0.8  # the share of the best margin, in dB, that will do for a start


class MaxMinSinr(NamedTuple):
    beams: Complexes  # [N, K], at a load of 1
    margin: float  # the least ratio of SINR to target; the targets can be met if it reaches 1
    uplink_power: Floats  # [K], summing to 1: how much each user's target costs the others


def max_min_sinr(problem: Problem, enough: float = np.inf) -> MaxMinSinr:
    """Max-min SINR beams, or the first on the way there whose margin is ``enough``."""
    users, antennas = problem.users.shape
    strength = np.sum(np.abs(problem.users) ** 2, axis=1)
    if users == 0:
        return MaxMinSinr(np.zeros((antennas, 0), complex), np.inf, np.zeros(0))
    if not strength.all():
        return MaxMinSinr(np.zeros((antennas, users), complex), 0.0, 1.0 * (strength == 0))
    uplink = problem.sinr_target / strength
    uplink /= uplink.sum()
    if problem.is_limited:
        return _max_min_within_limits(problem, uplink, enough)
    if enough < np.inf:  # with room to spare, rough powers for the first directions do
        directions, need, coupling = _receivers(problem, uplink)
        matrix = need[:, None] * (coupling + 1)
        powers = matrix @ (matrix @ matrix.sum(axis=1))
        beams = directions * np.sqrt(powers / powers.sum())
        if (margin := problem.margin(beams)) >= max(enough, ROOMY_MARGIN):
            return MaxMinSinr(beams, margin, uplink)
    margin = 0.0
    for _ in range(MAX_ROUNDS):
        directions, need, coupling = _receivers(problem, uplink)
        # At full power the noise is the sum of the powers, hence the 1 added to the coupling.
        beams = directions * np.sqrt(_perron(need[:, None] * (coupling + 1)))
        previous, margin = margin, problem.margin(beams)
        if margin >= enough or margin <= previous * (1 + TOLERANCE):
            break
        uplink = _perron(need[:, None] * (coupling.T + 1))
    return MaxMinSinr(beams, margin, uplink)


@lru_cache(maxsize=4)  # admission, the solver and the search each ask
def interior(problem: Problem) -> MaxMinSinr:
    """Beams that meet the targets with room to spare, or with as much as there is."""
    return max_min_sinr(problem, enough=ROOMY_MARGIN)


def is_feasible(problem: Problem) -> bool:
    return max_min_sinr(problem, enough=1).margin >= 1


def is_crowded(problem: Problem) -> bool:
    """Whether the users take so much of the budget or the antennas that they shape the sensing."""
    users, antennas = problem.users.shape
    return interior(problem).margin < ROOMY_MARGIN or antennas < ROOMY_ANTENNAS * users


def least_power(problem: Problem) -> Complexes | None:
    """[N, K] beams that put every user exactly on target, or None if the budget is too small."""
    beams, margin, uplink = max_min_sinr(problem, enough=1)
    if margin < 1:
        return None
    if problem.is_limited and len(uplink):
        return _least_power_within_limits(problem, beams)
    total = np.inf
    for _ in range(MAX_ROUNDS if len(uplink) else 0):
        beams, uplink = _on_target(*_receivers(problem, uplink))
        previous, total = total, uplink.sum()
        if total >= previous * (1 - TOLERANCE):
            break
    return beams


def _max_min_within_limits(problem: Problem, uplink: Floats, enough: float) -> MaxMinSinr:
    """Any multipliers give an upper bound on the margin, and their beams, once scaled, a lower.

    The multipliers of the limits that are exceeded grow until the bounds meet. With a finite
    ``enough``, it suffices to know on which side of 1 the margin is, and most of it in dB.
    """
    multipliers = np.append(np.minimum(problem.limits, 1) * np.isfinite(problem.limits), 1)
    best, bound = None, np.inf
    for _ in range(MAX_LIMITED_ROUNDS):
        multipliers /= multipliers.sum()
        directions, need, coupling = _receivers(problem, uplink, problem.power_prices(multipliers))
        bound = min(bound, np.max(uplink / (need * (uplink @ coupling + 1))))
        beams = directions * np.sqrt(_perron(need[:, None] * (coupling + 1)))
        uplink = _perron(need[:, None] * (coupling.T + 1))
        shares = problem.shares(beams)
        beams /= np.sqrt(shares.max())
        margin = problem.margin(beams)
        if best is None or margin > best.margin:
            best = MaxMinSinr(beams, margin, uplink)
        is_settled = enough < np.inf and (bound < 1 or best.margin >= min(enough, bound**SETTLED))
        if is_settled or best.margin * (1 + LIMITED_TOLERANCE) >= bound:
            break
        multipliers = np.maximum(multipliers * np.sqrt(shares), LEAST_MULTIPLIER)
    assert best is not None
    return best._replace(uplink_power=uplink)


def _least_power_within_limits(problem: Problem, feasible: Complexes) -> Complexes:
    """The price of a station's power rises from 1 for as long as it is over its limit."""
    best = _on_target(*_gains(problem, feasible))[0]
    uplink = problem.sinr_target / np.sum(np.abs(problem.users) ** 2, axis=1)
    prices = np.ones(len(problem.limits))
    for _ in range(MAX_LIMITED_ROUNDS):
        by_antenna = prices.repeat(problem.snapshot.antennas)
        directions, need, coupling = _receivers(problem, uplink, by_antenna)
        if not (np.linalg.solve(np.diag(1 / need) - coupling, np.ones(len(need))) > 0).all():
            uplink = need * (uplink @ coupling + 1)  # no powers serve these directions yet
            continue
        previous, (beams, uplink) = uplink, _on_target(directions, need, coupling)
        shares = problem.shares(beams)
        if shares.max() <= 1:
            best = min(best, beams, key=np.linalg.norm)
            if np.allclose(uplink, previous, rtol=LIMITED_TOLERANCE**2, atol=0):
                break
        # Aiming just inside the limits lets the iteration reach them from outside.
        prices = np.maximum(prices * np.sqrt(shares[:-1] * (1 + LIMITED_TOLERANCE)), 1)
    return best


def _receivers(
    problem: Problem, uplink: Floats, prices: Floats | None = None
) -> tuple[Complexes, Floats, Floats]:
    """The MMSE directions and their ``_gains``. Each costs 1 where power costs ``prices`` [N]."""
    prices = np.ones(problem.users.shape[1]) if prices is None else prices
    weighted = problem.users * np.sqrt(uplink)[:, None]
    matched = weighted.conj().T / (prices + uplink @ problem.leakage)[:, None]
    identity = np.eye(len(uplink))
    directions = matched @ zgesv(identity + weighted @ matched, identity)[2]
    return _gains(problem, directions / np.sqrt(prices @ np.abs(directions) ** 2))


def _gains(problem: Problem, directions: Complexes) -> tuple[Complexes, Floats, Floats]:
    """``directions``, each one's target over its gain, and what user k hears of beam i."""
    coupling = np.abs(problem.users @ directions) ** 2
    need = problem.sinr_target / coupling.diagonal()
    np.fill_diagonal(coupling, 0)
    return directions, need, coupling + problem.leakage @ np.abs(directions) ** 2


def _on_target(directions: Complexes, need: Floats, coupling: Floats) -> tuple[Complexes, Floats]:
    """The beams, and the uplink's powers, that put every user exactly on target."""
    system = np.diag(1 / need) - coupling
    powers = np.linalg.solve(system, np.ones(len(need)))
    return directions * np.sqrt(powers), np.linalg.inv(system).sum(axis=0)


def _perron(matrix: Floats) -> Floats:
    """The positive eigenvector of a positive matrix, summing to 1."""
    values, _, _, vectors, _ = dgeev(matrix, compute_vl=False)
    # One more product restores the relative accuracy of the small entries.
    vector = matrix @ np.abs(vectors[:, np.argmax(values)])
    return vector / vector.sum()
