"""Finds a table's delimiter and header from the start of the file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile

from twin.errors import counted
from twin.formats.input_file import HEAD_CHARACTERS, InputFile
from twin.formats.tables.names import is_known_title, matches, named, recognised
from twin.formats.tables.numerals import is_number
from twin.formats.tables.points import is_outline, parse_angle, parse_point, point_columns
from twin.formats.tables.timestamps import DATE_OR_TIME
from twin.formats.tables.units import is_unit

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
COMMENT_MARKS = ("#", "%", "//", "```")
LINES_SEARCHED = 100
_WRAPPED_CELL = re.compile(r'(?<![^\t;,|\n])"(?:[^"]|"")*+"(?![^\t;,|\n])')
_PLT_TITLES = ["lat", "lon", "new segment", "altitude msl (ft)", "days", "date", "time"]

Row = list[str]
RolePairs = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Layout:
    """``titles`` are empty strings without a header. The rows begin after ``lines_above``.

    ``rows`` are the first few. The first ``lines_skipped`` are known to be no rows.
    """

    delimiter: str
    titles: Row
    lines_above: int
    rows: Sequence[Row] = ()
    lines_skipped: int = 0


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Rows of trimmed cells, without the blank cells at their ends."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def find_layout(file: InputFile, pairs: RolePairs) -> Layout:
    """A header is a line that names one of ``pairs`` of roles, or else text above numbers."""
    skipped = file.option("skip_lines")
    head = islice(file.lines(), skipped + LINES_SEARCHED) if skipped else file.head.split("\n")
    lines = _unwrapped(list(islice(head, skipped, skipped + LINES_SEARCHED)))
    if [line.strip() for line in lines[1:2]] == ["WGS 84"]:  # OziExplorer's, and so Geolife's
        layout: Layout | None = Layout(",", _PLT_TITLES, 6, lines_skipped=6)
    else:
        delimiters = [chosen] if (chosen := file.option("separator")) else _possible(lines)
        layout = _by_known_header(file, lines, delimiters, pairs) or _by_shape(lines, delimiters)
    if layout is None:
        advice = " Check `separator` and `skip_lines`." * bool(skipped or file.option("separator"))
        raise file.error(
            f"it is in no format that is read, and holds no table of two columns.{advice}"
        )
    layout = _with_units_row(layout, lines)
    below = [_split(line, layout.delimiter) for line in _uncommented(lines[layout.lines_above :])]
    above, skipped = skipped + layout.lines_above, skipped + layout.lines_skipped
    header = lines[layout.lines_above - 1] if any(layout.titles) else ""
    titles = layout.titles + [""] * _unnamed_columns(file, layout, header, below)
    return Layout(layout.delimiter, titles, above, below, skipped)


def is_value(cell: str) -> bool:
    if is_number(cell) or DATE_OR_TIME.fullmatch(cell) or is_outline(cell):
        return True
    point = parse_point(cell[:500])
    return point.form != "pair" if point else "°" in cell and bool(parse_angle(cell, "NSEW"))


def _unwrapped(lines: list[str]) -> list[str]:
    """A row with line ends in a quoted cell is put whole on its last line, below blank ones."""
    joined = _WRAPPED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), "\n".join(lines))
    rows = (line.split("\0") for line in joined.split("\n"))
    return [line for parts in rows for line in [*[""] * (len(parts) - 1), " ".join(parts)]]


def _unnamed_columns(file: InputFile, layout: Layout, header: str, rows: list[Row]) -> int:
    """How many columns follow the last that has a name. 0 where the rows may be shifted instead."""
    width, delimiter = len(layout.titles), layout.delimiter
    wide = [row for row in rows if len(row) > width and any(map(is_value, row[:width]))]
    if not header or delimiter == " ":
        return 0
    blanks = header[len(header.rstrip(delimiter + ' "')) :].count(delimiter)
    most = max(map(len, wide), default=width) - width
    if most <= blanks:
        return blanks
    _refuse_a_row_for_each_mover(file, layout.titles, wide)
    is_text = not any(is_value(cell) for row in wide for cell in row[width:])
    is_throughout = len(wide) > max(0.8 * len(rows), 1)
    if delimiter == ",":
        is_safe = is_throughout and (is_text or not any(map(_may_split_numbers, wide)))
        last_named = (row[width - 1] for row in rows if len(row) >= width)
        is_safe = is_safe or (is_text and all(map(is_value, last_named)))
    else:
        is_safe = is_throughout or is_text
    if not is_safe or (most == 1 and not is_text and _are_counted(wide)):
        return 0
    file.warn(
        f"its rows have up to {counted(most, 'cell')} more than its header, which were left out as"
        " unnamed last columns. If a name is missing further left, add it to the header."
    )
    return most


def _refuse_a_row_for_each_mover(file: InputFile, titles: Row, wide: list[Row]) -> None:
    """There, the columns from the first of time and position on repeat for every sample."""
    firsts = [index for role in ("time", "frame", "x", "lat") for index in matches(titles, role)]
    group = len(titles) - min(firsts, default=len(titles))
    extras = [row[len(titles) :] for row in wide]
    if group < 2 or (len(extras) > 1 and all(len(each) == group for each in extras)):
        return
    if len(file.head) == HEAD_CHARACTERS:  # the last row may be cut short
        extras[-1] = extras[-1][: (len(extras[-1]) - 1) // group * group]
    if any(extras) and all(len(x) % group == 0 and all(map(is_value, x)) for x in extras):
        raise file.error(
            "it has one row for each vehicle, in which the last"
            f" {group} columns repeat for every sample, as in pNEUMA. One row for each sample is"
            f" needed: write the first {len(titles) - group} cells of a row before each further"
            f" {group}, as in [row[:{len(titles) - group}] + row[i : i + {group}] for i in"
            f" range({len(titles) - group}, len(row) - {group - 1}, {group})]."
        )


def _may_split_numbers(row: Row) -> bool:
    """Whether a comma may be a decimal mark or stand between thousands."""
    line = ",".join(row)
    return "." not in line or bool(re.search(r"(^|,)-?[1-9]\d{0,2},\d{3}\b", line))


def _are_counted(rows: list[Row]) -> bool:
    """R and pandas may number the rows in a first column that has no header."""
    firsts = [row[0] for row in rows]
    return any(firsts == [str(n + start) for n in range(len(rows))] for start in (0, 1))


def _uncommented(lines: list[str]) -> list[str]:
    filled = (line for line in lines if line.strip("".join(DELIMITERS)))
    return [line for line in filled if not line.lstrip().startswith(COMMENT_MARKS)]


def _possible(lines: list[str]) -> list[str]:
    """Text has spaces, so they separate cells only where nothing else does so throughout."""
    body = _uncommented(lines)
    body = body[len(body) // 3 :]
    for delimiter in list(DELIMITERS)[:-1]:
        if sum(_separates(line, delimiter) for line in body) > 0.8 * len(body):
            return [each for each in DELIMITERS if each not in _within_cells(delimiter, lines)]
    return list(DELIMITERS)


def _within_cells(delimiter: str, lines: list[str]) -> str:
    """Between tabs or semicolons, a cell may also hold a pair such as 48.1,11.5."""
    return " ," if delimiter in "\t;" and delimiter in _uncommented(lines)[0] else " "


def _separates(line: str, delimiter: str) -> bool:
    """Not so a decimal comma, nor a tab or comma between numbers that spaces separate too."""
    cells = _split(line, delimiter)
    if delimiter == "," and all(is_value(word) for word in line.split() if "," in word):
        return len(line.split()) == 1 and len(cells) > 1
    runs = (cell.split() for cell in cells if not is_value(cell))
    is_quoted = '"' in line
    return len(cells) > 1 and (is_quoted or not any(r[1:] and all(map(is_number, r)) for r in runs))


def _by_known_header(
    file: InputFile, lines: list[str], delimiters: list[str], pairs: RolePairs
) -> Layout | None:
    chosen = {r: n for r, n in (file.option("columns") or {}).items() if isinstance(n, str)}
    best, most_roles = None, 0
    for delimiter in delimiters:
        for number, line in enumerate(lines, 1):
            titles = _titles(line, delimiter)
            if len(titles) < 2 or any(map(is_number, titles[:3])):
                continue
            roles = recognised(titles) | {role for role in chosen if named(titles, chosen[role])}
            if len(roles) > most_roles and any(roles.issuperset(pair) for pair in pairs):
                best, most_roles = Layout(delimiter, titles, number), len(roles)
    return best


def _by_shape(lines: list[str], delimiters: list[str]) -> Layout | None:
    """The delimiter that gives the most rows of equal width, and then the most numbers."""
    best, best_score = None, (0, 0.0)
    for delimiter in delimiters:
        rows = {
            number: row
            for number, line in enumerate(lines)
            if not line.lstrip().startswith(COMMENT_MARKS) and (row := _split(line, delimiter))
        }
        widths = Counter(len(row) for row in rows.values() if len(row) > 1 or _is_point(row[0]))
        if not widths:
            continue
        width = max(widths, key=lambda each: (widths[each], each))
        cells = sum(bool(cell) for row in rows.values() for cell in row)
        values = sum(is_value(cell) for row in rows.values() if len(row) == width for cell in row)
        numeric_rows = sum(len(row) > 1 and any(map(is_value, row)) for row in rows.values())
        score = (max(numeric_rows, widths[width]), values / cells)
        if best is None or _is_better(score, best_score):
            best, best_score = _locate_rows(lines, rows, delimiter, width), score
    return best


def _is_point(cell: str) -> bool:
    return is_outline(cell) or ("POINT" in cell.upper() and is_value(cell) and "," not in cell)


def _is_better(score: tuple[int, float], other: tuple[int, float]) -> bool:
    """A title or two can add rows under the wrong delimiter, so near-equal counts are a tie."""
    if min(score[0], other[0]) >= 0.6 * max(score[0], other[0]):
        return score[1] > other[1]
    return score[0] > other[0]


def _locate_rows(lines: list[str], rows: dict[int, Row], delimiter: str, width: int) -> Layout:
    """Rows begin at the first that is as numeric as most; in a table of names, as wide as most."""
    counts = [sum(map(is_value, row)) for row in rows.values() if len(row) == width]
    usual = sorted(counts)[len(counts) // 2]
    if usual == 0:
        (first, titles), *below = [(n, row) for n, row in rows.items() if len(row) == width]
        is_alone = not below and any(len(each) > 3 and is_known_title(each) for each in titles)
        if is_alone or point_columns(titles, [row for _, row in below]):
            return Layout(delimiter, titles, first + 1)
        return Layout(delimiter, [""] * width, first)
    like_rows = [n for n, row in rows.items() if sum(map(is_value, row)) > usual / 2]
    first = next(n for n in like_rows if len(rows[n]) <= width)  # a preamble may have numbers too
    above = [number for number in rows if number < first]
    unbroken = takewhile(lambda number: len(rows[number]) >= width, reversed(above))
    texts = [number for number in unbroken if not any(map(is_value, rows[number]))]
    known = [number for number in texts if any(map(is_known_title, rows[number]))]
    if known or texts[:1] == above[-1:] != []:  # a first row with a fault is no title
        header = (known or texts)[0]
        return Layout(delimiter, rows[header], header + 1)
    comment = _titles(lines[first - 1], delimiter) if first else []
    if len(comment) == width > 2 and not any(map(is_value, comment)) and _names_a_role(comment):
        return Layout(delimiter, comment, first)
    return Layout(delimiter, [""] * width, first)


def _names_a_role(titles: Row) -> bool:
    """Tells a header behind a comment mark from a sentence with as many words."""
    return any(matches(titles[:1], role) for role in ("time", "frame", "id"))


def _with_units_row(layout: Layout, lines: list[str]) -> Layout:
    """Joins a row of units, such as ``s, m, m``, to the header above it."""
    below = lines[layout.lines_above : layout.lines_above + 1]
    units = _split(below[0].lstrip("#% "), layout.delimiter) if below else []
    if not any(layout.titles) or not any(map(is_unit, units)) or any(map(is_value, units)):
        return layout
    if any(units[end : end + 1] != [""] for end in matches(layout.titles, "source")):
        return layout  # "m" and "s" are the names of nodes
    titles = [
        f"{title} ({unit.strip('[]()')})" if unit.strip("-[]()") else title
        for title, unit in zip(layout.titles, units + [""] * len(layout.titles), strict=False)
    ]
    return Layout(layout.delimiter, titles, layout.lines_above + 1)


def _titles(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        line = re.sub(r"(?<=\S)\s+(?=[(\[])", "", line.lstrip("#%/ \t"))
    return [title.lstrip("#% ") or title for title in _split(line, delimiter)]


def _split(line: str, delimiter: str) -> Row:
    with suppress(csv.Error):
        return next(split_rows([line], delimiter), [])
    return []
