"""The sections ``[radio]`` and ``[propagation]``."""

from typing import Annotated, Literal

from pydantic import Field

from twin.scenario.base import ChoiceOrPlugin, Plugin, Section
from twin.units import SPEED_OF_LIGHT_MPS

_PAPER_KEYS = ("reference_gain_db", "user_exponent", "target_exponent", "station_exponent")
_UMI_KEYS = ("target_path", "line_of_sight", "shadowing")
_RAY_KEYS = ("file", "rays", "max_bounces", "diffraction", "anchor_spacing_m")


class Radio(Section):
    """Carrier, power and noise."""

    carrier_hz: float = Field(3.5e9, ge=1e6, le=1e12)
    """Sets the wavelength, and with it how fast the channels of those who move change."""
    power_budget_dbm: float = Field(30.0, ge=-50, le=100)
    """Transmit power of all stations together."""
    station_power_dbm: float | None = Field(None, ge=-50, le=100)
    """Most that a station may transmit, unless it has its own limit. Unset: no limit."""
    user_noise_dbm: float = Field(-80.0, ge=-200, le=30)
    """Noise power at each user."""
    sensing_noise_dbm: float = Field(-80.0, ge=-200, le=30)
    """Noise power at each antenna of a receiving station."""
    bandwidth_hz: float | None = Field(None, ge=1e3, le=1e11)
    """If set, both noise powers are thermal noise over this bandwidth plus a noise figure."""
    user_noise_figure_db: float = Field(7.0, ge=0, le=50)
    """With `bandwidth_hz`: the users' noise figure."""
    sensing_noise_figure_db: float = Field(5.0, ge=0, le=50)
    """With `bandwidth_hz`: the receiving stations' noise figure."""
    direct_path_cancellation_db: float = Field(0.0, ge=0, le=200)
    """How much of the station-to-station path the receivers cancel. The paper cancels none. With
    `sensing.waveform = "ofdm"` the default is 30."""
    calibration_error_db: float | None = Field(None, ge=-200, le=30)
    """Error power of the CPU's copy of each station-to-station channel, relative to its own."""

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_MPS / self.carrier_hz

    def idle_keys(self) -> dict[str, str]:
        if self.bandwidth_hz is None:
            figures = ("user_noise_figure_db", "sensing_noise_figure_db")
            return dict.fromkeys(figures, "unless bandwidth_hz is set")
        return dict.fromkeys(("user_noise_dbm", "sensing_noise_dbm"), "while bandwidth_hz is set")


class PropagationSettings(Section):
    """The channel model. [world.md](world.md) has the equations."""

    model: Annotated[Plugin, ChoiceOrPlugin("paper", "umi", "ray_tracing")] = "paper"
    """Power-law path loss with Rayleigh fading; 3GPP urban micro (street canyon); or Sionna RT,
    which needs the extra `rays`."""
    reference_gain_db: float = Field(-30.0, ge=-150, le=0)
    """`paper`: the power gain of every link at 1 m."""
    user_exponent: float = Field(2.5, ge=0, le=8)
    """`paper`: the path-loss exponent from station to user."""
    target_exponent: float = Field(2.2, ge=0, le=8)
    """`paper`: the path-loss exponent from station to target, one way."""
    station_exponent: float = Field(3.8, ge=0, le=8)
    """`paper`: the path-loss exponent from station to station."""
    target_path: Literal["street", "free_space", "umi_aerial"] = "street"
    """`umi`: targets have the path loss of users; that of free space; or, above 22.5 m, that of
    drones in 3GPP TR 36.777."""
    line_of_sight: Literal["auto", "always"] = "auto"
    """`umi`: `auto` leaves it to the buildings, or without any to the standard's probability."""
    shadowing: bool = True
    """`umi`: whether path loss varies at random from place to place."""
    blockage_loss_db: float = Field(40.0, ge=0, le=200)
    """The loss, beyond free space, of a leg to a target that a building blocks (`ray_tracing`, and
    `umi` with `free_space`), and of a link for which `ray_tracing` finds no path."""
    file: str | None = Field(None, min_length=1)
    """`ray_tracing`: a Sionna scene (Mitsuba XML) with its ground at height 0, in place of
    `[buildings]`."""
    rays: int = Field(10_000, ge=100, le=200_000)
    """`ray_tracing`: how many are launched from each station. More find more of the weak paths."""
    max_bounces: int = Field(3, ge=1, le=8)
    """`ray_tracing`: the most reflections and diffractions along one path."""
    diffraction: bool = False
    """`ray_tracing`: whether a path may bend once round a corner or over a roof."""
    anchor_spacing_m: float = Field(0.5, ge=0.01, le=10)
    """`ray_tracing`: the distance along a user's way between the points that are traced."""
    echo_coherence_s: float = Field(3.0, ge=1e-6, le=1e9)
    """The lag at which the correlation of an echo's fluctuation has fallen to one half."""

    @property
    def is_physical(self) -> bool:
        """Whether gains are on a physical scale, and heights and buildings matter to them."""
        return self.model in ("umi", "ray_tracing")

    def idle_keys(self) -> dict[str, str]:
        idle: dict[str, str] = {}
        if self.is_physical:
            idle |= dict.fromkeys(_PAPER_KEYS, f"with model = '{self.model}'")
        if self.model != "umi":
            idle |= dict.fromkeys(_UMI_KEYS, "unless model = 'umi'")
        if self.model == "ray_tracing":
            if self.target_path == "free_space":  # which is what ray tracing does anyway
                del idle["target_path"]
        else:
            idle |= dict.fromkeys(_RAY_KEYS, "unless model = 'ray_tracing'")
            has_legs = (self.model, self.target_path) == ("umi", "free_space")
            if not (has_legs and self.line_of_sight == "auto"):
                idle["blockage_loss_db"] = "unless buildings can block a path through free space"
        return idle
