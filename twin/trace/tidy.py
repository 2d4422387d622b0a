"""A trace as tidy CSV: one row for each entity at each epoch or sample, one column per quantity."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from twin.trace import layout
from twin.trace.reader import Event, Trace
from twin.trace.spreadsheet import safe_cell

_BLOCK_CELLS = 200_000
_NETWORK = "network"  # the entity of the values that an epoch has only one of
_NOT_MEASURED = ("time_s", "channel_check", "samples/time_s", "samples/epoch")


@dataclass(frozen=True)
class _Column:
    name: str
    entity: str
    dataset: layout.Dataset
    part: int | None = None  # along the dataset's third axis


class Table:
    """The ``epochs``, ``samples`` or ``events`` of a trace, of every kind of entity or of one."""

    def __init__(self, trace: Trace, name: str, entity: str | None = None) -> None:
        self._trace, self._name = trace, name
        datasets = {"epochs": layout.PER_EPOCH, "samples": layout.SAMPLES, "events": ()}[name]
        self._columns = [c for d in datasets for c in _columns(d) if entity in (None, c.entity)]
        self._quantities = list(dict.fromkeys(column.name for column in self._columns))
        self._ids = {
            kind: [""] if kind == _NETWORK else [_cell(id_) for id_ in trace.ids(kind)]
            for kind in dict.fromkeys(column.entity for column in self._columns)
        }
        self.steps = trace.shape("time_s" if name == "epochs" else f"{name}/time_s")[0]

    @property
    def entities(self) -> list[str]:
        return list(self._ids)

    @property
    def heading(self) -> str:
        if self._name == "events":
            return ",".join(Event._fields) + "\n"
        return ",".join([*self._when(0, 0), "entity", "id", *self._quantities]) + "\n"

    def blocks(self) -> Iterator[tuple[int, str]]:
        """The rows, a block at a time, each with the number of steps that it covers."""
        width = sum(map(len, self._ids.values())) * len(self._quantities)
        size = max(_BLOCK_CELLS // max(width, 20), 1)
        lines = self._event_lines if self._name == "events" else self._entity_lines
        for start in range(0, self.steps, size):
            stop = min(start + size, self.steps)
            yield stop - start, "".join(lines(start, stop))

    def _event_lines(self, start: int, stop: int) -> Iterator[str]:
        for time_s, *words in self._trace.events(start, stop):
            yield ",".join([repr(time_s), *map(_cell, words)]) + "\n"

    def _entity_lines(self, start: int, stop: int) -> Iterator[str]:
        shared = map(_text, self._when(start, stop).values())
        when = [",".join(cells) for cells in zip(*shared, strict=True)]
        rows: list[list[str]] = [[] for _ in when]
        for entity in self._ids:
            for step, row in self._rows_of(entity, start, stop):
                rows[step].append(f"{when[step]},{entity},{row}\n")
        return map("".join, rows)

    def _rows_of(self, entity: str, start: int, stop: int) -> Iterator[tuple[int, str]]:
        """The step within the block and the cells from ``id`` on, for the entities present."""
        columns = [column for column in self._columns if column.entity == entity]
        values = {column.name: self._values(column, start, stop) for column in columns}
        present = np.ones((stop - start, len(self._ids[entity])), dtype=bool)
        if entity in ("user", "target"):
            measured = [array for array in values.values() if array.dtype.kind == "f"]
            present &= ~np.isnan(measured).all(axis=0)
        steps, indices = np.nonzero(present)
        cells = [[self._ids[entity][index] for index in indices.tolist()]]
        for name in self._quantities:
            cells.append(_text(values[name][present]) if name in values else [""] * len(steps))
        return zip(steps.tolist(), map(",".join, zip(*cells, strict=True)), strict=True)

    def _values(self, column: _Column, start: int, stop: int) -> np.ndarray:
        """[step, entity]"""
        values = self._trace.read(column.dataset.name, start, stop)
        if column.name == "status":
            values = np.array(layout.STATUSES)[values]
        if column.entity == _NETWORK:
            return values[:, None]
        return values if column.part is None else values[:, :, column.part]

    def _when(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """The columns that all rows of a step share."""
        trace = self._trace
        if self._name == "epochs":
            return {"epoch": np.arange(start, stop), "time_s": trace.read("time_s", start, stop)}
        edges_s = np.append(trace.read("samples/time_s", start, stop + 1), trace.end_s)
        return {
            "sample": np.arange(start, stop),
            "epoch": trace.read("samples/epoch", start, stop),
            "time_s": edges_s[: stop - start],
            "duration_s": np.diff(edges_s)[: stop - start].round(9),
        }


def _columns(dataset: layout.Dataset) -> list[_Column]:
    if dataset.name in _NOT_MEASURED:
        return []
    name = dataset.name.rpartition("/")[2]
    entity = dataset.axes[1] if len(dataset.axes) > 1 else _NETWORK
    if len(dataset.axes) < 3:
        return [_Column(name, entity, dataset)]
    if dataset.axes[2] == "xyz":  # users and targets share x_m, live_x_m and so on
        prefix = "live_" if name.startswith("live_") else ""
        names = [f"{prefix}{label}_m" for label in layout.LABELS["xyz"]]
    else:
        quantity, _, unit = name.rpartition("_")
        names = [f"{quantity}_{label}_{unit}" for label in layout.LABELS[dataset.axes[2]]]
    return [_Column(name, entity, dataset, part) for part, name in enumerate(names)]


def _text(values: np.ndarray) -> list[str]:
    """Numbers in full, and NaN as an empty cell."""
    return ["" if text == "nan" else text for text in map(str, values.tolist())]


def _cell(text: str) -> str:
    """Users' text, quoted where CSV needs it."""
    line = io.StringIO()
    csv.writer(line).writerow([safe_cell(text), ""])
    return line.getvalue().removesuffix(",\r\n")
