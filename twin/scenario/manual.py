"""Writes docs/scenario.md from the schema: ``python -m twin.scenario.manual``."""

import inspect
import json
from collections.abc import Iterator, Sequence
from typing import Any, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from twin.formats.options import (
    BuildingOptions,
    Crop,
    SiteOptions,
    TopologyOptions,
    TrajectoryOptions,
)
from twin.scenario import entities
from twin.scenario.descriptions import allowed_values, number
from twin.scenario.keys import plain, reader_options, table_type
from twin.scenario.loading import MAX_FILE_BYTES
from twin.scenario.schema import Scenario

_INTRODUCTION = f"""\
# Scenario reference

<!-- Generated from the schema: python -m twin.scenario.manual > docs/scenario.md -->

A scenario is a TOML file with the settings of a run. Every key has a default, so you write only
what you want to change, and an empty file is the paper's network with no delays. A key's name ends
in its unit, and positions are metres east, north and up. The [glossary](glossary.md) explains the
terms.

| Command | Does |
|---|---|
| `twin init` | Writes a commented `scenario.toml` to start from |
| `twin init NAME` | Copies a shipped scenario with its data; `twin init --help` lists them |
| `twin check SCENARIO` | Validates a scenario, with its input files and plug-ins |

- **To change a key for one run**, add `--set users.count=4` to the command, or call
  `twin.load_scenario(file, overrides={{"users.count": 4}})`. A number picks an entry of a list, as
  in `targets.listed.0.speed_mps`. An empty value, or `None`, restores the default.
- **File names** are relative to the scenario file. One that you give with `--set` or as an override
  is also looked for in the working directory.
- **A plug-in** is named as `module:callable`, and its module may lie beside the scenario. From
  Python, pass the function itself as an override. Running or checking a scenario runs that code.
- **A mistake** is refused with its line and the nearest valid name. A key that has no effect under
  your other settings gets a warning.
- **Limits.** A run may have {entities.MAX_NETWORK_ANTENNAS:,} antennas in all, on up to
  {entities.MAX_STATIONS:,} stations: {entities.MAX_STATIONS_BY_KNOWLEDGE["positions"]:,} if
  `sensing.knowledge` is `positions`, and {entities.MAX_STATIONS_BY_KNOWLEDGE["tracks"]} if it is
  `tracks`. The targets, times the square of the stations, may come to
  {entities.MAX_TARGET_PATHS / 1e6:g} million. A run may have
  {entities.MAX_USERS} users and {entities.MAX_TARGETS} targets at once, and
  {entities.MAX_IDS:,} of each in all. A scenario file may have {MAX_FILE_BYTES / 1e6:g} MB, and
  input files have [their own limits](inputs.md#limits).

## Top level
"""
_FILE_KEYS = """\
## Keys for reading a file

These keys stand in the same section as `file`, and say how it is read. Most files need none of
them; [inputs.md](inputs.md) says when you do. `[base_stations]` reads sites, `[fronthaul]` reads a
topology, and `[users]`, `[targets]` and `[clutter]` read trajectories.
"""
_FILE_KINDS: dict[str, type[BaseModel]] = {
    "sites": SiteOptions,
    "trajectories": TrajectoryOptions,
    "buildings": BuildingOptions,
    "topology": TopologyOptions,
}
_COLUMNS = ("Key", "Default", "Takes", "Meaning")


def manual() -> str:
    return "\n".join([_INTRODUCTION, *_describe(Scenario, "", {}), *_file_keys()])


def _describe(section: type[BaseModel], prefix: str, told: dict[type, str]) -> Iterator[str]:
    """A section's purpose and keys, then the sections within it. Each type is told once."""
    yield inspect.cleandoc(section.__doc__ or "") + "\n"
    reader = reader_options(section)
    of_reader = reader.model_fields if reader else {}
    own = {name: field for name, field in section.model_fields.items() if name not in of_reader}
    yield _table(_COLUMNS, _rows(section, own))
    if reader:
        yield "With `file`, see also the [keys for reading a file](#keys-for-reading-a-file).\n"

    for name, field in own.items():
        if (inner := table_type(field.annotation)) is None:
            continue
        is_list = get_origin(field.annotation) in (tuple, list)
        header = f"`[[{prefix}{name}]]`" if is_list else f"`[{prefix}{name}]`"
        yield f"{'###' if prefix else '##'} {header}\n"
        if inner in told:
            yield f"The same keys as {told[inner]}.\n"
        else:
            told[inner] = header
            yield from _describe(inner, f"{prefix}{name}.", told)


def _file_keys() -> Iterator[str]:
    """One table for all kinds of file, in which a key that several share has one row."""
    kinds: dict[tuple[str, ...], list[str]] = {}
    for kind, reader in _FILE_KINDS.items():
        for row in _rows(reader, reader.model_fields):
            kinds.setdefault(row, []).append(kind)
    rows = [
        (key, "all" if len(names) == len(_FILE_KINDS) else ", ".join(names), *rest)
        for (key, *rest), names in kinds.items()
    ]
    yield _FILE_KEYS
    yield _table((_COLUMNS[0], "For", *_COLUMNS[1:]), rows)
    yield "### `crop`\n"
    yield from _describe(Crop, "crop.", {})


def _rows(section: type[BaseModel], fields: dict[str, FieldInfo]) -> list[tuple[str, ...]]:
    return [
        (f"`{name}`", _default(field), allowed_values(section, name), " ".join(meaning.split()))
        for name, field in fields.items()
        if (meaning := field.description)
    ]


def _table(columns: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    head, *body = (
        "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"
        for row in (columns, *rows)
    )
    return "\n".join([head, "|---" * len(columns) + "|", *body, ""])


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value: Any = field.get_default(call_default_factory=True, validated_data={})
    if value is None:
        return "unset"
    return f"`{number(value)}`" if isinstance(value, float) else f"`{json.dumps(plain(value))}`"


if __name__ == "__main__":
    print(manual().rstrip())
