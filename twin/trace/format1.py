"""Traces of format 1: the datasets that they lack, and the checks that can do without checksums."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from twin.trace import layout, means, settings
from twin.units import Bools, Floats

if TYPE_CHECKING:
    from twin.trace.reader import Trace

Shapes = Mapping[str, tuple[int, ...]]

DERIVED = (*means.NAMES, "in_service", "bs_power_limit_w")

_BLOCK_CELLS = 1 << 18
_BLOCK_EVENTS = 1 << 16
_LARGEST_DB = 1e3
_LARGEST = 1e30  # of any other quantity; far more, and its square is no longer a number
_FLAGS = ("reselected", "overrun", "link_up", "designs/is_transmitter")
_COUNTS = ("switches", "solver_steps", "fronthaul_bits", "designs/steps")
_CLOCKS = ("time_s", "samples/time_s", "events/time_s")
_INDICES = {
    "samples/epoch": "epoch",
    "link_ends": "node",
    "designs/first_stream": "designs/stream",
    "designs/streams": "designs/stream",
}


def stored_names(file: h5py.File) -> set[str]:
    datasets = tuple(dataset for dataset in layout.ALWAYS if dataset.name not in DERIVED)
    datasets += layout.DESIGNS if "designs" in file else ()
    datasets += layout.CHANNELS if "channels" in file else ()
    return {dataset.name for dataset in layout.with_scales(datasets)}


def derive(trace: "Trace", name: str, epochs: range) -> np.ndarray:
    """Rows of one of ``DERIVED``, as format 2 would have stored them."""
    if name == "bs_power_limit_w":
        return np.full(len(epochs), np.inf)
    if name == "in_service":
        return _in_service(trace, epochs).astype(np.int8)
    blocks = _sample_blocks(trace, epochs)
    return means.of_epochs(name, len(epochs), blocks, trace["user_sinr_target_db"])


def _sample_blocks(trace: "Trace", epochs: range) -> Iterator[means.Samples]:
    def read(name: str, start: int, stop: int) -> Any:
        return trace.read(f"samples/{name}", start, stop)

    first, last = (
        bisect_left(range(trace.samples), epoch, key=lambda row: read("epoch", row, row + 1)[0])
        for epoch in (epochs.start, epochs.stop)
    )
    size = max(_BLOCK_CELLS // (trace.shape("user")[0] + trace.shape("target")[0] + 1), 1)
    for start in range(first, max(last, first + 1), size):
        stop = min(start + size, last)
        edges_s = np.append(read("time_s", start, stop + 1), trace.end_s)
        yield means.Samples(
            read("epoch", start, stop) - epochs.start,
            np.diff(edges_s)[: stop - start],
            partial(read, start=start, stop=stop),
        )


def _in_service(trace: "Trace", epochs: range) -> Bools:
    """The stations that work, and that working links and stations join to the CPU."""
    works = _not_failed(trace, trace.read("live_time_s", epochs.start, epochs.stop))
    ends, link_up = trace["link_ends"], trace.read("link_up", epochs.start, epochs.stop) == 1
    if not len(ends):  # an ideal fronthaul
        return works
    kinds = trace["node_kind"]
    forwards = np.ones((len(epochs), len(kinds)), dtype=bool)
    forwards[:, kinds == "bs"] = works
    reached, before = np.tile(kinds == "cpu", (len(epochs), 1)), -1
    while reached.sum() > before:
        before = int(reached.sum())
        for link, pair in enumerate(ends):
            carries = link_up[:, link] & reached[:, pair].any(axis=1)
            reached[:, pair] |= carries[:, None] & forwards[:, pair]
    return reached[:, kinds == "bs"]


def _not_failed(trace: "Trace", time_s: Floats) -> Bools:
    """[time, bs], from the event log, in which each station goes down and up in turn."""
    changes_s: dict[str, list[float]] = {station: [] for station in trace.ids("bs")}
    for start in range(0, trace.shape("events/time_s")[0], _BLOCK_EVENTS):
        kind = trace.read("events/kind", start, start + _BLOCK_EVENTS)
        if np.isin(kind, ("station_down", "station_up")).any():
            for event in trace.events(start, start + _BLOCK_EVENTS):
                if event.kind in ("station_down", "station_up"):
                    changes_s[event.subject].append(event.time_s)
    return np.column_stack(
        [np.searchsorted(each_s, time_s, "right") % 2 == 0 for each_s in changes_s.values()]
    )


def check_attributes(attributes: Mapping[str, Any]) -> None:
    settings.require_sound(attributes["scenario"])
    match attributes:
        case {
            "fingerprint": str(),
            "versions": {"isac-twin": str()},
            "planned_epochs": int(),
            "committed_rows": [int(), int(), int(), int()],
            "complete": 0 | 1,
        }:
            return
    raise OSError("an attribute of its root is of the wrong type")


def check_forms(datasets: Mapping[str, h5py.Dataset], shapes: Shapes) -> None:
    for name, stored in datasets.items():
        declared = layout.DECLARED[name]
        prefix = f"{declared.group}/" if declared.group else ""
        shape = tuple(shapes.get(axis, shapes[prefix + axis])[0] for axis in declared.axes)
        dtype = object if declared.dtype == layout.TEXT else declared.dtype
        if (shapes[name], stored.dtype) != (shape, dtype):
            raise OSError(f"{name} has another shape or type than it was written with")


def check_values(
    name: str, values: np.ndarray, shapes: Shapes, scenario: Mapping[str, Any]
) -> None:
    """Raise an ``OSError`` on values that no run writes, and that no reader is ready for."""
    if values.size and not _are_possible(layout.DECLARED[name], values, shapes, scenario):
        raise OSError(f"{name} holds impossible values")


def _are_possible(
    dataset: layout.Dataset, values: np.ndarray, shapes: Shapes, scenario: Mapping[str, Any]
) -> bool:
    name = dataset.name
    if dataset.flags or name in _FLAGS:
        codes = dataset.flags or (0, 1)
        return bool(min(codes) <= values.min() and values.max() <= max(codes))
    if name in _COUNTS:
        return bool(values.min() >= 0)
    if name in (*_CLOCKS, "samples/epoch") and not np.all(values[1:] >= values[:-1]):
        return False
    if name in _INDICES:
        length = shapes[_INDICES[name]][0] + (dataset.group == "designs")
        return bool(values.min() >= 0 and values.max() < length)
    if name in ("time_s", "samples/time_s"):
        return bool(values[0] >= 0 and values[-1] <= scenario["duration_s"])
    if dataset.units == "dB":
        return not np.any(values > _LARGEST_DB)
    return dataset.dtype != "f8" or not np.any(np.isfinite(values) & (np.abs(values) > _LARGEST))
