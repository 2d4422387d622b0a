"""Writes docs/scenario.md from the schema: ``python -m twin.scenario.manual``."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from twin.scenario import entities
from twin.scenario.descriptions import allowed_values, number
from twin.scenario.keys import plain, reader_options, table_type
from twin.scenario.loading import MAX_FILE_BYTES
from twin.scenario.schema import Scenario

_INTRODUCTION = f"""\
# Scenario reference

<!-- Generated from the schema: python -m twin.scenario.manual > docs/scenario.md -->

A scenario is a TOML file. Every key has a default, and an empty file is the paper's network with
an ideal fronthaul and no delays. Units are in the names; positions are metres east, north and up.

| Command | Does |
|---|---|
| `twin init` | writes a commented `scenario.toml` |
| `twin init NAME` | copies a shipped scenario and its data; `twin init --help` lists them |
| `twin check SCENARIO` | validates a file or shipped name, with its input files and plug-ins |

- **Overrides.** `--set users.count=4` changes a key on the command line, and
  `twin.load_scenario(file, overrides={{"users.count": 4}})` from Python. A number picks an entry of
  a list: `targets.listed.0.speed_mps`. An empty value, or `None`, restores the default.
- **File names** are relative to the scenario file. One given as an override is also looked for in
  the working directory.
- **Plug-ins** are named `module:callable`; the module may lie beside the scenario. From Python,
  pass the callable itself as an override. Running or checking a scenario runs its plug-ins' code.
- **Mistakes** are refused with the line, the cause and the nearest valid name. A key that has no
  effect under the other settings gets a warning.
- **Limits**, beside each key's own: {entities.MAX_NETWORK_ANTENNAS:,} antennas in all;
  {entities.MAX_USERS} users and {entities.MAX_TARGETS} targets present at once, and
  {entities.MAX_IDS:,} of each in a run; a scenario file of {MAX_FILE_BYTES / 1e6:g} MB.
  [inputs.md](inputs.md) has the limits of input files.

## Top level
"""


def manual() -> str:
    return "\n".join([_INTRODUCTION, *_describe(Scenario, "", {})])


def _describe(section: type[BaseModel], prefix: str, told: dict[type, str]) -> Iterator[str]:
    """A section's purpose and keys, then the sections within it. Each type is told once."""
    yield inspect.cleandoc(section.__doc__ or "") + "\n"
    reader = reader_options(section)
    of_reader = [name for name in section.model_fields if reader and name in reader.model_fields]
    own = [name for name in section.model_fields if name not in of_reader]
    yield from _table(section, own)
    if reader in told:
        yield f"Beside `file` it takes the same keys as {told[reader]}.\n"
    elif reader:
        told[reader] = f"`[{prefix.rstrip('.')}]`"
        yield "These keys say how `file` is read:\n"
        yield from _table(section, of_reader)

    for name, field in section.model_fields.items():
        inner = table_type(field.annotation)
        if inner is None or (name in of_reader and inner in told):
            continue
        is_list = get_origin(field.annotation) in (tuple, list)
        header = f"`[[{prefix}{name}]]`" if is_list else f"`[{prefix}{name}]`"
        yield f"{'###' if prefix else '##'} {header}\n"
        if inner in told:
            yield f"The same keys as {told[inner]}.\n"
        else:
            told[inner] = header
            yield from _describe(inner, f"{prefix}{name}.", told)


def _table(section: type[BaseModel], names: list[str]) -> Iterator[str]:
    yield "| Key | Default | Takes | Meaning |\n|---|---|---|---|"
    for name in names:
        field = section.model_fields[name]
        if field.description:
            meaning = " ".join(field.description.split())
            cells = f"`{name}`", _default(field), allowed_values(section, name), meaning
            yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
    yield ""


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value: Any = field.get_default(call_default_factory=True, validated_data={})
    if value is None:
        return "unset"
    return f"`{number(value)}`" if isinstance(value, float) else f"`{json.dumps(plain(value))}`"


if __name__ == "__main__":
    print(manual().rstrip())
