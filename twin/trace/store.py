"""The datasets of a trace as of one commit, checked as they are read."""

import json
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from twin.trace import checksums, format1, layout, settings
from twin.trace.heap import GuardedView
from twin.trace.opening import open_checked


class Store:
    """Damage raises whatever h5py or a check raises: call this within ``reporting_damage``.

    Attributes:
        attributes: The root's, with the JSON among them decoded.
        rows: The committed length of each growing axis.
        shapes: Of the datasets that the file holds, by name.
    """

    def __init__(self, view: GuardedView, path: Path) -> None:
        self._view = view
        with ExitStack() as stack:
            file = stack.enter_context(open_checked(view, "r", path))
            # These first, so that whatever is read later is at least as new: rows are only added.
            self.attributes = checksums.read_attributes(file)
            self._checksums = None
            if self.attributes["format_version"] > 1 or checksums.GROUP in file:
                self._checksums = checksums.Checksums(file)
                self._checksums.verify_root(self.attributes)
            for name in ("scenario", "versions"):
                self.attributes[name] = json.loads(self.attributes[name])
            if self._checksums is None:
                format1.check_attributes(self.attributes)
            self.attributes["scenario"] = settings.with_defaults(self.attributes["scenario"])
            counts = self.attributes["committed_rows"]
            self.rows = dict(zip(layout.GROWING_AXES, counts, strict=False))
            names = self._checksums.names if self._checksums else format1.stored_names(file)
            self._datasets = {name: file[name] for name in layout.DECLARED if name in names}
            self.shapes = {name: self._shape(name, kept) for name, kept in self._datasets.items()}
            if self._checksums is None:
                format1.check_forms(self._datasets, self.shapes)
            self.close = stack.pop_all().close

    def read(self, name: str, rows: range) -> np.ndarray:
        """Rows that are committed. Text comes as Python strings."""
        stored, is_text = self._datasets[name], layout.DECLARED[name].dtype == layout.TEXT
        if self._checksums:
            values = self._checksums.read(name, stored, rows, self.shapes[name][0])
        else:
            if is_text and rows:
                self._view.check_lengths(stored, rows)
            values = stored[rows.start : rows.stop]
            format1.check_values(name, values, self.shapes, self.attributes["scenario"])
        if is_text:
            return np.array([text.decode() for text in values.tolist()], dtype=object)
        return values

    def _shape(self, name: str, stored: h5py.Dataset) -> tuple[int, ...]:
        length, *rest = stored.shape
        committed = self.rows.get(layout.DECLARED[name].axes[0], length)
        if not 0 <= committed <= length:
            raise OSError(f"{name} has lost rows")
        return committed, *rest
