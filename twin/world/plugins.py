"""Users' own channel and mobility models, with their results checked."""

from collections.abc import Callable
from dataclasses import replace
from traceback import extract_tb
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.scenario.base import callable_name
from twin.units import Floats
from twin.world.mobility import Trajectory
from twin.world.scene import Scene, Stations

_CHANNELS = ("user_channel", "steering", "rcs", "bs_channel")


class _Plugin:
    def __init__(self, scenario: Scenario, key: str) -> None:
        self._function = scenario.load_plugin(key)
        self._label = f"{scenario.place(key)}: the plug-in '{callable_name(self._function)}'"

    def _call(self, form: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            frames = extract_tb(error.__traceback__)[1:]
            where = f" at {frames[0].filename}, line {frames[0].lineno}" if frames else ""
            raise InputError(
                f"{self._label}, called as {form}, failed{where}: {type(error).__name__}: {error}"
            ) from error


class ChannelPlugin(_Plugin):
    """``model(snapshot, stations, scene) -> Snapshot``, given the paper's channels to change."""

    def __init__(self, scenario: Scenario, stations: Stations) -> None:
        super().__init__(scenario, "propagation.model")
        self._stations = stations

    def __call__(self, paper: Snapshot, scene: Scene) -> Snapshot:
        given = replace(paper, **{name: getattr(paper, name).copy() for name in _CHANNELS})
        form = "model(snapshot, stations, scene)"
        result = self._call(form, self._function, given, self._stations, scene)
        if not isinstance(result, Snapshot):
            raise InputError(
                f"{self._label} returned {type(result).__name__}, not a twin.Snapshot. Return"
                " dataclasses.replace(snapshot, user_channel=...)."
            )
        for name, expected in vars(paper).items():
            found = getattr(result, name)
            if name not in _CHANNELS and not np.array_equal(found, expected):
                cause = f"changed {name}. It may change only {', '.join(_CHANNELS)}"
            elif np.shape(found) != np.shape(expected):
                cause = f"returned {name} of shape {found.shape}, not {expected.shape}"
            elif name in _CHANNELS and not np.isfinite(found).all():
                cause = f"returned NaN or infinity in {name}"
            else:
                continue
            raise InputError(f"{self._label}, at {scene.time_s:g} s, {cause}.")
        return result


class MobilityPlugin(_Plugin):
    """``model(start_m, speed_mps, rng) -> trajectory``, with ``trajectory(age_s) -> [x, y, z]``."""

    def __call__(self, start_m: Floats, speed_mps: float, rng: np.random.Generator) -> Trajectory:
        form = "model(start_m, speed_mps, rng)"
        trajectory = self._call(form, self._function, start_m.copy(), speed_mps, rng)
        if not callable(trajectory):
            raise InputError(
                f"{self._label} returned {type(trajectory).__name__}. It must return a function"
                " from the seconds since arrival to a position."
            )

        def checked(age_s: float) -> Floats:
            result = self._call("trajectory(age_s)", trajectory, age_s)
            position_m = _as_position(result)
            if position_m is None:
                raise InputError(
                    f"{self._label} gave the position {result!r} at {age_s:g} s after arrival. It"
                    " must be three finite numbers: metres east, north and up."
                )
            return position_m

        self._require_purity(checked)
        return checked

    def _require_purity(self, trajectory: Trajectory) -> None:
        first = trajectory(0.0)
        trajectory(1.0)
        if not np.array_equal(first, trajectory(0.0)):
            raise InputError(
                f"{self._label} gave two positions for one time, so results would depend on the"
                " epoch length. Draw random numbers before returning the function, not in it."
            )


def _as_position(result: Any) -> Floats | None:
    try:
        position_m = np.array(result).astype(float, casting="safe")
    except (TypeError, ValueError):
        return None
    return position_m if position_m.shape == (3,) and np.isfinite(position_m).all() else None
