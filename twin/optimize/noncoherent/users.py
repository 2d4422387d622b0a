"""The users' side of ``precoder.py``: what a sensing beam costs them, and their own beams."""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.algebra import invert, square
from twin.optimize.ascent.blas import (
    ADJOINT,
    PLAIN,
    cholesky,
    multiply,
    solve_rows,
)
from twin.optimize.ascent.compiled import subroutine
from twin.optimize.ascent.score import MOST_FOR_USERS
from twin.optimize.noncoherent.links import block_product
from twin.units import Complexes, Floats, Ints

FEW_USERS = 20  # among more, LAPACK inverts faster than a plain loop


class UsersByAntenna(NamedTuple):
    """As in ``Problem``, for N antennas at T stations."""

    channel: Complexes  # [K, N]
    leakage: Floats  # [K, T]
    sinr_target: Floats  # [K]


@subroutine
def as_heard_from(users: UsersByAntenna, senders: Ints, antennas: int) -> UsersByAntenna:
    count = len(users.sinr_target)
    channel = np.zeros((count, len(senders) * antennas), np.complex128)
    leakage = np.zeros((count, len(senders)))
    for k in range(count):
        for i in range(len(senders)):
            leakage[k, i] = users.leakage[k, senders[i]]
            for m in range(antennas):
                channel[k, i * antennas + m] = users.channel[k, senders[i] * antennas + m]
    return UsersByAntenna(channel, leakage, users.sinr_target)


@subroutine
def _product(left: Complexes, right: Complexes) -> Complexes:
    result = np.zeros((left.shape[0], right.shape[1]), np.complex128)
    multiply(left, PLAIN, right, PLAIN, result, 0.0)
    return result


@subroutine
def _invert(matrix: Complexes) -> None:
    """A positive definite matrix, in place."""
    if len(matrix) <= FEW_USERS:
        invert(matrix)
        return
    root = np.zeros(matrix.shape, np.complex128)
    for k in range(len(matrix)):
        for i in range(len(matrix)):
            root[k, i], matrix[k, i] = matrix[k, i], k == i
    cholesky(root)
    solve_rows(root, ADJOINT, matrix)
    solve_rows(root, PLAIN, matrix)


@subroutine
def zero_force(
    users: UsersByAntenna, cost: Complexes, pull: Complexes, carriers: Ints, price: Floats
) -> tuple[Complexes, Complexes]:
    """The users' beams [N, K] of unit gain, and the beams [N, C] with most ``pull`` for their cost.

    Overwrites ``cost`` [T, M, M], which is ``B``, and fills ``carriers`` and ``price`` [K].
    """
    (count, size), columns = users.channel.shape, pull.shape[1]
    matched = np.zeros((size, count), np.complex128)
    for n in range(size):
        for k in range(count):
            matched[n, k] = users.channel[k, n].conjugate()
    for i in range(len(cost)):
        invert(cost[i])
    matched, beams = block_product(cost, matched), block_product(cost, pull)
    if count == 0:
        return matched, beams
    core, inverse = _product(users.channel, matched), np.zeros((count, count), np.complex128)
    for k in range(count):
        for other in range(count):
            inverse[k, other] = core[k, other]
        inverse[k, k] += 1
    _invert(inverse)
    for k in range(count):
        gain = max(1 - inverse[k, k].real, 1e-12)
        price[k] = users.sinr_target[k] * inverse[k, k].real / gain
        core[k, k] += 1 / price[k]
        for other in range(count):
            inverse[other, k] *= 1 / gain
    _invert(core)
    cancel = _product(core, _product(users.channel, beams))
    for c in range(columns):
        carrier, most = 0, -1.0
        for k in range(count):
            saving = square(cancel[k, c]) / core[k, k].real
            if saving > most:
                carrier, most = k, saving
        carriers[c], freed = carrier, cancel[carrier, c] * (1 / core[carrier, carrier].real)
        for k in range(count):
            cancel[k, c] = core[k, carrier] * freed - cancel[k, c]
    multiply(matched, PLAIN, cancel, PLAIN, beams, 1.0)
    return _product(matched, inverse), beams


@subroutine
def serve(
    users: UsersByAntenna, unit: Complexes, sensing: Complexes, carriers: Ints, power: Floats
) -> tuple[Complexes, float]:
    """[N, K + C] the ``sensing`` beams behind enough of the users' ``unit`` beams, at any scale.

    ``power`` [T] is about what each station will send. Also returns the share of it that the users
    would take if there were no sensing beams.
    """
    (size, count), columns = unit.shape, sensing.shape[1]
    beams, heard = (
        np.zeros((size, count + columns), np.complex128),
        _product(users.channel, sensing),
    )
    # User k needs a signal of `excess[k] + floor[k] * total`, where `total` is all the power.
    excess, floor = np.zeros(count), np.zeros(count)
    length, spent, capacity = np.zeros(count), 0.0, 0.0
    for i in range(len(power)):
        capacity += power[i]
    for n in range(size):
        for c in range(columns):
            beams[n, count + c] = sensing[n, c]
            spent += square(sensing[n, c])
        for k in range(count):
            length[k] += square(unit[n, k])
    for k in range(count):
        for c in range(columns):
            excess[k] += square(heard[k, c]) * (-1 if carriers[c] == k else users.sinr_target[k])
        for i in range(len(power)):
            floor[k] += users.leakage[k, i] * power[i]
        floor[k] = (1 + floor[k]) * users.sinr_target[k] / capacity
    total, share = np.inf, 0.0
    for _ in range(3):  # a carrier's sensing beam may be signal enough
        fixed, share = spent, 0.0
        for k in range(count):
            if excess[k] + floor[k] * total > 0:
                fixed += length[k] * excess[k]
                share += length[k] * floor[k] if length[k] > 0 else 1.0
        total = max(spent, fixed / (1 - min(share, MOST_FOR_USERS)))
    for k in range(count):
        amplitude = np.sqrt(max(excess[k] + floor[k] * total, 0.0))
        for n in range(size):
            beams[n, k] = unit[n, k] * amplitude
    return beams, share
