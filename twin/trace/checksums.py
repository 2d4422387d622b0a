"""Checksums of a trace's values and attributes, as a reader gets them.

HDF5's own checksums miss all text, a chunk that was zeroed whole, and edits made through HDF5.
These do not depend on where the bytes lie, so a trace may be repacked or gain attributes.

Each dataset has a CRC-32 that runs over its description and then over its rows. The datasets that
grow along one axis share a table, which has these running values at the end of each block of rows,
so that any rows can be checked without the others. One more checksum covers the root's attributes
and the tables' latest values.
"""

import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from twin.trace import layout

GROUP = "checksums"

_FIXED = "fixed"  # the table of the datasets that do not grow: each is one block
_BLOCK_BYTES = 1 << 18  # of a table's widest dataset
_MOST_BLOCK_ROWS = 1024
_ROOT_ATTRIBUTES = (
    *("format", "format_version", "scenario", "fingerprint", "versions", "planned_epochs"),
    *("committed_rows", "complete"),
)
_OPTIONAL_ATTRIBUTES = ("input_summaries",)


@dataclass
class _RunningSums:
    """``stored`` is [block, dataset], flattened."""

    stored: h5py.Dataset
    names: list[str]
    block_rows: int
    latest: list[int]

    def after(self, blocks: int, name: str) -> int:
        return int(self.stored[(blocks - 1) * len(self.names) + self.names.index(name)])


class Checksums:
    """Those of an open file. A mismatch raises an ``OSError`` that says what differs."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._tables = {
            name.removesuffix("_blocks"): _RunningSums(
                stored,
                stored.attrs["datasets"].split(),
                int(stored.attrs["block_rows"]),
                stored.attrs["latest"].tolist(),
            )
            for name, stored in sorted(file[GROUP].items())
        }
        self._seeds: dict[str, int] = {}

    @cached_property
    def names(self) -> set[str]:
        """The datasets that the run wrote."""
        return {name for table in self._tables.values() for name in table.names}

    def verify_root(self, attributes: Mapping[str, object]) -> None:
        if self._of_root(attributes) != self._file[GROUP].attrs["root"]:
            raise OSError("its attributes do not match their checksum")

    def read(self, name: str, stored: h5py.Dataset, rows: range, committed: int) -> np.ndarray:
        """Some of the ``committed`` rows of a dataset, checked in whole blocks."""
        table = self._tables[_table_of(layout.DECLARED[name])]
        size, rows = table.block_rows or max(committed, 1), rows or range(0)
        first, stop = rows.start // size, -(-rows.stop // size)
        values = stored[first * size : min(stop * size, committed)]
        if name not in self._seeds:
            self._seeds[name] = _of_description(name, stored, stored.attrs)
        before = table.after(first, name) if first else self._seeds[name]
        if stop * size >= committed:
            after = table.latest[table.names.index(name)]
        else:
            after = table.after(stop, name) if stop else before
        if _of_rows(values, before) != after:
            raise OSError(f"{name} does not match its checksum")
        return values[rows.start - first * size : rows.stop - first * size]

    def extend(self, axis: str, start: int, new: Mapping[str, np.ndarray]) -> None:
        """Take in the rows from ``start`` on of each dataset that grows along ``axis``."""
        table = self._tables[axis]
        size, stop = table.block_rows, start + len(new[table.names[0]])
        ends, filled = [*range(start - start % size + size, stop, size), stop], []
        for low, high in zip([start, *ends], ends, strict=False):
            table.latest = [
                _of_rows(new[name][low - start : high - start], before)
                for name, before in zip(table.names, table.latest, strict=True)
            ]
            if high % size == 0:
                filled += table.latest
        if filled:
            table.stored.resize((len(table.stored) + len(filled),))
            table.stored[-len(filled) :] = np.array(filled, dtype="u4")
        table.stored.attrs.modify("latest", np.array(table.latest, dtype="u4"))

    def store(self) -> None:
        """The last step of a commit."""
        root = self._of_root(read_attributes(self._file))
        self._file[GROUP].attrs.modify("root", np.uint32(root))

    def _of_root(self, attributes: Mapping[str, object]) -> int:
        tables = {axis: [t.names, t.block_rows, t.latest] for axis, t in self._tables.items()}
        return zlib.crc32(json.dumps([attributes, tables]).encode())


def seal(file: h5py.File, datasets: Mapping[str, h5py.Dataset]) -> None:
    """Give a file the checksums of ``datasets``, as of before their first growing row."""
    members: dict[str, dict[str, h5py.Dataset]] = {}
    for name, dataset in datasets.items():
        members.setdefault(_table_of(layout.DECLARED[name]), {})[name] = dataset
    for axis, stored in members.items():
        latest = [
            _of_description(name, each, layout.DECLARED[name].attributes)
            for name, each in stored.items()
        ]
        if axis == _FIXED:
            block_rows = 0
            latest = list(map(_of_rows, (each[()] for each in stored.values()), latest))
        else:
            widest = max(math.prod(d.shape[1:]) * d.dtype.itemsize for d in stored.values())
            block_rows = min(max(_BLOCK_BYTES // widest, 1), _MOST_BLOCK_ROWS)
        name = f"{axis}_blocks"
        table = file.create_dataset(f"{GROUP}/{name}", (0,), "u4", maxshape=(None,), chunks=(1024,))
        table.attrs.update(units="1", long_name="running CRC-32 of each dataset after each block")
        table.attrs.update(datasets=" ".join(stored), block_rows=block_rows)
        table.attrs["latest"] = np.array(latest, dtype="u4")
        table.make_scale(name)
    Checksums(file).store()


def read_attributes(file: h5py.File) -> dict[str, Any]:
    """The root's attributes, as plain Python values."""
    attributes = file.attrs
    names = [*_ROOT_ATTRIBUTES, *(name for name in _OPTIONAL_ATTRIBUTES if name in attributes)]
    return {name: _plain(attributes[name]) for name in names}


def _table_of(dataset: layout.Dataset) -> str:
    return dataset.axes[0] if dataset.grows else _FIXED


def _of_description(name: str, stored: h5py.Dataset, attributes: Mapping[str, object]) -> int:
    words = [_plain(attributes[key]) for key in layout.DECLARED[name].attributes]
    return zlib.crc32(json.dumps([name, stored.dtype.str, stored.shape[1:], words]).encode())


def _of_rows(rows: np.ndarray, before: int) -> int:
    if not rows.size:
        return before
    if rows.dtype != object:
        return zlib.crc32(np.ascontiguousarray(rows).data, before)
    texts = rows.tolist()  # strings from the writer, bytes from HDF5
    joined = "\0".join(texts).encode() if isinstance(texts[0], str) else b"\0".join(texts)
    return zlib.crc32(joined + b"\0", before)


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
