"""Rows of text cells, from a delimited file or from JSON or XML, with columns found by role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.dtypes import StringDType

from twin.errors import counted, suggest
from twin.formats.input_file import InputFile, listed, quoted, tidy_name
from twin.formats.tables.column import Column, Texts
from twin.formats.tables.headers import (
    NAMES,
    matches,
    may_be_height,
    may_matter,
    named,
    parse_title,
)
from twin.formats.tables.numerals import decimal_mark
from twin.units import Bools, Ints

SAMPLE_ROWS = 1000  # how many rows are looked at to learn how numbers are written
_NOT_NUMBERS = ("id", "source", "target", "point")


@dataclass(frozen=True, eq=False)
class Table:
    """Only the columns that may play a role are held.

    Attributes:
        titles: Of all columns; empty strings in a file without a header.
        cells: By column index.
        row_noun, row_numbers: How messages point at a row, such as "line 12".
        points: The columns that hold a whole position in each cell.
        is_free_text: Whether anyone may have typed anything, as in OpenStreetMap. A cell that
            cannot be read then counts as empty, with a warning.
        assumed: The roles of columns by their position, in a file without a header.
    """

    file: InputFile
    titles: list[str]
    cells: dict[int, Texts]
    row_noun: str
    row_numbers: Ints
    decimal: str | None
    points: Sequence[int] = ()
    is_free_text: bool = False
    assumed: Mapping[str, int] = field(default_factory=dict)
    _taken: set[int] = field(default_factory=set)

    @classmethod
    def from_records(
        cls,
        file: InputFile,
        records: Sequence[Mapping[str, Any]],
        noun: str,
        is_free_text: bool = False,
    ) -> Self:
        titles = list(dict.fromkeys(key for record in records for key in record))
        cells = {
            index: np.array(
                [_as_cell(each.get(titles[index])) for each in records], dtype=StringDType()
            )
            for index in useful_columns(file, titles)
        }
        mark = None if is_free_text else table_decimal_mark(file, titles, cells, delimiter=None)
        return cls(
            file, titles, cells, noun, np.arange(1, len(records) + 1), mark, (), is_free_text
        )

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, *roles: str) -> bool:
        return all(self._indices(role) for role in roles)

    def column(self, role: str) -> Column:
        self.require(role)
        index, *others = self._indices(role)
        header = parse_title(self.titles[index])
        if any(parse_title(self.titles[other]) == header for other in others):
            raise self.file.error(
                f"columns {index + 1} and {others[0] + 1} are both called"
                f" {quoted(self.titles[index])}. Choose one, as in columns.{role} = {index + 1}."
            )
        return self.column_at(index, "height" if role == "roof" else role)

    def index(self, role: str) -> int:
        return self._indices(role)[0]

    def column_at(self, index: int, role: str) -> Column:
        self._taken.add(index)
        label = f"column {quoted(self.titles[index]) if self.titles[index] else index + 1}"
        return Column(self, role, label, parse_title(self.titles[index]), self.cells[index])

    @property
    def unused(self) -> list[str]:
        return [title for i, title in enumerate(self.titles) if title and i not in self._taken]

    def note_unused(self) -> None:
        if self.unused:
            self.file.note(f"not used: {listed(self.unused, 20)}")

    def warn_of_unread_heights(self) -> None:
        """For a table in which no column of heights was recognised."""
        likely = [title for title in self.unused if may_be_height(title)]
        if likely and "height" not in self.file.option("columns"):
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

    def assuming(self, *roles: str) -> Self:
        """The table with these roles for its columns that are not blank, from the left."""
        self.file.note(f"no header: columns taken as {', '.join(roles)}; `columns` changes that")
        return replace(self, assumed=dict(zip(roles, self.filled, strict=False)))

    @property
    def filled(self) -> list[int]:
        return [index for index, cells in self.cells.items() if (cells != "").any()]

    @property
    def needs_assumption(self) -> bool:
        return not (any(self.titles) or self.points or self.file.option("columns"))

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

    def _indices(self, role: str) -> list[int]:
        chosen = self.file.option("columns")
        if role not in chosen:
            if role in self.assumed:
                return [self.assumed[role]]
            if role == "point":
                return list(self.points[:1])
            taken = {i for name in chosen.values() if name for i in named(self.titles, name)}
            return [index for index in matches(self.titles, role) if index not in taken]
        if chosen[role] == "":
            return []
        if found := named(self.titles, chosen[role]):
            return found
        advice = f"There are {len(self.titles)}; give a number counted from 1."
        if isinstance(chosen[role], str) and any(self.titles):
            advice = suggest(chosen[role], self.titles[:100])
        raise self.file.error(f"columns.{role}: there is no column {chosen[role]!r}. {advice}")


def useful_columns(file: InputFile, titles: list[str], points: Sequence[int] = ()) -> list[int]:
    """The columns that are recognised, that may go with those, or that the user names."""
    chosen = [index for name in _chosen(file).values() if name for index in named(titles, name)]
    recognised = [index for role in NAMES for index in matches(titles, role)]
    possible = [index for index, title in enumerate(titles) if may_matter(title)]
    return sorted({*chosen, *recognised, *possible, *points})


def _chosen(file: InputFile) -> dict[str, str | int]:
    return file.option("columns") or {}


def table_decimal_mark(
    file: InputFile, titles: list[str], cells: dict[int, Texts], delimiter: str | None
) -> str | None:
    chosen = _chosen(file)
    roles = (NAMES.keys() | chosen.keys()) - set(_NOT_NUMBERS)
    numeric = {
        index
        for role in roles
        if chosen.get(role) != ""
        for index in (named(titles, chosen[role]) if role in chosen else matches(titles, role))
    }
    if not any(titles):
        numeric = set(cells) - {
            i for role in _NOT_NUMBERS if chosen.get(role) for i in named(titles, chosen[role])
        }
    sample = (cell for i in cells if i in numeric for cell in cells[i][:SAMPLE_ROWS].tolist())
    return decimal_mark(file, sample, delimiter)


def _as_cell(value: Any) -> str:
    return "" if value is None else tidy_name(str(value))
