"""The users' SINR, the sensing SINR and the best receive filters, as the paper defines them.

Fronthaul quantisation goes beyond the paper. With distortion ``rho``, an antenna meant to send
``x`` radiates ``sqrt(1 - rho) x`` plus noise of variance ``rho E|x|^2``, so its power is unchanged.
An antenna that hears ``y`` reports it with noise of variance ``rho / (1 - rho) E|y|^2``.
"""

import numpy as np
import scipy.linalg

from twin.radio.design import Design
from twin.radio.snapshot import Snapshot
from twin.units import Bools, Complexes, Floats


def user_sinr(snapshot: Snapshot, design: Design) -> Floats:
    """[K] linear SINR: a user's own stream over all other streams and the noise."""
    signal, quantisation_noise = _radiated(snapshot, design.is_transmitter, design.beams)
    channel = user_matrix(snapshot, design.is_transmitter)
    heard = np.abs(channel @ signal) ** 2
    own = heard.diagonal().copy()
    np.fill_diagonal(heard, 0)
    noise = (
        snapshot.user_noise_w
        + np.abs(channel) ** 2 @ quantisation_noise
        + (design.power_w * design.is_transmitter) @ snapshot.channel_error
    )
    return own / (heard.sum(axis=1) + noise)


def sensing_sinr(snapshot: Snapshot, design: Design) -> Floats:
    """[L] linear SINR at the output of each target's filter: ``u^H B u / u^H C u``."""
    receivers = ~design.is_transmitter
    paths = sensing_paths(snapshot, design.is_transmitter)
    signal, quantisation_noise = _radiated(snapshot, design.is_transmitter, design.beams)
    filters = design.filters[:, receivers].reshape(snapshot.targets, paths.shape[1])
    filtered = filters.conj() @ paths  # [path, filter, transmit antenna]
    heard = np.sum(np.abs(filtered @ signal) ** 2, axis=2)
    own = heard.diagonal().copy()
    np.fill_diagonal(heard, 0)
    rest = (
        heard.sum(axis=0)
        + np.sum(np.abs(filtered) ** 2, axis=0) @ quantisation_noise
        + np.abs(filters) ** 2
        @ _receiver_noise(snapshot, receivers, paths, signal, quantisation_noise)
    )
    return np.divide(own, rest, out=np.zeros_like(own), where=rest > 0)


def best_filters(snapshot: Snapshot, is_transmitter: Bools, beams: Complexes) -> Complexes:
    """[L, J, M] unit-norm filters that maximise each target's Rayleigh quotient.

    The paper's ``C_l`` is singular on the transmitters' rows, so only the receivers' are used.
    ``B_l`` against ``C_l + B_l`` has the same eigenvectors as against ``C_l``, and that sum is
    the covariance of everything heard, so one factorisation serves all targets.
    """
    receivers = ~np.asarray(is_transmitter, dtype=bool)
    filters = np.zeros((snapshot.targets, snapshot.stations, snapshot.antennas), dtype=complex)
    if filters.size == 0 or not receivers.any():
        return filters
    paths = sensing_paths(snapshot, ~receivers)
    signal, quantisation_noise = _radiated(snapshot, ~receivers, beams)
    echoes = paths @ signal
    sources = np.hstack(
        [
            *echoes,
            *(
                paths[:, :, quantisation_noise > 0]
                * np.sqrt(quantisation_noise[quantisation_noise > 0])
            ),
        ]
    )
    noise = _receiver_noise(snapshot, receivers, paths, signal, quantisation_noise)
    root = np.linalg.cholesky(sources @ sources.conj().T + np.diag(noise))
    whiten = scipy.linalg.solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
    strongest = np.linalg.svd(whiten @ echoes[:-1], full_matrices=False)[0][:, :, 0]
    best = strongest @ whiten.conj()
    best /= np.linalg.norm(best, axis=1, keepdims=True)
    filters[:, receivers] = best.reshape(snapshot.targets, -1, snapshot.antennas)
    return filters


def user_matrix(snapshot: Snapshot, is_transmitter: Bools) -> Complexes:
    """[K, transmit antenna], conjugated: the users hear this matrix times what is sent."""
    channel = snapshot.user_channel[is_transmitter].conj()
    return channel.transpose(1, 0, 2).reshape(snapshot.users, len(channel) * snapshot.antennas)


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


def _radiated(snapshot: Snapshot, sending: Bools, beams: Complexes) -> tuple[Complexes, Floats]:
    """The beams [antenna, S] as they leave the quantisers, and the noise [antenna] beside them."""
    distortion = np.repeat(snapshot.distortion[sending], snapshot.antennas)
    meant = beams[sending].reshape(len(distortion), beams.shape[2])
    return np.sqrt(1 - distortion)[:, None] * meant, distortion * np.sum(np.abs(meant) ** 2, axis=1)


def _receiver_noise(
    snapshot: Snapshot,
    receivers: Bools,
    paths: Complexes,
    signal: Complexes,
    quantisation_noise: Floats,
) -> Floats:
    """[receive antenna] thermal noise plus the uplink quantiser's."""
    distortion = np.repeat(snapshot.distortion[receivers], snapshot.antennas)
    noise = np.full(len(distortion), float(snapshot.sensing_noise_w))
    if not distortion.any():
        return noise
    heard = np.sum(np.abs(paths @ signal) ** 2, axis=(0, 2))
    heard += np.sum(np.abs(paths) ** 2, axis=0) @ quantisation_noise
    return noise + distortion / (1 - distortion) * (heard + noise)
