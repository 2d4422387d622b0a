"""The section ``[energy]``: the arguments of ``PowerModel``, which loads too slowly to import."""

from pydantic import Field

from twin.scenario.base import Section


class EnergySettings(Section):
    """The terms of the power that the network draws; see [energy.md](energy.md).

    The last two are our assumptions, and the others are published. GOPS are billions of operations
    a second.
    """

    fixed_w: float = Field(120.0, ge=0)
    """What the central site draws, whatever its load."""
    antenna_w: float = Field(6.8, ge=0)
    """What each antenna of a station draws while the station is awake."""
    station_w: float = Field(7.7, ge=0)
    """What the station's optical unit draws meanwhile."""
    amplifier_slope: float = Field(4.0, ge=0)
    """Watts drawn for each watt radiated."""
    line_card_w: float = Field(20.0, ge=0)
    """What one line card, which ends fronthaul links at the CPU, draws."""
    line_card_bps: float = Field(10e9, ge=1)
    """The capacity of a line card. It takes as many whole stations as fit."""
    antenna_bps: float = Field(2 * 12 * 30.72e6, ge=1)
    """How much of that each antenna needs, whatever `[fronthaul]` says."""
    processor_w: float = Field(20.8, ge=0)
    """What one processor draws when it is idle."""
    processor_gops: float = Field(180.0, ge=1e-3)
    """The highest load that one processor can take."""
    processor_load_w: float = Field(74.0, ge=0)
    """How much more it draws at that load."""
    cooling_efficiency: float = Field(0.9, ge=1e-3, le=1)
    """Line cards and processors draw their power divided by this."""
    base_gops: float = Field(25.2, ge=0)
    """The processing load of an empty network."""
    antenna_gops: float = Field(24.13 / 4, ge=0)
    """The load for each antenna that is awake."""
    user_gops: float = Field(0.529 / 4, ge=0)
    """The load for each pair of a transmit antenna and a user who is served."""
    target_gops: float = Field(0.529 / 4, ge=0)
    """The load for each pair of a receive antenna and a target."""
    sleep_share: float = Field(0.1, ge=0, le=1)
    """What a sleeping station draws, as a share of its `antenna_w` and `station_w`."""
