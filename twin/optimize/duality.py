"""The users' beams by uplink-downlink duality, without a cone solver.

Optimal beam directions are the MMSE receivers of a virtual uplink. Alternating between those
directions and the exact powers for them converges in a few rounds (Schubert and Boche's method).
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.problem import Problem
from twin.units import Complexes, Floats

MAX_ROUNDS = 60
TOLERANCE = 1e-9
ROOMY_MARGIN = 4.0  # the users need at most a quarter of the budget


class MaxMinSinr(NamedTuple):
    beams: Complexes  # [N, K], spending the whole budget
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
    margin = 0.0
    for _ in range(MAX_ROUNDS):
        directions, need, coupling = _receivers(problem, uplink)
        # At full power the noise is the sum of the powers, hence the 1 added to the coupling.
        beams = directions * np.sqrt(_perron(need[:, None] * (coupling + 1)))
        previous, margin = margin, float(np.min(problem.user_sinr(beams) / problem.sinr_target))
        if margin >= enough or margin <= previous * (1 + TOLERANCE):
            break
        uplink = _perron(need[:, None] * (coupling.T + 1))
    return MaxMinSinr(beams, margin, uplink)


def is_feasible(problem: Problem) -> bool:
    return max_min_sinr(problem, enough=1).margin >= 1


def is_crowded(problem: Problem, margin: float) -> bool:
    """Whether the users take so much of the budget or the antennas that they shape the sensing."""
    users, antennas = problem.users.shape
    return margin < ROOMY_MARGIN or antennas < 1.25 * users


def least_power(problem: Problem) -> Complexes | None:
    """[N, K] beams that put every user exactly on target, or None if the budget is too small."""
    beams, margin, uplink = max_min_sinr(problem, enough=1)
    if margin < 1:
        return None
    total = np.inf
    for _ in range(MAX_ROUNDS if len(uplink) else 0):
        directions, need, coupling = _receivers(problem, uplink)
        system = np.diag(1 / need) - coupling
        beams = directions * np.sqrt(np.linalg.solve(system, np.ones(len(need))))
        uplink = np.linalg.inv(system).sum(axis=0)
        previous, total = total, uplink.sum()
        if total >= previous * (1 - TOLERANCE):
            break
    return beams


def _receivers(problem: Problem, uplink: Floats) -> tuple[Complexes, Floats, Floats]:
    """Unit MMSE directions, each one's target over its gain, and what user k hears of beam i."""
    weighted = problem.users * np.sqrt(uplink)[:, None]
    matched = weighted.conj().T / (1 + uplink @ problem.leakage)[:, None]
    directions = matched @ np.linalg.inv(np.eye(len(uplink)) + weighted @ matched)
    directions /= np.linalg.norm(directions, axis=0)
    coupling = np.abs(problem.users @ directions) ** 2
    need = problem.sinr_target / coupling.diagonal()
    np.fill_diagonal(coupling, 0)
    return directions, need, coupling + problem.leakage @ np.abs(directions) ** 2


def _perron(matrix: Floats) -> Floats:
    """The positive eigenvector of a positive matrix, summing to 1."""
    values, vectors = np.linalg.eig(matrix)
    # One more product restores the relative accuracy of the small entries.
    vector = matrix @ np.abs(vectors[:, np.argmax(values.real)])
    return vector / vector.sum()
