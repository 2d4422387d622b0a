"""Rows of text cells, from a delimited file or from JSON or XML, with columns found by role."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.dtypes import StringDType

from twin.errors import counted
from twin.formats.input_file import InputFile, listed, quoted, tidy_name
from twin.formats.tables.column import Column, Texts
from twin.formats.tables.numerals import decimal_mark
from twin.formats.tables.roles import NAMES, Roles, key_of, may_be_height
from twin.formats.tables.units import METRES, parse_title
from twin.units import Bools, Floats, Ints

Record = dict[str, Any]
SAMPLE_ROWS = 1000  # how many rows are looked at to learn how numbers are written


class Table:
    """Only the columns that may play a role are held.

    Attributes:
        cells: By column index.
        row_noun, row_numbers: How messages point at a row, such as "line 12".
        is_free_text: Whether anyone may have typed anything, as in OpenStreetMap.
        decimal: The decimal mark, if the cells or the keys tell it.
    """

    def __init__(
        self,
        file: InputFile,
        roles: Roles,
        cells: dict[int, Texts],
        row_noun: str,
        row_numbers: Ints,
        delimiter: str | None = None,
        is_free_text: bool = False,
    ) -> None:
        self.file, self.roles, self.titles, self.cells = file, roles, roles.titles, cells
        self.row_noun, self.row_numbers, self.is_free_text = row_noun, row_numbers, is_free_text
        sample = (cells[index][:SAMPLE_ROWS].tolist() for index in sorted(roles.numeric & {*cells}))
        self.decimal = None if is_free_text else decimal_mark(file, chain(*sample), delimiter)
        self._taken: set[int] = set()

    @classmethod
    def from_records(
        cls, file: InputFile, records: Sequence[Record], noun: str, is_free_text: bool = False
    ) -> Self:
        roles = Roles(file, list(dict.fromkeys(chain(*records))))
        cells = {
            index: np.array([_as_cell(r.get(roles.titles[index])) for r in records], StringDType())
            for index in roles.useful
        }
        return cls(file, roles, cells, noun, np.arange(1, len(records) + 1), None, is_free_text)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, *roles: str) -> bool:
        return all(map(self.roles.columns, roles))

    def column(self, role: str) -> Column:
        self.require(role)
        index, *others = self.roles.columns(role)
        header = parse_title(self.titles[index])
        if any(parse_title(self.titles[other]) == header for other in others):
            key = key_of(role) if key_of(role) in self.roles.chosen else role
            raise self.file.error(
                f"columns {index + 1} and {others[0] + 1} are both called"
                f" {quoted(self.titles[index])}. Choose one, as in columns.{key} = {index + 1}."
            )
        return self.column_at(index, key_of(role))

    def column_at(self, index: int, role: str) -> Column:
        self._taken.add(index)
        title, cells = self.titles[index], self.cells[index]
        label = f"column {quoted(title) if title else index + 1}"
        writing = (self.decimal, self.is_free_text)
        return Column(self.file, role, label, parse_title(title), cells, self.place, *writing)

    def lengths_m(self, column: Column) -> Floats:
        """Speaks up if the column is left to be metres beside an x or y in another unit."""
        headers = [h for h in map(parse_title, self.titles) if h.name in NAMES["x"] + NAMES["y"]]
        others = [header.unit for header in headers if METRES.get(header.unit or "m", 1) != 1]
        if others and not column.has_length_unit():
            self.file.warn(
                f"{column.label} states no unit and was taken as metres, although another"
                f" coordinate is in {others[0]}. Set `length_unit` to say which it is."
            )
        return column.lengths_m()

    @property
    def unused(self) -> list[str]:
        return [title for i, title in enumerate(self.titles) if title and i not in self._taken]

    def note_unused(self) -> None:
        if self.unused:
            self.file.note(f"not used: {listed(self.unused, 20)}")

    def warn_of_unread_heights(self) -> None:
        """For a table in which no column of heights was recognised."""
        likely = [title for title in self.unused if may_be_height(title)]
        if likely and "height" not in self.roles.chosen:
            self.file.warn(
                f"{listed(likely)} may hold heights, but is not read. Name the column with"
                ' columns.height, or set columns.height = "" if there is none.'
            )

    def require(self, *roles: str) -> None:
        for role in roles:
            if not self.has(role):
                found = f"among {listed(self.titles, 20)}" if any(self.titles) else "(no header)"
                raise self.file.error(
                    f"no {role} column was recognised {found}. Name it or give its number, as in"
                    f' columns.{role} = "my_{role}" or columns.{role} = 2.'
                )

    def assume(self, *roles: str) -> None:
        """Gives these roles to the columns that are not blank, from the left."""
        self.file.note(f"no header: columns taken as {', '.join(roles)}; `columns` changes that")
        self.roles.assumed = dict(zip(roles, self.filled, strict=False))

    @property
    def filled(self) -> list[int]:
        return [index for index, cells in self.cells.items() if (cells != "").any()]

    @property
    def needs_assumption(self) -> bool:
        return not (any(self.titles) or self.roles.points or self.roles.chosen)

    def place(self, row: int) -> str:
        return f"{self.row_noun} {self.row_numbers[row]}"

    def warn_skipped(self, skipped: Bools, reason: str) -> None:
        if skipped.all():
            taken = listed(self.titles[index] or index + 1 for index in sorted(self._taken))
            raise self.file.error(
                f"there is nothing to read but {self.row_noun}s {reason}."
                + (f" The columns read were {taken}; `columns` chooses others." if taken else "")
            )
        if skipped.any():
            self.file.warn(
                f"skipped {counted(int(skipped.sum()), self.row_noun)} {reason}; the first is"
                f" {self.place(int(skipped.argmax()))}."
            )


def _as_cell(value: Any) -> str:
    return "" if value is None else tidy_name(str(value))
