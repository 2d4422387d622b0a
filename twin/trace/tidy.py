"""A trace as tidy tables: one row for each entity at each step, one column per quantity."""

import csv
import io
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations_with_replacement
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from twin.errors import InputError, option, suggest
from twin.trace import layout
from twin.trace.spreadsheet import safe_cell
from twin.trace.store import rows_between
from twin.units import Ints

if TYPE_CHECKING:
    from pandas import DataFrame

_NETWORK = "network"  # the entity of the values that a step has only one of
_TABLES = {
    "epochs": layout.MEANS + layout.PER_EPOCH + layout.VELOCITIES + layout.ENERGY,
    "samples": layout.SAMPLES + layout.DETECTOR,
    "events": layout.EVENTS,
    "tracks": layout.TRACKS,
    "detections": layout.DETECTIONS + layout.DETECTED_VELOCITY,
}
_KINDS = (_NETWORK, "user", "target", "bs", "link", "track")
_WITH_ENTITIES = ("epochs", "samples")
_NOT_MEASURED = ("time_s", "channel_check", "samples/time_s", "samples/epoch")
_BLOCK_CELLS = 200_000
_MOST_FRAME_CELLS = 200_000_000


class _TidyColumn(NamedTuple):
    name: str
    entity: str
    dataset: str
    part: tuple[Any, ...] = ()  # along the dataset's last axes


class _Datasets(Protocol):
    """What a table needs of a trace."""

    path: Path
    end_s: float

    def __contains__(self, name: object) -> bool: ...

    def shape(self, name: str) -> tuple[int, ...]: ...

    def read(self, name: str, start: int | None = None, stop: int | None = None) -> np.ndarray: ...


class TidyTable:
    """One of a trace's tables, of every kind of entity or of one."""

    def __init__(self, trace: _Datasets, name: str, entity: str | None = None) -> None:
        if not isinstance(name, str) or name not in _TABLES:
            raise InputError(f"There is no table {name!r}. {suggest(str(name), _TABLES)}")
        self._trace, self._name = trace, name
        self.steps = trace.shape(_TABLES[name][0].name)[0]
        held = (dataset for dataset in _TABLES[name] if dataset.name in trace)
        columns = [column for dataset in held for column in _columns(dataset)]
        kinds = sorted({column.entity for column in columns}, key=_KINDS.index)
        if entity is not None and (name not in _WITH_ENTITIES or entity not in kinds):
            hint = suggest(str(entity), kinds) if name in _WITH_ENTITIES else "Name no entity."
            raise InputError(f"The table of {name} has no rows of {entity}. {hint}")
        self._columns = [column for column in columns if entity in (None, column.entity)]
        self._sizes = {
            kind: 1 if kind == _NETWORK else trace.shape(kind)[0]
            for kind in (kinds if entity is None else [entity])
        }
        who = ("entity", "id") if name in _WITH_ENTITIES else ()
        quantities = (column.name for column in self._columns)
        self.names = list(dict.fromkeys([*self._when(range(0)), *who, *quantities]))
        self._cells_a_step = sum(self._sizes.values()) * len(self.names)

    def frame(self, start: int | None = None, stop: int | None = None) -> "DataFrame":
        import pandas as pd

        steps = rows_between(start, stop, self.steps)
        if len(steps) * self._cells_a_step > _MOST_FRAME_CELLS:
            most = _MOST_FRAME_CELLS // self._cells_a_step
            raise InputError(
                f"{self._trace.path}: this table would have over {_MOST_FRAME_CELLS:,} cells. Take"
                f" part of it, as with {option('stop', most)} or one entity, or use `twin export`."
            )
        parts = [pd.DataFrame(columns, index=at) for at, columns in self._rows(steps)]
        frame = pd.concat([part for part in parts if len(part)] or parts[:1])
        return frame.sort_index(kind="stable").reindex(columns=self.names).reset_index(drop=True)

    def csv_blocks(self) -> Iterator[tuple[int, str]]:
        """The heading and then the rows as CSV, in blocks, each with the steps that it covers."""
        yield 0, ",".join(self.names) + "\n"
        size = max(_BLOCK_CELLS // max(self._cells_a_step, 1), 1)
        for start in range(0, self.steps, size):
            steps = range(start, min(start + size, self.steps))
            lines: list[list[str]] = [[] for _ in steps]
            for at, columns in self._rows(steps):
                cells = [_text(columns[n]) if n in columns else [""] * len(at) for n in self.names]
                for step, *row in zip(at.tolist(), *cells, strict=True):
                    lines[step].append(",".join(row) + "\n")
            yield len(steps), "".join(map("".join, lines))

    def _rows(self, steps: range) -> Iterator[tuple[Ints, dict[str, np.ndarray]]]:
        """For each kind of entity: the step of each of its rows, and the columns that it fills."""
        when = self._when(steps)
        for kind, size in self._sizes.items():
            values = self._values(kind, steps)
            present = np.ones((len(steps), size), dtype=bool)
            if kind in ("user", "target", "track"):
                measured = [array for array in values.values() if array.dtype.kind == "f"]
                present &= ~np.isnan(measured).all(axis=0)
            at, index = np.nonzero(present)
            columns = {name: column[at] for name, column in when.items()}
            if self._name in _WITH_ENTITIES:
                ids = np.array([""], dtype=object) if kind == _NETWORK else self._trace.read(kind)
                columns |= {"entity": np.full(len(at), kind, dtype=object), "id": ids[index]}
            yield at, columns | {name: array[present] for name, array in values.items()}

    def _values(self, kind: str, steps: range) -> dict[str, np.ndarray]:
        """[step, entity], for each column of a kind of entity."""
        columns = [column for column in self._columns if column.entity == kind]
        read = {
            name: self._trace.read(name, steps.start, steps.stop)
            for name in {column.dataset for column in columns}
        }
        if "status" in read:
            read["status"] = np.array(layout.STATUSES, dtype=object)[read["status"]]
        values = {column.name: read[column.dataset][..., *column.part] for column in columns}
        return {name: each[:, None] if kind == _NETWORK else each for name, each in values.items()}

    def _when(self, steps: range) -> dict[str, np.ndarray]:
        """The columns that all rows of a step share."""
        trace, start, stop = self._trace, steps.start, steps.stop
        if self._name in ("epochs", "tracks"):
            return {"epoch": np.arange(start, stop), "time_s": trace.read("time_s", start, stop)}
        if self._name != "samples":
            return {}
        edges_s = np.append(trace.read("samples/time_s", start, stop + 1), trace.end_s)
        return {
            "sample": np.arange(start, stop),
            "epoch": trace.read("samples/epoch", start, stop),
            "time_s": edges_s[: len(steps)],
            "duration_s": np.diff(edges_s)[: len(steps)].round(9),
        }


def _columns(dataset: layout.Dataset) -> list[_TidyColumn]:
    if dataset.name in _NOT_MEASURED:
        return []
    name, axes = dataset.name.rpartition("/")[2].removeprefix("track_"), list(dataset.axes[1:])
    entity = axes.pop(0) if axes and axes[0] in _KINDS else _NETWORK
    if not axes:
        return [_TidyColumn(name, entity, dataset.name)]
    quantity, unit = re.split("_(?=m2_s2$|mps$|bps$|m2$|m$)", name)
    if quantity.endswith("velocity"):  # and velocity_x_mps
        quantity = "velocity"
    if quantity.endswith("position"):  # all entities share x_m, live_x_m and so on
        quantity = "live" if name.startswith("live_") else ""
    labels, columns = layout.LABELS[axes[0]], []
    for part in combinations_with_replacement(range(len(labels)), len(axes)):  # a triangle
        words = quantity, "".join(labels[index] for index in part), unit
        columns.append(_TidyColumn("_".join(filter(None, words)), entity, dataset.name, part))
    return columns


def _text(values: np.ndarray) -> list[str]:
    """Numbers in full, and NaN as an empty cell."""
    if values.dtype == object:
        return list(map(_cell, values.tolist()))
    return ["" if math.isnan(value) else str(value) for value in values.tolist()]


@lru_cache(maxsize=4096)
def _cell(text: str) -> str:
    """Users' text, quoted where CSV needs it."""
    line = io.StringIO()
    csv.writer(line).writerow([safe_cell(text), ""])
    return line.getvalue().removesuffix(",\r\n")
