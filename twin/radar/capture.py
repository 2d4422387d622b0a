"""One look's samples, and what a receiver makes of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from twin.errors import InputError, counted, warn
from twin.radar.looks import Radar
from twin.radar.notch import Notch
from twin.radar.receiver import Canceller, RangeDoppler, range_doppler
from twin.radar.samples import Iq, Transmission
from twin.radar.search import Search
from twin.radio.array_files import save_arrays
from twin.tracking import Detection
from twin.units import SPEED_OF_LIGHT_MPS, Floats, Ints
from twin.world.scene import Scatterers


@dataclass(frozen=True, eq=False, repr=False)
class Capture:
    """The IQ samples of one look, on the grid of OFDM symbols and subcarriers.

    ``Trace.capture`` gives one. A sample's squared magnitude is in watts over the whole band. An
    echo of delay tau and Doppler nu turns as ``exp(-2 pi i f tau) exp(+2 pi i nu t)``.

    Attributes:
        receivers: [R] the indices of the stations that listen.
        iq: [R, M, symbol, subcarrier] as their antennas hear it, with the whole direct path.
        end_s: When the look ends.
        station_ids: Of all J stations.
        truth: The ``ids``, ``position_m`` and ``velocity_mps`` of all that echoes, at ``end_s``.
            The first ``targets`` of them are targets, and the others clutter.
    """

    receivers: Ints
    iq: Iq
    end_s: float
    station_ids: tuple[str, ...]
    truth: Scatterers
    targets: int
    _sent: Transmission
    _radar: Radar
    _lowest_m: float  # of the search, which must find clutter too, to remove its ghosts
    _doubts: list[str] = field(default_factory=list)

    @property
    def transmitters(self) -> Ints:
        """[T] the indices of the stations that send."""
        return self._sent.transmitters

    @cached_property
    def sent(self) -> Iq:
        """[J, M, symbol, subcarrier] what each antenna sends, without its distortion."""
        return self._sent.through(self._sent.beams)

    @property
    def frequency_hz(self) -> Floats:
        """[subcarrier] from the carrier."""
        return self._sent.waveform.frequency_hz

    @property
    def time_s(self) -> Floats:
        """[symbol] on the run's clock."""
        waveform = self._sent.waveform
        return self.end_s - waveform.interval_s / 2 + waveform.time_s

    def range_doppler(self, receiver: int, transmitter: int) -> RangeDoppler:
        """The map of one pair of stations, each given by its index, after the static canceller.

        It has ``power_db`` [velocity, range] over the noise, and its axes ``velocity_mps`` and
        ``range_m``. Those are of the whole path, from transmitter to target to receiver.
        """
        self._require_pair(receiver, transmitter)
        cleaned = self._canceller(self.iq[self.receivers.tolist().index(receiver)])
        return range_doppler(self._sent, cleaned, transmitter)

    def clearest_pair(
        self, receiver: int | None = None, transmitter: int | None = None
    ) -> tuple[int, int]:
        """The pair whose map should show the true targets best, of which one may be given."""
        receivers = self.receivers if receiver is None else np.array([receiver])
        transmitters = self.transmitters if transmitter is None else np.array([transmitter])
        self._require_pair(receivers[0], transmitters[0])
        sent, targets = self._sent, self.truth.first(self.targets)
        steering = self._radar.steering(targets.position_m)
        heard, lit = (np.sum(np.abs(x) ** 2, axis=2).T for x in (steering, steering @ sent.beams))
        kept = Notch(sent.waveform, sent.station_m).kept(targets.position_m, targets.velocity_mps)
        merit = np.log(heard[:, :, None] * lit[:, None] * kept + np.finfo(float).tiny).sum(axis=0)
        row, column = divmod(merit[np.ix_(receivers, transmitters)].argmax(), len(transmitters))
        return int(receivers[row]), int(transmitters[column])

    def on_map(
        self, receiver: int, transmitter: int, position_m: Floats, velocity_mps: Floats
    ) -> tuple[Floats, Floats]:
        """[n] the range and [n] the velocity on that map, of points at [n, 3] as the look ends.

        What lies beyond an edge of the map aliases, and is given where it shows.
        """
        self._require_pair(receiver, transmitter)
        waveform, pair_m = self._sent.waveform, self._sent.station_m[[receiver, transmitter]]
        midway_m = position_m - velocity_mps * waveform.interval_s / 2
        delay_s, doppler_hz = (
            each[:, 0, 1] for each in waveform.paths(pair_m, midway_m, velocity_mps)
        )
        edge_mps = 2 * waveform.unambiguous_mps
        return (
            delay_s % (1 / waveform.spacing_hz) * SPEED_OF_LIGHT_MPS,
            (doppler_hz * waveform.wavelength_m + edge_mps) % (2 * edge_mps) - edge_mps,
        )

    def detect(self) -> list[Detection]:
        """What a CFAR search of the watched volume finds, as of ``end_s``, from west to east.

        It is given the samples, what was sent and the CPU's map of the stations, but not ``truth``.
        """
        for doubt in self._doubts:
            warn(doubt)
        heard = map(self._canceller, self.iq)
        found = Search(self._radar, self._sent, self.receivers, heard, self._lowest_m).detections()
        since_s = self._sent.waveform.interval_s / 2
        return [
            replace(one, position_m=one.position_m + since_s * np.asarray(one.velocity_mps))
            for one in found
        ]

    def save(self, path: str | Path, force: bool = False) -> None:
        """Write a ``.mat`` or ``.npz`` file, or replace one with ``force``. Indices count from 0.

        It holds the attributes above, ``station_position_m``, ``wavelength_m``, and the truth as
        ``true_ids``, ``true_position_m`` and ``true_velocity_mps``.
        """
        names = ("iq", "sent", "receivers", "transmitters", "frequency_hz", "time_s", "station_ids")
        arrays = {name: getattr(self, name) for name in (*names, "end_s", "targets")}
        arrays |= {
            f"true_{n}": getattr(self.truth, n) for n in ("ids", "position_m", "velocity_mps")
        }
        arrays["station_position_m"] = self._sent.station_m
        save_arrays(path, arrays | {"wavelength_m": self._sent.waveform.wavelength_m}, force)

    def __repr__(self) -> str:
        receivers, antennas, symbols, subcarriers = self.iq.shape
        return (
            f"<Capture at {self.end_s:g} s: {counted(receivers, 'receiver')} of"
            f" {counted(antennas, 'antenna')}, {symbols} symbols, {subcarriers} subcarriers>"
        )

    @cached_property
    def _canceller(self) -> Canceller:
        return Canceller(self._sent)

    def _require_pair(self, receiver: object, transmitter: object) -> None:
        for name, station, stations in (
            ("receiver", receiver, self.receivers.tolist()),
            ("transmitter", transmitter, self.transmitters.tolist()),
        ):
            if not isinstance(station, int | np.integer) or station not in stations:
                raise InputError(
                    f"Station {station!r} is no {name} of this capture. Choose from {stations}."
                )
