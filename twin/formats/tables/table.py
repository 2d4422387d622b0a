"""Rows of text cells, from a delimited file or from JSON or XML, with columns found by role."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.dtypes import StringDType

from twin.errors import counted
from twin.formats.foreign import foreign_layout
from twin.formats.input_file import InputFile, listed, quoted, tidy_name
from twin.formats.tables.column import Column, Texts
from twin.formats.tables.names import is_cut_name, is_guessed
from twin.formats.tables.numerals import decimal_mark
from twin.formats.tables.roles import Roles, holds_numbers, key_of
from twin.formats.tables.units import parse_title
from twin.units import Bools, Ints

Record = dict[str, Any]
_ALL = slice(None)
_ROWS_SEARCHED = 50_000
_PLURALS = {"height": "heights", "levels": "numbers of levels", "bearing": "bearings"}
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
        titles = list(dict.fromkeys(chain(*records)))
        roles = Roles(file, titles, first_rows(titles, records))
        cells = {
            index: np.array([_as_cell(r.get(titles[index])) for r in records], StringDType())
            for index in roles.useful
        }
        return cls(file, roles, cells, noun, np.arange(1, len(records) + 1), None, is_free_text)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, *roles: str) -> bool:
        return all(map(self.roles.columns, roles))

    def column(self, role: str) -> Column:
        """Speaks up where the choice may be wrong. A guess is no reason to refuse a file."""
        self.require(role)
        (index, *others), key = self.roles.columns(role), key_of(role)
        title = self.titles[index]
        for other in (
            each for each in others if parse_title(self.titles[each]) == parse_title(title)
        ):
            if (self.cells[index] == "").all():
                index = other
            elif ((self.cells[other] == self.cells[index]) | (self.cells[other] == "")).all():
                self._taken.add(other)
            elif role == "id" and self.titles[other] != title:
                self.warn_of_rivals(role, [self.titles[other]])
            else:
                raise self.file.error(
                    f"columns {index + 1} and {other + 1} are both called {quoted(title)}."
                    f" Choose one, as in columns.{key} = {index + 1}."
                )
        is_guess = self.roles.is_guess(role)
        column = self.column_at(index, key, is_lenient=is_guess and role != "time")
        if is_guess and is_cut_name(title, role) and not is_guessed(title, role):
            self.file.warn(
                f"{column.label} was taken as the {key}, under a name that is cut short. Confirm it"
                f' with columns.{key} = "{title}", or leave it out with columns.{key} = "".'
            )
        elif is_guess and role == "time":
            rivals = others + self.roles.columns("frame")
            self.warn_of_rivals(role, [self.titles[other] for other in rivals if other != index])
        return column

    def column_at(self, index: int, role: str, is_lenient: bool = False) -> Column:
        self._taken.add(index)
        title, cells = self.titles[index], self.cells[index]
        label = f"column {quoted(title) if title else index + 1}"
        writing = (self.decimal, self.is_free_text or is_lenient)
        return Column(self.file, role, label, parse_title(title), cells, self.place, *writing)

    def overlooked(self, role: str, rows: Bools | slice = _ALL) -> list[str]:
        """The unread columns that could be meant for a role, as they have numbers in ``rows``.

        They enter the file's account, which every run shows.
        """
        titles = []
        for index in sorted(set(self.roles.alike(role)) - self._taken):
            values = set(self.cells[index][rows][:_ROWS_SEARCHED].tolist())
            if 1 < len(values) < len(self) if role == "id" else holds_numbers(values):
                titles.append(self.titles[index])
        self.file.ignored |= dict.fromkeys(titles, key_of(role))
        return titles

    def warn_of_unread(self, role: str, titles: list[str]) -> None:
        if titles:
            key = key_of(role)
            self.file.warn(
                f"{listed(titles)} may hold {_PLURALS[key]}, but is not read. Name the column with"
                f' columns.{key}, or set columns.{key} = "" if there is none.'
            )

    def warn_of_rivals(self, role: str, titles: list[str]) -> None:
        if titles:
            key, title = key_of(role), self.titles[self.roles.columns(role)[0]]
            self.file.warn(
                f"column {quoted(title)} was taken as the {key}, but {listed(titles, 4)} could be"
                f' meant too. Say which, as in columns.{key} = "{title}".'
            )

    @property
    def unused(self) -> list[str]:
        return [title for i, title in enumerate(self.titles) if title and i not in self._taken]

    def note_unused(self, *roles: str) -> None:
        """Those that could be meant for one of ``roles`` enter the file's account too."""
        for role in roles:
            self.overlooked(role)
        if self.unused:
            self.file.note(f"not used: {listed(self.unused, 20)}")

    def require(self, *roles: str) -> None:
        for role in roles:
            if self.has(role):
                continue
            found = f"among {listed(self.titles, 20)}" if any(self.titles) else "(no header)"
            first = (cell for row in self.roles.rows[:3] for cell in row)
            layout = foreign_layout(self.titles, first) if role in ("x", "lat", "time") else None
            raise self.file.error(
                f"no {role} column was recognised {found}. Name it or give its number, as in"
                f' columns.{role} = "my_{role}" or columns.{role} = 2.'
                + (f" It seems to have {layout}." if layout else "")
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


def first_rows(titles: list[str], records: Sequence[Record]) -> list[list[str]]:
    return [[_as_cell(record.get(title)) for title in titles] for record in records[:100]]


def _as_cell(value: Any) -> str:
    return "" if value is None else tidy_name(str(value))
