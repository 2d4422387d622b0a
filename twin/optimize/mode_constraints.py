"""Which divisions of the stations into transmitters and receivers are allowed."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from twin.errors import InputError, suggest
from twin.radio import Snapshot
from twin.units import Bools

MODES = ("transmit", "receive")


class NoSplitError(InputError):
    """The stations cannot be split into at least one transmitter and one receiver."""


@dataclass(frozen=True, eq=False)
class ModeConstraints:
    """The paper's constraints on the numbers of transmitters and receivers, and pinned stations."""

    must_transmit: Bools
    may_transmit: Bools
    fewest_transmitters: int

    @classmethod
    def of(cls, snapshot: Snapshot, pinned: Mapping[int, str] | None = None) -> "ModeConstraints":
        must, may = np.zeros(snapshot.stations, bool), np.ones(snapshot.stations, bool)
        for station, mode in (pinned or {}).items():
            if not isinstance(station, Integral) or not 0 <= station < snapshot.stations:
                raise InputError(
                    f"pinned: there is no station {station!r}; use 0 to {snapshot.stations - 1}."
                )
            if mode not in MODES:
                raise InputError(f"pinned: {mode!r} is not a mode. {suggest(str(mode), MODES)}")
            must[station] = may[station] = mode == "transmit"
        if snapshot.stations < 2 or must.all() or not may.any():
            raise NoSplitError(
                "A design needs a transmitter and a receiver: add a station, or pin fewer."
            )
        return cls(must, may, max(1, -(-snapshot.users // snapshot.antennas)))

    @property
    def free(self) -> Bools:
        return self.may_transmit & ~self.must_transmit

    def allows(self, modes: Bools) -> Bools:
        """Whether each of ``modes`` [..., J] is an allowed split."""
        count = modes.sum(axis=-1)
        pins_hold = ((modes >= self.must_transmit) & (modes <= self.may_transmit)).all(axis=-1)
        return pins_hold & (count >= self.fewest_transmitters) & (count < modes.shape[-1])

    def pin(self, modes: Bools) -> Bools:
        return (modes | self.must_transmit) & self.may_transmit


def flipped(modes: Bools, stations: Bools) -> Bools:
    """[n, J]: ``modes`` with one station changed, for each of the n marked in ``stations``."""
    return modes ^ np.eye(len(modes), dtype=bool)[stations]


def pins_among(pinned: Mapping[int, str], stations: Bools) -> dict[int, str]:
    """The pins of the ``stations`` marked [J], numbered among those."""
    return {n: pinned[j] for n, j in enumerate(np.flatnonzero(stations).tolist()) if j in pinned}
