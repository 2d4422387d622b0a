"""The section ``[energy]``."""

from pydantic import Field

from twin.radio.power import PowerModel
from twin.scenario.base import Section


class EnergySettings(Section):
    """The terms of the power that the network draws; see [energy.md](energy.md).

    The last two are our assumptions, and the others are published. GOPS are billions of operations
    a second.
    """

    fixed_w: float = Field(PowerModel.fixed_w, ge=0)
    """The central site, whatever its load."""
    antenna_w: float = Field(PowerModel.antenna_w, ge=0)
    """Each antenna of a station that is awake."""
    station_w: float = Field(PowerModel.station_w, ge=0)
    """Such a station's optical unit."""
    amplifier_slope: float = Field(PowerModel.amplifier_slope, ge=0)
    """Watts drawn for each watt radiated."""
    line_card_w: float = Field(PowerModel.line_card_w, ge=0)
    """A line card at the CPU."""
    line_card_bps: float = Field(PowerModel.line_card_bps, ge=1)
    """What a card carries. It takes as many whole stations as fit."""
    antenna_bps: float = Field(PowerModel.antenna_bps, ge=1)
    """The stream of one antenna on such a card, whatever `[fronthaul]` says."""
    processor_w: float = Field(PowerModel.processor_w, ge=0)
    """A processor when idle."""
    processor_gops: float = Field(PowerModel.processor_gops, ge=1e-3)
    """The most that one does."""
    processor_load_w: float = Field(PowerModel.processor_load_w, ge=0)
    """What it draws beyond idling, at full load."""
    cooling_efficiency: float = Field(PowerModel.cooling_efficiency, ge=1e-3, le=1)
    """Line cards and processors draw their power divided by this."""
    base_gops: float = Field(PowerModel.base_gops, ge=0)
    """The load of an empty network."""
    antenna_gops: float = Field(PowerModel.antenna_gops, ge=0)
    """The load of each antenna that is awake."""
    user_gops: float = Field(PowerModel.user_gops, ge=0)
    """Of each pair of a transmit antenna and a user who is served."""
    target_gops: float = Field(PowerModel.target_gops, ge=0)
    """Of each pair of a receive antenna and a target."""
    sleep_share: float = Field(PowerModel.sleep_share, ge=0, le=1)
    """What a sleeping station draws, as a share of its `antenna_w` and `station_w`."""

    @property
    def model(self) -> PowerModel:
        return PowerModel(**dict(self))
