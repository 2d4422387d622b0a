"""What a receiver makes of its samples: it cancels, whitens, and correlates with what was sent."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from twin.radar.samples import Iq, Transmission
from twin.units import SPEED_OF_LIGHT_MPS, Complexes, Floats, to_db

_MAP_POINTS_PER_CELL = 2
_FAINTEST_MODE = 1e-6  # of a transmitter's strongest; fainter ones add nothing to a map


class Cleaned(NamedTuple):
    """A receiver's samples [M, symbol, subcarrier] with white noise of unit power, and the matrix
    [M, M] that whitened them."""

    iq: Iq
    whitening: Complexes


class RangeDoppler(NamedTuple):
    """A range-Doppler map of one transmitter and one receiver.

    Attributes:
        power_db: [velocity, range] over the mean of noise and interference.
        range_m: The length of the whole path, from the transmitter by the target to the receiver.
        velocity_mps: How fast that path shortens.
    """

    power_db: Floats
    range_m: Floats
    velocity_mps: Floats


class Canceller:
    """Removes, on each subcarrier, whatever a constant channel could have made of the streams."""

    def __init__(self, sent: Transmission) -> None:
        # In double precision, since the direct path can be 100 dB above an echo.
        self._basis = np.linalg.qr(sent.streams.T.astype(complex))[0]  # [subcarrier, symbol, S]

    def __call__(self, iq: Iq) -> Cleaned:
        """The noise is estimated from what is left, so the false-alarm rate is constant."""
        symbols, streams = self._basis.shape[1:]
        left = iq.T - self._basis @ (self._basis.conj().mT @ iq.T)
        flat = left.reshape(-1, len(iq))
        # A correlation with one stream loses one degree of freedom fewer than the samples did.
        covariance = flat.T @ flat.conj() / len(flat) * (1 + 1 / (symbols - streams))
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).astype(complex)
        return Cleaned(np.tensordot(whitening, left.T, 1).astype(np.complex64), whitening)


def range_doppler(sent: Transmission, cleaned: Cleaned, transmitter: int) -> RangeDoppler:
    """The powers after a matched filter for each pair of antennas, added."""
    waveform = sent.waveform
    _, strengths, modes = np.linalg.svd(sent.beams[transmitter], full_matrices=False)
    shares = strengths**2 / np.sum(strengths**2)
    rows, columns = (_MAP_POINTS_PER_CELL * size for size in cleaned.iq.shape[1:])
    power = np.zeros((rows, columns))
    for share, mode in zip(shares, modes, strict=True):
        for heard in cleaned.iq if share > _FAINTEST_MODE else ():
            by_range = fft.ifft(heard * sent.through(mode).conj(), columns, norm="forward")
            power += share * np.abs(fft.fft(by_range, rows, axis=0)) ** 2
    doppler_hz = fft.fftshift(fft.fftfreq(rows, waveform.interval_s / waveform.symbols))
    return RangeDoppler(
        to_db(fft.fftshift(power, axes=0) / cleaned.iq.size),
        np.arange(columns) / columns / waveform.spacing_hz * SPEED_OF_LIGHT_MPS,
        doppler_hz * waveform.wavelength_m,
    )
