"""The power that a network draws from the mains.

The terms are those of Demir et al., "Cell-free massive MIMO in O-RAN" (IEEE JSAC, 2024). That
model has neither sensing nor sleep, so those terms are our assumptions.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from math import ceil, inf
from numbers import Real
from typing import NamedTuple

import numpy as np

from twin.errors import InputError, require_type
from twin.radio.design import Design
from twin.radio.mode import RECEIVE, TRANSMIT, Modes, modes_of
from twin.radio.snapshot import Snapshot
from twin.units import Complexes

_DIVISORS = ("line_card_bps", "antenna_bps", "processor_gops", "cooling_efficiency")
_SHARES = ("cooling_efficiency", "sleep_share")


class PowerDrawn(NamedTuple):
    """The parts, in watts. The last two include their cooling."""

    fixed_w: float
    stations_w: float  # those awake, apart from their amplifiers
    sleep_w: float
    amplifiers_w: float
    fronthaul_w: float  # the line cards at the CPU
    processing_w: float

    @property
    def total_w(self) -> float:
        return sum(self)


@dataclass(frozen=True, kw_only=True)
class PowerModel:
    """The terms of the power that a network draws. GOPS are billions of operations a second.

    All defaults are published, but for ``target_gops`` and ``sleep_share``, which we assume. The
    published loads are for 4 antennas; we assume that a station's load grows in ratio to them.

    Args:
        fixed_w: The central site, whatever its load.
        antenna_w: Each antenna of a station that is awake.
        station_w: Such a station's optical unit.
        amplifier_slope: Watts drawn for each watt radiated.
        line_card_w, line_card_bps: A card at the CPU, which takes as many whole stations as fit.
        antenna_bps: The stream of one antenna: 12 bits for I and for Q, at 30.72 MHz.
        processor_w, processor_gops: A processor when idle, and the most that it does.
        processor_load_w: What it draws beyond that at full load.
        cooling_efficiency: Line cards and processors draw their power divided by this.
        base_gops: The load of an empty network.
        antenna_gops: For each antenna that is awake, whether it sends or listens.
        user_gops: For each pair of a transmit antenna and a user who is served.
        target_gops: For each pair of a receive antenna and a target; assumed equal to a user's.
        sleep_share: What a sleeping station draws, as a share of ``antenna_w`` and ``station_w``.

    Raises:
        InputError: A term is not a number in its range.

    Example:
        >>> snapshot = twin.snapshot("paper")
        >>> design = twin.solve(snapshot, is_transmitter=[True, False] * 8)
        >>> drawn = twin.PowerModel().drawn(snapshot, design)
        >>> round(drawn.total_w), round(drawn.amplifiers_w)
        (1094, 4)
    """

    fixed_w: float = 120.0
    antenna_w: float = 6.8
    station_w: float = 7.7
    amplifier_slope: float = 4.0
    line_card_w: float = 20.0
    line_card_bps: float = 10e9
    antenna_bps: float = 2 * 12 * 30.72e6
    processor_w: float = 20.8
    processor_gops: float = 180.0
    processor_load_w: float = 74.0
    cooling_efficiency: float = 0.9
    base_gops: float = 25.2
    antenna_gops: float = 24.13 / 4
    user_gops: float = 0.529 / 4
    target_gops: float = 0.529 / 4
    sleep_share: float = 0.1

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value, least = getattr(self, name), "above 0" if name in _DIVISORS else "at least 0"
            is_number = isinstance(value, Real) and 0 <= value < inf  # type: ignore[operator]
            if (
                not is_number
                or (name in _DIVISORS and not value)
                or (name in _SHARES and value > 1)
            ):
                most = "at most 1" if name in _SHARES else "finite"
                raise InputError(
                    f"PowerModel: {name} must be a number, {least} and {most}, not {value!r:.50}."
                )

    def drawn(self, snapshot: Snapshot, design: Design) -> PowerDrawn:
        """While ``design`` is on air. A station that is out of service draws nothing."""
        require_type("snapshot", snapshot, Snapshot, "a twin.Snapshot")
        require_type("design", design, Design, "a twin.Design")
        up = snapshot.in_service
        if {np.shape(design.is_transmitter), np.shape(design.is_awake)} != {up.shape}:
            raise InputError(f"The design is not for the snapshot's {len(up)} stations.")
        return self.drawn_in(
            modes_of(design.is_transmitter, design.is_awake)[up],
            antennas=snapshot.antennas,
            users=users_with_beams(design.beams[up], snapshot.users),
            targets=snapshot.targets,
            radiated_w=float(design.power_w[up].sum()),
        )

    def drawn_in(
        self, modes: Modes, *, antennas: int, users: int, targets: int, radiated_w: float
    ) -> PowerDrawn:
        """With the stations in service in ``modes`` [J], of which those that are off sleep."""
        sending, hearing = (int(np.count_nonzero(modes == mode)) for mode in (TRANSMIT, RECEIVE))
        awake, station_w = sending + hearing, self.antenna_w * antennas + self.station_w
        stream = antennas * self.antenna_bps / self.line_card_bps
        cards = ceil(awake / (1 // stream)) if stream <= 1 else awake * ceil(stream)
        pairs_gops = self.user_gops * sending * users + self.target_gops * hearing * targets
        gops = self.base_gops + antennas * (self.antenna_gops * awake + pairs_gops)
        load = gops / self.processor_gops
        processing_w = self.processor_w * ceil(load) + self.processor_load_w * load
        return PowerDrawn(
            fixed_w=self.fixed_w,
            stations_w=station_w * awake,
            sleep_w=station_w * self.sleep_share * (len(modes) - awake),
            amplifiers_w=self.amplifier_slope * radiated_w,
            fronthaul_w=self.line_card_w * cards / self.cooling_efficiency,
            processing_w=processing_w / self.cooling_efficiency,
        )


def users_with_beams(beams: Complexes, users: int) -> int:
    """How many of the ``users`` cost processing under ``beams`` [J, M, S]."""
    return int(beams[:, :, :users].any(axis=(0, 1)).sum())
