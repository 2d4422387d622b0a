"""What a trace holds from its first moment: the scenario, the ids and the empty datasets."""

import json
import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from twin.trace import layout
from twin.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "simpy", "networkx", "h5py", "cvxpy", "ecos", "clarabel")
_CHUNK_BYTES = 1 << 14


@dataclass(frozen=True, eq=False)
class Header:
    """What is known of a run before it starts.

    Attributes:
        scenario: The resolved scenario.
        fingerprint: Of the settings and input files. A run resumes only with the same one.
        epochs: How many the whole run has.
        antennas: Per station.
        ids: For each of ``layout.ENTITY_AXES``. An axis that is left out is empty.
        static: For each of ``layout.STATIC``. One with no entries may be left out.
        with_designs: Whether to keep beams and filters.
        with_channels: Whether to keep the channels, where they could not be rebuilt.
    """

    scenario: Mapping[str, Any]
    fingerprint: str
    epochs: int
    antennas: int
    ids: Mapping[str, Sequence[str]]
    static: Mapping[str, ArrayLike]
    with_designs: bool = False
    with_channels: bool = False

    @property
    def datasets(self) -> tuple[layout.Dataset, ...]:
        designs = layout.DESIGNS if self.with_designs else ()
        channels = layout.CHANNELS if self.with_channels else ()
        return layout.with_scales(layout.ALWAYS + designs + channels)

    def labels(self, axis: str) -> Sequence[str] | range:
        """What the scale of ``axis`` holds at first."""
        axis = axis.removeprefix("from_")
        if axis == "antenna":
            return range(self.antennas)
        return layout.LABELS.get(axis) or self.ids.get(axis, ())


def lay_out(file: h5py.File, header: Header) -> None:
    """Fill a new file with all that a trace of no epochs holds."""
    file.attrs.update(
        format=layout.FORMAT,
        format_version=layout.FORMAT_VERSION,
        scenario=json.dumps(header.scenario),
        fingerprint=header.fingerprint,
        versions=json.dumps(_versions()),
        planned_epochs=header.epochs,
        committed_rows=np.zeros(len(layout.GROWING_AXES), dtype="i8"),
        complete=np.int8(0),
    )
    for dataset in header.datasets:
        stored = _create(file, dataset, header)
        stored.attrs.update(units=dataset.units, long_name=dataset.long_name)
        if dataset.flags:
            stored.attrs["flag_values"] = np.array(list(dataset.flags), dtype=dataset.dtype)
            stored.attrs["flag_meanings"] = " ".join(dataset.flags.values())
        if dataset.is_scale:
            stored.make_scale(dataset.axes[0])
        else:
            for dimension, axis in zip(stored.dims, dataset.axes, strict=True):
                dimension.attach_scale(stored.parent[axis])
    checkpoint = file.create_dataset(
        layout.CHECKPOINT, (0,), "u1", maxshape=(None,), chunks=(_CHUNK_BYTES,)
    )
    checkpoint.attrs.update(units="1", long_name="state that the run resumes from")
    checkpoint.make_scale("checkpoint")


def _create(file: h5py.File, dataset: layout.Dataset, header: Header) -> h5py.Dataset:
    shape = tuple(len(header.labels(axis)) for axis in dataset.axes)
    dtype = h5py.string_dtype() if dataset.dtype == layout.TEXT else np.dtype(dataset.dtype)
    if dataset.grows:
        row = tuple(max(size, 1) for size in shape[1:])
        rows = min(_CHUNK_BYTES // (math.prod(row) * dtype.itemsize), header.epochs)
        limits = (None, *(size or None for size in shape[1:]))  # a chunk cannot have a side of 0
        chunks = (max(rows, 1), *row)
        return file.create_dataset(dataset.name, shape, dtype, maxshape=limits, chunks=chunks)
    stored = file.create_dataset(dataset.name, shape, dtype)
    if stored.size:
        values = header.labels(dataset.axes[0]) if dataset.is_scale else header.static[dataset.name]
        if dataset.dtype == layout.TEXT:
            values = [storable(text) for text in np.array(values, dtype=object)]
        stored[...] = np.array(values, dtype=dtype)
    return stored


def storable(text: str) -> str:
    """``text`` with the two things that HDF5's strings cannot hold spelt out."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def _versions() -> dict[str, str]:
    versions = {"isac-twin": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        for installed in metadata.distributions(name=library):
            versions.setdefault(library, installed.version)
    return versions | {"hdf5": h5py.version.hdf5_version}
