"""A trace's datasets and channels as one ``.mat`` or ``.npz`` file, written in bounded memory."""

import json
import math
import shutil
import struct
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from twin.errors import InputError, InputWarning, TwinError, option, suggest
from twin.radio.array_files import MOST_MAT_BYTES, as_stored, write_mat
from twin.trace import layout, replay
from twin.trace.reader import Trace

_BLOCK_BYTES = 1 << 24
_SETTINGS = ("power_budget_w", "user_noise_w", "sensing_noise_w", "coherent", "calibration_error")
# The codes of MATLAB's version 5 format.
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX = 1, 5, 6, 9, 14
_DOUBLE_CLASS, _COMPLEX_FLAG = 6, 0x800


class ArrayExport:
    """What will go into ``path``. Refuses at once what its format or its disk cannot hold."""

    def __init__(self, trace: Trace, path: Path, without: Collection[str] = ()) -> None:
        self._trace, self._suffix = trace, path.suffix.lower()
        self._folder = next(folder for folder in path.resolve().parents if folder.is_dir())
        self._datasets = _chosen(trace, without)
        self._channels = [name for name, each in self._datasets.items() if each in layout.CHANNELS]
        size = {name: self._bytes(each) for name, each in self._datasets.items()}
        large = [name for name in size if size[name] > MOST_MAT_BYTES]
        if large and self._suffix == ".mat":
            raise InputError(
                f"{path}: a .mat file holds 2 GiB an array, and {large[0]} takes"
                f" {size[large[0]] / 2**30:.1f}. Write a .npz file, or add"
                f" {option('without', ' '.join(large))}."
            )
        largest = max(size, key=size.__getitem__)
        needed, free = sum(size.values()) + size[largest], shutil.disk_usage(self._folder).free
        if needed > free:
            raise TwinError(
                f"{path} needs {needed / 2**30:.1f} GiB while it is written, and its disk has"
                f" {free / 2**30:.1f}. Make room, or add {option('without', largest)}."
            )
        self.steps = len(self._datasets) + trace.epochs * bool(self._channels)

    def write(self, file: BinaryIO, progress: Callable[[], object] = lambda: None) -> None:
        """``progress`` is called ``steps`` times."""
        with ExitStack() as stack:
            arrays = self._arrays(stack, progress)
            if self._suffix == ".mat":
                write_mat(file, {})
                for name, array in arrays:
                    _add_to_mat(file, name, array)
            else:
                archive = stack.enter_context(ZipFile(file, "w"))
                for name, array in arrays:
                    _add_to_npz(archive, name, array)

    def _arrays(
        self, stack: ExitStack, progress: Callable[[], object]
    ) -> Iterator[tuple[str, "_Spool | np.ndarray"]]:
        trace = self._trace

        def spool(dataset: layout.Dataset) -> _Spool:
            file = stack.enter_context(TemporaryFile(dir=self._folder))  # noqa: SIM115
            return _Spool(file, self._shape(dataset), self._dtype(dataset), self._suffix == ".mat")

        channels = {name: spool(self._datasets[name]) for name in self._channels}
        values = self._about()
        for epoch in range(trace.epochs if channels else 0):
            rows = self._channel_rows(epoch)
            values |= {name: rows[name] for name in _SETTINGS}
            for name, each in channels.items():
                each.add(rows[f"channels/{name}"][None])
            progress()
        yield from ((name, as_stored(value, self._suffix)) for name, value in values.items())
        for name, dataset in self._datasets.items():
            if dataset.dtype == layout.TEXT:
                yield name, as_stored(trace[dataset.name], self._suffix)
            else:
                array = channels.get(name) or spool(dataset)
                for start in range(0, 0 if name in channels else array.shape[0], array.block_rows):
                    array.add(trace.read(dataset.name, start, start + array.block_rows))
                yield name, array
                array.file.close()
            progress()

    def _channel_rows(self, epoch: int) -> dict[str, Any]:
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # as the run did
                snapshot = self._trace.snapshot(epoch)
        except InputError as error:
            mend = option("without", "channels")
            raise InputError(f"{error} To export the rest, add {mend}.") from None
        names = "live_user_position_m", "live_target_position_m"
        row = {name: self._trace.read(name, epoch, epoch + 1)[0] for name in names}
        return vars(snapshot) | replay.channel_rows(snapshot, *replay.present(row))

    def _about(self) -> dict[str, Any]:
        return {
            "contents": [
                f"{name} [{', '.join(each.axes)}]: {each.long_name}"
                + (f", in {each.units}" if each.units != "1" else "")
                + "".join(f"; {code} is {word}" for code, word in (each.flags or {}).items())
                for name, each in self._datasets.items()
            ],
            "scenario": json.dumps(self._trace.scenario),
            "twin_version": self._trace.versions["isac-twin"],
        }

    def _shape(self, dataset: layout.Dataset) -> tuple[int, ...]:
        trace = self._trace
        if dataset.name in trace:
            return trace.shape(dataset.name)
        axes = (axis.removeprefix("from_") for axis in dataset.axes)
        antennas = trace.scenario["base_stations"]["antennas"]
        return tuple(antennas if axis == "antenna" else trace.shape(axis)[0] for axis in axes)

    def _dtype(self, dataset: layout.Dataset) -> np.dtype:
        return as_stored(np.empty(0, dataset.dtype), self._suffix).dtype

    def _bytes(self, dataset: layout.Dataset) -> int:
        """For text, a guess."""
        each = 200 if dataset.dtype == layout.TEXT else self._dtype(dataset).itemsize
        return math.prod(self._shape(dataset)) * each


def _chosen(trace: Trace, without: Collection[str]) -> dict[str, layout.Dataset]:
    """By their names in the file. A group's own scales only repeat those of the root.

    The scale ``end`` only says that a link has two, and its name is a keyword of MATLAB.
    """
    held = (layout.DECLARED[name] for name in trace)
    datasets = {
        each.name.removeprefix("channels/").replace("/", "_"): each
        for each in (*layout.CHANNELS, *held)
        if not (each.group and each.is_scale) and each.name != "end"
    }
    known = [*datasets, *dict.fromkeys(each.group for each in datasets.values() if each.group)]
    for name in without:
        if name not in known:
            raise InputError(f"{trace.path} has no array {name!r}. {suggest(name, known)}")
    chosen = {name: each for name, each in datasets.items() if not {name, each.group} & {*without}}
    if not chosen:
        raise InputError("That leaves out every array.")
    return chosen


class _Spool:
    """An array in a temporary file. It comes in by rows, and goes out in the order of its format.

    For MATLAB, whose first axis runs fastest, each block of rows is stored in that order. A stretch
    of the whole is then one stretch of each block.
    """

    def __init__(
        self, file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype, is_for_matlab: bool
    ) -> None:
        self.file, self.shape, self.dtype = file, shape, dtype
        self._order: Any = "F" if is_for_matlab else "C"
        self._columns = math.prod(shape[1:])
        self.block_rows = max(_BLOCK_BYTES // max(self._columns * dtype.itemsize, 1), 1)
        self._waiting: list[np.ndarray] = []
        self._blocks: list[tuple[int, int]] = []  # where each begins, and its rows
        self._rows = self._stored_rows = 0

    def add(self, rows: np.ndarray) -> None:
        self._waiting.append(rows)
        self._rows += len(rows)
        if self._rows >= min(self._stored_rows + self.block_rows, self.shape[0]):
            block = np.concatenate(self._waiting, dtype=self.dtype)
            self._blocks.append((self.file.tell(), len(block)))
            self.file.write(block.tobytes(self._order))
            self._waiting, self._stored_rows = [], self._rows

    def columns(self) -> Iterator[np.ndarray]:
        """Stretches of the array in MATLAB's order."""
        size = max(_BLOCK_BYTES // max(self.shape[0] * self.dtype.itemsize, 1), 1)
        for first in range(0, self._columns if self._blocks else 0, size):
            count, parts = min(size, self._columns - first), []
            for start, rows in self._blocks:
                self.file.seek(start + first * rows * self.dtype.itemsize)
                read = self.file.read(count * rows * self.dtype.itemsize)
                parts.append(np.frombuffer(read, self.dtype).reshape(count, rows))
            yield np.hstack(parts)


def _add_to_npz(archive: ZipFile, name: str, array: _Spool | np.ndarray) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        if isinstance(array, _Spool):
            header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
            npy.write_array_header_1_0(member, header)
            array.file.seek(0)
            shutil.copyfileobj(array.file, member)
        else:
            npy.write_array(member, array, allow_pickle=False)


def _add_to_mat(file: BinaryIO, name: str, array: _Spool | np.ndarray) -> None:
    """SciPy writes only what is in memory, so a spooled array gets its heading here."""
    if not isinstance(array, _Spool):
        write_mat(file, {name: array})
        return
    is_complex = array.dtype.kind == "c"
    parts = (np.real, np.imag) if is_complex else (np.real,)
    shape = (*array.shape, 1)[: max(len(array.shape), 2)]
    heading = (
        _element(_UINT32, struct.pack("=II", _DOUBLE_CLASS | _COMPLEX_FLAG * is_complex, 0))
        + _element(_INT32, np.array(shape, np.int32).tobytes())
        + _element(_INT8, name.encode())
    )
    part_bytes = 8 * math.prod(shape)
    file.write(struct.pack("=II", _MATRIX, len(heading) + len(parts) * (8 + part_bytes)) + heading)
    for part in parts:
        file.write(struct.pack("=II", _DOUBLE, part_bytes))
        file.writelines(part(stretch).tobytes() for stretch in array.columns())


def _element(kind: int, contents: bytes) -> bytes:
    return struct.pack("=II", kind, len(contents)) + contents + bytes(-len(contents) % 8)
