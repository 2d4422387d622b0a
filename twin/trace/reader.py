"""Read a trace: finished, interrupted or still being written."""

import io
import json
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import h5py
import numpy as np

from twin.errors import InputError, suggest
from twin.radio import Design, Snapshot
from twin.trace import layout, replay
from twin.trace.journal import View
from twin.trace.opening import HDF5_ERRORS, damaged, open_checked, require_file
from twin.units import NS_PER_S, to_ns

if TYPE_CHECKING:
    from twin.trace.rebuild import Rebuilder

_Result = TypeVar("_Result")


class Event(NamedTuple):
    time_s: float
    kind: str
    subject: str
    detail: str


def open_trace(path: str | Path) -> "Trace":
    """The trace at ``path``, as of its last commit. Open a running trace again to see more."""
    return Trace(Path(path))


class Trace:
    """The committed rows of a trace. Index it by a dataset's name, such as ``samples/time_s``.

    Attributes:
        path: The file.
        epochs, samples: How many it holds.
        planned_epochs: How many epochs the whole run has.
        complete: Whether the run came to its end.
        scenario: The resolved scenario, as nested dictionaries.
        fingerprint: Of the scenario and the contents of its input files.
        versions: Of the packages that began the run.
    """

    def __init__(self, path: Path) -> None:
        require_file(path)
        self.path = path
        self._connection = ExitStack()
        self._datasets: dict[str, h5py.Dataset] = {}
        with ExitStack() as stack:
            self._disk = stack.enter_context(io.FileIO(path))
            stack.enter_context(self._connection)
            attributes = self._patiently(lambda: self._attributes)
            self._close = weakref.finalize(self, stack.pop_all().close)
        counts = attributes["committed_rows"].tolist()
        self._rows: dict[str, int] = dict(zip(layout.GROWING_AXES, counts, strict=True))
        self.epochs = self._rows["epoch"]
        self.samples = self._rows["sample"]
        self.planned_epochs = int(attributes["planned_epochs"])
        self.complete = bool(attributes["complete"])
        self.scenario: dict[str, Any] = attributes["scenario"]
        self.fingerprint: str = attributes["fingerprint"]
        self.versions: dict[str, str] = attributes["versions"]

    @property
    def end_s(self) -> float:
        """When the last epoch held ends, and with it the last sample."""
        epoch_ns = to_ns(self.scenario["control"]["epoch_s"])
        return min(self.epochs * epoch_ns / NS_PER_S, self.scenario["duration_s"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.read(name)

    def __contains__(self, name: str) -> bool:
        return name in self._datasets

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """The names of the datasets and their scales."""
        return list(self._datasets)

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape of ``trace[name]``, without reading it."""
        if not self._close.alive:
            raise InputError(f"{self.path} has been closed. Read it inside the `with` block.")
        if name not in self:
            raise InputError(f"{self.path} has no dataset {name!r}. {suggest(str(name), self)}")
        rows, *rest = self._datasets[name].shape
        return self._rows.get(_DECLARED[name].axes[0], rows), *rest

    def read(self, name: str, start: int | None = None, stop: int | None = None) -> np.ndarray:
        """``trace[name][start:stop]``, reading only those rows. Text comes as Python strings."""
        start, stop, _ = slice(start, stop).indices(self.shape(name)[0])

        def rows() -> np.ndarray:
            stored = self._datasets[name]
            if start >= stop or 0 in stored.shape:
                return np.empty((max(stop - start, 0), *stored.shape[1:]), stored.dtype)
            return (stored.asstr() if _DECLARED[name].dtype == layout.TEXT else stored)[start:stop]

        return self._patiently(rows)

    def ids(self, axis: str) -> tuple[str, ...]:
        """The ids along ``bs``, ``user``, ``target``, ``node`` or ``link``."""
        if axis not in layout.ENTITY_AXES:
            raise InputError(f"There are no ids of '{axis}'. {suggest(axis, layout.ENTITY_AXES)}")
        return tuple(self[axis])

    def events(self, start: int | None = None, stop: int | None = None) -> list[Event]:
        """The event log, or its rows from ``start`` to ``stop``, in order of time."""
        columns = [self.read(f"events/{name}", start, stop).tolist() for name in Event._fields]
        return [Event(*event) for event in zip(*columns, strict=True)]

    def snapshot(self, epoch: int) -> Snapshot:
        """The true channels when the epoch's design went live, of the users and targets present.

        Raises an ``InputError`` if they cannot be rebuilt as the run had them.
        """
        row = self._row(epoch, "", "channels")
        snapshot = self._rebuilder.snapshot(row)
        if not replay.matches(snapshot, row["channel_check"]):
            raise InputError(
                f"{self.path}: the channels rebuilt for epoch {epoch} are not those of the run."
                f" Use the isac-twin ({self.versions['isac-twin']}) and the numpy"
                f" ({self.versions.get('numpy')}) that wrote it."
            )
        return snapshot

    def design(self, epoch: int) -> Design:
        """What was on air then, for the same entities. Stations out of service are zero in it."""
        if "designs/beams" not in self:
            raise InputError(
                f"{self.path} holds no beams or filters. Run with --set trace.record=full."
            )
        row = self._row(epoch, "", "designs")
        first = row["designs/first_stream"]
        beams = self.read("designs/beams", first, first + row["designs/streams"])
        return replay.design_from(row, beams)

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Trace {self.path}: {self.epochs} of {self.planned_epochs} epochs>"

    @cached_property
    def _rebuilder(self) -> "Rebuilder":
        from twin.trace.rebuild import Rebuilder  # most readers need no channel model

        return Rebuilder(self.scenario, {name: self[name] for name in Rebuilder.NEEDS})

    def _row(self, epoch: int, *groups: str) -> dict[str, Any]:
        """What the per-epoch datasets of ``groups`` hold for one epoch; -1 is the last."""
        if not isinstance(epoch, int | np.integer) or not -self.epochs <= epoch < self.epochs:
            raise InputError(
                f"{self.path} has no epoch {epoch!r}: it holds {self.epochs}, counted from 0."
            )
        at = int(epoch) % self.epochs
        return {
            name: self.read(name, at, at + 1)[0]
            for name, dataset in layout.DATASETS.items()
            if dataset.group in groups and dataset.axes[0] == "epoch" and name in self
        }

    def _patiently(self, read: Callable[[], _Result]) -> _Result:
        """``read()``, tried again if a commit has outdated what HDF5 remembers of the file."""
        while True:
            try:
                if not self._datasets:
                    self._connect()
                return read()
            except HDF5_ERRORS as error:
                if not self._view.has_changed:
                    raise damaged(self.path, error) from error
                self._datasets = {}

    def _connect(self) -> None:
        self._connection.close()
        self._view = View(self._disk)
        file = self._connection.enter_context(open_checked(self._view, "r", self.path))
        # In this order, so that whatever is read later is at least as new: rows are only added.
        self._attributes = {name: file.attrs[name] for name in _ATTRIBUTES}
        self._attributes |= {name: json.loads(file.attrs[name]) for name in _JSON_ATTRIBUTES}
        scenario = self._attributes["scenario"]
        if not isinstance(scenario, dict) or not scenario.keys() >= _SETTINGS_READ:
            raise OSError("its scenario attribute has lost settings")
        groups = {"", "samples", "events"} | ({"designs", "channels"} & set(file))
        datasets = {name: file[name] for name, d in _DECLARED.items() if d.group in groups}
        committed = dict(zip(layout.GROWING_AXES, self._attributes["committed_rows"], strict=True))
        for name, stored in datasets.items():
            if len(stored) < committed.get(_DECLARED[name].axes[0], 0):
                raise OSError(f"{name} has lost rows")
        self._datasets = datasets


_DECLARED = {d.name: d for d in layout.with_scales(tuple(layout.DATASETS.values()))}
_ATTRIBUTES = ("complete", "committed_rows", "planned_epochs", "fingerprint")
_JSON_ATTRIBUTES = ("scenario", "versions")
_SETTINGS_READ = {"duration_s", "control", "radio", "sensing", "trace"}  # by the analysis
