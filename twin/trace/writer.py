"""Write a trace as the run goes, in commits that a kill or a full disk cannot tear."""

import io
import json
import signal
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import monotonic
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError, TwinError
from twin.radio import Design, Snapshot
from twin.scenario import Scenario
from twin.trace import layout, replay
from twin.trace.header import Header, lay_out, storable
from twin.trace.journal import Draft
from twin.trace.locking import open_locked, replacing
from twin.trace.opening import HDF5_ERRORS, damaged, open_checked, open_hdf5, require_file
from twin.version import __version__

COMMIT_PERIOD_S = 0.5
_BUFFER_BYTES = 1 << 23
_ARRAY_BYTES = 256  # what NumPy spends on an array besides its values


class TraceWriter:
    """Rows are kept in memory until ``commit``; closing drops those that are left.

    Use ``create`` or ``resume``, in a ``with`` block. Commit between epochs when ``commit_due``,
    and end with ``finish``.
    """

    def __init__(self, path: Path, disk: io.FileIO, header: Header) -> None:
        self._path, self._header = path, header
        with ExitStack() as stack, _signals_held():
            stack.enter_context(disk)
            self._draft = Draft(disk)
            try:
                self._file = stack.enter_context(open_checked(self._draft, "r+", path))
                _refuse_another_run(self._file, header, path)
                self._stored = {d.name: self._file[d.name] for d in header.datasets if d.grows}
            except HDF5_ERRORS as error:
                raise damaged(path, error) from error
            self._close = weakref.finalize(self, stack.pop_all().close)
        self._forms = {name: (kept.shape[1:], kept.dtype) for name, kept in self._stored.items()}
        self._buffers: dict[str, list[Any]] = {name: [] for name in self._stored}
        counts = self._file.attrs["committed_rows"].tolist()
        self._committed = dict(zip(layout.GROWING_AXES, counts, strict=True))
        self._rows = dict(self._committed)
        self._buffered_bytes = 0
        self._committed_at = monotonic()

    @classmethod
    def create(cls, path: str | Path, header: Header, *, force: bool = False) -> Self:
        """A trace of no epochs. ``force`` replaces a file, unless another run is writing it."""
        path = Path(path)
        mend = "Add --resume to finish it or --force to replace it"
        with replacing(path, force=force, mend=mend) as disk, _signals_held():
            draft = Draft(disk)
            with open_hdf5(draft, "w") as file:
                lay_out(file, header)
            draft.commit()
        return cls(path, open_locked(path) if disk.closed else disk, header)

    @classmethod
    def resume(cls, path: str | Path, header: Header) -> Self:
        """Go on after the last commit, if ``header`` is that of the run that began the trace."""
        path = Path(path)
        require_file(path)
        return cls(path, open_locked(path), header)

    @property
    def epochs(self) -> int:
        """How many have been added, committed or not."""
        return self._rows["epoch"]

    @property
    def complete(self) -> bool:
        return bool(self._file.attrs["complete"])

    @property
    def checkpoint(self) -> bytes:
        """What the last commit was given; empty before the first and after ``finish``."""
        return b"" if self.complete else self._file[layout.CHECKPOINT][()].tobytes()

    @property
    def commit_due(self) -> bool:
        waited_s = monotonic() - self._committed_at
        return waited_s >= COMMIT_PERIOD_S or self._buffered_bytes >= _BUFFER_BYTES

    def add_epoch(self, row: Mapping[str, ArrayLike], snapshot: Snapshot, design: Design) -> None:
        """One epoch, with the snapshot and the design that its delivered values were measured on.

        ``row`` has a value for each of ``layout.PER_EPOCH``, but ``channel_check`` and
        ``distortion`` come from the snapshot. The snapshot and the design cover all stations, and
        the users and targets that have live positions.
        """
        values = {**row, "channel_check": replay.channel_check(snapshot)}
        values["distortion"] = snapshot.distortion
        if self._header.with_channels:
            values |= replay.channel_rows(snapshot, *replay.present(row))
        if self._header.with_designs:
            values |= replay.design_rows(design, *replay.present(row))
            values["designs/first_stream"] = self._rows["stream"]
            for beam in design.beams.transpose(2, 0, 1):
                self._add("stream", {"designs/beams": beam})
        self._add("epoch", values)

    def add_sample(self, row: Mapping[str, ArrayLike]) -> None:
        """One value for each of ``layout.SAMPLES``, named without the group."""
        self._add("sample", {f"samples/{name}": value for name, value in row.items()})

    def add_event(self, time_s: float, kind: str, subject: str = "", detail: str = "") -> None:
        words = {"events/kind": kind, "events/subject": subject, "events/detail": detail}
        self._add("event", {"events/time_s": time_s} | {k: storable(w) for k, w in words.items()})

    def commit(self, checkpoint: bytes) -> None:
        """Store the rows added so far and the state to resume from: both, or neither."""
        with self._committing():
            stored = self._file[layout.CHECKPOINT]
            stored.resize((len(checkpoint),))
            stored[...] = np.frombuffer(checkpoint, dtype="u1")

    def finish(self) -> None:
        """Store the last rows, and mark the trace complete."""
        with self._committing():
            self._file.pop(layout.CHECKPOINT.partition("/")[0], None)
            self._file.attrs.modify("complete", np.int8(1))

    def close(self) -> None:
        with _signals_held():
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add(self, axis: str, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            shape, dtype = self._forms[name]
            array = np.array(value, dtype=dtype)
            if array.shape != shape:
                raise ValueError(f"A row of {name} must have shape {shape}, not {array.shape}.")
            self._buffers[name].append(array[()])
            self._buffered_bytes += array.nbytes + _ARRAY_BYTES
        self._rows[axis] += 1

    @contextmanager
    def _committing(self) -> Iterator[None]:
        with _signals_held():
            try:
                self._store_rows()
                yield
                self._file.flush()
                self._draft.commit()
            except BaseException as error:
                self._close()  # what HDF5 has in memory is now ahead of the disk
                if not isinstance(error, OSError):
                    raise
                raise TwinError(
                    f"Cannot write {self._path}: {error.strerror or error}. The trace keeps the"
                    f" {self._committed['epoch']} epochs saved so far. Make room, then run the"
                    " same command with --resume."
                ) from error
            self._committed = dict(self._rows)
            self._buffered_bytes = 0
            self._committed_at = monotonic()

    def _store_rows(self) -> None:
        for dataset in self._header.datasets:
            if not dataset.grows:
                continue
            start, stop = self._committed[dataset.axes[0]], self._rows[dataset.axes[0]]
            stored, buffer = self._stored[dataset.name], self._buffers[dataset.name]
            rows = np.arange(start, stop) if dataset.is_scale else np.array(buffer)
            if len(rows) != stop - start:
                raise ValueError(f"{dataset.name} got {len(rows)} rows, not {stop - start}.")
            if len(rows):
                stored.resize(stop, axis=0)
            if rows.size:
                stored[start:stop] = rows
            buffer.clear()
        self._file.attrs.modify("committed_rows", list(self._rows.values()))


def _refuse_another_run(file: h5py.File, header: Header, path: Path) -> None:
    mend = "Resume it as it was begun, or start again with --force."
    if file.attrs["fingerprint"] != header.fingerprint:
        cause = Scenario.what_changed(json.loads(file.attrs["scenario"]), header.scenario)
        raise InputError(f"Cannot resume {path}: the scenario has changed: {cause}. {mend}")
    version = json.loads(file.attrs["versions"])["isac-twin"]
    if version != __version__ and not file.attrs["complete"]:
        raise InputError(
            f"Cannot resume {path}: it was begun by isac-twin {version}, and this is"
            f" {__version__}. {mend}"
        )


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM: HDF5 calls back into Python and must not be stopped there."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: arrived.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])
