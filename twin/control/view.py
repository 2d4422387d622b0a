"""The interface of reselection policies: a function of what the CPU knows."""

from __future__ import annotations  # keeps the signatures in help() short

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from twin.control.prediction import ChannelPrediction
from twin.errors import InputError, counted, require_type
from twin.radio import Snapshot
from twin.radio.mode import Modes, modes_of
from twin.scenario.control import Control
from twin.units import Bools, Floats

_NOUNS = ("station", "user", "target")


@dataclass(frozen=True, eq=False, repr=False)
class View:
    """What the CPU knows as an epoch's reports arrive. J counts the stations that it can use.

    A policy is given one, and ``Simulation.observe`` returns one.

    With ``sensing.knowledge = "tracks"`` its targets are the confirmed tracks, each of weight 1,
    with the tracker's positions and velocities, and ``sensing_db`` is what it expects for them.

    Attributes:
        control: The scenario's ``[control]`` settings.
        time_s: When the reports were measured.
        station_ids, user_ids, target_ids: The axes of ``report``.
        user_position_m, target_position_m: [n, 3] as reported.
        user_velocity_mps, target_velocity_mps: [n, 3] from the last two reports; 0 after one.
        is_transmitter: [J] the modes in force; None before the first selection.
        selected_s: The ``time_s`` of the last reselection; None before the first.
        required: Whether the modes must be chosen now, whatever the policy answers.
        sensing_db: The sensing objective that the latest design delivered as it went live.
        outage_share: The share of users that it left below their target. Both are None until a
            design with the modes in force has been measured, and without targets or users.
        weights: [L] of the targets in the objective.
        pinned: ``"transmit"`` or ``"receive"`` by station index.
        is_awake: [J] False for a station that the modes in force let sleep. It reports nothing, so
            its channels in ``report`` are a draw from its large-scale gains.
        memory: The policy's to keep its state in, as numbers, strings, arrays, lists, tuples and
            dicts. It is saved with the trace, which no other state of a policy is.

    Example:
        A policy that takes the best modes for one possible future, half a second ahead:

        >>> def ahead(view):
        ...     return twin.solve(**view.problem(view.forecast(0.5))).is_transmitter
        >>> with twin.Simulation("default") as simulation:
        ...     view = simulation.observe()
        ...     print(view, simulation.step(ahead(view)).reselected)
        <View at 0 s: 16 stations, 8 users, 3 targets; modes must be chosen> True
    """

    control: Control
    time_s: float
    station_ids: tuple[str, ...]
    user_ids: tuple[str, ...]
    target_ids: tuple[str, ...]
    user_position_m: Floats
    target_position_m: Floats
    user_velocity_mps: Floats
    target_velocity_mps: Floats
    is_transmitter: Bools | None
    selected_s: float | None
    required: bool
    sensing_db: float | None
    outage_share: float | None
    weights: Floats
    pinned: dict[int, str]
    memory: dict[Any, Any]
    is_awake: Bools
    _prediction: ChannelPrediction
    _draws: Iterator[int] = field(default_factory=count, init=False)

    @cached_property
    def report(self) -> Snapshot:
        """The channels as reported, with the noise and the margins that the CPU designs for."""
        return deepcopy(self._prediction.to_design_on)  # so that nobody writes into the truth

    def forecast(self, after_s: float) -> Snapshot:
        """One ``report`` that might come ``after_s`` later. Each call is a new draw.

        It is drawn from the channel statistics, at positions extrapolated in a straight line.
        """
        seconds = np.asarray(after_s)
        if seconds.size != 1 or seconds.dtype.kind not in "iuf" or not np.isfinite(seconds):
            raise InputError(f"view.forecast needs a number of seconds, not {after_s!r:.50}.")
        return deepcopy(self._prediction.forecast(after_s, next(self._draws)))

    def problem(self, snapshot: Snapshot | None = None) -> dict[str, Any]:
        """What the CPU chooses modes for, as arguments: ``twin.solve(**view.problem())``.

        It has the keys ``snapshot``, ``objective``, ``weights`` and ``pinned``. ``snapshot`` is
        ``report``, or the forecast that you give. Under ``tracks`` the places that the CPU
        searches follow the tracks in it, as further targets, and ``tolerance_db`` is coarser.
        Where the modes decide how many bits the links grant, the key ``fronthaul`` tells the
        search so. The objectives ``energy`` and ``rate`` have ``required_sinr`` in place of
        ``weights``, and the first also has ``power_model``, and the users' noise raised by
        ``control.fade_margin_db``.
        """
        require_type("snapshot", snapshot, Snapshot | None, "a snapshot from view.forecast")
        problem = self._prediction.modes_problem(snapshot or self.report)
        own = {key: problem[key].copy() for key in ("weights", "required_sinr") if key in problem}
        return problem | own | {"pinned": dict(self.pinned)}

    def __repr__(self) -> str:
        counts = map(counted, map(len, (self.station_ids, self.user_ids, self.target_ids)), _NOUNS)
        required = "; modes must be chosen" if self.required else ""
        return f"<View at {self.time_s:g} s: {', '.join(counts)}{required}>"


def modes_in_force(view: View) -> Modes | None:
    """None before the first selection."""
    return None if view.is_transmitter is None else modes_of(view.is_transmitter, view.is_awake)
