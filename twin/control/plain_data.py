"""Plain data to bytes and back, exactly. Nothing is pickled, and nothing is imported by name."""

import json
from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

_COLLECTIONS = {kind.__name__: kind for kind in (list, tuple)}


def dumps(value: Any, classes: Iterable[type] = ()) -> bytes:
    """Encode numbers, strings, arrays, lists, tuples, dicts and the dataclasses in ``classes``.

    Raises ``TypeError`` for anything else.
    """
    return json.dumps(_encode(value, frozenset(classes))).encode()


def loads(data: bytes, classes: Iterable[type] = ()) -> Any:
    return _decode(json.loads(data), {kind.__name__: kind for kind in classes})


def _encode(value: Any, classes: frozenset[type]) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc":
        tag = "array" if isinstance(value, np.ndarray) else "scalar"
        return [tag, value.dtype.str, value.shape, b64encode(value.tobytes()).decode()]
    if kind in (list, tuple):
        return [kind.__name__, *(_encode(item, classes) for item in value)]
    if kind is dict:
        return ["dict", *(_encode(pair, classes) for pair in value.items())]
    if kind in classes:
        named = {field.name: getattr(value, field.name) for field in fields(value)}
        return [kind.__name__, _encode(named, classes)]
    raise TypeError(f"a {kind.__name__} is not plain data")


def _decode(data: Any, classes: Mapping[str, type]) -> Any:
    if not isinstance(data, list):
        return data
    tag, *content = data
    if tag in ("array", "scalar"):
        dtype, shape, text = content
        array = np.frombuffer(b64decode(text), dtype).reshape(shape).copy()
        return array if tag == "array" else array[()]
    items = [_decode(item, classes) for item in content]
    if tag == "dict":
        return dict(items)
    if tag in _COLLECTIONS:
        return _COLLECTIONS[tag](items)
    return classes[tag](**items[0])
