"""Call users' own selectors and beamformers, and hold every design to the constraints."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from twin.errors import InputError, TwinError
from twin.optimize.delivery import Fronthaul
from twin.optimize.mode_constraints import ModeConstraints, NoSplitError
from twin.optimize.requirement import UNMET
from twin.plugins import CheckedPlugin, load_plugin, plugin_name
from twin.radio import Design, Snapshot, sensing_sinr, user_sinr
from twin.radio.mode import OFF, RECEIVE, TRANSMIT, Modes, is_split
from twin.units import Bools, Floats

TOLERANCE = 1e-4  # relative, on power and on SINR: what a general cone solver achieves


def as_plugin(name: str | Callable[..., Any]) -> CheckedPlugin:
    function = load_plugin(name)
    return CheckedPlugin(function, f"Plug-in '{plugin_name(function)}'")


def plugin_modes(
    selector: CheckedPlugin, snapshot: Snapshot, splits: ModeConstraints, offered: dict[str, Any]
) -> Modes:
    """[J] the selector's modes, if they are an allowed split."""
    given, may_sleep = _call(selector, snapshot, **offered), offered["objective"] == "energy"
    try:
        modes = checked_modes(given, snapshot.stations, selector.label, may_sleep)
        require_split(modes, splits, selector.label)
    except NoSplitError as error:  # a split exists, so this is the plug-in's fault, not an outage
        raise InputError(str(error)) from None
    most = min(int(np.sum(splits.widest == TRANSMIT)), snapshot.stations - 1)
    needed = min(splits.fewest_transmitters, most)
    selector.require(
        (chosen := np.sum(modes == TRANSMIT)) >= needed,
        f"{snapshot.users} users need {needed} transmitters of {snapshot.antennas} antennas,"
        f" but it chose {chosen}",
    )
    return modes


def checked_modes(modes: Any, stations: int, source: str, may_sleep: bool) -> Modes:
    """``modes`` as a fresh array [J]."""
    try:
        array = np.asarray(modes)
    except ValueError:  # a ragged list
        array = np.empty(0)
    codes = (RECEIVE, TRANSMIT, *[OFF] * may_sleep)
    fits = array.shape == (stations,) and array.dtype.kind in "biuf"
    if not (fits and set(array.tolist()).issubset(codes)):
        raise InputError(
            f"{source}: modes must be {stations} booleans, True for each transmitter"
            f"{', or codes: 1 to transmit, 0 to receive, -1 to sleep' if may_sleep else ''};"
            f" got {modes!r:.80}."
        )
    return array.astype(np.int8)


def require_split(modes: Modes, splits: ModeConstraints, source: str) -> None:
    """``modes`` must have both kinds of station and honour the pins."""
    if not is_split(modes):
        raise NoSplitError(f"{source}: at least one station must transmit and one must receive.")
    broken = np.flatnonzero(~splits.free & (modes != splits.widest))
    if len(broken):
        raise InputError(f"{source}: station {broken[0]} is pinned to the other mode.")


def checked_fronthaul(fronthaul: Callable[..., Any], up: Bools) -> Fronthaul:
    """A fronthaul for all stations as one for those marked in ``up``, with its answers checked."""

    def among_those_up(splits: Modes) -> tuple[Bools, Floats]:
        everyone = np.full((len(splits), len(up)), OFF, np.int8)
        everyone[:, up] = splits
        answer = fronthaul(everyone)
        try:
            carried, distortion = np.array(answer, float).reshape(2, *everyone.shape)[..., up]
        except (TypeError, ValueError):
            raise InputError(
                f"fronthaul must return two arrays of the shape of its argument, {everyone.shape},"
                f" not {answer!r:.80}."
            ) from None
        if not all(((splits == mode) & (carried != 0)).any(axis=1).all() for mode in (0, 1)):
            raise InputError("fronthaul must carry a transmitter and a receiver of every split.")
        return carried != 0, distortion

    return among_those_up


def plugin_design(
    beamformer: CheckedPlugin, snapshot: Snapshot, modes: Bools, offered: dict[str, Any]
) -> Design:
    """The beamformer's design, if it has the right shapes and keeps the power limits."""
    design, require = _call(beamformer, snapshot, modes, **offered), beamformer.require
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
    require(np.all(design.is_awake), "keep every station awake that was passed in")
    excess = _excess_power(design, snapshot)
    require(not excess, excess)
    return judged(design, snapshot)


def against_requirement(design: Design, snapshot: Snapshot, required: Floats) -> Design:
    """``design``, with a status that says so if a target is below its ``required`` SINR [L]."""
    is_met = (sensing_sinr(snapshot, design) >= required * (1 - TOLERANCE)).all()
    return design if is_met else replace(design, status=UNMET)


def own_design(design: Design, snapshot: Snapshot) -> Design:
    """A design of one of our own solvers, if it keeps the power limits as a plug-in's must."""
    if excess := _excess_power(design, snapshot):
        raise TwinError(
            f"The solver broke a power limit: {excess}. This is a fault in isac-twin, so please"
            " report it with the scenario or the snapshot."
        )
    return design


def _excess_power(design: Design, snapshot: Snapshot) -> str:
    """What the beams exceed, in words; empty if nothing."""
    power_w, budget_w, limit_w = design.power_w, snapshot.power_budget_w, snapshot.station_power_w
    if not power_w.sum() <= budget_w * (1 + TOLERANCE):
        return f"the beams spend {power_w.sum():.6g} W, over the budget of {budget_w:.6g} W"
    j = np.argmax(power_w / limit_w)
    if power_w[j] > limit_w[j] * (1 + TOLERANCE):
        return f"station {j} sends {power_w[j]:.6g} W, over its limit of {limit_w[j]:.6g} W"
    return ""


def judged(design: Design, snapshot: Snapshot) -> Design:
    """``design``, with those who miss their SINR target marked as not served. Their beams stay."""
    reached = user_sinr(snapshot, design) >= snapshot.sinr_target * (1 - TOLERANCE)
    return replace(design, served=design.served & reached)


def _call(plugin: CheckedPlugin, *arguments: Any, **offered: Any) -> Any:
    """A plug-in gets copies, so that it cannot change what its result is checked against."""
    return plugin(*deepcopy(arguments), **deepcopy(offered))
