"""What a trace holds from its first moment: the scenario, the ids and the empty datasets."""

import json
import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from twin.formats.footprints import Footprints
from twin.trace import checksums, layout, replay, tiles
from twin.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "simpy", "networkx", "h5py", "cvxpy", "ecos", "clarabel")
# Each commit writes every dataset's last chunk anew, so chunks are small.
_CHUNK_BYTES = 1 << 14
_MOST_CHUNK_ROWS = 512
_TEXT = h5py.string_dtype()
_TEXT_TYPE = h5py.h5t.py_create(_TEXT, logical=True)
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)


@dataclass(frozen=True, eq=False)
class Header:
    """What is known of a run before it starts.

    Attributes:
        scenario: The resolved scenario.
        fingerprint: Of the settings and input files. A run resumes only with the same one.
        epochs: How many the whole run has.
        antennas: Per station.
        ids: For each of ``layout.ENTITY_AXES`` and ``scatterer``. One that is left out is empty.
        static: For each of ``layout.STATIC``. One with no entries may be left out, and so may
            ``bs_power_limit_w`` if no station has a limit.
        with_detector: Whether to keep what a non-coherent detector makes of each sample.
        with_designs: Whether to keep beams and filters.
        with_channels: Whether to keep the channels, where they could not be rebuilt.
        with_looks: Whether to keep what a waveform's samples are made from. It needs the designs.
        buildings: Those of the world, if it has any.
        track_slots: The most tracks that the CPU holds at once; 0 if it tracks nothing.
        inputs: For each input file, by its key, what was taken from it.
        passing: The axes of entities of whom most are absent at any one time.
    """

    scenario: Mapping[str, Any]
    fingerprint: str
    epochs: int
    antennas: int
    ids: Mapping[str, Sequence[str]]
    static: Mapping[str, ArrayLike]
    with_detector: bool = False
    with_designs: bool = False
    with_channels: bool = False
    buildings: Footprints | None = None
    track_slots: int = 0
    inputs: Mapping[str, str] = field(default_factory=dict)
    passing: Sequence[str] = ()
    with_looks: bool = False

    @cached_property
    def datasets(self) -> tuple[layout.Dataset, ...]:
        return layout.with_scales(
            layout.ALWAYS
            + (layout.DETECTOR if self.with_detector else ())
            + layout.SINCE_FORMAT_3
            + (layout.DESIGNS if self.with_designs else ())
            + (layout.CHANNELS if self.with_channels else ())
            + (layout.TRACKS + layout.DETECTIONS if self.track_slots else ())
            + (layout.DETECTED_VELOCITY if self.track_slots and self.with_looks else ())
            + (layout.LOOKS if self.with_looks else ())
            + (layout.BUILDINGS if self.buildings is not None else ())
        )

    @cached_property
    def fixed(self) -> dict[str, ArrayLike]:
        """The values of the datasets that do not grow, scales aside."""
        no_limits = {"bs_power_limit_w": np.full(len(self.labels("bs")), np.inf)}
        outlines = {} if self.buildings is None else replay.building_arrays(self.buildings)
        return {**no_limits, **self.static, **outlines}

    def tiled_axis(self, dataset: layout.Dataset) -> int | None:
        """The axis along which a dataset is stored in tiles, if it is."""
        tiled = [name for name in self.passing if len(self.labels(name)) > tiles.COLUMNS]
        places = (place for place, axis in enumerate(dataset.axes) if axis in tiled)
        return next(places, None) if dataset.grows else None

    def labels(self, axis: str) -> Sequence[str] | range:
        """What the scale of ``axis`` holds at first."""
        axis = axis.removeprefix("from_")
        counts = {"antenna": self.antennas, "track": self.track_slots}
        for dataset in layout.BUILDINGS:
            if dataset.axes[0] == axis:
                counts[axis] = np.shape(self.fixed[dataset.name])[0]
        if axis in counts:
            return range(counts[axis])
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
    if header.inputs:
        file.attrs["input_summaries"] = json.dumps(header.inputs)
    created = {}
    for dataset in header.datasets:
        stored = created[dataset.name] = _create(file, dataset, header)
        for name, value in dataset.attributes.items():
            _describe(stored, name, value)
        if dataset.is_scale:
            stored.make_scale(dataset.axes[0])
        else:
            for dimension, axis in enumerate(dataset.axes):
                scale = created[f"{dataset.group}/{axis}".removeprefix("/")]
                h5py.h5ds.attach_scale(stored.id, scale.id, dimension)
    checkpoint = file.create_dataset(
        layout.CHECKPOINT, (0,), "u1", maxshape=(None,), chunks=(_CHUNK_BYTES,)
    )
    checkpoint.attrs.update(units="1", long_name="state that the run resumes from")
    checkpoint.attrs["crc32"] = np.uint32(0)
    checkpoint.make_scale("checkpoint")
    checksums.seal(file, created)


def _describe(stored: h5py.Dataset, name: str, value: str | np.ndarray) -> None:
    """Text goes by h5py's low-level calls, which take a third of the time of ``attrs``."""
    if isinstance(value, str):
        attribute = h5py.h5a.create(stored.id, name.encode(), _TEXT_TYPE, _SCALAR)
        attribute.write(np.array(value, dtype=_TEXT))
    else:
        stored.attrs[name] = value


def _create(file: h5py.File, dataset: layout.Dataset, header: Header) -> h5py.Dataset:
    shape = tuple(len(header.labels(axis)) for axis in dataset.axes)
    dtype = _TEXT if dataset.dtype == layout.TEXT else np.dtype(dataset.dtype)
    row = [max(size, 1) for size in shape[1:]]  # a chunk cannot have a side of 0
    most_rows, limits, fill = _MOST_CHUNK_ROWS, [size or None for size in shape], None
    if axis := header.tiled_axis(dataset):
        most_rows, row[axis - 1], fill = tiles.ROWS, tiles.COLUMNS, tiles.absent(dataset)
        limits[axis] = None  # with two open axes, HDF5's index lists only the chunks that exist
    rows = min(_CHUNK_BYTES // (math.prod(row) * dtype.itemsize), most_rows)
    # HDF5's own checksum on each chunk, which other tools verify too. Text takes it only if it is
    # marked optional.
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_filter(h5py.h5z.FILTER_FLETCHER32, h5py.h5z.FLAG_OPTIONAL)
    stored = file.create_dataset(
        dataset.name,
        shape,
        dtype,
        maxshape=tuple(limits),
        fillvalue=fill,
        chunks=(max(min(rows, shape[0] or header.epochs), 1), *row),
        dcpl=properties,
    )
    if stored.size:
        values = header.labels(dataset.axes[0]) if dataset.is_scale else header.fixed[dataset.name]
        if dataset.dtype == layout.TEXT:
            values = [storable(text) for text in np.array(values, dtype=object)]
        stored[...] = np.array(values, dtype=dtype)
    return stored


def storable(text: str) -> str:
    """``text`` with the two things that HDF5's strings cannot hold spelt out."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


@cache
def _versions() -> dict[str, str]:
    versions = {"isac-twin": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        for installed in metadata.distributions(name=library):
            versions.setdefault(library, installed.version)
    return versions | {"hdf5": h5py.version.hdf5_version}
