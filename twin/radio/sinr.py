"""The users' SINR, the sensing SINR and the best receive filters (combiners) of a design."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError, require_type
from twin.radio import coherent, noncoherent
from twin.radio.design import Design
from twin.radio.impairments import radiated
from twin.radio.snapshot import Snapshot
from twin.units import Bools, Complexes, Floats


def user_sinr(snapshot: Snapshot, design: Design) -> Floats:
    """Each user's own stream over all other streams and the noise.

    Args:
        snapshot: The channels to measure on; they need not be those that were designed on.
        design: Modes and beams for the same stations and users.

    Returns:
        [K] linear SINR; zero for a user without a beam.

    Raises:
        InputError: The design does not fit the snapshot, or holds a NaN.

    Example:
        >>> snapshot = twin.snapshot("paper")
        >>> sinr = twin.user_sinr(snapshot, twin.solve(snapshot))
        >>> bool((sinr > 0.999 * snapshot.sinr_target).all())
        True
    """
    design = _on_air(snapshot, design, "users")
    signal, quantisation_noise = radiated(snapshot, design.is_transmitter, design.beams)
    channel = user_matrix(snapshot, design.is_transmitter)
    heard = np.abs(channel @ signal) ** 2
    own = heard.diagonal().copy()
    np.fill_diagonal(heard, 0)
    noise: float | Floats = snapshot.user_noise_w
    if quantisation_noise.any():
        noise = noise + np.abs(channel) ** 2 @ quantisation_noise
    if snapshot.channel_error.any():
        noise = noise + (design.power_w * design.is_transmitter) @ snapshot.channel_error
    return own / (heard.sum(axis=1) + noise)


def sensing_sinr(snapshot: Snapshot, design: Design) -> Floats:
    """Each target's echo over the other echoes, the direct path and the noise, after its filters.

    Args:
        snapshot: The channels to measure on. Its ``coherent`` decides whether an echo's paths add
            in amplitude, as in the paper, or in power.
        design: Modes, beams and filters for the same stations and targets.

    Returns:
        [L] linear SINR, before integration.

    Raises:
        InputError: The design does not fit the snapshot, or holds a NaN.

    Example:
        >>> snapshot = twin.snapshot("paper")
        >>> twin.sensing_sinr(snapshot, twin.solve(snapshot)).shape
        (3,)
    """
    require_type("snapshot", snapshot, Snapshot, "a twin.Snapshot")
    if not snapshot.coherent:
        return path_sinr(snapshot, design).sum(axis=(1, 2))
    design = _on_air(snapshot, design, "targets")
    return coherent.sinr(snapshot, design.is_transmitter, design.beams, design.filters)


def path_sinr(snapshot: Snapshot, design: Design) -> Floats:
    """[L, J receiver, J transmitter] each path's part of the non-coherent ``sensing_sinr``."""
    return path_gain(snapshot, design) * echo_power(snapshot)


def path_gain(snapshot: Snapshot, design: Design) -> Floats:
    """[L, J receiver, J transmitter] what each path's SINR is for an echo coefficient of 1."""
    design = _on_air(snapshot, design, "targets")
    sending = design.is_transmitter
    gain = np.zeros((snapshot.targets, snapshot.stations, snapshot.stations))
    gain[:, np.flatnonzero(~sending)[:, None], np.flatnonzero(sending)] = noncoherent.path_gain(
        snapshot, sending, design.beams, design.filters
    )
    return gain


def echo_power(snapshot: Snapshot) -> Floats:
    """[L, J receiver, J transmitter] the squared magnitude of each echo coefficient."""
    return np.abs(snapshot.rcs.transpose(2, 0, 1)) ** 2


def best_filters(snapshot: Snapshot, is_transmitter: ArrayLike, beams: ArrayLike) -> Complexes:
    """The receive filters that give each target its greatest ``sensing_sinr``.

    Args:
        snapshot: The channels.
        is_transmitter: [J] the modes.
        beams: [J, M, S], in sqrt(W).

    Returns:
        [L, J, M], zero on transmitters and on stations out of service. A target's filter has unit
        norm over all receivers, or at each of them if the snapshot is not ``coherent``.

    Raises:
        InputError: The modes or the beams do not fit the snapshot.

    Example:
        >>> import numpy as np
        >>> snapshot = twin.snapshot("paper")
        >>> modes = np.arange(16) < 8
        >>> beams = np.ones((16, 4, 8)) * modes[:, None, None] / 16
        >>> twin.best_filters(snapshot, modes, beams).shape
        (3, 16, 4)
    """
    require_type("snapshot", snapshot, Snapshot, "a twin.Snapshot")
    sending, beams = _fitting(snapshot, is_transmitter, beams)
    filters = np.zeros((snapshot.targets, snapshot.stations, snapshot.antennas), dtype=complex)
    up = snapshot.in_service
    listening = ~sending & up
    if filters.size and listening.any():
        if not up.all():
            snapshot, sending, beams = snapshot.subset(stations=up), sending[up], beams[up]
        model = coherent if snapshot.coherent else noncoherent
        filters[:, listening] = model.filters(snapshot, sending, beams)
    return filters


def user_matrix(snapshot: Snapshot, is_transmitter: Bools) -> Complexes:
    """[K, transmit antenna], conjugated: the users hear this matrix times what is sent."""
    channel = snapshot.user_channel[is_transmitter].conj()
    return channel.transpose(1, 0, 2).reshape(snapshot.users, len(channel) * snapshot.antennas)


def _on_air(snapshot: Snapshot, design: Design, serving: str) -> Design:
    """``design`` without the stations that are out of service, if it fits the snapshot."""
    require_type("snapshot", snapshot, Snapshot, "a twin.Snapshot")
    require_type("design", design, Design, "a twin.Design")
    sending, beams = _fitting(snapshot, design.is_transmitter, design.beams)
    shape = (snapshot.targets, snapshot.stations, snapshot.antennas)
    if serving == "targets" and np.shape(design.filters) != shape:
        raise InputError(f"filters must be [L, J, M] = {shape}, not {np.shape(design.filters)}.")
    if serving == "targets":
        _require_finite("filters", design.filters)
    if serving == "users" and beams.shape[2] < snapshot.users:
        raise InputError(
            f"beams must have a column for each of {snapshot.users} users, not {beams.shape[2]}."
        )
    design = Design(sending, beams, np.asarray(design.filters), design.served)
    return design if snapshot.in_service.all() else design.without(~snapshot.in_service)


def _fitting(snapshot: Snapshot, modes: ArrayLike, beams: ArrayLike) -> tuple[Bools, Complexes]:
    stations, antennas = snapshot.stations, snapshot.antennas
    try:
        flags, beams = np.asarray(modes), np.asarray(beams, dtype=complex)
        sending = flags.astype(bool, copy=False)
    except (TypeError, ValueError):
        raise InputError(
            "is_transmitter and beams must be arrays, of booleans and numbers."
        ) from None
    if sending.shape != (stations,):
        raise InputError(f"is_transmitter must be [J] = ({stations},), not {sending.shape}.")
    if beams.ndim != 3 or beams.shape[:2] != (stations, antennas):
        raise InputError(
            f"beams must be [J, M, S] = ({stations}, {antennas}, S), not {beams.shape}."
        )
    if flags.dtype != bool and (flags != sending).any():
        raise InputError("is_transmitter must be booleans. From a trace's modes, take mode == 1.")
    _require_finite("beams", beams)
    return sending, beams


def _require_finite(name: str, values: ArrayLike) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinity, which gives no SINR. Use 0 for nothing.")
