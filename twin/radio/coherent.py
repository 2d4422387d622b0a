"""Sensing as in the paper: an echo's paths add in amplitude, in one filter over all receivers."""

import numpy as np
from scipy.linalg import solve_triangular

from twin.radio.impairments import noise_floor, radiated, reported_noise
from twin.radio.snapshot import Snapshot
from twin.units import Bools, Complexes, Floats


def sinr(snapshot: Snapshot, sending: Bools, beams: Complexes, filters: Complexes) -> Floats:
    """[L] at the output of each target's filter: ``u^H B u / u^H C u``."""
    signal, quantisation_noise = radiated(snapshot, sending, beams)
    filtered = _through(filters[:, ~sending].conj(), snapshot, sending)
    heard = (np.abs(filtered @ signal) ** 2).sum(axis=2)
    own = heard.diagonal().copy()
    np.fill_diagonal(heard, 0)
    rest = heard.sum(axis=0)
    if quantisation_noise.any():
        rest += (np.abs(filtered) ** 2).sum(axis=0) @ quantisation_noise
    noise = _receiver_noise(snapshot, sending, beams)
    rest += np.abs(filters[:, ~sending].reshape(len(rest), len(noise))) ** 2 @ noise
    return np.divide(own, rest, out=np.zeros_like(own), where=rest > 0)


def filters(snapshot: Snapshot, sending: Bools, beams: Complexes) -> Complexes:
    """[L, receiver, M], of unit norm for each target, that maximise its Rayleigh quotient.

    The paper's ``C_l`` is singular on the transmitters' rows, so only the receivers' are used.
    ``B_l`` against ``C_l + B_l`` has the same eigenvectors as against ``C_l``, and that sum is
    the covariance of everything heard, so one factorisation serves all targets.
    """
    paths = sensing_paths(snapshot, sending)
    signal, quantisation_noise = radiated(snapshot, sending, beams)
    echoes, noisy = paths @ signal, quantisation_noise > 0
    sources = np.hstack([*echoes, *(paths[:, :, noisy] * np.sqrt(quantisation_noise[noisy]))])
    noise = _receiver_noise(snapshot, sending, beams)
    root = np.linalg.cholesky(sources @ sources.conj().T + np.diag(noise))
    whiten = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
    strongest = np.linalg.svd(whiten @ echoes[:-1], full_matrices=False)[0][:, :, 0]
    best = strongest @ whiten.conj()
    best /= np.linalg.norm(best, axis=1, keepdims=True)
    return best.reshape(snapshot.targets, -1, snapshot.antennas)


def sensing_paths(snapshot: Snapshot, is_transmitter: Bools) -> Complexes:
    """[L + 1, receive antenna, transmit antenna]: each target's ``A_l``, then the direct path."""
    sending, hearing = np.flatnonzero(is_transmitter), np.flatnonzero(~is_transmitter)
    targets, antennas = snapshot.targets, snapshot.antennas
    steering = snapshot.steering.transpose(1, 0, 2)
    rcs = snapshot.rcs[hearing[:, None], sending].transpose(2, 0, 1)
    scattered = rcs[:, :, :, None] * steering[:, None, sending]
    paths = np.empty((targets + 1, len(hearing), antennas, len(sending), antennas), dtype=complex)
    np.multiply(steering[:, hearing, :, None, None], scattered[:, :, None], out=paths[:-1])
    paths[-1] = snapshot.bs_channel[hearing[:, None], sending].transpose(0, 2, 1, 3)
    return paths.reshape(targets + 1, len(hearing) * antennas, len(sending) * antennas)


def _through(weights: Complexes, snapshot: Snapshot, is_transmitter: Bools) -> Complexes:
    """[L + 1, n, transmit antenna] ``weights`` [n, receiver, M] times ``sensing_paths``.

    An echo has one steering vector at each station, so its matrix need not be formed.
    """
    sending, hearing = np.flatnonzero(is_transmitter), np.flatnonzero(~is_transmitter)
    (count, _, antennas), pairs = weights.shape, (hearing[:, None], sending)
    steering = snapshot.steering.swapaxes(0, 1)
    gathered = np.einsum("njm,ljm->lnj", weights, steering[:, hearing])
    scattered = gathered @ np.ascontiguousarray(snapshot.rcs[pairs].transpose(2, 0, 1))
    heard, sent = len(hearing) * antennas, len(sending) * antennas
    echoes = (scattered[..., None] * steering[:, None, sending]).reshape(len(steering), count, sent)
    direct = snapshot.bs_channel[pairs].swapaxes(1, 2).reshape(heard, sent)
    return np.concatenate([echoes, [weights.reshape(count, heard) @ direct]])


def _receiver_noise(snapshot: Snapshot, sending: Bools, beams: Complexes) -> Floats:
    """[receive antenna]"""
    floor = noise_floor(snapshot, sending, beams)
    if not snapshot.distortion[~sending].any():
        return floor
    paths = sensing_paths(snapshot, sending)
    signal, quantisation_noise = radiated(snapshot, sending, beams)
    heard = np.sum(np.abs(paths @ signal) ** 2, axis=(0, 2))
    heard += np.sum(np.abs(paths) ** 2, axis=0) @ quantisation_noise
    return reported_noise(snapshot, sending, floor, heard)
