"""The SINR of a lone user or target at each of n places, with the beams aimed there."""

import numpy as np

from twin.radio import Snapshot
from twin.radio.impairments import calibration_variance
from twin.radio.mode import Mode
from twin.units import Complexes, Floats, Ints


def lone_user_sinr(snapshot: Snapshot, mode: Ints, gain: Floats) -> Floats:
    """[n] under maximum-ratio transmission, for the mean gains per antenna ``gain`` [J, n]."""
    sending = mode == Mode.TRANSMIT
    gain, limit_w = gain[sending], snapshot.station_power_w[sending, None]
    distortion = snapshot.distortion[sending, None]
    power_w, at_limit = np.zeros_like(gain), np.zeros(gain.shape, dtype=bool)
    for _ in gain:  # in proportion to the gains; each round holds more stations at their limit
        spare_w = snapshot.power_budget_w - np.where(at_limit, limit_w, 0).sum(axis=0)
        share = gain / np.maximum(np.sum(gain * ~at_limit, axis=0), 1e-200)
        power_w = np.where(at_limit, limit_w, spare_w * share)
        if not (power_w > limit_w).any():
            break
        at_limit |= power_w > limit_w
    heard = np.minimum(power_w, limit_w) * gain
    signal = snapshot.antennas * np.sqrt((1 - distortion) * heard).sum(axis=0) ** 2
    return signal / (snapshot.user_noise_w + np.sum(distortion * heard, axis=0))


def lone_target_sinr(
    snapshot: Snapshot, mode: Ints, steering: Complexes, echo_gain: float
) -> Floats:
    """[n] non-coherent, for ``steering`` [J, n, M] and the mean power of the echo coefficients.

    The transmitters with the strongest paths spend the budget, each up to its limit. If the
    strongest alone does better, since the receivers have one direct path to null, that counts.
    """
    sending = mode == Mode.TRANSMIT
    if not sending.any() or not (mode == Mode.RECEIVE).any():
        return np.zeros(steering.shape[1])
    order = np.argsort(-np.linalg.norm(steering[sending], axis=2), axis=0)
    budget_w = snapshot.power_budget_w
    spent_w = np.minimum(snapshot.station_power_w[sending][order].cumsum(axis=0), budget_w)
    power_w = np.empty(order.shape)
    np.put_along_axis(power_w, order, np.diff(spent_w, axis=0, prepend=0), axis=0)
    alone_w = power_w * (np.arange(len(order))[:, None] == order[0])
    choices = [power_w] if np.array_equal(alone_w, power_w) else [power_w, alone_w]
    return np.max([_aimed_sinr(snapshot, mode, steering, echo_gain, w) for w in choices], axis=0)


def _aimed_sinr(
    snapshot: Snapshot, mode: Ints, steering: Complexes, echo_gain: float, power_w: Floats
) -> Floats:
    """``sensing_sinr`` with the best filters, for n lone targets at once, at ``power_w`` [T, n]."""
    sending, hearing = mode == Mode.TRANSMIT, mode == Mode.RECEIVE
    outward, inward = steering[sending], steering[hearing].transpose(1, 0, 2)[..., None]
    direct = snapshot.bs_channel[hearing][:, sending]
    down, up = snapshot.distortion[sending, None], snapshot.distortion[hearing, None]
    strength = np.sum(np.abs(outward) ** 2, axis=2)
    beams = outward.conj() * np.sqrt(power_w / np.maximum(strength, 1e-200))[:, :, None]
    echo = echo_gain * np.sum((1 - down) * power_w * strength, axis=0)

    leaks = direct @ (np.sqrt(1 - down)[:, :, None] * beams).transpose(0, 2, 1)  # [R, T, M, n]
    leaks = leaks.transpose(3, 0, 2, 1)
    covariance = leaks @ leaks.conj().swapaxes(2, 3)  # [n, R, M, M]
    if down.any():
        noise_w = down[:, :, None] * np.abs(beams) ** 2
        covariance += np.einsum(
            "rtam,rtbm,tnm->nrab", direct, direct.conj(), noise_w, optimize=True
        )
        scattered = echo_gain * np.sum(np.abs(outward) ** 2 * noise_w, axis=(0, 2))
        covariance += scattered[:, None, None, None] * inward * inward.conj().swapaxes(2, 3)
    unknown_w = calibration_variance(snapshot)[hearing][:, sending] @ power_w
    diagonal = np.einsum("nrmm->nrm", covariance)
    diagonal += snapshot.sensing_noise_w + unknown_w.T[:, :, None]
    diagonal += up / (1 - up) * (diagonal + echo[:, None, None] * np.abs(inward[..., 0]) ** 2)
    return echo * np.sum(inward.conj() * np.linalg.solve(covariance, inward), axis=(1, 2, 3)).real
