"""Call users' own selectors and beamformers, and hold their results to the constraints."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.optimize.mode_constraints import ModeConstraints, NoSplitError
from twin.radio import Design, Snapshot, user_sinr
from twin.units import Bools, to_db

TOLERANCE = 1e-4  # relative, on power and on SINR: what a general cone solver achieves


def call(plugin: Callable[..., Any], *arguments: Any, **offered: Any) -> Any:
    """Call ``plugin`` with those of the ``offered`` keywords that its signature names.

    It gets copies, so that it cannot change what its result is checked against.
    """
    wanted = inspect.signature(plugin).parameters
    keywords = {key: value for key, value in offered.items() if key in wanted}
    return plugin(*deepcopy(arguments), **deepcopy(keywords))


def name_of(plugin: Callable[..., Any]) -> str:
    return f"Plug-in '{getattr(plugin, '__name__', type(plugin).__name__)}'"


def checked_modes(modes: Any, stations: int, source: str) -> Bools:
    """``modes`` as a fresh bool array [J]."""
    array = np.asarray(modes)
    if array.shape != (stations,) or array.dtype.kind not in "biuf" or not set(array) <= {0, 1}:
        raise InputError(
            f"{source}: modes must be {stations} booleans, True for each transmitter;"
            f" got {modes!r:.80}."
        )
    return array.astype(bool)


def checked_split(modes: Any, splits: ModeConstraints, source: str) -> Bools:
    """``modes`` as a split that has both kinds of station and honours the pins."""
    split = checked_modes(modes, len(splits.free), source)
    if split.all() or not split.any():
        raise NoSplitError(f"{source}: at least one station must transmit and one must receive.")
    broken = np.flatnonzero(split != splits.pin(split))
    if len(broken):
        raise InputError(f"{source}: station {broken[0]} is pinned to the other mode.")
    return split


def checked_design(design: Any, snapshot: Snapshot, modes: Bools, source: str) -> Design:
    """``design``, if it meets every constraint of the problem."""

    def require(holds: Any, complaint: str) -> None:
        if not holds:
            raise InputError(f"{source}: {complaint}.")

    require(isinstance(design, Design), f"return a twin.Design, not {type(design).__name__}")
    require(np.array_equal(design.is_transmitter, modes), "keep the modes that were passed in")
    beams, filters = np.asarray(design.beams, complex), np.asarray(design.filters, complex)
    served = np.asarray(design.served, bool)
    stations, users, antennas = snapshot.user_channel.shape
    require(
        beams.ndim == 3 and beams.shape[:2] == (stations, antennas) and beams.shape[2] >= users,
        f"beams must be [J, M, S] = ({stations}, {antennas}, {users} or more), not {beams.shape}",
    )
    shape = (snapshot.targets, stations, antennas)
    require(filters.shape == shape, f"filters must be [L, J, M] = {shape}, not {filters.shape}")
    require(served.shape == (users,), f"served must be [K] = ({users},), not {served.shape}")
    require(np.isfinite(beams).all() and np.isfinite(filters).all(), "the design holds NaN or inf")
    require(not beams[~modes].any(), "beams must be zero on receivers")
    require(not filters[:, modes].any(), "filters must be zero on transmitters")
    design = replace(design, is_transmitter=modes, beams=beams, filters=filters, served=served)
    power, budget = design.power_w.sum(), snapshot.power_budget_w
    require(
        power <= budget * (1 + TOLERANCE),
        f"the beams spend {power:.6g} W, over the budget of {budget:.6g} W",
    )
    sinr = user_sinr(snapshot, design)
    for user in np.flatnonzero(served):
        require(
            sinr[user] >= snapshot.sinr_target[user] * (1 - TOLERANCE),
            f"user {user} gets {to_db(sinr[user]):.3f} dB, below the target of"
            f" {to_db(snapshot.sinr_target[user]):.3f} dB; meet it, or mark the user as not served",
        )
    return design
