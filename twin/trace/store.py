"""The datasets of a trace as of one commit, checked as they are read."""

import json

import h5py
import numpy as np

from twin.errors import require_type
from twin.trace import checksums, layout
from twin.trace.settings import as_run


class Store:
    """Damage raises whatever h5py or a check raises: use this within ``reporting_damage``.

    Attributes:
        attributes: The root's, with the JSON among them decoded.
        rows: The committed length of each growing axis.
        stored: The file's datasets, by name.
        shapes: Of all that can be read, by name.
        size_bytes: Of the stored values once they are read, which may be more than the file's.
    """

    def __init__(self, file: h5py.File) -> None:
        # These first, so that whatever is read later is at least as new: rows are only added.
        self.attributes = checksums.read_attributes(file)
        names = self._check_root(file)
        self.attributes["versions"] = json.loads(self.attributes["versions"])
        self.attributes["scenario"] = as_run(json.loads(self.attributes["scenario"]))
        self.rows = dict(zip(layout.GROWING_AXES, self.attributes["committed_rows"], strict=False))
        self.stored = {name: file[name] for name in layout.DECLARED if name in names}
        self.shapes = {name: self._committed_shape(name) for name in self.stored}
        self.size_bytes = sum(dataset.nbytes for dataset in self.stored.values())

    def read(self, name: str, start: int | None = None, stop: int | None = None) -> np.ndarray:
        """A slice of the rows that are committed. Text comes as Python strings."""
        values = self._checked_rows(name, rows_between(start, stop, self.shapes[name][0]))
        if layout.DECLARED[name].dtype == layout.TEXT:
            return np.array([text.decode() for text in values.tolist()], dtype=object)
        return values

    def _check_root(self, file: h5py.File) -> set[str]:
        """Returns the names of the datasets that the run wrote."""
        self._checksums = checksums.Checksums(file)
        self._checksums.verify_root(self.attributes)
        return self._checksums.names

    def _checked_rows(self, name: str, rows: range) -> np.ndarray:
        return self._checksums.read(name, self.stored[name], rows, self.shapes[name][0])

    def _committed_shape(self, name: str) -> tuple[int, ...]:
        length, *rest = self.stored[name].shape
        committed = self.rows.get(layout.DECLARED[name].axes[0], length)
        if not 0 <= committed <= length:
            raise OSError(f"{name} has lost rows")
        return committed, *rest


def rows_between(start: int | None, stop: int | None, length: int) -> range:
    """The rows that the slice ``start:stop`` takes of ``length``."""
    for name, bound in (("start", start), ("stop", stop)):
        require_type(name, bound, (int, np.integer, type(None)), "a row's number")
    rows = range(length)[start:stop]
    return range(rows.start, max(rows.start, rows.stop))
