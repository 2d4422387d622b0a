"""Numbers as people write them: decimal commas, thousands marks, and words for "missing"."""

import math
import re
from collections.abc import Iterable

from twin.formats.input_file import InputFile, quoted

MISSING = frozenset(("", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"))

_TIDY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "}
    | {chr(code + 0xFEE0): chr(code) for code in b"0123456789+-.,"}  # full-width forms
    | {"\N{THIN SPACE}": " ", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group} ']\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def parse_number(text: str, mark: str | None = ".") -> float | None:
    """A finite number, or None. With no known decimal ``mark``, no comma is accepted."""
    text = text.translate(_TIDY).strip()
    if not _NUMBER[mark or "."].fullmatch(text) or (mark is None and "," in text):
        return None
    digits = re.sub("[. ']" if mark == "," else "[, ']", "", text)
    number = float(digits.replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def plain_number(file: InputFile, text: str | None, what: str, line: int) -> float:
    """A number in a format that programs write, always with a decimal point."""
    try:
        number = float(text or "")
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        found = "is missing" if text is None else f"is {quoted(text)}"
        raise file.error(f"{what} {found}; it must be a number such as 12.5.", f"line {line}")
    return number


def decimal_mark(file: InputFile, cells: Iterable[str], delimiter: str | None) -> str | None:
    """The decimal mark that the cells prove, or None. "1,5" proves one; "1,500" does not."""
    if file.option("decimal"):
        return file.option("decimal")
    proof: dict[str, str] = {}
    doubt: dict[str, str] = {}
    for cell in cells:
        point, comma = parse_number(cell, "."), parse_number(cell, ",")
        if (point is None) != (comma is None):
            proof.setdefault("," if point is None else ".", cell)
        elif point != comma:
            doubt.setdefault("," if "," in cell else ".", cell)
    if len(proof) == 2:
        raise file.error(
            f"it mixes decimal marks, as in {quoted(proof['.'])} and {quoted(proof[','])}."
            " Write all numbers with one of them."
        )
    if proof:
        return next(iter(proof))
    if delimiter == ";" and list(doubt) == [","]:  # semicolons are used because of decimal commas
        return ","
    if delimiter == ";" and doubt:
        raise file.error(
            f"the point in {quoted(doubt['.'])} may mark decimals or, as is usual between"
            ' semicolons, thousands. Set decimal = "." or ",".'
        )
    return None
