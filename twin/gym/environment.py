"""One episode is one run of a scenario, and one step is one decision on the modes."""

from __future__ import annotations  # keeps the signatures in help() short

import inspect
import math
from collections.abc import Callable
from copy import deepcopy
from numbers import Real
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces

from twin.constants import FLOOR_DB
from twin.control.view import View, modes_in_force
from twin.errors import InputError, require_type, suggest
from twin.gym.episode import Episode
from twin.gym.observation import NETWORK_FEATURES, STATION_FEATURES, observation
from twin.optimize.objective import Objective
from twin.radar.detector import required_sinr
from twin.radio.mode import Mode, Modes, is_split
from twin.scenario import ScenarioLike, load_scenario
from twin.simulation.branching import Portable
from twin.simulation.preparation import prepare
from twin.simulation.step import StepResult
from twin.units import from_db, to_db

ACTIONS = ("reselect", "modes", "sleep")
_MODES = np.array([Mode.RECEIVE, Mode.TRANSMIT, Mode.OFF], dtype=np.int8)  # by the action's number


class ReselectionEnv(gymnasium.Env[np.ndarray, Any]):
    """Learn when to reselect the stations' modes, or which modes to choose.

    The agent takes the place of ``control.reselection.policy``, and sees only what a policy would.
    ``reset(seed=n)`` runs the scenario with that seed, so episodes pair with ``twin run --seed n``.
    An episode is truncated at the scenario's ``duration_s``, and its last observation is the one
    that a longer episode has at that step. The environment can be copied with ``copy.deepcopy``
    or pickled, to plan ahead.

    Args:
        scenario: A name, a path or a loaded scenario.
        action: With ``reselect``, 1 runs ``control.selection`` and 0 holds the modes. With
            ``modes``, there is a bit for each station, 1 to transmit; bits of pinned or lost
            stations are ignored. ``sleep`` is the same, with 2 to sleep. A split without a
            transmitter or a receiver holds the modes, and sets ``info["impossible_split"]``. Where
            the CPU must reselect, holding runs the selector.
        outage_penalty_db: What the reward loses while every user is in outage.
        reward: Your own, as a function of a step's result. By default it is the delivered sensing
            objective in dB, less the penalty, over 10, for each epoch that the step lasted.
            ``energy`` has minus the power drawn in dB in its place, and ``rate`` the weakest
            user's SINR, each less the dB by which the weakest target misses the requirement.
        render_mode: None, as Gymnasium's tools pass it. Nothing is drawn.

    Attributes:
        view: All that a policy would see of the open decision, for observations of your own.

    Raises:
        InputError: For a bad scenario or argument.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("twin.gym:Reselection-v0", scenario="reselection")
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step(1)
        >>> observation.shape, info["reselected"]
        ((88,), True)
    """

    view: View

    def __init__(
        self,
        scenario: ScenarioLike = "reselection",
        action: str = "reselect",
        outage_penalty_db: float = 20.0,
        reward: Callable[[StepResult], float] | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode must be None, as nothing is drawn, not {render_mode!r}.")
        if action not in ACTIONS:
            raise InputError(f"action: there is no {action!r}. {suggest(str(action), ACTIONS)}")
        require_type("outage_penalty_db", outage_penalty_db, Real, "a number")
        if not (reward is None or callable(reward)):
            raise InputError(f"reward must be a function of a step's result, not {reward!r}.")
        self._scenario = load_scenario(scenario)
        self._sets_modes, self._outage_penalty_db = action != "reselect", outage_penalty_db
        self._reward = reward
        stations = prepare(self._scenario)[1].stations
        features = NETWORK_FEATURES + stations * STATION_FEATURES
        self.observation_space = spaces.Box(-1.0, 1.0, (features,), np.float32)
        self.action_space = spaces.MultiBinary(stations) if self._sets_modes else spaces.Discrete(2)
        if action == "sleep":
            self.action_space = spaces.MultiDiscrete([len(_MODES)] * stations)
        self._simulation: Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin a run with ``seed``, or with the next of the seeds that follow from the last."""
        super().reset(seed=seed)
        if options:
            raise InputError(f"reset takes no options, but got {', '.join(options)}.")
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self._simulation = Episode(self._scenario.with_overrides({"seed": seed}))
        if self._simulation.is_truncated:
            raise InputError(
                f"{self._scenario.name}, seed {seed}: there is nothing to decide, as the CPU never"
                " has a station to transmit and another to listen."
            )
        self._peaks_db: dict[float | None, float] = {}  # of the modes selected at that time
        return self._observe(self._simulation), {"seed": seed}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """``info`` has the step's times, sensing, outage, and whether and what it switched."""
        simulation = self._simulation
        if simulation is None or simulation.is_truncated:
            raise InputError("No episode is running. Call reset first.")
        given, choices = (
            np.asarray(action),
            range(2 + isinstance(self.action_space, spaces.MultiDiscrete)),
        )
        if given.shape != self.action_space.shape or not np.isin(given, choices).all():
            raise InputError(f"The action must lie in {self.action_space}, but is {action!r}.")
        answer = self._split(_MODES[given.astype(int)]) if self._sets_modes else bool(given)
        result = simulation.step(False if answer is None else answer)
        told = (
            "start_s",
            "end_s",
            "sensing_db",
            "outage_share",
            "reselected",
            "switches",
            "power_drawn_w",
        )
        info = {name: value for name in told if not math.isnan(value := getattr(result, name))}
        if self._sets_modes:
            info["impossible_split"] = answer is None
        reward = float((self._reward or self._default_reward)(result))
        return self._observe(simulation), reward, False, simulation.is_truncated, info

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "view"}
        if inspect.isfunction(reward := self._reward):  # a method or an object is copied as usual
            state["_reward"] = Portable(reward, "The reward", has_state=bool(reward.__closure__))
        spec = Portable(self.spec, "An argument of gymnasium.make", has_state=False)
        return state | {"_scenario": Portable.of(self._scenario), "spec": spec}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._simulation is not None and not self._simulation.done:
            self.view = self._simulation.observe()

    def __copy__(self) -> Self:
        return deepcopy(self)

    def _observe(self, simulation: Episode) -> np.ndarray:
        """If the CPU has no split left to decide on, the last observation stands."""
        if not simulation.done:
            self.view = view = simulation.observe()
            self._usable = np.isin(simulation.station_ids, view.station_ids)
            if view.sensing_db is not None:
                peak_db = self._peaks_db.get(view.selected_s, view.sensing_db)
                self._peaks_db = {view.selected_s: max(peak_db, view.sensing_db)}
        return observation(self.view, self._usable, self._peaks_db.get(self.view.selected_s))

    def _split(self, chosen: Modes) -> Modes | bool | None:
        """The answer that these modes of all stations stand for; None if they are no split."""
        view, modes = self.view, chosen[self._usable]
        for station, mode in view.pinned.items():
            modes[station] = Mode[mode.upper()]
        if not is_split(modes):
            return None
        is_in_force = (modes == modes_in_force(view)).all()
        return False if is_in_force and not view.required else modes

    def _default_reward(self, result: StepResult) -> float:
        assert self._simulation is not None
        scenario, sinr_db = self._simulation.scenario, result.mean_sensing_sinr_db
        merit_db, present = 0.0, ~np.isnan(sinr_db)
        if (required := required_sinr(scenario)) is not None:
            weakest_db = np.fmin.reduce(result.mean_user_sinr_db, initial=np.nan)
            is_energy = scenario.control.objective == "energy"
            merit_db = float(
                -to_db(result.power_drawn_w) if is_energy else np.nan_to_num(weakest_db)
            )
            merit_db += np.min(sinr_db[present] - to_db(required), initial=0)
        elif present.any():
            targets = enumerate(self._simulation.target_ids)
            weights = np.array([scenario.targets.weight_of(*target) for target in targets])
            if scenario.sensing.knowledge == "tracks":  # the CPU cannot tell targets apart
                weights[:] = 1
            objective = Objective(scenario.control.objective, weights[present])
            merit_db = float(to_db(objective.value(from_db(sinr_db[present].clip(FLOOR_DB)))))
        penalty_db = self._outage_penalty_db * np.nan_to_num(result.outage_share)
        epochs = (result.end_s - result.start_s) / scenario.control.epoch_s
        return epochs * (merit_db - penalty_db) / 10
