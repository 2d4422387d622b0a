"""Which divisions of the stations into transmitters and receivers are allowed."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from twin.errors import InputError, suggest
from twin.radio import Snapshot
from twin.radio.mode import RECEIVE, TRANSMIT, Mode, Modes
from twin.units import Bools

PINS = ("transmit", "receive")  # the modes that a station can be pinned to, by name


class NoSplitError(InputError):
    """The stations cannot be split into at least one transmitter and one receiver."""


@dataclass(frozen=True, eq=False)
class ModeConstraints:
    """The paper's constraints on the numbers of transmitters and receivers, and pinned stations."""

    free: Bools  # [J] not pinned
    widest: Modes  # [J] the pins, with every free station transmitting
    fewest_transmitters: int

    @classmethod
    def of(cls, snapshot: Snapshot, pinned: Mapping[int, str] | None = None) -> "ModeConstraints":
        free = np.ones(snapshot.stations, bool)
        widest = np.full(snapshot.stations, TRANSMIT, np.int8)
        for station, name in (pinned or {}).items():
            if not isinstance(station, Integral) or not 0 <= station < snapshot.stations:
                raise InputError(
                    f"pinned: there is no station {station!r}; use 0 to {snapshot.stations - 1}."
                )
            if name not in PINS:
                raise InputError(f"pinned: {name!r} is not a mode. {suggest(str(name), PINS)}")
            free[station], widest[station] = False, Mode[name.upper()]
        if len(free) < 2 or TRANSMIT not in widest or not (free.any() or RECEIVE in widest):
            raise NoSplitError(
                "A design needs a transmitter and a receiver: add a station, or pin fewer."
            )
        return cls(free, widest, max(1, -(-snapshot.users // snapshot.antennas)))

    def allows(self, modes: Modes) -> Bools:
        """Whether each of ``modes`` [..., J] is an allowed split."""
        pins_hold = (self.free | (modes == self.widest)).all(axis=-1)
        can_serve = (modes == TRANSMIT).sum(axis=-1) >= self.fewest_transmitters
        return pins_hold & can_serve & (modes == RECEIVE).any(axis=-1)

    def pin(self, modes: Modes) -> Modes:
        return np.where(self.free, modes, self.widest)


def flipped(modes: Modes, stations: Bools) -> Modes:
    """[n, J]: ``modes`` with one of the n marked ``stations`` turned from one role to the other."""
    return modes ^ np.eye(len(modes), dtype=bool)[stations]


def pins_among(pinned: Mapping[int, str], stations: Bools) -> dict[int, str]:
    """The pins of the ``stations`` marked [J], numbered among those."""
    return {n: pinned[j] for n, j in enumerate(np.flatnonzero(stations).tolist()) if j in pinned}
