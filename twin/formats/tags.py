"""The key `tags`, which chooses among the features of a map or the rows of a table."""

from collections import Counter
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from twin.formats.input_file import InputFile, quoted, tidy_name


def has_tags(record: Mapping[str, Any], tags: Mapping[str, str | tuple[str, ...]]) -> bool:
    """Whether each of the keys has one of its wanted values, whatever the case."""
    for key, wanted in tags.items():
        value = "" if record.get(key) is None else tidy_name(str(record[key])).lower()
        patterns = [each.lower() for each in ([wanted] if isinstance(wanted, str) else wanted)]
        if not (value in patterns or (value and any(fnmatchcase(value, p) for p in patterns))):
            return False
    return True


def report_tags(file: InputFile, kept: int, out_of: str, others: Counter[str]) -> None:
    """``others`` counts the "key = value" that the file has in place of those wanted."""
    if not kept:
        found = f"It has {most_common(others)}" if others else "It has none of those keys"
        raise file.error(f"`tags` matches none of its {out_of}. {found}.")
    file.note(f"tags: {kept:,} of {out_of} match")


def most_common(counts: Counter[str]) -> str:
    return ", ".join(f"{quoted(name)} ({count:,})" for name, count in counts.most_common(8))
