"""The fronthaul's nodes and links, and which of them are broken."""

from dataclasses import dataclass, field

from twin.scenario.network import Fronthaul
from twin.units import Floats, Ints

CPU = "cpu"


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes and full-duplex links. The stations come first, then the CPU, then the switches.

    An ideal fronthaul has no links, and the CPU reaches every working station at once.

    Attributes:
        node_position_m: [node, 2], east and north; NaN where unknown.
        link_ends: [link, 2] node indices. Direction 0 runs from the first to the second.
        link_length_m, link_capacity_bps, link_delay_s: [link]; capacity is per direction.
        inputs: As the world's, for the file of the fronthaul.
    """

    settings: Fronthaul
    stations: int
    antennas: int
    node_ids: tuple[str, ...]
    node_position_m: Floats
    link_ends: Ints
    link_length_m: Floats
    link_capacity_bps: Floats
    link_delay_s: Floats
    inputs: dict[str, str] = field(default_factory=dict)

    @property
    def cpu(self) -> int:
        return self.stations

    @property
    def links(self) -> int:
        return len(self.link_ends)

    @property
    def station_ids(self) -> tuple[str, ...]:
        return self.node_ids[: self.stations]

    @property
    def node_kinds(self) -> tuple[str, ...]:
        switches = len(self.node_ids) - self.stations - 1
        return ("bs",) * self.stations + ("cpu",) + ("switch",) * switches

    @property
    def link_ids(self) -> tuple[str, ...]:
        return tuple(f"{self.node_ids[one]}--{self.node_ids[two]}" for one, two in self.link_ends)


@dataclass(frozen=True)
class FaultState:
    """The stations and links that are down, by index."""

    stations: frozenset[int] = frozenset()
    links: frozenset[int] = frozenset()
