"""Users' own mobility models, and the loading that they share with users' channel models."""

from typing import Any

import numpy as np

from twin.errors import InputError
from twin.plugins import CheckedPlugin
from twin.scenario import Scenario
from twin.scenario.base import callable_name
from twin.units import Floats
from twin.world.mobility import Trajectory


def checked_plugin(scenario: Scenario, key: str) -> CheckedPlugin:
    function = scenario.load_plugin(key)
    label = f"{scenario.place(key)}: the plug-in '{callable_name(function)}'"
    return CheckedPlugin(function, label)


def plugin_trajectory(
    plugin: CheckedPlugin, start_m: Floats, speed_mps: float, rng: np.random.Generator
) -> Trajectory:
    """``model(start_m, speed_mps, rng) -> trajectory``, with ``trajectory(age_s) -> [x, y, z]``."""
    with plugin.explaining_errors("model(start_m, speed_mps, rng)"):
        trajectory = plugin(start_m.copy(), speed_mps, rng)
    plugin.require(
        callable(trajectory),
        f"returned {type(trajectory).__name__}. It must return a function from the seconds"
        " since arrival to a position",
    )

    def checked(age_s: float) -> Floats:
        with plugin.explaining_errors("trajectory(age_s)"):
            result = trajectory(age_s)
        position_m = _as_position(result)
        if position_m is None:
            raise InputError(
                f"{plugin.label}: gave the position {result!r} at {age_s:g} s after arrival. It"
                " must be three finite numbers: metres east, north and up."
            )
        return position_m

    first_m = checked(0.0)
    checked(1.0)
    plugin.require(
        np.array_equal(first_m, checked(0.0)),
        "gave two positions for one time, so results would depend on the epoch length. Draw"
        " random numbers before returning the function, not in it",
    )
    return checked


def _as_position(result: Any) -> Floats | None:
    try:
        position_m = np.array(result).astype(float, casting="safe")
    except (TypeError, ValueError):
        return None
    return position_m if position_m.shape == (3,) and np.isfinite(position_m).all() else None
