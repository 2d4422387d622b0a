"""The key `tags`, which chooses among the features of a map or the rows of a table."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from twin.errors import counted
from twin.formats.input_file import InputFile, quoted, tidy_name

Item = TypeVar("Item")


def tagged(
    file: InputFile,
    items: Iterable[Item],
    record_of: Callable[[Item], Mapping[str, Any]],
    noun: str,
) -> Iterator[Item]:
    """The items that `tags` keeps. If it keeps none, the refusal says what the file has instead."""
    if not (tags := file.option("tags")):
        yield from items
        return
    kept, total, others = 0, 0, Counter[str]()
    for item in items:
        record, total = record_of(item), total + 1
        if _has_tags(record, tags):
            kept += 1
            yield item
        elif not kept:
            others.update(f"{key} = {record[key]}" for key in tags if record.get(key))
    if not kept:
        found = f"It has {most_common(others)}" if others else "It has none of those keys"
        raise file.error(f"`tags` matches none of its {counted(total, noun)}. {found}.")
    file.note(f"tags: {kept:,} of {counted(total, noun)} match")


def _has_tags(record: Mapping[str, Any], tags: Mapping[str, str | tuple[str, ...]]) -> bool:
    """Whether each of the keys has one of its wanted values, whatever the case."""
    for key, wanted in tags.items():
        value = "" if record.get(key) is None else tidy_name(str(record[key])).lower()
        patterns = [each.lower() for each in ([wanted] if isinstance(wanted, str) else wanted)]
        if not (value in patterns or (value and any(fnmatchcase(value, p) for p in patterns))):
            return False
    return True


def most_common(counts: Counter[str]) -> str:
    return ", ".join(f"{quoted(name)} ({count:,})" for name, count in counts.most_common(8))
