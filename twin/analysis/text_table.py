"""Rows of text in columns, for the terminal."""

from collections.abc import Iterable, Sequence


def aligned(rows: Iterable[Sequence[str]], indent: str = "", *, numbers: bool = False) -> str:
    """Columns are flush left; with ``numbers``, all but the first are flush right."""
    table = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    pad = str.rjust if numbers else str.ljust
    lines = ("  ".join([row[0].ljust(widths[0]), *map(pad, row[1:], widths[1:])]) for row in table)
    return "\n".join((indent + line).rstrip() for line in lines)


def printable(text: str) -> str:
    """``text`` without the control characters that a user's id may hold."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
