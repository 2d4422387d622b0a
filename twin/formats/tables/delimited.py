"""CSV, TSV and space-separated files."""

import csv
from collections import Counter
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
from twin.formats.tables.points import point_columns
from twin.formats.tables.roles import Roles, named
from twin.formats.tables.table import Table
from twin.formats.tags import has_tags, report_tags

_BLOCK_ROWS = 20_000
_TOTALS = frozenset(("total", "totals", "grand total", "sum", "summe", "average", "mean"))


def read_table(file: InputFile, pairs: RolePairs) -> Table:
    """The table whose header, if it has one, names one of ``pairs`` of roles."""
    layout = find_layout(file, pairs)
    roles = Roles(file, layout.titles, point_columns(layout.titles, layout.rows))
    kept = roles.useful if any(layout.titles) else list(range(len(layout.titles)))
    rows = ((line, [row[i] for i in kept]) for line, row in _tagged_rows(file, layout))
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


def _tagged_rows(file: InputFile, layout: Layout) -> Iterator[tuple[int, Row]]:
    """The rows that `tags` keeps."""
    tags = file.option("tags")
    if not tags:
        yield from _rows(file, layout)
        return
    indices = {key: index for key in tags for index in named(layout.titles, key)}
    kept, total, others = 0, 0, Counter[str]()
    for line, row in _rows(file, layout):
        record, total = {key: row[index] for key, index in indices.items()}, total + 1
        if has_tags(record, tags):
            kept += 1
            yield line, row
        elif not kept:
            others.update(f"{key} = {cell}" for key, cell in record.items())
    report_tags(file, kept, counted(total, "row"), others)


def _rows(file: InputFile, layout: Layout) -> Iterator[tuple[int, Row]]:
    """The cells of each row, after the number of its line."""
    lines = _Lines(file, layout)
    width = len(layout.titles)
    previous_line = layout.lines_above
    try:
        for row in split_rows(lines, layout.delimiter):
            line, previous_line = previous_line + 1, lines.number
            if line < lines.number and max(c.count(layout.delimiter) for c in row) >= width - 1:
                raise file.error(
                    "a quotation mark opens a cell that swallows the rows below. Close it.",
                    f"line {line}",
                )
            if row == layout.titles:
                file.note("the header is repeated further down")
            elif row and row[0].rstrip(":").lower() in _TOTALS:
                file.warn(
                    f"skipped line {line}, a spreadsheet's {quoted(row[0])}. If not, rename it."
                )
            elif row:
                if len(row) != width:
                    row = _fit(file, layout, row, line)
                yield line, row
    except csv.Error as error:
        raise file.error(
            f"{error}. Is a quotation mark left open?", f"line {previous_line + 1}"
        ) from None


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
