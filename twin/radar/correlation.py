"""The matched filters of all paths, for any delay and Doppler within a span.

The signatures of a span of delays fill only a few dimensions of the band, and those of a span of
Dopplers only a few of the interval. So the samples are correlated with each stream once, and kept
in those dimensions alone. The noise stays white, and a path's filter becomes a small product.
"""

from collections.abc import Callable, Iterable

import numpy as np

from twin.radar.receiver import Cleaned
from twin.radar.samples import Iq, Transmission
from twin.units import Floats

_POINTS_PER_CELL = 32  # of a table of signatures; linear interpolation then errs by -65 dB
_LEAST_STRENGTH = 1e-8  # of the dimensions that are kept, relative to the strongest


class Signatures:
    """Those of the delays, or of the Dopplers, from ``low`` to ``high``.

    Attributes:
        basis: [subcarrier or symbol, dimension], orthonormal.
    """

    def __init__(self, of: Callable[[Floats], Iq], low: float, high: float, cell: float) -> None:
        self.low, self.high, self.cell, self._step = low, high, cell, cell / _POINTS_PER_CELL
        table = of(np.arange(low, high + 2 * self._step, self._step))
        _, strength, basis = np.linalg.svd(table[:: _POINTS_PER_CELL // 4], full_matrices=False)
        self.basis = basis[strength**2 > _LEAST_STRENGTH * strength[0] ** 2].T
        self._table = table @ self.basis.conj()

    def __call__(self, values: Floats) -> Iq:
        """[..., dimension] of unit norm; zero outside the span."""
        place = (np.clip(values, self.low, self.high) - self.low) / self._step
        index = place.astype(int)
        share = (place - index)[..., None].astype(np.float32)
        signature = (1 - share) * self._table[index] + share * self._table[index + 1]
        return unit(signature) * ((values >= self.low) & (values <= self.high))[..., None]

    def grid(self, points_per_cell: int) -> Floats:
        return np.arange(self.low, self.high, self.cell / points_per_cell)


class Correlations:
    """All that R receivers heard of the streams, within the spans.

    Attributes:
        values: [R, S, M, Doppler dimension, delay dimension], with noise of unit power.
        whitening: [R, M, M] that each receiver applied.
    """

    def __init__(
        self,
        sent: Transmission,
        heard: Iterable[Cleaned],
        longest_s: float,
        fastest_hz: float,
    ) -> None:
        def moving(doppler_hz: Floats) -> Iq:
            """What the canceller leaves of each shift."""
            shifted = sent.shifted(doppler_hz)
            return shifted - shifted.mean(axis=-1, keepdims=True)

        waveform = sent.waveform
        self.delays = Signatures(sent.delayed, 0, longest_s, 1 / waveform.bandwidth_hz)
        self.dopplers = Signatures(moving, -fastest_hz, fastest_hz, 1 / waveform.interval_s)
        streams, values, whitening = sent.streams.conj(), [], []
        for iq, matrix in heard:
            by_delay = np.array([(antenna * streams) @ self.delays.basis.conj() for antenna in iq])
            values.append(self.dopplers.basis.conj().T @ by_delay.swapaxes(0, 1))
            whitening.append(matrix)
        self.values, self.whitening = np.array(values), np.array(whitening)


def correlation_bytes(
    sent: Transmission, receivers: int, longest_s: float, fastest_hz: float
) -> float:
    """Roughly the most that ``Correlations`` takes: its larger table while that is worked out,
    and a few copies of its values."""
    waveform, (_, antennas, streams) = sent.waveform, sent.beams.shape
    delays, dopplers = longest_s * waveform.bandwidth_hz, 2 * fastest_hz * waveform.interval_s
    table = _POINTS_PER_CELL * max(delays * waveform.subcarriers, dopplers * waveform.symbols)
    return 40 * table + 32 * receivers * streams * antennas * delays * dopplers


def unit(vectors: np.ndarray) -> np.ndarray:
    """Along the last axis; zero stays zero."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, 1)
