"""Where a scenario came from, so that a message can point at the line."""

import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from twin.errors import InputError

_HEADER = re.compile(r"\s*(\[\[?)([\w.\-\"' ]+)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([\w.\-\"' ]+?)\s*=")
# Text copied from a page has no-break spaces. The group passes over strings and comments.
_PASTED_SPACE = re.compile(
    r"""(#.*|"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'.*?')"""
    "|[\u00a0\u2007\u2009\u200b\u202f\u3000]"
)

# What a line that is not TOML may look like, and the fix. The first match is told.
_SYNTAX_HINTS = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'Use straight quotes ("), not typographic ones.',
    "[\u2212\u2013]": "Retype its minus signs: some are typographic.",
    r'"[^"]*\\': "Write paths with forward slashes, or in single quotes.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write numbers with a decimal point and no commas.",
    r"=\s*-?(\.\d|\d+\.(?!\d))": "A decimal point needs a digit on each side.",
    r"=\s*-?[\d.]+(e[-+]?\d+)?\s*[a-df-zA-DF-Z]": "Leave out the unit: it is in the key's name.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*(?!true|false)[A-Za-z_./]": "Put text in quotes.",
    r"^\s*[\w.]+\s*:": "Write key = value.",
}


@dataclass(frozen=True)
class Source:
    """A scenario's name and folder, the line of each key, and the keys set from outside."""

    name: str = "scenario"
    label: str = "scenario"
    folder: Path = field(default_factory=Path.cwd)
    lines: dict[str, int] = field(default_factory=dict)
    overridden: tuple[str, ...] = ()

    def place(self, key: str) -> str:
        """The start of a message about ``key``, such as ``city.toml, line 12: users.count``."""
        parts = key.split(".")
        enclosing = [".".join(parts[:length]) for length in range(len(parts), 0, -1)]
        if any(name in self.overridden for name in enclosing):
            return f"{self.label}, override: {key}"
        line = next((self.lines[name] for name in enclosing if name in self.lines), None)
        if key not in self.lines and any(name.startswith(f"{key}.") for name in self.overridden):
            return f"{self.label}, override: {key}"
        return f"{self.label}, line {line}: {key}" if line else f"{self.label}: {key}"


def parse(text: str, label: str) -> dict[str, Any]:
    """The tables of a TOML text, or a refusal that shows the line."""
    try:
        return tomllib.loads(_PASTED_SPACE.sub(lambda found: found[1] or " ", text))
    except RecursionError:
        raise InputError(f"{label}: lists or tables are nested too deeply.") from None
    except ValueError as error:
        cause, _, where = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        found = re.match(r"line (\d+)", where)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()[:120]
        if re.search("overwrite|twice", cause):
            hint = "This key or section is there already: keep one."
        else:
            hints = (hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line))
            hint = next(hints, "A scenario has [sections] and key = value lines; see `twin init`.")
        raise InputError(
            f"{label}, line {number}: not valid TOML ({cause}): {line!r}. {hint}"
        ) from None


def key_lines(text: str) -> dict[str, int]:
    """The line of each table and key. Entries of ``[[a.b]]`` are ``a.b.0``, ``a.b.1``, ..."""
    lines: dict[str, int] = {}
    entries: Counter[str] = Counter()
    table: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            table = parts = _parts(header[2])
            if header[1] == "[[":
                name = ".".join(table)
                table = parts = [*table, str(entries[name])]
                entries[name] += 1
        elif assignment := _ASSIGNMENT.match(line[:200]):
            parts = table + _parts(assignment[1])
        else:
            continue
        for length in range(1, len(parts) + 1):
            lines.setdefault(".".join(parts[:length]), number)
    return lines


def _parts(key: str) -> list[str]:
    return [part.strip("\"' ") for part in key.split(".")]
