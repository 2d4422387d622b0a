"""Array types and unit conversions. Inside the package everything is SI and linear."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

SPEED_OF_LIGHT_MPS = 299_792_458.0
NS_PER_S = 1_000_000_000


def to_db(ratio: ArrayLike) -> Floats:
    """A power ratio in decibels; zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(ratio, dtype=float))


def from_db(decibels: ArrayLike) -> Floats:
    return 10 ** (np.asarray(decibels, dtype=float) / 10)


def dbm_to_watts(dbm: float) -> float:
    return 10 ** ((dbm - 30) / 10)


def to_ns(seconds: float) -> int:
    """Seconds as ticks of the simulation clock."""
    return round(seconds * NS_PER_S)
