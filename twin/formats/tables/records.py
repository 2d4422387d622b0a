"""JSON that lists records, as web services and pandas write it, read as a table."""

import json
import re
from collections.abc import Iterator

from twin.errors import counted
from twin.formats.input_file import InputFile
from twin.formats.tables.table import Record, Table
from twin.formats.tags import tagged

_OTHER_FORMATS = ("features", "elements", "nodes", "geometry", "coordinates", "geometries")
_DEPTH = 4


def json_records(file: InputFile) -> list[Record]:
    """The longest list of objects in the file; empty if the file is anything else."""
    if not is_json(file.head) or any(key in file.json for key in _OTHER_FORMATS):
        return []
    return max(_lists(file.json, _DEPTH), key=len, default=[])


def is_json(head: str) -> bool:
    return bool(re.match(r'\s*((//|```).*\n\s*)*+(\{|\[\s*[\[{"\]])', head))


def records_table(file: InputFile, records: list[Record]) -> Table:
    file.note(f"format: JSON with {counted(len(records), 'record')}")
    numbered = enumerate(map(flattened, records), 1)
    numbers, kept = zip(*tagged(file, numbered, lambda each: each[1], "record"), strict=True)
    table = Table.from_records(file, kept, "record")
    table.row_numbers[:] = numbers
    return table


def flattened(record: Record, depth: int = _DEPTH) -> Record:
    """{"position": {"lat": 1}} becomes {"position.lat": 1}. A GeoJSON geometry stays whole."""
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and "coordinates" not in value and depth:
            flat |= {f"{key}.{name}": each for name, each in flattened(value, depth - 1).items()}
        else:
            flat[key] = json.dumps(value) if isinstance(value, dict) else value
    return flat


def _lists(document: Record, depth: int) -> Iterator[list[Record]]:
    for value in document.values():
        if isinstance(value, list) and all(isinstance(each, dict) for each in value):
            yield value
        elif isinstance(value, dict) and depth:
            yield from _lists(value, depth - 1)
