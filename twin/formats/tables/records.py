"""JSON that lists records, as web services and pandas write it, read as a table."""

import json
import re
from collections.abc import Iterator
from itertools import chain

from twin.errors import counted
from twin.formats.input_file import InputFile
from twin.formats.tables.names import POSITION_ROLES, recognised
from twin.formats.tables.points import point_columns
from twin.formats.tables.table import Record, Table, first_rows
from twin.formats.tags import tagged

_OTHER_FORMATS = ("features", "elements", "geometry", "coordinates", "geometries")
_DEPTH = 4
_RECORDS_SEARCHED = 100


def json_records(file: InputFile) -> list[Record]:
    """The list of objects that has positions, or else the longest; empty for any other file."""
    if not is_json(file.head) or any(key in file.json for key in _OTHER_FORMATS):
        return []
    lists = dict(_lists(file.json, _DEPTH))
    placed = [name for name, records in lists.items() if _has_positions(records)]
    is_graph = "nodes" in file.json and (not placed or file.json.keys() & {"links", "edges"})
    if is_graph or not lists:
        return []
    longest = max(lists, key=lambda name: len(lists[name]))
    return lists[file.choose("lists", list(lists), placed or [longest])]


def _has_positions(records: list[Record]) -> bool:
    first = [flattened(each) for each in records[:_RECORDS_SEARCHED]]
    titles = list(dict.fromkeys(chain(*first)))
    found = recognised(titles)
    is_named = any(found.issuperset(pair) for pair in POSITION_ROLES)
    return is_named or bool(point_columns(titles, first_rows(titles, first)))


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


def _lists(document: Record, depth: int) -> Iterator[tuple[str, list[Record]]]:
    """Each with its keys, as in "result.records"."""
    for key, value in document.items():
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            yield key, value
        elif isinstance(value, dict) and depth:
            yield from ((f"{key}.{name}", each) for name, each in _lists(value, depth - 1))
