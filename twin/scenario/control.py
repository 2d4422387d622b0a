"""The settings of the CPU and of the trace."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, StrictStr, model_validator

from twin.constants import SENSING_SHARE
from twin.errors import InputError, suggest
from twin.scenario.base import ChoiceOrPlugin, Plugin, Section, SettingError

# The clock counts nanoseconds in 64 bits, which these bounds keep well clear of.
Delay = Annotated[float, Field(ge=0, le=1e6)]
Period = Annotated[float, Field(ge=1e-6, le=1e9)]

StationName = StrictStr | StrictInt

SELECTIONS = ("search", "joint", "sensing_centric", "communication_centric", "random", "exhaustive")
PATTERNS = ("alternate", "nearest")
TEXTBOOK_SOLVERS = ("mrt", "zf", "rzf")
POLICIES = ("periodic", "every_epoch", "never", "triggered", "lookahead")
DEFAULT_LOOKAHEAD_S = 1.0


def station_index(name: StationName, ids: Sequence[str], key: str) -> int:
    """The station that the setting ``key`` names by its id, or by its number counted from 0."""
    if isinstance(name, int):
        if not 0 <= name < len(ids):
            raise InputError(
                f"{key}: there is no station number {name}; they run from 0 to {len(ids) - 1}."
                " To name a station by an id made of digits, put the id in quotes."
            )
        return name
    if name not in ids:
        raise InputError(f"{key}: there is no station '{name}'. {suggest(name, ids)}")
    return ids.index(name)


class Reselection(Section):
    """When the stations' modes are chosen anew. Beams are recomputed in every epoch regardless."""

    policy: Annotated[Plugin, ChoiceOrPlugin(*POLICIES)] = "periodic"
    """The [rule](simulation.md#reselection-policies) that decides when to reselect. `periodic`
    without `period_s` reselects in every epoch."""
    period_s: Period | None = None
    """Time between reselections. Unset: every epoch for `periodic`, 1 s for `lookahead`."""
    min_dwell_s: Delay = 0.0
    """The least time from one reselection to the next, unless the CPU must reselect."""
    hysteresis_db: float = Field(0.0, ge=0, le=100)
    """New modes replace the present ones only if they are this much better or serve more users."""
    sensing_drop_db: float | None = Field(None, gt=0, le=200)
    """For `triggered`: reselect when the sensing objective has fallen this far below its peak. If
    no trigger is set, this one applies with 3 dB."""
    outage_share: float | None = Field(None, ge=0, lt=1)
    """For `triggered`: reselect when the share of users in outage is above this."""
    distance_m: float | None = Field(None, gt=0)
    """For `triggered`: reselect when a user or target has moved this far since the last time."""
    smoothing_s: Delay = 0.5
    """For `triggered`: the time constant with which sensing and outage are smoothed; 0 for none."""
    reviews: int = Field(3, ge=1, le=1000)
    """For `lookahead`: how often in a period it checks whether new modes are worth their cost."""
    draws: int = Field(8, ge=1, le=256)
    """For `lookahead`: how many possible futures it averages over."""

    def idle_keys(self) -> dict[str, str]:
        idle = {}
        if self.policy not in ("periodic", "lookahead"):
            idle["period_s"] = "unless policy is 'periodic' or 'lookahead'"
        if self.policy != "lookahead":
            idle |= dict.fromkeys(("reviews", "draws"), "unless policy = 'lookahead'")
        if self.policy == "never":
            idle |= dict.fromkeys(("min_dwell_s", "hysteresis_db"), "with policy = 'never'")
        if self.policy != "triggered":
            triggers = ("sensing_drop_db", "outage_share", "distance_m", "smoothing_s")
            idle |= dict.fromkeys(triggers, "unless policy = 'triggered'")
        elif self.distance_m and self.sensing_drop_db is None and self.outage_share is None:
            idle["smoothing_s"] = "where distance_m is the only trigger"
        return idle


class Control(Section):
    """What the central processor (CPU) computes, how often, and how long that takes."""

    epoch_s: Period = 0.1
    """The length of an epoch: the time between channel reports, each of which leads to new
    beams."""
    selection: Annotated[Plugin, ChoiceOrPlugin(*SELECTIONS, *PATTERNS)] = "search"
    """The [method](solvers.md#mode-selection) that chooses which stations transmit and which
    receive."""
    solver: Annotated[Plugin, ChoiceOrPlugin("fast", "reference", *TEXTBOOK_SOLVERS)] = "fast"
    """The [method](solvers.md#beamforming) that computes the beams. `reference` is the paper's
    Algorithm 1, and takes seconds for each epoch."""
    sensing_share: float = Field(SENSING_SHARE, ge=0, le=1)
    """For `mrt`, `zf` and `rzf`: the share of the power that is aimed at the targets."""
    serving_stations: int | None = Field(None, ge=1)
    """For `mrt`, `zf` and `rzf`: each user is served by only this many transmitters, the strongest.
    Unset: by all."""
    objective: Literal["sum", "proportional_fair", "max_min", "energy", "rate"] = "sum"
    """[What the CPU optimises](solvers.md#objectives). The first three maximise the targets' SINRs.
    The other two give each target `sensing.required_sinr_db`. `energy` then draws the least power,
    and `rate` gives the weakest user the highest SINR."""
    pinned_transmitters: tuple[StationName, ...] = ()
    """Stations that always transmit, by id or by number from 0."""
    pinned_receivers: tuple[StationName, ...] = ()
    """Stations that always receive, by id or by number from 0."""
    compute_delay_s: Delay = 0.0
    """How long the simulated CPU takes to compute the beams of one epoch."""
    selection_delay_s: Delay = 0.0
    """How long it takes to select the modes. Meanwhile it computes no beams, so those on air
    age."""
    selection_in_background: bool = False
    """Whether a second processor selects the modes, so that the beams do not age meanwhile."""
    switch_time_s: Delay = 0.0
    """How long a station that changes mode is out of service."""
    wake_time_s: Delay = 0.0
    """How long a sleeping station takes to wake. New modes wait for it."""
    fade_margin_db: float = Field(6.0, ge=0, le=60)
    """`energy` keeps enough stations awake to serve the users if their channels fade this much."""
    estimation_error_db: float | None = Field(None, ge=-200, le=30)
    """The error in the users' reported channels, relative to their fading power. Unset: no
    error."""
    outage_target: float | None = Field(None, ge=1e-4, le=0.5)
    """Add a margin for outdated and inexact channels, so that at most about this share of users is
    in outage when a design goes live. Unset: no margin, as in the paper."""
    reselection: Reselection = Reselection()

    @property
    def has_requirement(self) -> bool:
        return self.objective in ("energy", "rate")

    @property
    def lookahead_period_s(self) -> float:
        return self.reselection.period_s or max(DEFAULT_LOOKAHEAD_S, self.epoch_s)

    @property
    def sensing_objective(self) -> str:
        """What makes one figure of the targets' SINRs. Under a requirement, the weakest counts."""
        return "max_min" if self.has_requirement else self.objective

    @model_validator(mode="after")
    def _check_solver(self) -> Self:
        if self.has_requirement and self.solver in TEXTBOOK_SOLVERS:
            raise SettingError(
                "objective",
                f"'{self.objective}' needs beams that meet a requirement, and '{self.solver}' heeds"
                " none. Use solver = 'fast'.",
            )
        return self

    def idle_keys(self) -> dict[str, str]:
        idle = {}
        if self.reselection.policy == "lookahead" and not self.has_requirement:
            idle["selection"] = "with policy = 'lookahead', which has a search of its own"
        if self.objective != "energy":
            idle["fade_margin_db"] = "unless objective = 'energy'"
        if not self.selection_delay_s:
            idle["selection_in_background"] = "while selection_delay_s is 0"
        if self.solver not in TEXTBOOK_SOLVERS:
            reason = "unless solver is 'mrt', 'zf' or 'rzf'"
            return idle | dict.fromkeys(("sensing_share", "serving_stations"), reason)
        idle["outage_target"] = f"on the beams of '{self.solver}', which heed no SINR target"
        is_on_the_clock = self.reselection.policy in ("periodic", "every_epoch", "never")
        is_blind = self.selection in (*PATTERNS, "random") and not self.reselection.hysteresis_db
        if is_on_the_clock and is_blind:
            idle["objective"] = (
                f"on the beams of '{self.solver}' or the modes of '{self.selection}'"
            )
        return idle

    def pinned(self, ids: Sequence[str]) -> dict[int, str]:
        """``"transmit"`` or ``"receive"`` by index, for the pinned ones among stations ``ids``."""
        sending, hearing = (
            {station_index(name, ids, f"control.{key}") for name in getattr(self, key)}
            for key in ("pinned_transmitters", "pinned_receivers")
        )
        if sending & hearing:
            raise InputError(
                f"control.pinned_receivers: '{ids[min(sending & hearing)]}' is also among"
                " control.pinned_transmitters. Remove it from one of the two."
            )
        if len(ids) in (len(sending), len(hearing)):
            raise InputError(
                f"control.pinned_{'transmitters' if sending else 'receivers'}: every station is"
                " pinned to one mode, but the network needs a transmitter and a receiver."
                " Leave at least one station out of the list."
            )
        pins = dict.fromkeys(sorted(sending), "transmit")
        return pins | dict.fromkeys(sorted(hearing), "receive")


class TraceSettings(Section):
    """What the trace holds."""

    record: Literal["standard", "full"] = "standard"
    """`full` adds every epoch's beams and filters."""
    sample_period_s: Period | None = None
    """If set, the beams stay fixed between designs and are [measured](simulation.md#measurement)
    this often, which shows how they age. Unset: results stand for new beams in every slot."""
