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
    """The carrier frequency. A higher one makes channels change faster as users and targets
    move."""
    power_budget_dbm: float = Field(30.0, ge=-50, le=100)
    """The most power that all stations together may transmit."""
    station_power_dbm: float | None = Field(None, ge=-50, le=100)
    """The most that one station may transmit, unless it has a limit of its own. Unset: no limit."""
    user_noise_dbm: float = Field(-80.0, ge=-200, le=30)
    """Noise power at each user."""
    sensing_noise_dbm: float = Field(-80.0, ge=-200, le=30)
    """Noise power at each antenna of a receiving station."""
    bandwidth_hz: float | None = Field(None, ge=1e3, le=1e11)
    """If set, the two noise powers above are replaced by thermal noise over this bandwidth, plus a
    noise figure."""
    user_noise_figure_db: float = Field(7.0, ge=0, le=50)
    """With `bandwidth_hz`: the users' noise figure."""
    sensing_noise_figure_db: float = Field(5.0, ge=0, le=50)
    """With `bandwidth_hz`: the receiving stations' noise figure."""
    direct_path_cancellation_db: float = Field(0.0, ge=0, le=200)
    """By how much the receivers weaken the direct path from the transmitters. The paper cancels
    none of it. With `sensing.waveform = "ofdm"`, the default is 30."""
    calibration_error_db: float | None = Field(None, ge=-200, le=30)
    """The error in the CPU's copy of each channel between stations, relative to that channel's
    power. Unset: no error."""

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
    """`paper` is power-law path loss with Rayleigh fading, `umi` is 3GPP's urban micro street
    canyon, and `ray_tracing` is Sionna RT, which needs the extra `rays`."""
    reference_gain_db: float = Field(-30.0, ge=-150, le=0)
    """For `paper`: the power gain at a distance of 1 m."""
    user_exponent: float = Field(2.5, ge=0, le=8)
    """For `paper`: the path-loss exponent from station to user."""
    target_exponent: float = Field(2.2, ge=0, le=8)
    """For `paper`: the path-loss exponent from station to target, one way."""
    station_exponent: float = Field(3.8, ge=0, le=8)
    """For `paper`: the path-loss exponent from station to station."""
    target_path: Literal["street", "free_space", "umi_aerial"] = "street"
    """For `umi`: the path loss to targets is that of users, that of free space, or (above 22.5 m)
    that of drones in 3GPP TR 36.777."""
    line_of_sight: Literal["auto", "always"] = "auto"
    """For `umi`: with `auto`, the buildings decide whether there is a line of sight, or the
    standard's probability if there are none."""
    shadowing: bool = True
    """For `umi`: whether path loss varies at random from place to place."""
    blockage_loss_db: float = Field(40.0, ge=0, le=200)
    """The loss, beyond free space, where a building blocks a leg to a target (under `ray_tracing`,
    or `umi` with `free_space`), and where `ray_tracing` finds no ray."""
    file: str | None = Field(None, min_length=1)
    """For `ray_tracing`: a Sionna scene (Mitsuba XML) with its ground at height 0, in place of
    `[buildings]`."""
    rays: int = Field(10_000, ge=100, le=200_000)
    """For `ray_tracing`: how many rays each station launches. More find more weak reflections."""
    max_bounces: int = Field(3, ge=1, le=8)
    """For `ray_tracing`: the most reflections and diffractions of one ray."""
    diffraction: bool = False
    """For `ray_tracing`: whether a ray may bend once round a corner or over a roof."""
    anchor_spacing_m: float = Field(0.5, ge=0.01, le=10)
    """For `ray_tracing`: how far a user moves between the points at which rays are traced."""
    echo_coherence_s: float = Field(3.0, ge=1e-6, le=1e9)
    """How slowly echoes fluctuate: after this time, their correlation has fallen to one half."""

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
