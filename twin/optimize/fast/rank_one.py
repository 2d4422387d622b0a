"""A design with one sensing beam, found in microseconds: the score of a split, and a start.

Users usually need little of the power, so each constraint becomes a multiplier. Zero forcing gives
user k a unit of signal for ``multiplier_k`` of power; so a sensing beam ``w`` costs

    |w|^2 + sum_k target_k multiplier_k |users[k] @ w|^2,

except for one user, the carrier, whose own stream it is. What the other users' streams do to the
receivers is left out. With one beam, every echo and the direct path are single vectors, and the
SINRs follow from their small Gram matrix. A few damped power iterations then improve the beam.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twin.optimize.fast.compiled import invert, kernel, square
from twin.optimize.fast.sensing import power_mean
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import ALL_TARGETS
from twin.radio import Snapshot
from twin.units import Bools, Complexes, Floats, Ints


class Channels(NamedTuple):
    """A snapshot, scaled so that the budget and both noises are 1."""

    users: Complexes  # [J, K, M]
    grams: Complexes  # [J, K, K]
    leakage: Floats  # [J, K]
    sinr_target: Floats  # [K]
    steering: Complexes  # [L, J, M]
    rcs: Complexes  # [L, J, J]
    direct: Complexes  # [J, J, M, M]
    distortion: Floats  # [J]


class RankOneDesigns(NamedTuple):
    value: Floats  # [split] the log objective
    beam: Complexes  # [split, J, M]
    carrier: Ints  # [split] the stream that carries the beam


class RankOneScorer:
    """Scores splits of one snapshot."""

    def __init__(self, snapshot: Snapshot, objective: Objective) -> None:
        user_gain = snapshot.power_budget_w / snapshot.user_noise_w
        amplitude = np.sqrt(snapshot.power_budget_w / snapshot.sensing_noise_w)
        users = snapshot.user_channel.conj() * np.sqrt(user_gain)
        quantisation_noise = snapshot.distortion[:, None] * np.mean(np.abs(users) ** 2, axis=2)
        arrays = (
            users,
            users @ users.conj().transpose(0, 2, 1),
            snapshot.channel_error * user_gain + quantisation_noise,
            snapshot.sinr_target,
            snapshot.steering.transpose(1, 0, 2),
            snapshot.rcs.transpose(2, 0, 1) * amplitude,
            snapshot.bs_channel * amplitude,
            snapshot.distortion,
        )
        self._channels = Channels(*(np.array(array, order="C") for array in arrays))
        self._goal = (objective.weights, objective.exponent)
        self._shape = (snapshot.stations, snapshot.antennas)
        # The best beam for a sum lights one target, so each target is a start of its own.
        self.focuses = list(range(snapshot.targets)) if objective.name == "sum" else [ALL_TARGETS]

    def __call__(self, splits: Bools, focus: int, rounds: int) -> RankOneDesigns:
        """A design for each of ``splits`` [split, J], from a beam at the target ``focus``."""
        count = len(splits)
        out = RankOneDesigns(
            np.empty(count), np.zeros((count, *self._shape), complex), np.zeros(count, np.int64)
        )
        _design_all(self._channels, *self._goal, np.array(splits), focus, rounds, out)
        return out

    def score(self, focus: int, refined: bool = False) -> Callable[[Bools], Floats]:
        """The log objective of splits [split, J]; by default in just enough rounds to rank them."""
        enough = 5 if focus == ALL_TARGETS else 2
        return lambda splits: self(splits, focus, 12 if refined else enough).value


@kernel
def _user_multipliers(
    grams: Complexes, leakage: Floats, targets: Floats, senders: Ints
) -> tuple[Complexes, Floats, float]:
    """The core of the inverse of the cost, each station's cost factor, and the power left."""
    count = len(targets)
    core = np.zeros((count, count), np.complex128)
    for j in senders:
        for k in range(count):
            for i in range(count):
                core[k, i] += grams[j, k, i]
    inverse = core.copy()
    for k in range(count):
        inverse[k, k] += 1
    invert(inverse)
    spent, surcharge = FLOOR, np.zeros(len(grams))
    for k in range(count):
        multiplier = targets[k] * inverse[k, k].real
        spent += multiplier
        core[k, k] += 1 / multiplier
        for j in senders:
            surcharge[j] += multiplier * leakage[j, k]
    invert(core)
    # Past the budget the score keeps falling, which leads a search back to feasible splits.
    return core, surcharge, 1 - spent if spent < 0.9 else 0.1 * (0.9 / spent) ** 9


@kernel
def _aim(
    users: Complexes,
    core: Complexes,
    surcharge: Floats,
    senders: Ints,
    pull: Complexes,
    carrier: int,
    beam: Complexes,
) -> tuple[int, float]:
    """Fill ``beam`` with the most of ``pull`` per cost. Returns the carrier and the cost.

    A negative ``carrier`` asks for the user who stands most in the beam's way.
    """
    count, antennas = users.shape[1:]
    heard, cancel = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    for j in senders:
        for k in range(count):
            for m in range(antennas):
                heard[k] += users[j, k, m] * pull[j, m]
    most, choose = -1.0, carrier < 0
    for k in range(count):
        for i in range(count):
            cancel[k] += core[k, i] * heard[i]
        if choose and square(cancel[k]) > most * core[k, k].real:
            carrier, most = k, square(cancel[k]) / core[k, k].real
    if count:
        freed = cancel[carrier] * (1 / core[carrier, carrier].real)
        for k in range(count):
            cancel[k] -= core[k, carrier] * freed
    cost = FLOOR**4
    for j in senders:
        for m in range(antennas):
            entry = pull[j, m]
            for k in range(count):
                entry -= users[j, k, m].conjugate() * cancel[k]
            beam[j, m] = entry
            cost += (pull[j, m].conjugate() * entry).real + surcharge[j] * square(entry)
    return max(carrier, 0), cost


@kernel
def _listen(
    steering: Complexes,
    rcs: Complexes,
    direct: Complexes,
    distortion: Floats,
    senders: Ints,
    listeners: Ints,
    beam: Complexes,
    echoes: Complexes,
) -> Complexes:
    """Fill ``echoes`` [L + 1, J, M] over each receiver's noise; return ``(1 + Gram)^-1``."""
    targets, stations, antennas = steering.shape
    lit, quantisation_noise = np.zeros((targets, stations), np.complex128), np.zeros(stations)
    for i in senders:
        for m in range(antennas):
            quantisation_noise[i] += distortion[i] * square(beam[i, m]) / antennas
            for t in range(targets):
                lit[t, i] += steering[t, i, m] * beam[i, m]
    gram = np.zeros((targets + 1, targets + 1), np.complex128)
    for j in listeners:
        for t in range(targets):
            scattered = 0j
            for i in senders:
                scattered += rcs[t, j, i] * lit[t, i]
            for m in range(antennas):
                echoes[t, j, m] = scattered * steering[t, j, m]
        noise = 1.0
        for m in range(antennas):
            leak = 0j
            for i in senders:
                for n in range(antennas):
                    leak += direct[j, i, m, n] * beam[i, n]
                if quantisation_noise[i] > 0:
                    noise += quantisation_noise[i] * square(direct[j, i, m, m])
            echoes[targets, j, m] = leak
            for p in range(targets + 1):
                noise += distortion[j] * square(echoes[p, j, m]) / antennas
        for m in range(antennas):
            for p in range(targets + 1):
                plain = echoes[p, j, m]
                echoes[p, j, m] = plain * (1 / noise)
                for q in range(p + 1):
                    gram[q, p] += echoes[q, j, m].conjugate() * plain
    for p in range(targets + 1):
        gram[p, p] += 1
        for q in range(p):
            gram[p, q] = gram[q, p].conjugate()
    invert(gram)
    return gram


@kernel
def _send_back(
    steering: Complexes,
    rcs: Complexes,
    direct: Complexes,
    senders: Ints,
    listeners: Ints,
    mix: Complexes,
    echoes: Complexes,
    pull: Complexes,
) -> None:
    """Fill ``pull`` [J, M] with ``sum_pq path_p^H echoes_q mix[q, p]``."""
    targets, stations, antennas = steering.shape
    lit = np.zeros((targets, stations), np.complex128)
    pull[:] = 0
    for j in listeners:
        for p in range(targets + 1):
            gathered = 0j
            for m in range(antennas):
                signal = 0j
                for q in range(targets + 1):
                    signal += echoes[q, j, m] * mix[q, p]
                if p < targets:
                    gathered += steering[p, j, m].conjugate() * signal
                else:
                    for i in senders:
                        for n in range(antennas):
                            pull[i, n] += direct[j, i, m, n].conjugate() * signal
            if p < targets:
                for i in senders:
                    lit[p, i] += rcs[p, j, i].conjugate() * gathered
    for i in senders:
        for t in range(targets):
            for m in range(antennas):
                pull[i, m] += steering[t, i, m].conjugate() * lit[t, i]


@kernel
def _first_pull(
    steering: Complexes, rcs: Complexes, senders: Ints, listeners: Ints, focus: int, pull: Complexes
) -> None:
    """Fill ``pull`` with a beam at each target in focus, matched to the receiver nearest to it."""
    targets, _, antennas = steering.shape
    pull[:] = 0
    for t in range(targets):
        if focus in (t, ALL_TARGETS):
            nearest, size = listeners[0], FLOOR**4
            for j in listeners:
                if square(steering[t, j, 0]) > square(steering[t, nearest, 0]):
                    nearest = j
            for i in senders:
                size += square(rcs[t, nearest, i] * steering[t, i, 0])
            for i in senders:
                for m in range(antennas):
                    pull[i, m] += (rcs[t, nearest, i] * steering[t, i, m]).conjugate() * size**-0.5


@kernel
def _design_all(
    channels: Channels,
    weights: Floats,
    exponent: float,
    splits: Bools,
    focus: int,
    rounds: int,
    out: RankOneDesigns,
) -> None:
    users, grams, leakage, sinr_targets, steering, rcs, direct, distortion = channels
    values, beams, carriers = out
    targets, stations, antennas = steering.shape
    work = np.zeros((4, stations, antennas), np.complex128)
    pull, kept, uphill, beam = work[0], work[1], work[2], work[3]
    echoes = np.zeros((targets + 1, stations, antennas), np.complex128)
    mix = np.empty((targets + 1, targets + 1), np.complex128)
    sinr, shares = np.empty(targets), np.empty(targets)
    order = np.empty(stations, np.int64)
    for b in range(len(splits)):
        first, last = 0, stations
        for j in range(stations):
            if splits[b, j]:
                order[first], first = j, first + 1
            else:
                order[last - 1], last = j, last - 1
        senders, listeners = order[:first], order[first:]
        core, surcharge, budget = _user_multipliers(grams, leakage, sinr_targets, senders)
        _first_pull(steering, rcs, senders, listeners, focus, pull)
        values[b], stride = -np.inf, 1.0 if exponent > 0 else 0.5
        for attempt in range(rounds):
            keep_carrier = carriers[b] if attempt > 1 else -1
            carrier, cost = _aim(users, core, surcharge, senders, pull, keep_carrier, beam)
            scale = np.sqrt(budget / cost)
            for j in senders:
                for m in range(antennas):
                    beam[j, m] *= scale
            inverse = _listen(steering, rcs, direct, distortion, senders, listeners, beam, echoes)
            for t in range(targets):
                sinr[t] = max(1 / inverse[t, t].real - 1, FLOOR)
            value = power_mean(sinr, weights, max(exponent, -2.0), shares)
            if value > values[b]:
                values[b], carriers[b] = value, carrier
                for j in senders:
                    for m in range(antennas):
                        beams[b, j, m], kept[j, m] = beam[j, m], pull[j, m] * scale
                if attempt == rounds - 1:
                    break
                # The gradient, scaled so that it equals the pull at a stationary point.
                mix[:] = 0
                reach = FLOOR
                for t in range(targets):
                    weight = shares[t] * (1 + sinr[t]) ** 2 / sinr[t]
                    for q in range(targets + 1):
                        for p in range(targets + 1):
                            mix[q, p] += weight * inverse[q, t] * inverse[t, p]
                _send_back(steering, rcs, direct, senders, listeners, mix, echoes, uphill)
                for j in senders:
                    for m in range(antennas):
                        reach += (beam[j, m].conjugate() * uphill[j, m]).real
                for j in senders:
                    for m in range(antennas):
                        uphill[j, m] *= budget / reach
            else:
                stride /= 3
            for j in senders:
                for m in range(antennas):
                    pull[j, m] = kept[j, m] + stride * (uphill[j, m] - kept[j, m])
