"""Quantisation noise and calibration error in the sensing objective and in its gradient."""

from typing import NamedTuple

import numpy as np

from twin.optimize.fast.blas import (
    ADJOINT,
    PLAIN,
    add_gram,
    multiply,
)
from twin.optimize.fast.compiled import square, subroutine
from twin.optimize.fast.filters import SensingChannels, add_echo
from twin.units import Complexes, Floats


class Impairments(NamedTuple):
    downlink: Floats  # [N] quantisation noise over signal
    uplink: Floats  # [R]
    calibration: Floats  # [R, N] noise per unit of power


@subroutine
def add_impairments(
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
def subtract_impairments(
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
