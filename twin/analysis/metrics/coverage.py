"""Where the modes of one epoch could sense a lone target, or serve a lone user.

A standard trace holds no beams, so they are aimed anew at each place. Modes, power limits, bits
per sample, noise and the station-to-station channels are the epoch's own.
"""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
import shapely

from twin.analysis.metrics.delivery import detector_of
from twin.analysis.metrics.geography import Extent, Ground
from twin.analysis.metrics.modes import OUT_OF_SERVICE, RECEIVE, TRANSMIT
from twin.analysis.metrics.window import Window
from twin.errors import InputError, require_type
from twin.plugins import is_plugin
from twin.radio import Snapshot
from twin.radio.detector import combined_paths
from twin.radio.impairments import calibration_variance
from twin.scenario import Scenario
from twin.trace import Trace
from twin.units import Complexes, Floats, Ints, from_db, to_db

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
        window.trace.snapshot(window.epochs[-1])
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
    epoch = window.epochs[-1]
    snapshot, scenario = trace.snapshot(epoch), Scenario.from_resolved(trace.scenario)
    if scenario.radio.calibration_error_db is not None:
        error = float(from_db(scenario.radio.calibration_error_db))
        snapshot = replace(snapshot, calibration_error=error)
    mode = np.where(snapshot.in_service, window.last("planned_mode"), OUT_OF_SERVICE)
    user_m, target_m = window.paths
    if height_m is None:
        heights_m = (user_m if entity == "user" else target_m)[:, :, 2]
        height_m = float(np.nanmedian(heights_m)) if np.isfinite(heights_m).any() else _HEIGHT_M

    if entity == "user":
        required_db = scenario.users.sinr_target_db

        def sinr(position_m: Floats) -> Floats:
            return lone_user_sinr(snapshot, mode, trace.probe(position_m).user_gain)
    else:
        rcs_dbsm = _least_rcs_dbsm(trace, scenario) if rcs_dbsm is None else rcs_dbsm
        detector, echo_gain = (
            detector_of(trace),
            float(trace.echo_amplitude(rcs_dbsm)) ** 2,
        )
        paths = int(combined_paths(mode, snapshot.coherent))
        required_db = detector.required_sinr_db + detector.combining_loss_db(paths)

        def sinr(position_m: Floats) -> Floats:
            return lone_target_sinr(snapshot, mode, trace.probe(position_m).steering, echo_gain)

    extent_m = _widened(ground.extent_m(user_m, target_m))
    sinr_db = _on_a_grid(sinr, snapshot, ground, extent_m, height_m)
    time_s = float(window.last("time_s"))
    return Coverage(sinr_db, required_db, extent_m, time_s, mode, height_m, rcs_dbsm)


def lone_user_sinr(snapshot: Snapshot, mode: Ints, gain: Floats) -> Floats:
    """[n] under maximum-ratio transmission, for the mean gains per antenna ``gain`` [J, n]."""
    sending = mode == TRANSMIT
    gain, limit_w = gain[sending], snapshot.station_power_w[sending, None]
    distortion = snapshot.distortion[sending, None]
    power_w, at_limit = np.zeros_like(gain), np.zeros(gain.shape, dtype=bool)
    for _ in gain:  # in proportion to the gains; each round holds more stations at their limit
        spare_w = snapshot.power_budget_w - np.where(at_limit, limit_w, 0).sum(axis=0)
        share = gain / np.maximum(np.sum(gain * ~at_limit, axis=0), 1e-200)
        power_w = np.where(at_limit, limit_w, spare_w * share)
        if not (power_w > limit_w).any():
            break
        at_limit |= power_w > limit_w
    heard = np.minimum(power_w, limit_w) * gain
    signal = snapshot.antennas * np.sqrt((1 - distortion) * heard).sum(axis=0) ** 2
    return signal / (snapshot.user_noise_w + np.sum(distortion * heard, axis=0))


def lone_target_sinr(
    snapshot: Snapshot, mode: Ints, steering: Complexes, echo_gain: float
) -> Floats:
    """[n] non-coherent, for ``steering`` [J, n, M] and the mean power of the echo coefficients.

    The transmitters with the strongest paths spend the budget, each up to its limit. If the
    strongest alone does better, since the receivers have one direct path to null, that counts.
    """
    sending = mode == TRANSMIT
    if not sending.any() or not (mode == RECEIVE).any():
        return np.zeros(steering.shape[1])
    order = np.argsort(-np.linalg.norm(steering[sending], axis=2), axis=0)
    budget_w = snapshot.power_budget_w
    spent_w = np.minimum(snapshot.station_power_w[sending][order].cumsum(axis=0), budget_w)
    power_w = np.empty(order.shape)
    np.put_along_axis(power_w, order, np.diff(spent_w, axis=0, prepend=0), axis=0)
    alone_w = power_w * (np.arange(len(order))[:, None] == order[0])
    choices = [power_w] if np.array_equal(alone_w, power_w) else [power_w, alone_w]
    return np.max([_aimed_sinr(snapshot, mode, steering, echo_gain, w) for w in choices], axis=0)


def _aimed_sinr(
    snapshot: Snapshot, mode: Ints, steering: Complexes, echo_gain: float, power_w: Floats
) -> Floats:
    """``sensing_sinr`` with the best filters, for n lone targets at once, at ``power_w`` [T, n]."""
    sending, hearing = mode == TRANSMIT, mode == RECEIVE
    outward, inward = steering[sending], steering[hearing].transpose(1, 0, 2)[..., None]
    direct = snapshot.bs_channel[hearing][:, sending]
    down, up = snapshot.distortion[sending, None], snapshot.distortion[hearing, None]
    strength = np.sum(np.abs(outward) ** 2, axis=2)
    beams = outward.conj() * np.sqrt(power_w / np.maximum(strength, 1e-200))[:, :, None]
    echo = echo_gain * np.sum((1 - down) * power_w * strength, axis=0)

    leaks = direct @ (np.sqrt(1 - down)[:, :, None] * beams).transpose(0, 2, 1)  # [R, T, M, n]
    leaks = leaks.transpose(3, 0, 2, 1)
    covariance = leaks @ leaks.conj().swapaxes(2, 3)  # [n, R, M, M]
    if down.any():
        noise_w = down[:, :, None] * np.abs(beams) ** 2
        covariance += np.einsum(
            "rtam,rtbm,tnm->nrab", direct, direct.conj(), noise_w, optimize=True
        )
        scattered = echo_gain * np.sum(np.abs(outward) ** 2 * noise_w, axis=(0, 2))
        covariance += scattered[:, None, None, None] * inward * inward.conj().swapaxes(2, 3)
    unknown_w = calibration_variance(snapshot)[hearing][:, sending] @ power_w
    diagonal = np.einsum("nrmm->nrm", covariance)
    diagonal += snapshot.sensing_noise_w + unknown_w.T[:, :, None]
    diagonal += up / (1 - up) * (diagonal + echo[:, None, None] * np.abs(inward[..., 0]) ** 2)
    return echo * np.sum(inward.conj() * np.linalg.solve(covariance, inward), axis=(1, 2, 3)).real


def _on_a_grid(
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


def _widened(extent_m: Extent) -> Extent:
    west, east, south, north = extent_m
    margin_m = 0.15 * max(east - west, north - south)
    return west - margin_m, east + margin_m, south - margin_m, north + margin_m


def _least_rcs_dbsm(trace: Trace, scenario: Scenario) -> float:
    ids = trace.ids("target")
    return min(map(scenario.targets.rcs_dbsm_of, range(len(ids)), ids), default=0.0)
