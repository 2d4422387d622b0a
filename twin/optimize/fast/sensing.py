"""The sensing objective and its gradient as functions of the beams alone.

The best filters are found inside. They are optimal, so the gradient may hold them fixed. Receiver
noise is ``noise_scale`` times its true power: with ``noise_scale = |W|^2`` the result is that of
``W`` scaled to the budget, and the gradient is that of this scale-free function.
"""

import numpy as np

from twin.optimize.fast.compiled import factorise, invert, kernel, square, whiten
from twin.optimize.objective import FLOOR
from twin.units import Complexes, Floats


@kernel
def power_mean(sinr: Floats, weights: Floats, exponent: float, shares: Floats) -> float:
    """The log of the objective. Fills ``shares`` with its derivatives by each log SINR."""
    value, total, peak = 0.0, 0.0, -np.inf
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
def strongest_mix(gram: Complexes) -> Complexes:
    """The top eigenvector of a matrix whose eigenvalues are ``SINR / (1 + SINR)``.

    Those crowd together below 1, so the power method runs on ``gram (1 - gram)^-1``, whose
    eigenvalues are the SINRs themselves.
    """
    size = len(gram)
    inverse = np.empty((size, size), np.complex128)
    mix, last = np.zeros(size, np.complex128), np.empty(size, np.complex128)
    start = 0
    for i in range(size):
        for j in range(size):
            inverse[i, j] = (1 + 1e-9) * (i == j) - gram[i, j]
        start = i if gram[i, i].real > gram[start, start].real else start
    invert(inverse)
    mix[start], gain = 1, 0.0
    for _ in range(100):
        for i in range(size):
            last[i] = 0
            for j in range(size):
                last[i] += gram[i, j] * mix[j]
        previous, gain = gain, FLOOR**4
        for i in range(size):
            mix[i] = 0
            for j in range(size):
                mix[i] += inverse[i, j] * last[j]
            gain += square(mix[i])
        for i in range(size):
            mix[i] *= 1 / np.sqrt(gain)
        if gain < previous * (1 + 1e-10):
            break
    return mix


@kernel
def conjugate_filters(root: Complexes, echoes: Complexes, targets: int) -> Complexes:
    """[L, R] the best filters, from the covariance's Cholesky factor and echoes [R, (L + 1) S]."""
    receivers, streams = len(root), echoes.shape[1] // (targets + 1)
    white = np.empty((receivers, targets * streams), np.complex128)
    for r in range(receivers):
        for c in range(targets * streams):
            white[r, c] = echoes[r, c]
    whiten(root, white)
    filters = np.zeros((targets, receivers), np.complex128)
    own = np.empty((receivers, streams), np.complex128)
    own_conjugate = np.empty((receivers, streams), np.complex128)
    for t in range(targets):
        for r in range(receivers):
            for s in range(streams):
                own[r, s] = white[r, t * streams + s]
                own_conjugate[r, s] = own[r, s].conjugate()
        mix = strongest_mix(np.dot(own_conjugate.T, own))
        for r in range(receivers - 1, -1, -1):  # back substitution
            for s in range(streams):
                filters[t, r] += own_conjugate[r, s] * mix[s].conjugate()
            filters[t, r] *= 1 / root[r, r].real
            for k in range(r):
                filters[t, k] -= filters[t, r] * root[r, k]
    return filters


@kernel
def evaluate(
    paths: Complexes,
    downlink_noise: Floats,
    uplink_noise: Floats,
    beams: Complexes,
    noise_scale: float,
    weights: Floats,
    exponent: float,
) -> tuple[float, Complexes, Floats, Complexes, Floats]:
    """The log objective; its derivative by ``conj(W)`` [N, S]; the SINRs [L]; the conjugate
    filters [L, R]; and the objective's fall per unit of interference behind each filter [L].
    """
    receivers, count, antennas = paths.shape
    targets, streams = count - 1, beams.shape[1]
    tall, wide = paths.reshape(-1, antennas), paths.reshape(receivers, -1)
    quantisation_noise, quantised = np.zeros(antennas), False
    for n in range(antennas):
        for s in range(streams):
            quantisation_noise[n] += downlink_noise[n] * square(beams[n, s])
        quantised |= downlink_noise[n] > 0

    # The covariance of all that the receivers report, and from it the filters.
    echoes = np.dot(tall, beams).reshape(receivers, -1)
    sources = np.empty((receivers, count * (streams + antennas * quantised)), np.complex128)
    conjugates, noise_amplitude = (
        np.empty(sources.shape, np.complex128),
        np.sqrt(quantisation_noise),
    )
    for r in range(receivers):
        for c in range(count * streams):
            sources[r, c] = echoes[r, c]
        for p in range(count * quantised):
            for n in range(antennas):
                sources[r, count * streams + p * antennas + n] = paths[r, p, n] * noise_amplitude[n]
        for c in range(sources.shape[1]):
            conjugates[r, c] = sources[r, c].conjugate()
    covariance, noise = np.dot(sources, conjugates.T), np.empty(receivers)
    for r in range(receivers):
        noise[r] = noise_scale + uplink_noise[r] * (covariance[r, r].real + noise_scale)
        covariance[r, r] += noise[r]
        quantised |= uplink_noise[r] > 0
    factorise(covariance)
    filters = conjugate_filters(covariance, echoes, targets)

    # Each filter's output: its own echo, and the rest.
    filtered = np.dot(filters, wide).reshape(-1, antennas)  # [filter and path, N]
    heard = np.dot(filtered, beams)
    own, rest, sinr = np.zeros(targets), np.zeros(targets), np.zeros(targets)
    for t in range(targets):
        for p in range(count):
            for s in range(streams):
                (own if p == t else rest)[t] += square(heard[t * count + p, s])
            for n in range(antennas):
                rest[t] += square(filtered[t * count + p, n]) * quantisation_noise[n]
        for r in range(receivers):
            rest[t] += square(filters[t, r]) * noise[r]
        if own[t] == 0:  # an unlit target has no filter
            own[t], rest[t] = FLOOR, 1.0
        sinr[t] = own[t] / rest[t]
    shares, costs = np.empty(targets), np.empty(targets)
    value = power_mean(sinr, weights, exponent, shares)

    # d log SINR = d own / own - d rest / rest. Terms in antenna power gather in `noise_slope`.
    noise_slope, thermal, reported = np.zeros(antennas), 0.0, np.zeros(receivers)
    for t in range(targets):
        cost = costs[t] = shares[t] / rest[t]
        for p in range(count):
            for s in range(streams):
                heard[t * count + p, s] *= shares[t] / own[t] if p == t else -cost
            for n in range(antennas):
                noise_slope[n] += cost * square(filtered[t * count + p, n])
                filtered[t * count + p, n] = filtered[t * count + p, n].conjugate()
        for r in range(receivers):
            thermal += cost * square(filters[t, r]) * (1 + uplink_noise[r])
            reported[r] += cost * square(filters[t, r]) * uplink_noise[r]
    gradient = np.dot(filtered.T, heard)
    if quantised:
        pull = np.empty((receivers * count, streams), np.complex128)
        for r in range(receivers):
            for p in range(count):
                for s in range(streams):
                    pull[r * count + p, s] = reported[r] * echoes[r, p * streams + s].conjugate()
                for n in range(antennas):
                    noise_slope[n] += reported[r] * square(paths[r, p, n])
        pull = np.dot(tall.T, pull)
        for n in range(antennas):
            for s in range(streams):
                gradient[n, s] -= pull[n, s].conjugate()
    for n in range(antennas):
        for s in range(streams):
            gradient[n, s] -= (thermal + downlink_noise[n] * noise_slope[n]) * beams[n, s]
    return value, gradient, sinr, filters, costs
