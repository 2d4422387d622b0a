"""Traces of format 1: what they hold, and the checks that can do without checksums."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from twin.trace import derived, layout, settings

Shapes = Mapping[str, tuple[int, ...]]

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
    datasets = tuple(dataset for dataset in layout.ALWAYS if dataset.name not in derived.NAMES)
    datasets += layout.DESIGNS if "designs" in file else ()
    datasets += layout.CHANNELS if "channels" in file else ()
    return {dataset.name for dataset in layout.with_scales(datasets)}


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
