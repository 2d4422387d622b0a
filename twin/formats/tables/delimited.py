"""CSV, TSV and space-separated files."""

import csv
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.dtypes import StringDType

from twin.errors import counted
from twin.formats import limits
from twin.formats.input_file import InputFile, quoted
from twin.formats.tables.layout import (
    COMMENT_MARKS,
    DELIMITERS,
    Layout,
    RolePairs,
    Row,
    find_layout,
    is_value,
    split_rows,
)
from twin.formats.tables.names import named
from twin.formats.tables.numerals import MISSING
from twin.formats.tables.records import json_records, records_table
from twin.formats.tables.roles import Roles
from twin.formats.tables.table import Table
from twin.formats.tags import tagged

_Line = tuple[int, Row]  # its number and its cells

_BLOCK_ROWS = 20_000
_FOOTER_LINES = 100
_FOOTER_ROWS = 3
_TOTALS = frozenset(("total", "totals", "grand total", "sum", "summe", "average", "mean"))


def read_table(file: InputFile, pairs: RolePairs, is_whole: bool = False) -> Table:
    """The table whose header, if it has one, names one of ``pairs`` of roles.

    Unless ``is_whole``, it holds only the columns that may play a role.
    """
    if records := json_records(file):
        return records_table(file, records)
    layout = find_layout(file, pairs)
    titles = layout.titles
    roles = Roles(file, titles, layout.rows)
    kept = roles.useful if any(titles) and not is_whole else list(range(len(titles)))
    keys = {key: index for key in file.option("tags") or () for index in named(titles, key)}
    every = _rows(file, layout, _without_footer(file, layout, roles, _split(file, layout)))
    wanted = tagged(file, every, lambda each: {key: each[1][i] for key, i in keys.items()}, "row")
    rows = ((line, [row[i] for i in kept]) for line, row in wanted)
    line_blocks, cell_blocks = [], []
    while block := list(islice(rows, _BLOCK_ROWS)):
        line_blocks.append(np.array([line for line, _ in block]))
        cell_blocks.append(np.array([row for _, row in block], dtype=StringDType()))
        if sum(map(len, line_blocks)) > limits.TABLE_ROWS:
            raise file.error(
                f"it is past the limit of {limits.TABLE_ROWS:,} rows. Cut out the part you need."
            )
    if not line_blocks:
        raise file.error("the table has a header but no rows.")
    cells = dict(zip(kept, np.concatenate(cell_blocks).T, strict=True))
    table = Table(file, roles, cells, "line", np.concatenate(line_blocks), layout.delimiter)
    file.note(
        f"format: table of {counted(len(table), 'row')} from {table.place(0)} on, separated by"
        f" {DELIMITERS[layout.delimiter]}{', with decimal commas' if table.decimal == ',' else ''}"
    )
    return table


def _split(file: InputFile, layout: Layout) -> Iterator[_Line]:
    """The cells of each line that has any."""
    lines = _Lines(file, layout)
    previous_line = layout.lines_above
    try:
        for row in split_rows(lines, layout.delimiter):
            line, previous_line = previous_line + 1, lines.number
            if line < lines.number and _swallows_rows(layout, row):
                raise file.error(
                    "a quotation mark opens a cell that swallows the rows below. Close it.",
                    f"line {line}",
                )
            if row:
                yield line, row
    except csv.Error as error:
        raise file.error(
            f"{error}. Is a quotation mark left open?", f"line {previous_line + 1}"
        ) from None


def _swallows_rows(layout: Layout, row: Row) -> bool:
    texts = (cell for cell in row if "\n" in cell and "POLYGON" not in cell[:30])
    return any(each.count(layout.delimiter) >= len(layout.titles) - 1 for each in texts)


def _without_footer(
    file: InputFile, layout: Layout, roles: Roles, lines: Iterator[_Line]
) -> Iterator[_Line]:
    last = deque(islice(lines, _FOOTER_LINES))
    for each in lines:
        yield last.popleft()
        last.append(each)
    tail = list(last)
    start = _footer_start(tail, roles)
    yield from tail[:start]
    if footer := tail[start:]:
        file.warn(
            f"skipped {counted(len(footer), 'line')} below the table, as a footer; the first is"
            f" line {footer[0][0]}, {quoted(layout.delimiter.join(footer[0][1]))}."
        )


def _footer_start(tail: list[_Line], roles: Roles) -> int:
    """A footer begins with a line of words where the rows have numbers, and no row follows it.

    Below a blank line, it may hold a small table with a header of its own.
    A last row with one slip is no footer, and is refused where it is read.
    """
    read, width = roles.numeric | set(roles.points), len(roles.titles)
    numeric = [index for index in read if any(map(is_value, roles.sample(index)[:2]))]
    gaps = [place for place in range(1, len(tail)) if tail[place][0] > tail[place - 1][0] + 1]
    start, like_rows, has_header = len(tail), 0, False
    for place in range(len(tail) - 1, 0, -1):
        row = tail[place][1]
        cells = [row[i] for i in numeric if i < len(row) and row[i].lower() not in MISSING]
        values = sum(map(is_value, cells))
        is_misfit = len(row) > width or len(row) <= max(numeric, default=1)
        if like_rows > _FOOTER_ROWS or row == roles.titles:
            break
        if _is_total(row):
            continue
        has_label = row[0].lower() not in MISSING and not is_value(row[0])
        if len(row) == 1 < width and has_label:
            begins = True
        elif values < len(cells) and (2 * values <= len(numeric) or (has_label and 0 in numeric)):
            begins = is_misfit or place in gaps or (not values and len(cells) > 1)
        elif not numeric or roles.columns("source"):  # a link needs no number
            break
        else:
            is_like_row = not is_misfit or 2 * values > len(numeric)
            begins, like_rows = not is_like_row and place in gaps, like_rows + is_like_row
        has_header = has_header or (len(row) > 1 and not any(map(is_value, row)))
        if begins and (not like_rows or (has_header and gaps[:1] == [place])):
            start = place
    return start


def _rows(file: InputFile, layout: Layout, lines: Iterator[_Line]) -> Iterator[_Line]:
    """The lines that are rows, all of one width."""
    header = layout.titles[: max((i + 1 for i, t in enumerate(layout.titles) if t), default=0)]
    for line, row in lines:
        if row == header:
            file.note("the header is repeated further down")
        elif _is_total(row):
            file.warn(f"skipped line {line}, a spreadsheet's {quoted(row[0])}. If not, rename it.")
        else:
            yield line, row if len(row) == len(layout.titles) else _fit(file, layout, row, line)


def _is_total(row: Row) -> bool:
    return row[0].rstrip(":").lower() in _TOTALS


def _fit(file: InputFile, layout: Layout, row: Row, line: int) -> Row:
    """Pads a short row. Between spaces there is no telling which of its cells is missing."""
    width = len(layout.titles)
    is_unaligned = layout.delimiter == " " and sum(map(is_value, row)) > 1
    if len(row) > width or is_unaligned:
        advice = "Fix the line, or start it with # to leave it out."
        if layout.delimiter == "," and len(row) > width:
            advice += " Text with commas needs quotation marks, and decimal commas semicolons."
        if line <= layout.lines_above + 10:
            advice += " If the table was misjudged, set `skip_lines` or `separator`."
        raise file.error(
            f"{len(row)} cells between {DELIMITERS[layout.delimiter]}, where the table has"
            f" {width} columns. {advice}",
            f"line {line}",
        )
    return row + [""] * (width - len(row))


class _Lines:
    """The lines below the header, with comments made blank. Tells of the lines it leaves out."""

    def __init__(self, file: InputFile, layout: Layout) -> None:
        self._file, self._layout = file, layout
        self.number = 0

    def __iter__(self) -> Iterator[str]:
        like_rows, skipped = [], self._layout.lines_skipped
        for line in self._file.lines():
            self.number += 1
            is_above = self.number <= self._layout.lines_above
            if is_above or line.lstrip().startswith(COMMENT_MARKS):
                if self.number > skipped and self._is_like_row(line):
                    like_rows.append((self.number, line))
                line = ""
            if not is_above:
                yield line + "\n"
        if like_rows:
            self._file.warn(
                f"skipped {counted(len(like_rows), 'line')} with numbers, in comments or above the"
                f" header; the first is line {like_rows[0][0]}, {quoted(like_rows[0][1])}."
            )

    def _is_like_row(self, line: str) -> bool:
        cells = line.split(self._layout.delimiter.strip(" ") or None)
        return sum(is_value(cell.strip()) for cell in cells) >= max(2, len(cells) / 2)
