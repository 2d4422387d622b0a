"""Random fields over space, each a sum of plane waves. Who stands still keeps their value.

Sums run over one position's waves at a time, so a value does not depend, even in its last bit, on
which other positions are asked for.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from twin.units import Complexes, Floats
from twin.world.streams import stream

# Odd, so that no two waves run in opposite directions, which would make the fading non-circular.
FADING_WAVES = 127
SHADOWING_WAVES = 63
_BLOCK_PHASES = 2**15  # worked on at once: few enough to stay in the processor's cache


class Fading:
    """Rayleigh fading of unit power for each antenna of each station (Clarke's model).

    A station's waves arrive from evenly spaced directions, so the autocorrelation over a distance
    ``d`` is ``J0(2 pi d / wavelength)`` in every single field, not only on average over seeds.
    Its antennas weigh the waves with orthogonal sequences, so they are uncorrelated in each too.
    """

    def __init__(self, seed: int, ids: Sequence[str], antennas: int, wavelength_m: float) -> None:
        waves = max(FADING_WAVES, 4 * antennas - 1)
        frequency, weights = [], []
        for station in ids:
            rng = stream(seed, "fading", station)
            azimuth = 2 * np.pi * (np.arange(waves) + rng.random()) / waves
            upward = np.cos(rng.permutation(azimuth))  # so that climbing decorrelates alike
            frequency.append([np.cos(azimuth), np.sin(azimuth), upward])
            turns = rng.random(waves) + np.outer(range(antennas), rng.permutation(waves)) / waves
            weights.append(np.exp(2j * np.pi * turns) / np.sqrt(waves))
        self._frequency = np.stack(frequency, axis=1) / wavelength_m
        self._weights = np.array(weights)

    def at(self, position_m: Floats) -> Complexes:
        """[J, n, M] at the positions [n, 3]."""
        stations, antennas, _ = self._weights.shape
        fading = np.empty((stations, len(position_m), antennas), dtype=complex)
        for block, phase in _phases(self._frequency, position_m):
            waves = np.empty(phase.shape, dtype=complex)
            waves.real, waves.imag = np.cos(phase), np.sin(phase)
            fading[block] = np.vecdot(self._weights[block, None], waves.swapaxes(0, 1)[:, :, None])
        return fading


class SlowField:
    """For each station, a real Gaussian field of unit variance over the ground.

    Its correlation over a horizontal distance ``d`` is ``exp(-d / correlation_m)``.
    """

    def __init__(self, seed: int, purpose: str, ids: Sequence[str], correlation_m: float) -> None:
        waves = SHADOWING_WAVES
        frequency, offsets = [], []
        for station in ids:
            rng = stream(seed, purpose, station)
            # In a plane, that correlation has a share 1 / sqrt(1 + (k * correlation_m)^2) of its
            # power above the wavenumber k. Each wave stands for an equal slice of the power.
            share_above = (rng.permutation(waves) + 1 - rng.random(waves)) / waves
            per_metre = np.sqrt(share_above**-2 - 1) / (2 * np.pi * correlation_m)
            azimuth = np.pi * (np.arange(waves) + rng.random()) / waves
            frequency.append(per_metre * [np.cos(azimuth), np.sin(azimuth)])
            offsets.append(2 * np.pi * rng.random(waves, dtype=np.float32))
        self._frequency = np.stack(frequency, axis=1)
        self._offsets = np.array(offsets)

    def at(self, position_m: Floats) -> Floats:
        """[J, n] at the positions [n, 3]."""
        total = np.empty((len(self._offsets), len(position_m)))
        for block, phase in _phases(self._frequency, position_m):
            phase += self._offsets[block]
            total[block] = np.cos(phase, out=phase).sum(axis=2).T
        return total * np.sqrt(2 / SHADOWING_WAVES)


def _phases(frequency: Floats, position_m: Floats) -> Iterator[tuple[slice, NDArray[np.float32]]]:
    """Blocks of stations with their phases [position, station, wave].

    ``frequency`` is [axis, station, wave], in turns per metre. Whole turns are dropped in double
    precision; the rest needs only single precision, whose sines are ten times faster.
    """
    axes, stations, waves = frequency.shape
    if axes == 3 and not position_m[:, 2].any():  # the paper's world is flat
        axes = 2
    coordinates_m = position_m.T[:, :, None, None]
    step = max(_BLOCK_PHASES // max(len(position_m) * waves, 1), 1)
    for first in range(0, stations, step):
        block = slice(first, first + step)
        turns = coordinates_m[0] * frequency[0, block]
        spare = np.empty_like(turns)
        for axis in range(1, axes):
            turns += np.multiply(coordinates_m[axis], frequency[axis, block], out=spare)
        turns -= np.rint(turns, out=spare)
        phase = turns.astype(np.float32)
        phase *= np.float32(2 * np.pi)
        yield block, phase
