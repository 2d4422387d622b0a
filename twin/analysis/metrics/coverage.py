"""Where the modes of one epoch could sense a lone target, or serve a lone user.

A standard trace holds no beams, so they are aimed anew at each place. Modes, power limits, bits
per sample, noise and the station-to-station channels are the epoch's own.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
import shapely

from twin.analysis.metrics.geography import Extent, Ground
from twin.analysis.metrics.lone import lone_target_sinr, lone_user_sinr
from twin.analysis.metrics.window import Window
from twin.errors import InputError, InputWarning, require_type
from twin.plugins import is_plugin
from twin.radar.detector import Detector, combined_paths
from twin.radio import Snapshot
from twin.radio.mode import Mode
from twin.scenario import Scenario
from twin.trace import Trace
from twin.units import Floats, Ints, from_db, to_db

Entity = Literal["user", "target"]

_CELLS = 900, 16_000  # the fewest and the most
_OPERATIONS = 1e9  # that a map may take, which decides where between those it lies
_CELLS_AT_ONCE = 1 << 19  # of the largest array
_HEIGHT_M = 1.5  # where the window has nobody to take it from


class Coverage(NamedTuple):
    """SINRs [north, east] over ``extent_m``, NaN inside buildings, and what they assume."""

    sinr_db: Floats
    required_db: float
    extent_m: Extent
    time_s: float
    mode: Ints
    height_m: float
    rcs_dbsm: float | None


def coverage_obstacle(window: Window) -> str:
    """Why the window gives no coverage map; empty if it gives one."""
    if not window.epochs:
        return "it holds no epoch"
    if is_plugin(window.trace.scenario["propagation"]["model"]):
        return "its channel model is a plug-in, which a trace never runs"
    try:
        _last_snapshot(window)
    except InputError:
        return "its channels cannot be rebuilt as the run had them"
    return ""


def map_coverage(
    window: Window,
    ground: Ground,
    entity: Entity,
    height_m: float | None = None,
    rcs_dbsm: float | None = None,
) -> Coverage:
    """For the window's last epoch; by default at the median height and the least cross section."""
    trace = window.trace
    for name, value, (low, high) in (
        ("height_m", height_m, (0, 1e5)),
        ("rcs_dbsm", rcs_dbsm, (-100, 100)),
    ):
        require_type(name, value, Real | None, "a number")
        if value is not None and not low <= value <= high:
            raise InputError(f"{name} is {value}. Choose from {low:g} to {high:g}.")
    if obstacle := coverage_obstacle(window):
        raise InputError(f"{trace.path} gives no coverage map: {obstacle}.")
    snapshot, scenario = _last_snapshot(window), window.scenario
    if scenario.radio.calibration_error_db is not None:
        error = float(from_db(scenario.radio.calibration_error_db))
        snapshot = replace(snapshot, calibration_error=error)
    mode = np.where(snapshot.in_service, window.last("planned_mode"), Mode.OFF)
    user_m, target_m = window.paths
    if height_m is None:
        heights_m = (user_m if entity == "user" else target_m)[:, :, 2]
        height_m = float(np.nanmedian(heights_m)) if np.isfinite(heights_m).any() else _HEIGHT_M

    if entity == "user":
        given, each_db = scenario.users.sinr_target_db, trace["user_sinr_target_db"]
        required_db = given if isinstance(given, float) else float(max(each_db, default=0))

        def sinr(position_m: Floats) -> Floats:
            return lone_user_sinr(snapshot, mode, trace.probe(position_m).user_gain)
    else:
        rcs_dbsm = _least_rcs_dbsm(trace, scenario) if rcs_dbsm is None else rcs_dbsm
        detector, echo_gain = Detector.of(scenario), float(trace.echo_amplitude(rcs_dbsm)) ** 2
        paths = int(combined_paths(mode, snapshot.coherent))
        if (
            "samples/combined_paths" in trace
            and (added := window.last("samples/combined_paths")).any()
        ):
            paths = round(added[added > 0].mean())  # as many as for the run's own targets
        required_db = detector.required_sinr_db + detector.combining_loss_db(paths)

        def sinr(position_m: Floats) -> Floats:
            return lone_target_sinr(snapshot, mode, trace.probe(position_m).steering, echo_gain)

    extent_m = with_margin(ground.extent_m(user_m, target_m))
    sinr_db = on_a_grid(sinr, snapshot, ground, extent_m, height_m)
    time_s = float(window.last("time_s"))
    return Coverage(sinr_db, required_db, extent_m, time_s, mode, height_m, rcs_dbsm)


def _last_snapshot(window: Window) -> Snapshot:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the run gave them
        return window.trace.snapshot(window.epochs[-1])


def on_a_grid(
    sinr: Callable[[Floats], Floats],
    snapshot: Snapshot,
    ground: Ground,
    extent_m: Extent,
    height_m: float,
) -> Floats:
    west, east, south, north = extent_m
    numbers = snapshot.stations * snapshot.antennas * (snapshot.stations + snapshot.antennas)
    cells = np.clip(_OPERATIONS / (numbers * snapshot.antennas), *_CELLS)
    side_m = np.sqrt((east - west) * (north - south) / cells)
    east_m, north_m = np.meshgrid(_centres(west, east, side_m), _centres(south, north, side_m))
    position_m = np.column_stack([east_m.ravel(), north_m.ravel(), np.full(east_m.size, height_m)])
    taller = ground.buildings[ground.roof_m > height_m]
    indoors = shapely.STRtree(taller).query(shapely.points(position_m[:, :2]), "within")[0]
    outdoors = np.setdiff1d(np.arange(east_m.size), indoors)
    sinr_db = np.full(east_m.size, np.nan)
    at_once = max(_CELLS_AT_ONCE // numbers, 16)
    for first in range(0, len(outdoors), at_once):
        some = outdoors[first : first + at_once]
        sinr_db[some] = to_db(sinr(position_m[some]))
    return sinr_db.reshape(east_m.shape)


def _centres(low_m: float, high_m: float, side_m: float) -> Floats:
    edges_m = np.linspace(low_m, high_m, round((high_m - low_m) / side_m) + 1)
    return (edges_m[1:] + edges_m[:-1]) / 2


def with_margin(extent_m: Extent) -> Extent:
    west, east, south, north = extent_m
    margin_m = 0.15 * max(east - west, north - south)
    return west - margin_m, east + margin_m, south - margin_m, north + margin_m


def _least_rcs_dbsm(trace: Trace, scenario: Scenario) -> float:
    ids = trace.ids("target")
    return min(map(scenario.targets.rcs_dbsm_of, range(len(ids)), ids), default=0.0)
