"""The network's channels at one instant."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.units import Bools, Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Channels, SINR targets and limits, for J stations of M antennas, K users and L targets.

    Attributes:
        user_channel: [J, K, M]. User k hears ``sum_j h[j, k].conj() @ x_j``.
        steering: [J, L, M], including the one-way path-loss amplitude.
        rcs: [J receiver, J transmitter, L]. Station j hears the echo
            ``rcs[j, i, l] * a[j, l] * (a[i, l] @ x_i)``, with no conjugate.
        bs_channel: [J receiver, J transmitter, M, M]. Station j hears ``g[j, i] @ x_i``.
        sinr_target: [K], linear.
        power_budget_w: For all stations together.
        user_noise_w, sensing_noise_w: Per antenna.
        channel_error: [J, K]. The variance, per antenna, of what ``user_channel`` may be wrong
            by. User k's noise grows by ``sum_j channel_error[j, k] * power_j``.
        distortion: [J]. The relative mean squared error of each station's fronthaul quantiser,
            which acts on what a transmitter sends and on what a receiver reports.
        in_service: [J]. The other stations neither transmit nor listen.
        station_power_w: [J]. The most that each station may transmit, beside the total.
        coherent: True for the paper's model, in which an echo's paths add in amplitude. False
            adds them in power, with a filter for each receiver, so the phases of ``rcs`` play no
            part.
        calibration_error: The power of what ``bs_channel`` may be wrong by, relative to each
            pair's own.

    ``sinr_target`` and the arrays after it also accept one value for all entries.
    """

    user_channel: Complexes
    steering: Complexes
    rcs: Complexes
    bs_channel: Complexes
    sinr_target: Floats
    power_budget_w: float = 1.0
    user_noise_w: float = 1e-11
    sensing_noise_w: float = 1e-11
    channel_error: Floats = field(default_factory=lambda: np.zeros(()), kw_only=True)
    distortion: Floats = field(default_factory=lambda: np.zeros(()), kw_only=True)
    in_service: Bools = field(default_factory=lambda: np.ones((), bool), kw_only=True)
    station_power_w: Floats = field(default_factory=lambda: np.full((), np.inf), kw_only=True)
    coherent: bool = field(default=True, kw_only=True)
    calibration_error: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        for name, axes in (("user_channel", "[J, K, M]"), ("steering", "[J, L, M]")):
            if np.ndim(getattr(self, name)) != 3:
                shape = np.shape(getattr(self, name))
                raise InputError(f"Snapshot: {name} must have axes {axes}, but has shape {shape}.")
        stations, users, antennas = np.shape(self.user_channel)
        targets = np.shape(self.steering)[1]
        self._store("user_channel", complex, "[J, K, M]", (stations, users, antennas))
        self._store("steering", complex, "[J, L, M]", (stations, targets, antennas))
        self._store("rcs", complex, "[J, J, L]", (stations, stations, targets))
        self._store("bs_channel", complex, "[J, J, M, M]", (stations, stations, antennas, antennas))
        self._store("sinr_target", float, "[K]", (users,))
        self._store("channel_error", float, "[J, K]", (stations, users))
        self._store("distortion", float, "[J]", (stations,))
        self._store("in_service", bool, "[J]", (stations,))
        self._store("station_power_w", float, "[J]", (stations,), finite=False)
        if not (self.station_power_w > 0).all():
            raise InputError("Snapshot: station_power_w must be positive, or inf for no limit.")
        for name in ("power_budget_w", "user_noise_w", "sensing_noise_w"):
            value = getattr(self, name)
            if np.ndim(value) != 0 or not 0 < value < np.inf:
                raise InputError(f"Snapshot: {name} must be one positive number of watts: {value}.")
        if (self.sinr_target <= 0).any():
            raise InputError("Snapshot: sinr_target must be positive; it is linear, not in dB.")
        if (self.channel_error < 0).any():
            raise InputError("Snapshot: channel_error is a variance and cannot be negative.")
        if ((self.distortion < 0) | (self.distortion >= 1)).any():
            raise InputError("Snapshot: distortion must be at least 0 and below 1.")

    def _store(
        self, name: str, dtype: type, axes: str, shape: tuple[int, ...], finite: bool = True
    ) -> None:
        array: np.ndarray = np.asarray(getattr(self, name), dtype=dtype)
        if array.ndim == 0 and dtype is not complex:
            array = np.full(shape, array)
        if array.shape != shape:
            raise InputError(f"Snapshot: {name} must be {axes} = {shape}, but is {array.shape}.")
        if finite and not np.isfinite(array).all():
            raise InputError(f"Snapshot: {name} holds NaN or infinity; leave absent entities out.")
        object.__setattr__(self, name, array)

    @property
    def stations(self) -> int:
        return self.user_channel.shape[0]

    @property
    def users(self) -> int:
        return self.user_channel.shape[1]

    @property
    def antennas(self) -> int:
        return self.user_channel.shape[2]

    @property
    def targets(self) -> int:
        return self.steering.shape[1]

    def subset(
        self,
        *,
        stations: Bools | Ints | None = None,
        users: Bools | Ints | None = None,
        targets: Bools | Ints | None = None,
    ) -> "Snapshot":
        """The same instant with only some stations, users or targets, by mask or by index."""
        kept: list[Any] = [slice(None) if x is None else x for x in (stations, users, targets)]
        j, k, t = kept
        return replace(
            self,
            user_channel=self.user_channel[j][:, k],
            steering=self.steering[j][:, t],
            rcs=self.rcs[j][:, j][:, :, t],
            bs_channel=self.bs_channel[j][:, j],
            sinr_target=self.sinr_target[k],
            channel_error=self.channel_error[j][:, k],
            distortion=self.distortion[j],
            in_service=self.in_service[j],
            station_power_w=self.station_power_w[j],
        )
