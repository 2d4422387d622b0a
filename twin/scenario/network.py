"""The settings of the fronthaul, and of what breaks."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.formats.options import TopologyOptions
from twin.scenario.base import Section, SettingError
from twin.scenario.control import Delay, StationName
from twin.scenario.entities import Coordinate

Capacity = Annotated[float, Field(ge=1, le=1e18)]
MeanTime = Annotated[float, Field(ge=1e-4, le=1e12)]


class Node(Section):
    """A fronthaul switch. The stations (by their ids) and the CPU (as `cpu`) are nodes already."""

    id: str = Field(min_length=1)
    """Its name in `links`."""
    position_m: tuple[Coordinate, Coordinate] | None = None
    """East and north. Unset: its links have no length, unless they state a `length_m`."""


class Link(Section):
    """A full-duplex fibre between two nodes."""

    ends: tuple[str, str]
    """The two nodes: `cpu`, a station's id or a switch's."""
    capacity_bps: Capacity | None = None
    """Its capacity in each direction. Unset: `fronthaul.capacity_bps`."""
    length_m: float | None = Field(None, ge=0, le=1e8)
    """Its length. Unset: the straight distance between its ends."""
    delay_s: Delay | None = None
    """One-way propagation time. Unset: 5 us per km."""


class Fronthaul(Section, TopologyOptions):
    """The links between the CPU and the stations: a `topology`, a `file`, or listed `links`."""

    topology: Literal["ideal", "star", "ring", "tree", "mesh"] = "ideal"
    """The [shape of the network](simulation.md#fronthaul), which is built from the stations'
    positions. `ideal` has no delay and no quantisation."""
    branches: int = Field(4, ge=1, le=1000)
    """How many fronthaul switches a `tree` has. Each serves one sector around the CPU."""
    nodes: tuple[Node, ...] = ()
    """Switches for `links` to join."""
    links: tuple[Link, ...] = ()
    """The network link by link, instead of a `topology`."""
    file: str | None = None
    """A GraphML, GML, node-link JSON or edge-list file, instead of a `topology`."""
    attach: Literal["auto", "id", "nearest", "round_robin"] = "auto"
    """[How the stations join](simulation.md#fronthaul) the file's nodes. `auto` takes the first of
    the other choices that can work."""
    cpu_node: str | None = None
    """The file's node at which the CPU sits. Unset: the node `cpu`, or else the one with the fewest
    hops to the stations."""
    cpu_position_m: tuple[Coordinate, Coordinate] | None = None
    """Where the CPU is, east and north. Unset: at the centre of the stations."""
    capacity_bps: Capacity = 25e9
    """The capacity, in each direction, of every link that does not state its own."""
    hop_delay_s: Delay = 0.0
    """The time that a node takes to forward a message. It is added to every link's delay."""
    split: float = 7.2
    """The functional split. With 8 the links carry time-domain IQ samples, and with 7.2 only the
    subcarriers that are used."""
    sample_rate_hz: float = Field(30.72e6, ge=1, le=1e12)
    """For split 8: the IQ samples a second of each antenna."""
    subcarriers: int = Field(1200, ge=1, le=10**6)
    """For split 7.2: how many subcarriers are used."""
    symbol_s: float = Field(71.4e-6, ge=1e-9, le=1)
    """For split 7.2: the length of an OFDM symbol."""
    max_bits: int = Field(12, ge=1, le=32)
    """The bits for each I or Q value, where the links have room for them."""
    min_bits: int = Field(2, ge=1, le=32)
    """A station is left out if its route cannot carry this many bits for each I or Q value."""

    @property
    def is_ideal(self) -> bool:
        return self.topology == "ideal" and self.file is None and not self.links

    @field_validator("split")
    @classmethod
    def _check_split(cls, split: float) -> float:
        if split not in (8, 7.2):
            raise ValueError(f"There is no split {split:g}. Choose from: 8, 7.2.")
        return split

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        sources = {"topology": self.topology != "ideal", "file": self.file, "links": self.links}
        given = [key for key, value in sources.items() if value]
        if len(given) > 1:
            raise SettingError(
                given[1], f"'{given[0]}' describes the network already. Keep one of the two."
            )
        if self.min_bits > self.max_bits:
            raise SettingError(
                "min_bits", f"{self.min_bits} is above max_bits = {self.max_bits}. Lower it."
            )
        return self

    def idle_keys(self) -> dict[str, str]:
        if self.is_ideal:
            return dict.fromkeys(type(self).model_fields, "while the fronthaul is ideal")
        idle: dict[str, str] = {}
        if self.file is None:
            file_keys = ("attach", "cpu_node", *TopologyOptions.model_fields)
            idle |= dict.fromkeys(file_keys, "without fronthaul.file")
        else:
            idle["cpu_position_m"] = "with fronthaul.file, where cpu_node places the CPU"
        if self.topology != "tree":
            idle["branches"] = "unless topology = 'tree'"
        if not self.links:
            idle["nodes"] = "without fronthaul.links"
        if self.split == 8:
            return idle | dict.fromkeys(("subcarriers", "symbol_s"), "unless split = 7.2")
        return idle | {"sample_rate_hz": "unless split = 8"}


class ScriptedFault(Section):
    """One failure of a station or of a link."""

    time_s: float = Field(ge=0, le=1e9)
    """When it breaks."""
    duration_s: float | None = Field(None, ge=1e-9, le=1e9)
    """Time until its repair. Unset: it stays broken."""
    station: StationName | None = None
    """The station that fails, by id or by number from 0."""
    link: tuple[str, str] | None = None
    """The two ends of the link that is cut."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.station is None) == (self.link is None):
            raise SettingError("station", "A fault names either a station or a link. Give one.")
        return self


class Faults(Section):
    """Failures of stations and links, scripted or random."""

    detection_delay_s: Delay = 0.0
    """Time until the CPU learns of a failure or a repair."""
    scripted: tuple[ScriptedFault, ...] = ()
    """Failures at stated times."""
    station_mttf_s: MeanTime | None = None
    """Mean time to failure of each station. Unset: no random failures."""
    station_mttr_s: MeanTime = 1.0
    """Mean time to repair a station that failed at random."""
    link_mttf_s: MeanTime | None = None
    """Mean time to failure of each link. Unset: no random failures."""
    link_mttr_s: MeanTime = 1.0
    """Mean time to repair a link that failed at random."""

    def idle_keys(self) -> dict[str, str]:
        idle = {}
        if self.station_mttf_s is None:
            idle["station_mttr_s"] = "without station_mttf_s"
        if self.link_mttf_s is None:
            idle["link_mttr_s"] = "without link_mttf_s"
        if len(idle) == 2 and not self.scripted:
            idle["detection_delay_s"] = "while nothing fails"
        return idle
