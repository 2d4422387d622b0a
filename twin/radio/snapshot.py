"""The network's channel state information (CSI) at one instant."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from math import inf, isfinite
from pathlib import Path
from reprlib import repr as brief
from typing import Any

import numpy as np

from twin.errors import InputError, counted
from twin.radio.array_files import load_fields, save_fields
from twin.units import Bools, Complexes, Floats, Ints

# Each array's type and axes.
_ARRAYS: dict[str, tuple[type, str]] = {
    "user_channel": (complex, "JKM"),
    "steering": (complex, "JLM"),
    "rcs": (complex, "JJL"),
    "bs_channel": (complex, "JJMM"),
    "sinr_target": (float, "K"),
    "channel_error": (float, "JK"),
    "distortion": (float, "J"),
    "in_service": (bool, "J"),
    "station_power_w": (float, "J"),
}
_WATTS = ("power_budget_w", "user_noise_w", "sensing_noise_w")
# The least value, the greatest, and what to say of one outside them.
_TINY, _HUGE = float(np.finfo(float).smallest_subnormal), float(np.finfo(float).max)
_RANGES = {
    "sinr_target": (_TINY, _HUGE, "must be positive and finite; it is linear, not in dB"),
    "channel_error": (0, _HUGE, "is a variance, so it must be finite and cannot be negative"),
    "distortion": (0, np.nextafter(1, 0), "must be at least 0 and below 1"),
    "station_power_w": (_TINY, inf, "must be positive, or inf for no limit"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """Channels, SINR targets and limits, for J stations of M antennas, K users and L targets.

    ``sinr_target`` and the arrays after it also accept one value for all entries. Change a field
    with ``dataclasses.replace``.

    Args:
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
            pair's own: 0.01 for -20 dB. No filter can null that part, so it counts as noise.

    Raises:
        InputError: A field has the wrong type, shape or range.

    Example:
        >>> import numpy as np
        >>> J, K, L, M = 3, 1, 2, 4
        >>> snapshot = twin.Snapshot(
        ...     user_channel=np.full((J, K, M), 1e-4),
        ...     steering=np.full((J, L, M), 1e-3),
        ...     rcs=np.ones((J, J, L)),
        ...     bs_channel=np.zeros((J, J, M, M)),
        ...     sinr_target=10.0,
        ...     station_power_w=0.4,
        ... )
        >>> snapshot
        Snapshot(3 stations of 4 antennas, 1 user, 2 targets, coherent,
                 power_budget_w=1, user_noise_w=1e-11, sensing_noise_w=1e-11,
                 sinr_target=10, station_power_w=0.4)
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
        _validate(self, self.__dataclass_fields__)

    def __repr__(self) -> str:
        down = self.stations - self.in_service.sum()
        sizes = [
            f"{counted(self.stations, 'station')} of {counted(self.antennas, 'antenna')}"
            + (f" ({down} out of service)" if down else ""),
            counted(self.users, "user"),
            counted(self.targets, "target"),
            "coherent" if self.coherent else "non-coherent",
        ]
        watts = [f"{name}={getattr(self, name):.3g}" for name in _WATTS]
        others = []
        for name in (*_RANGES, "calibration_error"):
            values = np.asarray(getattr(self, name))
            if ((values > 0) & (values < inf)).any():
                ends = dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max()))
                others.append(f"{name}={' to '.join(ends)}")
        lines = [", ".join(words) for words in (sizes, watts, others) if words]
        return "Snapshot(" + ",\n         ".join(lines) + ")"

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

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write the fields to a ``.mat`` or ``.npz`` file. Only ``force`` replaces one."""
        save_fields(self, path, force)

    @staticmethod
    def load(path: str | Path) -> Snapshot:
        """From a ``.mat`` or ``.npz`` file with an array for each field.

        Fields that have a default may be left out, and so may axes of length one, which MATLAB
        drops. An ``InputError`` names an array that is missing or misshapen. Nothing is unpickled.
        """
        return load_fields(Snapshot, path, {name: axes for name, (_, axes) in _ARRAYS.items()})

    def subset(
        self,
        *,
        stations: Bools | Ints | None = None,
        users: Bools | Ints | None = None,
        targets: Bools | Ints | None = None,
    ) -> Snapshot:
        """The same instant with only some stations, users or targets, by mask or by index.

        A mask may be booleans, or a flag of 0 or 1 for each, as a trace stores them.
        """
        try:
            j = _kept("stations", stations, self.stations)
            k, t = _kept("users", users, self.users), _kept("targets", targets, self.targets)
            pairs = (j, j) if isinstance(j, slice) else np.ix_(*[np.arange(self.stations)[j]] * 2)
            fields = {
                "user_channel": self.user_channel[j][:, k],
                "steering": self.steering[j][:, t],
                "rcs": self.rcs[pairs][:, :, t],
                "bs_channel": self.bs_channel[pairs],
                "sinr_target": self.sinr_target[k],
                "channel_error": self.channel_error[j][:, k],
                "distortion": self.distortion[j],
                "in_service": self.in_service[j],
                "station_power_w": self.station_power_w[j],
            }
            if fields["user_channel"].ndim != 3 or fields["steering"].ndim != 3:
                raise IndexError("each must have one axis")
        except (IndexError, ValueError) as error:
            raise InputError(f"subset: give masks or lists of indices ({error}).") from None
        return _unchecked(self, fields)


def changed(snapshot: Snapshot, **fields: Any) -> Snapshot:
    """As ``dataclasses.replace``, but quicker: it checks only the new fields, so they must fit."""
    new = _unchecked(snapshot, fields)
    _validate(new, fields)
    return new


def _kept(name: str, given: Any, size: int) -> Any:
    """What to index with. Flags are told from indices by their type, or by repeating."""
    if given is None or isinstance(given, slice):
        return slice(None) if given is None else given
    array = np.asarray(given)
    if array.dtype.kind in "iu" and array.shape == (size,) and (np.abs(array) <= 1).all():
        is_order = sorted(array % max(size, 1)) == list(range(size))
        if array.itemsize == 1 or not is_order:
            if (array < 0).any():
                raise InputError(
                    f"subset: {name} holds the codes -1, 0 and 1, which are neither flags nor"
                    f" indices. Say which to keep, as in {name}=(codes == 1)."
                )
            return array == 1
    return given


def _unchecked(snapshot: Snapshot, fields: dict[str, Any]) -> Snapshot:
    new = object.__new__(type(snapshot))
    vars(new).update(vars(snapshot), **fields)
    return new


def _validate(snapshot: Snapshot, names: Collection[str]) -> None:
    """Check the fields in ``names``, and store each as an array of its type and full shape."""
    values = vars(snapshot)
    for name in ("user_channel", "steering"):
        values[name] = array = _as_array(name, values[name])
        if array.ndim != 3:
            raise InputError(
                f"Snapshot: {name} must have axes {_axes(name)}, but has shape {array.shape}."
            )
    sizes = dict(zip("JKM", snapshot.user_channel.shape, strict=True), L=snapshot.targets)
    for name in names:
        value = values[name]
        if name in _ARRAYS:
            values[name] = _checked_array(name, value, tuple(map(sizes.get, _ARRAYS[name][1])))
        elif name in _WATTS:
            if not 0 < _as_number(value) < inf:
                raise InputError(
                    f"Snapshot: {name} must be one positive number of watts: {brief(value)}."
                )
        elif name == "coherent":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"Snapshot: coherent must be True or False: {brief(value)}.")
        elif name == "calibration_error" and not 0 <= _as_number(value) < inf:
            raise InputError(
                "Snapshot: calibration_error must be one number from 0 up; it is linear, not in"
                f" dB: {brief(value)}."
            )


def _checked_array(name: str, value: Any, shape: tuple[Any, ...]) -> np.ndarray:
    array = _as_array(name, value)
    if array.ndim == 0 and array.dtype != complex:
        lowest = highest = array.item()
        array = np.full(shape, array)
    elif array.shape != shape:
        raise InputError(f"Snapshot: {name} must be {_axes(name)} = {shape}, but is {array.shape}.")
    elif name in _RANGES and array.size:
        lowest, highest = array.min(), array.max()
    if name in _RANGES:
        least, greatest, complaint = _RANGES[name]
        if array.size and not least <= lowest <= highest <= greatest:
            raise InputError(f"Snapshot: {name} {complaint}.")
    elif array.dtype == complex and not isfinite(np.vdot(array, array).real):
        raise InputError(f"Snapshot: {name} holds NaN or infinity; leave absent entities out.")
    return array


def _as_array(name: str, value: Any) -> np.ndarray:
    dtype = _ARRAYS[name][0]
    if type(value) is np.ndarray and value.dtype == dtype:
        return value
    try:
        given = np.asarray(value)
        is_text = given.dtype.kind in "SU"
        if (
            not is_text
            and value is not None
            and (dtype is not bool or np.isin(given, (0, 1)).all())
        ):
            return np.asarray(value, dtype=dtype)
    except (TypeError, ValueError):
        pass
    kind = "booleans" if dtype is bool else "numbers"
    raise InputError(f"Snapshot: {name} must be {kind} with axes {_axes(name)}: {brief(value)}.")


def _as_number(value: Any) -> float:
    """NaN for anything but one real number."""
    if isinstance(value, float):
        return value
    try:
        return np.nan if isinstance(value, str) or np.ndim(value) else float(value)
    except (TypeError, ValueError):
        return np.nan


def _axes(name: str) -> str:
    return f"[{', '.join(_ARRAYS[name][1])}]"
