"""The sensing objective and its gradient as functions of the beams alone.

The best filters are found inside. They are optimal, so the gradient may hold them fixed. A target's
echo reaches each receiver along one steering vector, so it is kept as one number for each receiver
and stream, and the matrices ``A_l`` are never formed.
"""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.algebra import square
from twin.optimize.ascent.blas import (
    ADJOINT,
    PLAIN,
    add_gram,
    multiply,
)
from twin.optimize.ascent.compiled import kernel, subroutine
from twin.optimize.ascent.score import power_mean
from twin.optimize.coherent.filters import SensingChannels, add_echo, filter_paths, find_filters
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Floats


class Impairments(NamedTuple):
    downlink: Floats  # [N] quantisation noise over signal
    uplink: Floats  # [R]
    calibration: Floats  # [R, N] noise per unit of power


class Evaluation(NamedTuple):
    value: float  # the log objective
    gradient: Complexes  # [N, S] its derivative by conj(W)
    sinr: Floats  # [L]
    filters: Complexes  # [L, R] conjugated, of any scale
    filtered: Complexes  # [(L + 1) L, N] each echo, then the direct path, through each filter
    costs: Floats  # [L] the objective's fall per unit of interference behind each filter


@kernel
def evaluate(
    channels: SensingChannels,
    impairments: Impairments | None,
    beams: Complexes,
    weights: Floats,
    exponent: float,
    rank: int,
) -> Evaluation:
    """The SINRs are exact for the filters, and those are the best if ``rank`` is not in the way."""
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
        _add_impairments(channels, impairments, power, covariance, noise)
    for r in range(size):
        covariance[r, r] += noise[r]
    filters = find_filters(inward, spreads, covariance, max(min(rank, receivers, streams), 1))

    # Each filter's output: its own echo, and the rest.
    filtered = filter_paths(channels, filters)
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
        _subtract_impairments(
            channels, impairments, beams, echoes, leaked, filters, filtered, costs, gradient
        )
    return Evaluation(value, gradient, sinr, filters, filtered, costs)


@subroutine
def _add_impairments(
    channels: SensingChannels,
    impairments: Impairments,
    power: Floats,
    covariance: Complexes,
    noise: Floats,
) -> None:
    """Add the downlink quantisers' noise to ``covariance``, and all that is white to ``noise``."""
    outward, rcs, inward, direct = channels
    (targets, receivers, antennas), senders = inward.shape, outward.shape[1]
    sources = np.zeros(direct.shape, np.complex128)
    for n in range(len(power)):
        amplitude = np.sqrt(impairments.downlink[n] * power[n])
        for r in range(len(direct)):
            sources[r, n] = direct[r, n] * amplitude
            noise[r] += impairments.calibration[r, n] * power[n]
    add_gram(sources, covariance, 1.0)
    sources = np.zeros((receivers, senders), np.complex128)
    spread = np.zeros((receivers, receivers), np.complex128)
    for t in range(targets):
        for i in range(senders):
            lit = 0.0
            for m in range(antennas):
                n = i * antennas + m
                lit += square(outward[t, i, m]) * impairments.downlink[n] * power[n]
            for j in range(receivers):
                sources[j, i] = rcs[t, j, i] * np.sqrt(lit)
        add_gram(sources, spread, 0.0)
        add_echo(inward[t], spread, covariance)
    for r in range(len(direct)):
        noise[r] += impairments.uplink[r] * (covariance[r, r].real + noise[r])


@subroutine
def _subtract_impairments(
    channels: SensingChannels,
    impairments: Impairments,
    beams: Complexes,
    echoes: Complexes,
    leaked: Complexes,
    filters: Complexes,
    filtered: Complexes,
    costs: Floats,
    gradient: Complexes,
) -> None:
    """Take from the gradient what more power adds to the noise. Overwrites ``leaked``."""
    outward, rcs, inward, direct = channels
    (targets, receivers, antennas), senders = inward.shape, outward.shape[1]
    slopes = np.zeros((3, max(len(direct), len(beams))))
    reported, by_quantisation, by_power = slopes[0], slopes[1], slopes[2]
    for r in range(len(direct)):
        by_noise = 0.0
        for t in range(targets):
            by_noise += costs[t] * square(filters[t, r])
        reported[r] = by_noise * impairments.uplink[r]
        for n in range(len(beams)):
            by_power[n] += (by_noise + reported[r]) * impairments.calibration[r, n]
            by_quantisation[n] += reported[r] * square(direct[r, n])
        for s in range(beams.shape[1]):
            leaked[r, s] *= -reported[r]
    multiply(direct, ADJOINT, leaked, PLAIN, gradient, 1.0)
    for t in range(targets):
        for j in range(receivers):
            by_echo = 0.0
            for m in range(antennas):
                by_echo += reported[j * antennas + m] * square(inward[t, j, m])
            for i in range(senders):
                for m in range(antennas):
                    path, n = rcs[t, j, i] * outward[t, i, m], i * antennas + m
                    by_quantisation[n] += by_echo * square(path)
                    path = by_echo * path.conjugate()
                    for s in range(beams.shape[1]):
                        gradient[n, s] -= path * echoes[t * receivers + j, s]
    for n in range(len(beams)):
        for row in range(len(filtered)):
            by_quantisation[n] += costs[row % targets] * square(filtered[row, n])
        slope = by_power[n] + impairments.downlink[n] * by_quantisation[n]
        for s in range(beams.shape[1]):
            gradient[n, s] -= slope * beams[n, s]
