"""The IQ samples of one look, on the grid of OFDM symbols and subcarriers.

A path of delay tau and Doppler nu turns as ``exp(-2 pi i f tau) exp(+2 pi i nu t)``. Powers are
those of the whole band, so that a sample's noise is ``Snapshot.sensing_noise_w``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from twin.radar.waveform import Waveform
from twin.units import SPEED_OF_LIGHT_MPS, Complexes, Floats, Ints

Iq = NDArray[np.complex64]

_INAUDIBLE = 1e-4  # a path with less SNR than this after integration is left out


@dataclass(frozen=True, eq=False)
class Transmission:
    """What the stations send, all of which the CPU knows.

    Attributes:
        beams: [J, M, S], of the streams that are on air.
        random: Gives the stream of random numbers for some keys, the same one each time.
    """

    waveform: Waveform
    station_m: Floats
    beams: Complexes
    random: Callable[..., np.random.Generator]

    @cached_property
    def transmitters(self) -> Ints:
        return np.flatnonzero(self.beams.any(axis=(1, 2)))

    @cached_property
    def streams(self) -> Iq:
        """[S, symbol, subcarrier] QPSK of unit power. All transmitters send the same streams."""
        shape = self.beams.shape[2], self.waveform.symbols, self.waveform.subcarriers
        points = np.exp(0.25j * np.pi * np.array([1, 3, 5, 7])).astype(np.complex64)
        return points[self.random("symbols").integers(4, size=shape, dtype=np.uint8)]

    def through(self, weights: Complexes) -> Iq:
        """[..., symbol, subcarrier] the streams, mixed by ``weights`` [..., S]."""
        return np.tensordot(weights.astype(np.complex64), self.streams, 1)

    def delayed(self, delay_s: Floats) -> Iq:
        """[..., subcarrier] what a path of each delay does."""
        turns = np.multiply.outer(delay_s, self.waveform.frequency_hz)
        return np.exp(-2j * np.pi * turns).astype(np.complex64)

    def shifted(self, doppler_hz: Floats) -> Iq:
        """[..., symbol] what each Doppler shift does."""
        turns = np.multiply.outer(doppler_hz, self.waveform.time_s)
        return np.exp(2j * np.pi * turns).astype(np.complex64)


@dataclass(frozen=True, eq=False)
class Scattering:
    """The n points that echo.

    Attributes:
        steering: [J, n, M], with the path loss of one leg.
        coefficients: [symbol or 1, J receiver, J transmitter, n].
    """

    position_m: Floats
    velocity_mps: Floats
    steering: Complexes
    coefficients: Complexes


def received(
    sent: Transmission,
    receivers: Ints,
    direct: Complexes,
    distortion: float,
    scattering: Scattering,
    noise_w: float,
) -> Iq:
    """[R, M, symbol, subcarrier] the direct paths, the echoes and the noise at ``receivers``.

    Args:
        direct: [J, J, M, M] the station-to-station channels, at their full strength.
        distortion: The power of each transmitter's own error, relative to its signal. It goes
            through that transmitter's beams, and differs from one transmitter to the next.
    """
    shape = sent.beams.shape[1], sent.waveform.symbols, sent.waveform.subcarriers
    iq = np.empty((len(receivers), *shape), np.complex64)
    for heard, receiver in zip(iq, receivers.tolist(), strict=True):
        heard[:] = _gaussian(sent.random("noise", receiver), shape, noise_w)
    for station in sent.transmitters.tolist():
        beams = sent.beams[station]
        root = np.linalg.qr(beams.conj().T).R.conj().T  # of the same covariance, but narrow
        error = _gaussian(
            sent.random("distortion", station), (root.shape[1], *shape[1:]), distortion
        )
        radiated = sent.through(beams) + np.tensordot(root.astype(np.complex64), error, 1)
        distance_m = np.linalg.norm(sent.station_m[receivers] - sent.station_m[station], axis=1)
        delays = sent.delayed(distance_m / SPEED_OF_LIGHT_MPS)
        for heard, channel, delay in zip(iq, direct[receivers, station], delays, strict=True):
            heard += np.tensordot(channel.astype(np.complex64), radiated, 1) * delay
    _add_echoes(iq, sent, receivers, scattering, noise_w)
    return iq


def _add_echoes(
    iq: Iq, sent: Transmission, receivers: Ints, scattering: Scattering, noise_w: float
) -> None:
    waveform, senders, steering = sent.waveform, sent.transmitters, scattering.steering
    delay_s, doppler_hz = waveform.paths(
        sent.station_m, scattering.position_m, scattering.velocity_mps
    )
    least_w = _INAUDIBLE * noise_w / (waveform.symbols * waveform.subcarriers)
    for point, (delays_s, dopplers_hz) in enumerate(zip(delay_s, doppler_hz, strict=True)):
        lighting = (steering[senders, point, None] @ sent.beams[senders])[:, 0]
        arriving, lit_w = sent.through(lighting), np.sum(np.abs(lighting) ** 2, axis=1)
        for heard, receiver in zip(iq, receivers.tolist(), strict=True):
            paths, inward = (receiver, senders), steering[receiver, point]
            in_time = scattering.coefficients[:, receiver, senders, point].T
            power_w = lit_w * np.abs(in_time[:, 0]) ** 2 * np.sum(np.abs(inward) ** 2)
            in_time = in_time * sent.shifted(dopplers_hz[paths])
            in_time = (in_time * waveform.within_prefix(delays_s[paths])[:, None]).astype(iq.dtype)
            in_band, echo = sent.delayed(delays_s[paths]), np.zeros_like(heard[0])
            for path in np.flatnonzero(power_w > least_w):
                echo += arriving[path] * in_time[path, :, None] * in_band[path]
            heard += inward.astype(iq.dtype)[:, None, None] * echo


def _gaussian(random: np.random.Generator, shape: tuple[int, ...], power: float) -> Iq:
    pairs = random.standard_normal((*shape, 2), dtype=np.float32)
    return pairs.view(np.complex64)[..., 0] * np.float32(np.sqrt(power / 2))
