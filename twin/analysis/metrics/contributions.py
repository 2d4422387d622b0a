"""Which stations serve each user, which light each target, and which hear its echo."""

import warnings
from typing import NamedTuple

import numpy as np

from twin.analysis.metrics.frames import Frames
from twin.errors import InputError, InputWarning
from twin.radio import Design, Snapshot
from twin.radio.impairments import radiated
from twin.radio.mode import Mode
from twin.radio.sinr import path_sinr
from twin.trace import Trace
from twin.units import Bools, Complexes, Floats, Ints, dbm_to_watts

MOST_EACH = 3  # stations named for one user or target, in one role
LEAST_SHARE = 0.15  # for any station but the one that gives most
_MOST_COEFFICIENTS = 2e8  # of the channels that are rebuilt for all frames together
_FROM_BEAMS = (
    "Each user and detected target is joined to its main stations; wider is a larger share."
)
_ESTIMATED = "The lines rest on powers and channels. Run with trace.record=full to draw the beams."
_NO_LINES = "No lines show who serves whom: "
_LABELS = ("serves a user", "lights a target", "hears its echo")
# Powers and channels foretell who lights and who hears, but not who serves.
_ESTIMATED_LABELS = (
    "strongest channels to a user",
    "likely lights a target",
    "likely hears its echo",
)


class ByRole(NamedTuple):
    """One array for each thing that a station does for a user or a target."""

    serves: Floats
    lights: Floats
    hears: Floats


class Contributions(NamedTuple):
    """The lines of a moving map.

    Attributes:
        frames: For each frame and role, rows of a station, a user or target, and the share.
        labels: What a key calls each role.
        note: What the shares rest on, or why there are none.
    """

    frames: list[ByRole]
    labels: tuple[str, ...]
    note: str


def read_contributions(trace: Trace, frames: Frames, epochs: Ints) -> Contributions:
    """The main stations of each user that gets a signal, and of each target that is detected."""
    antennas = trace.shape("bs")[0] * trace.scenario["base_stations"]["antennas"]
    nothing = [ByRole(*np.empty((3, 0, 3)))] * len(epochs)
    if len(epochs) * antennas**2 > _MOST_COEFFICIENTS:
        return Contributions(
            nothing, _LABELS, _NO_LINES + "for so many antennas, choose a shorter window."
        )
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = [_of_frame(trace, frames, *each) for each in enumerate(epochs.tolist())]
    except InputError:
        return Contributions(nothing, _LABELS, _NO_LINES + "the run's channels cannot be rebuilt.")
    if "designs/beams" in trace:
        return Contributions(found, _LABELS, _FROM_BEAMS)
    return Contributions(found, _ESTIMATED_LABELS, _ESTIMATED)


def shares_of_beams(snapshot: Snapshot, design: Design) -> ByRole:
    """[J, user or target] each station's part of a user's own signal, of the power that reaches a
    target, and of its echo after the filters. Columns sum to 1, or to 0 if there is nothing.
    """
    design = design.without(~snapshot.in_service)
    sending, beams = design.is_transmitter, np.zeros_like(design.beams)
    beams[sending] = radiated(snapshot, sending, design.beams)[0].reshape(beams[sending].shape)
    own = np.einsum("jkm,jmk->jk", snapshot.user_channel.conj(), beams[:, :, : snapshot.users])
    arriving = snapshot.steering @ beams  # [J, L, stream]
    if snapshot.coherent:
        passed = np.einsum("ljm,jlm->jl", design.filters.conj(), snapshot.steering)
        heard = _along_the_sum(np.einsum("jl,jil,ils->jls", passed, snapshot.rcs, arriving))
    else:
        heard = path_sinr(snapshot, design).sum(axis=2).T
    lit = np.sum(np.abs(arriving) ** 2, axis=2)
    return ByRole(*map(_shares, (_along_the_sum(own[:, :, None]), lit, heard)))


def shares_of_power(snapshot: Snapshot, mode: Ints, power: Floats) -> ByRole:
    """Without the beams: the transmitters' parts of a user's channel gain, and the other two as if
    each spread its ``power`` in all directions.
    """
    to_user, to_target = (
        np.sum(np.abs(channel) ** 2, axis=2)
        for channel in (snapshot.user_channel, snapshot.steering)
    )
    lit = power[:, None] * to_target
    echo = np.einsum("jil,il->jl", np.abs(snapshot.rcs) ** 2, lit)
    heard = (mode == Mode.RECEIVE)[:, None] * to_target * echo
    return ByRole(*map(_shares, ((power[:, None] > 0) * to_user, lit, heard)))


def _of_frame(trace: Trace, frames: Frames, index: int, epoch: int) -> ByRole:
    states = frames.states[index]
    epoch = _record_for(trace, epoch, states, frames.power_share[index])
    snapshot = trace.snapshot(epoch)
    if "designs/beams" in trace:
        shares = shares_of_beams(snapshot, trace.design(epoch))
    else:
        shares = shares_of_power(snapshot, states, frames.power_share[index])
    users, targets = (
        np.isfinite(trace.read(f"live_{entity}_position_m", epoch, epoch + 1)[0, :, 0])
        for entity in ("user", "target")
    )
    served = np.isfinite(frames.user_sinr_db[index] + frames.user_m[index, :, 0])
    detected = ~frames.undetected[index]
    detected &= np.isfinite(frames.sensing_sinr_db[index] + frames.target_m[index, :, 0])
    return ByRole(
        _main(shares.serves, states == Mode.TRANSMIT, users, served),
        _main(shares.lights, states == Mode.TRANSMIT, targets, detected),
        _main(shares.hears, states == Mode.RECEIVE, targets, detected),
    )


def _record_for(trace: Trace, epoch: int, states: Ints, power_share: Floats) -> int:
    """The epoch that recorded the design of a frame, which is known by its powers.

    A late design leaves the one before it on air. A design is recorded as it goes live, without
    the stations that are still switching, and then the next record with the same modes stands in.
    """
    first = max(epoch - 1, 0)
    mode, power_w = (trace.read(name, first, epoch + 2) for name in ("mode", "tx_power_w"))
    budget_w = dbm_to_watts(trace.scenario["radio"]["power_budget_dbm"])
    same_modes = (mode == np.maximum(states, Mode.OFF)).all(axis=1)
    same_power = np.isclose(power_w / budget_w, power_share, rtol=1e-9, atol=0).all(axis=1)
    near = [each for each in (epoch, epoch + 1, epoch - 1) if 0 <= each < trace.epochs]
    return max(near, key=lambda each: (same_modes[each - first], same_power[each - first]))


def _main(shares: Floats, able: Bools, present: Bools, shown: Bools) -> Floats:
    """Rows of a station, an entity and its share. ``shares`` has a column for those ``present``."""
    entities = np.flatnonzero(present)
    stations = np.argsort(-shares, axis=0, kind="stable")[:MOST_EACH]
    share = np.take_along_axis(shares, stations, axis=0)
    kept = (share >= np.minimum(LEAST_SHARE, share[0])) & (share > 0)
    kept &= able[stations] & shown[entities]
    return np.column_stack([stations[kept], entities[kept.nonzero()[1]], share[kept]])


def _along_the_sum(amplitudes: Complexes) -> Floats:
    """[J, n] parts of the power of the sum over stations of ``amplitudes`` [J, n, stream]."""
    return np.sum(amplitudes * amplitudes.sum(axis=0).conj(), axis=2).real


def _shares(parts: Floats) -> Floats:
    total = parts.sum(axis=0)
    return np.divide(parts, total, out=np.zeros_like(parts), where=total > 0)
