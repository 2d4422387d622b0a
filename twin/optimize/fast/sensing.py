"""The sensing objective and its gradient as functions of the beams alone.

The best filters are found inside. They are optimal, so the gradient may hold them fixed. A target's
echo reaches each receiver along one steering vector, so it is kept as one number for each receiver
and stream, and the matrices ``A_l`` are never formed.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.fast.blas import (
    ADJOINT,
    PLAIN,
    add_gram,
    multiply,
)
from twin.optimize.fast.compiled import kernel, square, subroutine
from twin.optimize.fast.filters import SensingChannels, add_echo, filter_paths, find_filters
from twin.optimize.fast.sensing_noise import Impairments, add_impairments, subtract_impairments
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Floats


class Evaluation(NamedTuple):
    value: float  # the log objective
    gradient: Complexes  # [N, S] its derivative by conj(W)
    sinr: Floats  # [L]
    filters: Complexes  # [L, R] conjugated, of any scale
    filtered: Complexes  # [(L + 1) L, N] each echo, then the direct path, through each filter
    costs: Floats  # [L] the objective's fall per unit of interference behind each filter


@subroutine
def power_mean(sinr: Floats, weights: Floats, exponent: float, shares: Floats) -> float:
    """The log of the objective. Fills ``shares`` with its derivatives by each log SINR."""
    value, total, peak = 0.0, 0.0, -np.inf
    if exponent == 1:
        for t in range(len(sinr)):
            total += weights[t] * (sinr[t] + FLOOR)
        for t in range(len(sinr)):
            shares[t] = weights[t] * (sinr[t] + FLOOR) / total
        return np.log(total)
    for t in range(len(sinr)):
        level, weight = np.log(sinr[t] + FLOOR), np.log(weights[t])
        value += weights[t] * level
        shares[t] = exponent * (level - weight) if exponent < 0 else exponent * level + weight
        peak = max(peak, shares[t])
    for t in range(len(sinr)):
        shares[t] = np.exp(shares[t] - peak)
        total += shares[t]
    for t in range(len(sinr)):
        shares[t] /= total
    scale = peak + np.log(total)
    return value / np.exp(scale) if exponent == 0 else scale / exponent


@kernel
def evaluate(
    channels: SensingChannels,
    impairments: Impairments | None,
    beams: Complexes,
    weights: Floats,
    exponent: float,
) -> Evaluation:
    outward, rcs, inward, direct = channels
    (targets, receivers, antennas), senders = inward.shape, outward.shape[1]
    size, streams = len(direct), beams.shape[1]

    # The covariance of all that the receivers report, and from it the filters.
    leaked = np.zeros((size, streams), np.complex128)
    covariance = np.zeros((size, size), np.complex128)
    multiply(direct, PLAIN, beams, PLAIN, leaked, 0.0)
    add_gram(leaked, covariance, 0.0)
    echoes = np.zeros((targets * receivers, streams), np.complex128)
    spreads = np.zeros((targets * receivers, receivers), np.complex128)
    for t in range(targets):
        lit = np.zeros((senders, streams), np.complex128)
        for i in range(senders):
            for m in range(antennas):
                for s in range(streams):
                    lit[i, s] += outward[t, i, m] * beams[i * antennas + m, s]
        first, end = t * receivers, (t + 1) * receivers
        echo, spread = echoes[first:end], spreads[first:end]
        multiply(rcs[t], PLAIN, lit, PLAIN, echo, 0.0)
        add_gram(echo, spread, 0.0)
        add_echo(inward[t], spread, covariance)
    noise, power = np.zeros((1, size))[0], np.zeros((1, len(beams)))[0]
    for r in range(size):
        noise[r] = 1
    if impairments is not None:
        for n in range(len(beams)):
            for s in range(streams):
                power[n] += square(beams[n, s])
        add_impairments(channels, impairments, power, covariance, noise)
    for r in range(size):
        covariance[r, r] += noise[r]
    white = np.zeros((targets * receivers, size), np.complex128)
    work = np.zeros((receivers + targets + 2, receivers), np.complex128)
    filters = np.zeros((targets, size), np.complex128)
    find_filters(inward, spreads, covariance, white, work, filters)

    # Each filter's output: its own echo, and the rest.
    filtered = np.zeros((targets * (targets + 1), len(beams)), np.complex128)
    filter_paths(
        channels, filters, work[:targets], np.zeros((targets, senders), np.complex128), filtered
    )
    heard = np.zeros((len(filtered), streams), np.complex128)
    multiply(filtered, PLAIN, beams, PLAIN, heard, 0.0)
    by_target = np.zeros((5, targets))
    signal, rest, sinr, shares = by_target[0], by_target[1], by_target[2], by_target[3]
    for t in range(targets):
        for p in range(targets + 1):
            for s in range(streams):
                by_target[int(p != t), t] += square(heard[p * targets + t, s])
            if impairments is not None:
                for n in range(len(beams)):
                    quantisation_noise = impairments.downlink[n] * power[n]
                    rest[t] += square(filtered[p * targets + t, n]) * quantisation_noise
        for r in range(size):
            rest[t] += square(filters[t, r]) * noise[r]
        if not signal[t] > 0:  # an unlit target has no filter
            signal[t], rest[t] = FLOOR, 1.0
        sinr[t] = signal[t] / rest[t]
    value, costs = power_mean(sinr, weights, exponent, shares), by_target[4]

    # d log SINR = d signal / signal - d rest / rest
    for t in range(targets):
        costs[t] = shares[t] / rest[t]
        for p in range(targets + 1):
            for s in range(streams):
                heard[p * targets + t, s] *= shares[t] / signal[t] if p == t else -costs[t]
    gradient = np.zeros(beams.shape, np.complex128)
    multiply(filtered, ADJOINT, heard, PLAIN, gradient, 0.0)
    if impairments is not None:
        subtract_impairments(
            channels, impairments, beams, echoes, leaked, filters, filtered, costs, gradient
        )
    return Evaluation(value, gradient, sinr, filters, filtered, costs)
