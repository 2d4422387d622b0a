"""Noise that the paper does not have: fronthaul quantisation and calibration error.

With distortion ``rho``, an antenna meant to send ``x`` radiates ``sqrt(1 - rho) x`` plus noise of
variance ``rho E|x|^2``, so its power is unchanged. An antenna that hears ``y`` reports it with
noise of variance ``rho / (1 - rho) E|y|^2``.
"""

import numpy as np

from twin.radio.snapshot import Snapshot
from twin.units import Bools, Complexes, Floats


def radiated(snapshot: Snapshot, sending: Bools, beams: Complexes) -> tuple[Complexes, Floats]:
    """The beams [antenna, S] as they leave the quantisers, and the noise [antenna] beside them."""
    distortion = snapshot.distortion[sending].repeat(snapshot.antennas)
    meant = beams[sending].reshape(len(distortion), beams.shape[2])
    if not distortion.any():
        return meant, distortion
    return np.sqrt(1 - distortion)[:, None] * meant, distortion * np.sum(np.abs(meant) ** 2, axis=1)


def calibration_variance(snapshot: Snapshot) -> Floats:
    """[J receiver, J transmitter] the variance of the error in each entry of ``bs_channel``.

    It is also the noise at each of the receiver's antennas for each watt that the other sends.
    """
    if not snapshot.calibration_error:
        return np.zeros((snapshot.stations, snapshot.stations))
    pairs = snapshot.bs_channel.reshape(snapshot.stations, snapshot.stations, -1)
    return snapshot.calibration_error / pairs.shape[2] * np.vecdot(pairs, pairs).real


def noise_floor(snapshot: Snapshot, sending: Bools, beams: Complexes) -> Floats:
    """[receive antenna] thermal noise, and the direct path that calibration does not know of."""
    floor = np.full(snapshot.stations, float(snapshot.sensing_noise_w))
    if snapshot.calibration_error:
        power_w = np.sum(np.abs(beams) ** 2, axis=(1, 2))
        floor += calibration_variance(snapshot) @ (power_w * sending)
    return floor[~sending].repeat(snapshot.antennas)


def reported_noise(snapshot: Snapshot, sending: Bools, floor: Floats, heard: Floats) -> Floats:
    """[receive antenna] the ``floor`` plus the uplink quantiser's noise, given all else heard."""
    distortion = snapshot.distortion[~sending].repeat(snapshot.antennas)
    return floor + distortion / (1 - distortion) * (heard + floor)
