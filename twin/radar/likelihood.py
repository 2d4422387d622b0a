"""How well a point's echoes explain the samples, beside those of the points already found.

A state is a position and a velocity. Each of its paths has a known signature and an unknown
amplitude. All transmitters send the same streams, so the signatures that meet at one receiver
overlap, and their amplitudes must be fitted together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from twin.radar.accuracy import Accuracy
from twin.radar.correlation import Correlations, unit
from twin.radar.looks import Radar
from twin.radar.samples import Iq, Transmission
from twin.units import Complexes, Floats, Ints

_FREE = 1e6  # the SNR that is expected of a path whose amplitude may be anything
_NUDGE = 0.01  # of the width of a peak, for its gradient
_MOST_STEPS = 15


class Reach(NamedTuple):
    """How the R receivers and the T transmitters see n places.

    Attributes:
        inward: [n, R, M] the whitened steering vectors, of unit norm.
        lighting: [n, T, S] the mixture of streams that reaches each place, of unit norm.
        snr: [n, R, T] of the assumed target there, after integration, if it moves fast.
    """

    inward: Complexes
    lighting: Complexes
    snr: Floats


class Atoms(NamedTuple):
    """The signatures of K paths to each receiver. Each is the product of these four factors.

    They are [..., R, K, dimension], and of unit norm.
    """

    lighting: Complexes
    inward: Complexes
    doppler: Complexes
    delay: Complexes

    def overlap(self, other: "Atoms") -> Complexes:
        """[..., R, K, the other's K] their inner products."""
        first, *rest = (own.conj() @ theirs.mT for own, theirs in zip(self, other, strict=True))
        return first * rest[0] * rest[1] * rest[2]


class Geometry:
    """The geometry of all pairs of a transmitter and a receiver, on the CPU's map."""

    def __init__(
        self, radar: Radar, sent: Transmission, receivers: Ints, heard: Correlations
    ) -> None:
        self._radar, self._sent, self.heard = radar, sent, heard
        self.receivers, self.senders = receivers, sent.transmitters

    def reach(self, place_m: Floats) -> Reach:
        steering, radar = self._radar.steering(place_m), self._radar
        inward = (steering[self.receivers] @ self.heard.whitening.mT).swapaxes(0, 1)
        lighting = (steering[self.senders] @ self._sent.beams[self.senders]).swapaxes(0, 1)
        heard, lit = (np.sum(np.abs(part) ** 2, axis=2) for part in (inward, lighting))
        snr = radar.detector.gain * radar.echo_power * heard[:, :, None] * lit[:, None]
        return Reach(unit(inward), unit(lighting), snr)

    def shifts(self, states: Floats) -> tuple[Floats, Floats]:
        """[n, R, T] the delays and the Dopplers."""
        sent, pairs = self._sent, (slice(None), self.receivers[:, None], self.senders)
        delay_s, doppler_hz = sent.waveform.paths(sent.station_m, states[:, :3], states[:, 3:])
        return delay_s[pairs], doppler_hz[pairs]

    def atoms(self, states: Floats) -> Atoms:
        """[n, R, T, dimension], or 1 for an axis along which a factor stays the same."""
        reach, (delay_s, doppler_hz) = self.reach(states[:, :3]), self.shifts(states)
        doppler, delay = self.heard.dopplers(doppler_hz), self.heard.delays(delay_s)
        factors = reach.lighting[:, None], reach.inward[:, :, None], doppler, delay
        return Atoms._make(factor.astype(complex) for factor in factors)

    def correlate(self, atoms: Atoms, values: Iq) -> Complexes:
        """[n, R, T] the matched filters' outputs. All n states are taken to be lit as the first."""
        lighting, inward, doppler, delay = (factor.conj().astype(values.dtype) for factor in atoms)
        lit = (lighting[0] @ values.reshape(*values.shape[:2], -1)).reshape(
            *delay.shape[1:3], -1, delay.shape[3]
        )
        ranged = (lit @ delay.transpose(1, 2, 3, 0)).reshape(*lit.shape[:2], *values.shape[2:4], -1)
        return np.sum(np.einsum("rtmdn,nrtd->nrtm", ranged, doppler) * inward, axis=3)

    def among_all(self, values: Floats) -> Floats:
        """[R, T] as [J, J]."""
        spread = np.zeros((len(self._sent.beams),) * 2)
        spread[self.receivers[:, None], self.senders] = values
        return spread


class Found(NamedTuple):
    """A state, the signatures [R, T, dimension] of its paths, and their correlations [R, T]."""

    state: Floats
    atoms: Atoms
    correlation: Complexes


class Likelihood:
    """Of one more point, with the amplitudes of the ``found`` ones free to make room for it."""

    def __init__(self, paths: Geometry, found: Sequence[Found]) -> None:
        self._paths, self._atoms = paths, None
        if found:
            each = zip(*(one.atoms for one in found), strict=True)
            self._atoms = atoms = Atoms._make(np.concatenate(factor, axis=1) for factor in each)
            overlap = atoms.overlap(atoms)
            self._inverse = np.linalg.inv(overlap + np.eye(overlap.shape[1]) / _FREE)
            correlation = np.concatenate([one.correlation for one in found], axis=1)
            self._amplitude = self._inverse @ correlation[:, :, None]

    def at(self, state: Floats) -> Found:
        atoms = self._paths.atoms(state[None])
        correlation = self._paths.correlate(atoms, self._paths.heard.values)[0]
        full = (np.broadcast_to(f[0], (*correlation.shape, f.shape[3])) for f in atoms)
        return Found(state, Atoms._make(full), correlation)

    def residual(self) -> Iq:
        """The correlations' ``values``, less the echoes of all that were found."""
        values = self._paths.heard.values
        if self._atoms is None:
            return values
        lighting, inward, doppler, delay = self._atoms
        spatial = self._amplitude[..., None] * lighting[..., None] * inward[:, :, None]
        shifted = doppler[..., None] * delay[:, :, None]
        spatial, shifted = (f.reshape(*f.shape[:2], -1) for f in (spatial, shifted))
        return values - (spatial.mT @ shifted).reshape(values.shape).astype(values.dtype)

    def news(self, atoms: Atoms, correlation: Complexes) -> tuple[Complexes, Complexes]:
        """[..., R, T] the correlations and [..., R, T, T] the overlaps that the found leave."""
        overlap = atoms.overlap(atoms)
        if self._atoms is None:
            return correlation, overlap
        shared = atoms.overlap(self._atoms)
        left = correlation - (shared @ self._amplitude)[..., 0]
        return left, overlap - shared @ self._inverse @ shared.conj().mT

    def energy(self, states: Floats, snr: Floats) -> Floats:
        """[n] what each of some states near one another explains, with paths of mean ``snr``."""
        paths = self._paths
        atoms = paths.atoms(states)
        atoms = atoms._replace(lighting=atoms.lighting[:1])
        return explained(*self.news(atoms, paths.correlate(atoms, paths.heard.values)), snr)

    def climb(self, state: Floats, snr: Floats, accuracy: Accuracy) -> Floats:
        """To the nearest maximum, for paths that fade about a mean ``snr`` [R, T]."""

        def descent(x: Floats) -> tuple[float, Floats]:
            nudges = _NUDGE * np.vstack([np.zeros(6), np.eye(6), -np.eye(6)])
            values = -self.energy(state + (x + nudges) @ axes.T, snr) / height
            return values[0], (values[1:7] - values[7:]) / (2 * _NUDGE)

        # In these coordinates the peak is about 1 high, and as wide in every direction.
        height, shares = (
            max(self.energy(state[None], snr)[0], 1),
            self._paths.among_all(snr / snr.sum()),
        )
        variance, axes = np.linalg.eigh(
            accuracy.bound(state[None, :3], shares[None], state[None, 3:])[0]
        )
        axes *= np.sqrt(np.maximum(variance, 0))
        options = {"gtol": 0.1 / np.sqrt(height), "ftol": 0.01 / height, "maxfun": _MOST_STEPS * 2}
        best = minimize(descent, np.zeros(6), jac=True, method="L-BFGS-B", options=options)
        return state + axes @ best.x


def explained(correlation: Complexes, overlap: Complexes, snr: Floats) -> Floats:
    """[...] the energy that paths of mean ``snr`` [R, T] account for: their log-likelihood, but for
    a constant."""
    root = np.sqrt(snr)
    scaled = root * correlation
    matrix = root[:, :, None] * overlap * root[:, None] + np.eye(snr.shape[1])
    solved = np.linalg.solve(matrix, scaled[..., None])[..., 0]
    return np.sum(scaled.conj() * solved, axis=(-2, -1)).real
