"""Write a trace as the run goes, in commits that a kill or a full disk cannot tear."""

import io
import weakref
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import monotonic
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError, TwinError, option
from twin.radio import Design, Snapshot
from twin.scenario import Scenario
from twin.trace import layout, means, replay, tiles
from twin.trace.checksums import Checksums
from twin.trace.header import Header, lay_out, storable
from twin.trace.journal import Draft
from twin.trace.locking import open_locked, replacing
from twin.trace.opening import open_checked, open_hdf5, reporting_damage, require_file
from twin.trace.reader import Trace
from twin.trace.settings import end_of
from twin.trace.signals import signals_held
from twin.units import Complexes
from twin.version import __version__

COMMIT_PERIOD_S = 0.8
_BUFFER_BYTES = 1 << 23
_ARRAY_BYTES = 256  # what NumPy spends on an array besides its values


class TraceWriter:
    """Rows are kept in memory until ``commit``; closing drops those that are left.

    Use ``create`` or ``resume``, in a ``with`` block. Commit between epochs when ``commit_due``,
    and end with ``finish``.
    """

    def __init__(self, path: Path, disk: io.FileIO, header: Header) -> None:
        self._path, self._header = path, header
        with ExitStack() as stack, signals_held():
            stack.enter_context(disk)
            self._draft = Draft(disk)
            with reporting_damage(path):
                self._file = stack.enter_context(open_checked(self._draft, "r+", path))
                # A finished trace takes no more rows, so it may be of an earlier format.
                growing = [] if self.complete else [d.name for d in header.datasets if d.grows]
                self._stored = {name: self._file[name] for name in growing}
                self._checksums = Checksums(self._file) if growing else None
            self._close = weakref.finalize(self, stack.pop_all().close)
        self._forms = {name: (kept.shape[1:], kept.dtype) for name, kept in self._stored.items()}
        self._buffers: dict[str, list[Any]] = {name: [] for name in self._stored}
        counts = self._file.attrs["committed_rows"].tolist()
        self._committed = dict(zip(layout.GROWING_AXES, counts, strict=False))
        self._rows = dict(self._committed)
        self._buffered_bytes = 0
        self._committed_at = monotonic()

    @classmethod
    def create(cls, path: str | Path, header: Header, *, force: bool = False) -> Self:
        """A trace of no epochs. ``force`` replaces a file, unless another run is writing it."""
        path = Path(path)
        fix = f"Add {option('resume')} to finish it or {option('force')} to replace it"
        with replacing(path, force=force, fix=fix) as disk, signals_held():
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
        with ExitStack() as stack:
            disk = stack.enter_context(open_locked(path))
            with Trace(path) as trace:
                _refuse_another_run(trace, header)
                trace.verify()
            stack.pop_all()
        return cls(path, disk, header)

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
        if self.complete:
            return b""
        with reporting_damage(self._path):
            stored = self._file[layout.CHECKPOINT]
            state = stored[()].tobytes()
            if zlib.crc32(state) != stored.attrs["crc32"]:
                raise OSError("the state to resume from does not match its checksum")
        return state

    @property
    def commit_due(self) -> bool:
        waited_s = monotonic() - self._committed_at
        return waited_s >= COMMIT_PERIOD_S or self._buffered_bytes >= _BUFFER_BYTES

    def add_epoch(
        self,
        row: Mapping[str, ArrayLike],
        snapshot: Snapshot,
        design: Design,
        last_beams: Complexes | None = None,
    ) -> None:
        """One epoch, with the snapshot and the design that its delivered values were measured on.

        ``row`` has a value for each of ``layout.PER_EPOCH``, and of ``layout.TRACKS`` if the header
        has slots. ``channel_check`` and ``distortion`` come from the snapshot, as does
        ``in_service`` if it is left out. The snapshot and the design cover all stations, and the
        users and targets that have live positions. A trace with looks also takes the beams that
        are on air as the epoch ends.
        """
        values = {"in_service": snapshot.in_service, **row}
        values["channel_check"] = replay.channel_check(snapshot)
        values["distortion"] = snapshot.distortion
        if self._header.with_channels:
            values |= replay.channel_rows(snapshot, *replay.present(row))
        if self._header.with_designs:
            values |= replay.design_rows(design, *replay.present(row))
            values["designs/first_stream"] = first = self._add_beams(design.beams)
            if last_beams is not None:
                is_same = np.array_equal(last_beams, design.beams)
                values["looks/first_stream"] = first if is_same else self._add_beams(last_beams)
                values["looks/streams"] = last_beams.shape[2]
        self._add("epoch", values)

    def add_sample(self, row: Mapping[str, ArrayLike]) -> None:
        """One value for each of ``layout.SAMPLES`` and ``STATES``, named without the group.

        The epoch's means come from its samples, so add them all before the next commit, the first
        at the epoch's start.
        """
        self._add("sample", {f"samples/{name}": value for name, value in row.items()})

    def add_detection(self, row: Mapping[str, ArrayLike]) -> None:
        """One value for each of ``layout.DETECTIONS``, named without the group."""
        self._add("detection", {f"detections/{name}": value for name, value in row.items()})

    def add_event(self, time_s: float, kind: str, subject: str = "", detail: str = "") -> None:
        words = {"events/kind": kind, "events/subject": subject, "events/detail": detail}
        self._add("event", {"events/time_s": time_s} | {k: storable(w) for k, w in words.items()})

    def commit(self, checkpoint: bytes) -> None:
        """Store the rows added so far and the state to resume from: both, or neither."""
        with self._committing():
            stored = self._file[layout.CHECKPOINT]
            stored.attrs.modify("crc32", np.uint32(zlib.crc32(checkpoint)))
            stored.resize((len(checkpoint),))
            stored[...] = np.frombuffer(checkpoint, dtype="u1")

    def finish(self) -> None:
        """Store the last rows, and mark the trace complete."""
        with self._committing():
            self._file.pop(layout.CHECKPOINT.partition("/")[0], None)
            self._file.attrs.modify("complete", np.int8(1))

    def close(self) -> None:
        with signals_held():
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_beams(self, beams: Complexes) -> int:
        """Returns the first of their rows."""
        first = self._rows["stream"]
        for beam in beams.transpose(2, 0, 1):
            self._add("stream", {"designs/beams": beam})
        return first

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
        assert self._checksums is not None, "a finished trace takes no more commits"
        with signals_held():
            try:
                if self._draft.was_cut:
                    raise TwinError(
                        f"Another program wrote to {self._path} during the run, and spoilt it."
                        f" Start again with {option('force')}."
                    )
                self._store_rows(self._checksums)
                yield
                self._checksums.store()
                self._file.flush()
                self._draft.commit()
            except BaseException as error:
                self._close()  # what HDF5 has in memory is now ahead of the disk
                if not isinstance(error, OSError):
                    raise
                raise TwinError(
                    f"Cannot write {self._path}: {error.strerror or error}. The trace keeps the"
                    f" {self._committed['epoch']} epochs saved so far. Make room, then run it"
                    f" again with {option('resume')}."
                ) from error
            self._committed = dict(self._rows)
            self._buffered_bytes = 0
            self._committed_at = monotonic()

    def _store_rows(self, checksums: Checksums) -> None:
        new = self._take_rows()
        for name, rows in new.items():
            dataset = layout.DECLARED[name]
            if len(rows) and (tiled := self._header.tiled_axis(dataset)):
                tiles.append(self._stored[name], self._committed[dataset.axes[0]], rows, tiled)
            elif len(rows):
                _append(self._stored[name], self._committed[dataset.axes[0]], rows)
        for axis, start in self._committed.items():
            if self._rows[axis] > start:
                checksums.extend(axis, start, new)
        self._file.attrs.modify("committed_rows", list(self._rows.values()))

    def _take_rows(self) -> dict[str, np.ndarray]:
        """The rows of each growing dataset since the last commit. The buffers are emptied."""
        new = {}
        for name, buffer in self._buffers.items():
            dataset, (shape, dtype) = layout.DECLARED[name], self._forms[name]
            start, stop = self._committed[dataset.axes[0]], self._rows[dataset.axes[0]]
            if dataset.is_scale:
                new[name] = np.arange(start, stop, dtype=dtype)
            elif name not in means.NAMES:
                if len(buffer) != stop - start:
                    raise ValueError(f"{name} got {len(buffer)} rows, not {stop - start}.")
                new[name] = np.array(buffer, dtype=dtype).reshape(len(buffer), *shape)
                buffer.clear()
        epochs = range(self._committed["epoch"], self._rows["epoch"])
        samples = means.Samples(
            new["samples/epoch"] - epochs.start,
            np.diff(new["samples/time_s"], append=end_of(self._header.scenario, epochs.stop)),
            lambda name: new[f"samples/{name}"],
            means.before_first_design(new["samples/epoch"], new["samples/waiting"] == 1),
        )
        target_db = np.asarray(self._header.fixed.get("user_sinr_target_db", ()), dtype=float)
        return new | {n: means.of_epochs(n, len(epochs), [samples], target_db) for n in means.NAMES}


def _append(stored: h5py.Dataset, start: int, rows: np.ndarray) -> None:
    """By h5py's low-level calls, which take less time than ``stored[start:] = rows``."""
    stored.id.set_extent((start + len(rows), *rows.shape[1:]))
    if rows.size:
        place = stored.id.get_space()
        place.select_hyperslab((start, *[0] * (rows.ndim - 1)), rows.shape)
        stored.id.write(h5py.h5s.create_simple(rows.shape), place, np.ascontiguousarray(rows))


def _refuse_another_run(trace: Trace, header: Header) -> None:
    fix = f"Resume it as it was begun, or start again with {option('force')}."
    if trace.fingerprint != header.fingerprint:
        cause = Scenario.what_changed(trace.scenario, header.scenario)
        raise InputError(f"Cannot resume {trace.path}: the scenario has changed: {cause}. {fix}")
    version = trace.versions["isac-twin"]
    if version != __version__ and not trace.complete:
        raise InputError(
            f"Cannot resume {trace.path}: it was begun by isac-twin {version}, and this is"
            f" {__version__}. {fix}"
        )
