"""What a station does: it transmits, listens for echoes, or does neither."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

Modes = NDArray[np.int8]
"""[..., J] a ``Mode`` for each station."""


class Mode(IntEnum):
    """The values are those of a trace's ``mode``. Pins name a mode in lower case."""

    OFF = -1
    RECEIVE = 0
    TRANSMIT = 1


# As plain numbers for the solvers: NumPy compares with these five times faster than with a member.
OFF, RECEIVE, TRANSMIT = Mode.OFF.value, Mode.RECEIVE.value, Mode.TRANSMIT.value


def modes_of(is_transmitter: ArrayLike, is_on: ArrayLike = True) -> Modes:
    """The modes behind the two masks [..., J] that the public interface speaks in."""
    return np.where(is_on, is_transmitter, OFF).astype(np.int8)


def switched_off(modes: Modes, stations: ArrayLike) -> Modes:
    """``modes``, with the ``stations`` that are marked [J] neither sending nor listening."""
    return np.where(stations, np.int8(Mode.OFF), modes)


def is_split(modes: Modes) -> bool:
    """Whether there is a transmitter and a receiver, as every design needs."""
    return TRANSMIT in modes and RECEIVE in modes
