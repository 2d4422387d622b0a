"""Read a trace: finished, interrupted or still being written."""

from __future__ import annotations

import io
import json
import math
import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError, require_type, suggest, warn
from twin.formats.footprints import Footprints
from twin.radio import Design, Snapshot
from twin.trace import checksums, layout, replay
from twin.trace.format1 import Format1Store
from twin.trace.heap import GuardedView
from twin.trace.locking import is_locked
from twin.trace.opening import DamageError, open_checked, reporting_damage, require_file
from twin.trace.settings import end_of
from twin.trace.store import Store, rows_between
from twin.trace.tidy import TidyTable
from twin.units import Complexes, Floats

if TYPE_CHECKING:
    from pandas import DataFrame

    from twin.radar.capture import Capture
    from twin.trace.rebuild import Probe, Rebuilder

_Result = TypeVar("_Result")
_VERIFIED_ON_OPENING_BYTES = 1 << 24
_BLOCK_CELLS = 1 << 18


class Event(NamedTuple):
    time_s: float
    kind: str
    subject: str
    detail: str


def open_trace(path: str | Path) -> Trace:
    """Open a trace as of its last commit. Open a running trace again to see more.

    Args:
        path: An HDF5 file that a run wrote or is writing, in any format so far.

    Returns:
        The trace, for a ``with`` block. ``trace[name]`` gives a dataset as an array, such as
        ``mean_sensing_sinr_db`` [epoch, target], and ``trace.table()`` all of them as a DataFrame.

    Raises:
        InputError: The file is missing, no trace, of a newer format or damaged. In a trace of
            over 16 MiB of values, damage to one is reported when it is read.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> with twin.open_trace(path) as trace:
        ...     trace["mean_sensing_sinr_db"].shape
        (3, 3)
    """
    return Trace(path)


class Trace:
    """What a run recorded, as of its last commit. ``twin.open_trace`` gives one.

    Index it by a dataset's name, such as ``samples/time_s``; docs/trace.md lists them all.

    Attributes:
        path: The file.
        epochs, samples: How many it holds.
        end_s: When the last of them ends.
        planned_epochs: How many epochs the whole run has.
        complete: Whether the run came to its end.
        in_progress: Whether a run was writing it when it was opened.
        scenario: The resolved scenario, as nested dictionaries, with every key of this release.
        fingerprint: Of the scenario and the contents of its input files.
        versions: Of the packages that began the run.
        inputs: For each input file, by its key, two lines on what was taken from it. Empty in
            traces from before 0.3.0.
        buildings: Their ``polygons`` (shapely's, in metres) and ``height_m``; None without any.

    Example:
        >>> path = twin.run(twin.load_scenario("default", {"duration_s": 0.3}), "run.h5")
        >>> with twin.Trace(path) as trace:
        ...     trace.ids("target"), trace.read("time_s", 1), trace.snapshot(-1).users
        (('target0', 'target1', 'target2'), array([0.1, 0.2]), 8)
    """

    def __init__(self, path: str | Path) -> None:
        require_type("path", path, (str, os.PathLike), "the name of a trace")
        self.path = Path(path)
        require_file(self.path)
        self._connection = ExitStack()
        self._store: Store | None = None
        with ExitStack() as stack:
            self._disk = stack.enter_context(io.FileIO(self.path))
            stack.enter_context(self._connection)
            was_locked = is_locked(self._disk)  # first, or a run that just ends would seem killed
            store = self._patiently(lambda store: store)
            self._stored, self._shapes = list(store.stored), store.shapes
            if store.size_bytes <= _VERIFIED_ON_OPENING_BYTES:
                self.verify()
            self._close = weakref.finalize(self, stack.pop_all().close)
        self.epochs: int = store.rows["epoch"]
        self.samples: int = store.rows["sample"]
        self.planned_epochs: int = store.attributes["planned_epochs"]
        self.complete = bool(store.attributes["complete"])
        self.in_progress = was_locked and not self.complete
        self.scenario: dict[str, Any] = store.attributes["scenario"]
        self.fingerprint: str = store.attributes["fingerprint"]
        self.versions: dict[str, str] = store.attributes["versions"]
        self.inputs: dict[str, str] = json.loads(store.attributes.get("input_summaries", "{}"))
        self.end_s = end_of(self.scenario, self.epochs)

    @cached_property
    def buildings(self) -> Footprints | None:
        if "buildings/height_m" not in self:
            return None
        return replay.buildings_from({each.name: self[each.name] for each in layout.BUILDINGS})

    def __getitem__(self, name: str) -> np.ndarray:
        return self.read(name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._shapes

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """The names of the datasets and their scales."""
        return [name for name in layout.DECLARED if name in self]

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape of ``trace[name]``, without reading it."""
        if self._disk.closed:
            raise InputError(f"{self.path} has been closed. Read it inside the `with` block.")
        if name not in self:
            raise InputError(f"{self.path} has no dataset {name!r}. {_hint(name, self)}")
        return self._shapes[name]

    def read(self, name: str, start: int | None = None, stop: int | None = None) -> np.ndarray:
        """``trace[name][start:stop]``, reading only those rows. Text comes as Python strings."""
        rows = rows_between(start, stop, self.shape(name)[0])
        return self._patiently(lambda store: store.read(name, rows.start, rows.stop))

    def table(
        self,
        name: str = "epochs",
        entity: str | None = None,
        *,
        start: int | None = None,
        stop: int | None = None,
    ) -> DataFrame:
        """What ``twin export`` writes, as a DataFrame: by default, an epoch and entity a row.

        Args:
            name: ``epochs``, ``samples``, ``events``, ``tracks`` or ``detections``.
            entity: Keep only the rows and columns of ``network``, ``user``, ``target``, ``bs`` or
                ``link``.
            start, stop: Keep only these epochs, samples, events or detections, as in a slice.

        Raises:
            InputError: The trace has no such table, or it would have over 200 million cells.
        """
        return TidyTable(self, name, entity).frame(start, stop)

    def ids(self, axis: str) -> tuple[str, ...]:
        """The ids along ``bs``, ``user``, ``target``, ``node`` or ``link``."""
        if axis not in layout.ENTITY_AXES:
            hint = suggest(str(axis), layout.ENTITY_AXES)
            raise InputError(f"There are no ids of {axis!r}. {hint}")
        return tuple(self[axis])

    def events(self, start: int | None = None, stop: int | None = None) -> list[Event]:
        """The event log, or its rows from ``start`` to ``stop``, in order of time."""
        columns = [self.read(f"events/{name}", start, stop).tolist() for name in Event._fields]
        return [Event(*event) for event in zip(*columns, strict=True)]

    def snapshot(self, epoch: int) -> Snapshot:
        """The true channels when the epoch's design went live, of the users and targets present.

        Stations that had failed, were cut off or got no stream on the fronthaul are not
        ``in_service``. Raises an ``InputError`` if the channels cannot be rebuilt as the run had
        them.
        """
        row = self._row(epoch, "", "channels", "looks")
        snapshot = self._checked(epoch, row)
        in_service, has_stream = row["in_service"] == 1, row["fronthaul_bits"] > 0
        if has_stream.any():
            in_service &= has_stream | (row.get("asleep", 0) == 1)
        elif self.shape("link")[0]:
            warn(
                f"{self.path}: no station had a stream in epoch {epoch}, so its snapshot has none"
                " of the fronthaul's limits, and a design for it may be too good."
            )
        return replace(snapshot, in_service=in_service)

    def design(self, epoch: int) -> Design:
        """What was on air then, for the same entities. Stations out of service are zero in it."""
        if "designs/beams" not in self:
            raise InputError(f"{self.path} holds no beams or filters. {_RUN_WITH['designs']}")
        row = self._row(epoch, "", "designs")
        return replay.design_from(row, self._beams(row, "designs"))

    def capture(self, epoch: int, receivers: ArrayLike | None = None) -> Capture:
        """The IQ samples of the look that ends an epoch, the same each time; see docs/ofdm.md.

        Args:
            epoch: Counted from 0; -1 is the last.
            receivers: The indices of some of the stations that listen then. By default all of them.

        Raises:
            InputError: The run had no waveform, nothing was on air, or the samples would not fit
                in memory.
        """
        from twin.trace.looks import captured  # most readers need no radar

        if "looks/mode" not in self:
            raise InputError(f"{self.path} has no samples to make. {_RUN_WITH['looks']}")
        row = self._row(epoch, "", "channels", "looks")
        row |= {each.name: self[each.name] for each in layout.LOOKS if not each.grows}
        row |= {"scatterer": self["looks/scatterer"], "beams": self._beams(row, "looks")}
        end_s = end_of(self.scenario, int(epoch) % self.epochs + 1)
        place = f"{self.path}, epoch {epoch}"
        return captured(self._rebuilder, row, self._checked(epoch, row), end_s, receivers, place)

    def probe(self, position_m: ArrayLike) -> Probe:
        """The run's links, without fading, to users and targets at any positions [n, xyz].

        They are ``user_gain`` [J, n], the mean power gain per antenna, and ``steering`` [J, n, M].
        """
        places_m = np.asarray(position_m)
        if places_m.dtype.kind not in "fiu" or places_m.shape[1:] != (3,):
            raise InputError("position_m must be numbers of shape [n, 3], such as [[0, 0, 1.5]].")
        return self._rebuilder.probe(places_m.astype(float))

    def echo_amplitude(self, rcs_dbsm: ArrayLike) -> Floats:
        """The root mean square of ``Snapshot.rcs`` for targets of these cross sections."""
        return self._rebuilder.echo_amplitude(rcs_dbsm)

    def verify(self) -> None:
        """Read every stored value, and raise an ``InputError`` if one is damaged."""
        for name in self._stored:
            length, *row = self.shape(name)
            size = max(_BLOCK_CELLS // max(math.prod(row), 1), 1)
            for start in range(0, max(length, 1), size):
                self.read(name, start, start + size)

    def close(self) -> None:
        """Let go of the file, as the end of a ``with`` block does."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = ", in progress" if self.in_progress else ""
        return f"<Trace {self.path}: {self.epochs} of {self.planned_epochs} epochs{state}>"

    @cached_property
    def _rebuilder(self) -> Rebuilder:
        from twin.trace.rebuild import Rebuilder  # most readers need no channel model

        static = {name: self[name] for name in Rebuilder.NEEDS}
        return Rebuilder(self.scenario, static, self.buildings)

    def _checked(self, epoch: int, row: replay.Row) -> Snapshot:
        snapshot = self._rebuilder.snapshot(row)
        if not replay.matches(snapshot, row["channel_check"]):
            raise InputError(
                f"{self.path}: the channels rebuilt for epoch {epoch} are not those of the run."
                f" Use the isac-twin ({self.versions['isac-twin']}) and the numpy"
                f" ({self.versions.get('numpy')}) that wrote it."
            )
        return snapshot

    def _beams(self, row: replay.Row, group: str) -> Complexes:
        first = row[f"{group}/first_stream"]
        return self.read("designs/beams", first, first + row[f"{group}/streams"])

    def _row(self, epoch: int, *groups: str) -> dict[str, Any]:
        """What the per-epoch datasets of ``groups`` hold for one instant; -1 is the last epoch."""
        if not isinstance(epoch, int | np.integer) or not -self.epochs <= epoch < self.epochs:
            raise InputError(
                f"{self.path} has no epoch {epoch!r}: it holds {self.epochs}, counted from 0."
            )
        at = int(epoch) % self.epochs
        return {
            dataset.name: self.read(dataset.name, at, at + 1)[0]
            for dataset in layout.DATASETS.values()
            if dataset.group in groups and dataset.axes[0] == "epoch" and dataset.name in self
        }

    def _patiently(self, read: Callable[[Store], _Result]) -> _Result:
        """``read``, tried again if a commit has outdated what HDF5 remembers of the file."""
        while True:
            try:
                with reporting_damage(self.path):
                    self._store = self._store or self._connect()
                    return read(self._store)
            except DamageError:
                if not self._view.has_changed:
                    raise
                self._store = None

    def _connect(self) -> Store:
        self._connection.close()
        self._view = GuardedView(self._disk)
        file = self._connection.enter_context(open_checked(self._view, "r", self.path))
        has_checksums = file.attrs["format_version"] > 1 or checksums.GROUP in file
        return Store(file) if has_checksums else Format1Store(file, self._view)


_RUN_WITH = {
    "looks": "Run the scenario with sensing.waveform=ofdm.",
    "designs": "Run the scenario with trace.record=full.",
    "tracks": "Run the scenario with sensing.knowledge=tracks.",
}


def _hint(name: object, trace: Trace) -> str:
    """How to come by a dataset that the trace lacks."""
    dataset = layout.DATASETS.get(str(name))
    if dataset in layout.TRACKS + layout.DETECTIONS:
        return _RUN_WITH["tracks"]
    if dataset in layout.LOOKS + layout.DETECTED_VELOCITY:
        return _RUN_WITH["looks"]
    return _RUN_WITH["designs"] if dataset in layout.DESIGNS else suggest(str(name), trace)
