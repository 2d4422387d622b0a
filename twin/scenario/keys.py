"""Dotted keys: walking the schema and its values, and assigning by name."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from os import PathLike, fspath
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from twin.errors import InputError
from twin.formats.options import FileOptions


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as ``{dotted key: value}``. Lists and empty tables are values."""
    flat = {}
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def override(settings: dict[str, Any], model: type[BaseModel], key: str, value: Any) -> None:
    """Set a dotted key in nested tables and lists.

    None takes the key back to its default. A table given for a section changes only its own keys.
    """
    field = dict(declared_keys(model)).get(re.sub(r"\.\d+\.", ".", key))
    if field and table_type(field.annotation) and isinstance(value, Mapping):
        for name, entry in value.items():
            override(settings, model, f"{key}.{name}", entry)
        return
    *tables, last = key.split(".")
    holder: Any = settings
    for name in tables:
        if isinstance(holder, list):
            holder = holder[_list_index(holder, name, key)]
        else:
            if not isinstance(holder.get(name), dict | list):
                holder[name] = {}
            holder = holder[name]
        if not isinstance(holder, dict | list):
            raise InputError(f"{key}: entry {name} of that list is one value, with no keys in it.")
    if isinstance(holder, list):
        holder[_list_index(holder, last, key)] = plain(value)
    elif value is None and field:
        holder.pop(last, None)
    else:
        holder[last] = plain(value)


def _list_index(entries: list[Any], name: str, key: str) -> int:
    if not name.isdecimal() or int(name) >= len(entries):
        raise InputError(
            f"{key}: '{name}' is not a place in that list, which has {len(entries)} entries,"
            " numbered from 0."
        )
    return int(name)


def plain(value: Any) -> Any:
    """A copy in the types that TOML has. A section gives only the keys that were set in it."""
    if isinstance(value, BaseModel):
        return {key: plain(entry) for key, entry in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def table_type(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds one or a list of, if any."""
    for inner in get_args(annotation):
        if found := table_type(inner):
            return found
    is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return annotation if is_section else None


def reader_options(section: type[BaseModel]) -> type[BaseModel] | None:
    """The base class, if any, that brings a section the keys on how its ``file`` is read."""
    bases = (base for base in section.__mro__ if issubclass(base, FileOptions))
    return next((base for base in bases if base.__module__ == FileOptions.__module__), None)


@cache
def declared_keys(model: type[BaseModel], prefix: str = "") -> tuple[tuple[str, FieldInfo], ...]:
    """Every dotted key of the schema, tables included."""
    keys = []
    for name, field in model.model_fields.items():
        keys.append((prefix + name, field))
        if inner := table_type(field.annotation):
            keys += declared_keys(inner, f"{prefix}{name}.")
    return tuple(keys)


def sections(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, BaseModel]]:
    """A section and all those within it, each with the prefix of its keys."""
    yield prefix, section
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from sections(value, f"{prefix}{name}.")
        elif isinstance(value, list | tuple):
            for index, entry in enumerate(value):
                if isinstance(entry, BaseModel):
                    yield from sections(entry, f"{prefix}{name}.{index}.")
