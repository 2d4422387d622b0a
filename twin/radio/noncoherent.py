"""Sensing with no phase between stations: paths add in power, and each receiver filters alone.

Paths from different transmitters differ in delay, so they carry different symbols at any instant.
"""

from typing import NamedTuple

import numpy as np

from twin.radio.impairments import noise_floor, radiated, reported_noise
from twin.radio.snapshot import Snapshot
from twin.units import Bools, Complexes, Floats


class Reception(NamedTuple):
    """What each of the R receivers hears of the T transmitters."""

    steering: Complexes  # [R, L, M]
    lighting: Floats  # [T, L] the power that reaches each target
    echoes: Floats  # [R, L] of all its paths, to be multiplied by the steering vector's
    background: Complexes  # [R, M, M] the covariance of all else


def reception(snapshot: Snapshot, sending: Bools, beams: Complexes) -> Reception:
    senders, listeners = np.flatnonzero(sending), np.flatnonzero(~sending)
    antennas, outward = snapshot.antennas, snapshot.steering[senders]
    steering, gain = (
        snapshot.steering[listeners],
        np.abs(snapshot.rcs[listeners[:, None], senders]) ** 2,
    )
    signal, quantisation_noise = radiated(snapshot, sending, beams)
    signal = signal.reshape(len(senders), antennas, beams.shape[2])
    lighting = (np.abs(outward @ signal) ** 2).sum(axis=2)
    echoes = (gain * lighting).sum(axis=1)

    sent = signal @ signal.conj().swapaxes(1, 2)
    np.einsum("imm->im", sent)[:] += quantisation_noise.reshape(len(senders), antennas)
    direct = snapshot.bs_channel[listeners, senders[:, None]]
    direct = direct.reshape(len(senders), len(listeners) * antennas, antennas)
    shape = (len(listeners), antennas, len(senders) * antennas)
    carried, direct = (each.swapaxes(0, 1).reshape(shape) for each in (direct @ sent, direct))
    background = carried @ direct.conj().swapaxes(1, 2)
    if quantisation_noise.any():
        added = quantisation_noise.reshape(len(senders), 1, antennas)
        scattered = (gain * (np.abs(outward) ** 2 * added).sum(axis=2)).sum(axis=1)
        background += _echo_covariance(steering, scattered)
    noise, diagonal = noise_floor(snapshot, sending, beams), np.einsum("jmm->jm", background)
    if snapshot.distortion[listeners].any():
        heard = diagonal.real + (echoes[:, :, None] * np.abs(steering) ** 2).sum(axis=1)
        noise = reported_noise(snapshot, sending, noise, heard.ravel())
    diagonal += noise.reshape(diagonal.shape)
    return Reception(steering, lighting, echoes, background)


def path_gain(snapshot: Snapshot, sending: Bools, beams: Complexes, filters: Complexes) -> Floats:
    """[L, R, T] each path's SINR for an echo coefficient of 1.

    That is its power after its receiver's filter, over all but that target's own echo.
    """
    steering, lighting, echoes, background = reception(snapshot, sending, beams)
    conjugates = filters[:, ~sending].transpose(1, 0, 2).conj()
    passed = np.abs(conjugates @ steering.transpose(0, 2, 1)) ** 2  # [R, filter, echo]
    diagonal = np.einsum("jll->jl", passed)
    own = diagonal.copy()
    diagonal[:] = 0
    rest = (passed @ echoes[:, :, None])[:, :, 0]
    rest += ((conjugates @ background) * conjugates.conj()).real.sum(axis=2)
    share = np.divide(own, rest, out=np.zeros_like(own), where=rest > 0)
    return (lighting * share[:, None]).transpose(2, 0, 1)


def filters(snapshot: Snapshot, sending: Bools, beams: Complexes) -> Complexes:
    """[L, R, M] each receiver's MVDR filter for each target, of unit norm; zero with no path."""
    steering, _, echoes, background = reception(snapshot, sending, beams)
    covariance = background + _echo_covariance(steering, echoes)
    best = np.linalg.solve(covariance, steering.transpose(0, 2, 1)).transpose(2, 0, 1)
    length = np.linalg.norm(best, axis=2, keepdims=True)
    return best / np.where(length > 0, length, 1)


def _echo_covariance(steering: Complexes, power: Floats) -> Complexes:
    return (steering.transpose(0, 2, 1) * power[:, None]) @ steering.conj()
