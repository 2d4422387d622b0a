"""What every reader of maps returns: features, with their geometry written as in GeoJSON."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from twin.errors import InputError
from twin.formats import limits
from twin.formats.input_file import InputFile, quoted
from twin.formats.tables.table import Record, Table
from twin.formats.tags import tagged

TRACK = "track of the map"  # a property that readers add where the format tells tracks apart
MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError)


class Feature(NamedTuple):
    """``number`` is its place in the file, from 1."""

    number: int
    properties: Record
    geometry: Any


@dataclass(frozen=True, eq=False)
class Features:
    """``crs`` is None if the file does not say. In ``is_osm``, the properties are tags."""

    file: InputFile
    items: list[Feature]
    crs: str | None
    is_osm: bool = False
    noun: str = "feature"

    def share(self, shape: str) -> float:
        """Of the features whose geometry is one or several of this type."""
        types = [
            each.geometry.get("type") for each in self.items if isinstance(each.geometry, dict)
        ]
        return sum(name in (shape, f"Multi{shape}") for name in types) / max(len(self.items), 1)

    def table(self, rows: list[Feature], is_free_text: bool = False) -> Table:
        records = [row.properties for row in rows]
        table = Table.from_records(self.file, records, self.noun, is_free_text or self.is_osm)
        table.row_numbers[:] = [row.number for row in rows]
        return table


def malformed(file: InputFile, number: int) -> InputError:
    return file.error(
        'this is not a feature such as {"geometry": {"type": "Point", "coordinates":'
        ' [13.4, 52.5]}, "properties": {}}.',
        f"feature {number}",
    )


def collect(file: InputFile, pairs: Iterable[tuple[Record, Any]]) -> list[Feature]:
    """Of the pairs of properties and geometry, those that `tags` keeps."""
    features = (Feature(number, *pair) for number, pair in enumerate(pairs, 1))
    wanted = tagged(file, features, lambda feature: feature.properties, "feature")
    kept = list(islice(wanted, limits.FEATURES + 1))
    check_count(file, len(kept))
    return kept


def check_count(file: InputFile, features: int) -> None:
    if features > limits.FEATURES:
        raise file.error(
            f"it is past the limit of {limits.FEATURES:,} features. Cut out the part you need."
        )


def parts(geometry: Any, shape: str, skipped: Counter[str]) -> Iterator[Any]:
    """The coordinates of each "point" or "polygon". Anything else is counted in ``skipped``."""
    name = "null" if geometry is None else str(geometry["type"]).strip()
    if name.lower() == "geometrycollection":
        for part in geometry["geometries"]:
            yield from parts(part, shape, skipped)
    elif name.lower() not in (shape, f"multi{shape}"):
        skipped[name] += 1
    elif not geometry["coordinates"]:
        skipped[f"empty {name}"] += 1
    elif name.lower() == shape:
        yield geometry["coordinates"]
    else:
        yield from geometry["coordinates"]


def report_skipped(file: InputFile, shape: str, found: int, skipped: Counter[str]) -> None:
    others = ", ".join(f"{count:,} {quoted(name)}" for name, count in skipped.items())
    if not found:
        raise file.error(
            f"it holds no {shape.title()} or Multi{shape.title()}. Other geometry:"
            f" {others or 'none'}."
        )
    if skipped:
        file.warn(f"skipped geometry that is not a {shape}: {others}.")


def point(*position: float) -> Record:
    return {"type": "Point", "coordinates": list(position)}
