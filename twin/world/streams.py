"""Random streams keyed by purpose and entity, so that no draw depends on any other."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from twin.units import Complexes

Keys = NDArray[np.uint64]


def stream(seed: int, *keys: str | int) -> np.random.Generator:
    """The generator of one purpose and entity, as in ``stream(seed, "fading", station_id)``."""
    return np.random.default_rng(_hash(16, seed, *keys))


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Circular Gaussian draws of unit power."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def pair_keys(seed: int, purpose: str, ids: Sequence[str]) -> Keys:
    """[n, n] a key for each ordered pair of entities, which depends on those two alone."""
    own = np.array([_hash(8, seed, purpose, name) for name in ids], dtype=np.uint64)
    return _mix(_mix(own)[:, None] + own)


def keyed_normal(keys: Keys, *labels: str | int) -> Complexes:
    """A circular Gaussian draw of unit power for each key; other labels give other draws.

    This does the work of one ``stream`` per key, for the many thousands of pairs of stations.
    """
    bits = _mix(keys + np.uint64(_hash(8, *labels)))
    power = -np.log(((bits >> 32) + 0.5) / 2**32)
    return np.sqrt(power) * np.exp(2j * np.pi * ((bits & 0xFFFFFFFF) / 2**32))


def _hash(size_bytes: int, *keys: str | int) -> int:
    name = repr([str(key) if isinstance(key, str) else int(key) for key in keys])
    return int.from_bytes(blake2b(name.encode(), digest_size=size_bytes).digest(), "little")


def _mix(bits: Keys) -> Keys:
    """SplitMix64's finaliser: each bit of the result depends on every bit of the input."""
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
