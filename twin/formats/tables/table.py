"""Rows of text cells, from a delimited file or from JSON or XML, with columns found by role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.dtypes import StringDType

from twin.errors import InputError, counted, suggest
from twin.formats.source import Source, listed, quoted, tidy_name
from twin.formats.tables.headers import NAMES, Header, matches, named, parse_header, unit_words
from twin.formats.tables.numerals import MISSING, decimal_mark, parse_number
from twin.units import Bools, Floats, Ints

Texts = np.ndarray[Any, Any]  # of StringDType
SAMPLE_ROWS = 1000  # how many rows are looked at to learn how numbers are written
_NAME_ROLES = ("id", "source", "target")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]{0,15})")


@dataclass(frozen=True, eq=False)
class Table:
    """Only the columns that may play a role are held.

    Attributes:
        titles: Of all columns; empty strings in a file without a header.
        cells: By column index.
        row_noun, row_numbers: How messages point at a row, such as "line 12".
        assumed: The roles of columns by their position, in a file without a header.
    """

    source: Source
    titles: list[str]
    cells: dict[int, Texts]
    row_noun: str
    row_numbers: Ints
    decimal: str | None
    assumed: Mapping[str, int] = field(default_factory=dict)
    _taken: set[int] = field(default_factory=set)

    @classmethod
    def from_records(cls, source: Source, records: Sequence[Mapping[str, Any]], noun: str) -> Self:
        titles = list(dict.fromkeys(key for record in records for key in record))
        cells = {
            index: np.array(
                [_as_cell(each.get(titles[index])) for each in records], dtype=StringDType()
            )
            for index in useful_columns(source, titles)
        }
        mark = table_decimal_mark(source, titles, cells, delimiter=None)
        return cls(source, titles, cells, noun, np.arange(1, len(records) + 1), mark)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, *roles: str) -> bool:
        return all(self._indices(role) for role in roles)

    def column(self, role: str) -> "Column":
        self.require(role)
        index, *others = self._indices(role)
        header = parse_header(self.titles[index])
        if any(parse_header(self.titles[other]) == header for other in others):
            raise self.source.error(
                f"columns {index + 1} and {others[0] + 1} are both called"
                f" {quoted(self.titles[index])}. Choose one, as in columns.{role} = {index + 1}."
            )
        self._taken.add(index)
        label = f"column {quoted(self.titles[index]) if self.titles[index] else index + 1}"
        return Column(self, role, label, header, self.cells[index])

    def note_unused(self) -> None:
        if unused := [t for index, t in enumerate(self.titles) if t and index not in self._taken]:
            self.source.note(f"not used: {listed(unused, 20)}")

    def require(self, *roles: str) -> None:
        for role in roles:
            if not self.has(role):
                found = f"among {listed(self.titles, 20)}" if any(self.titles) else "(no header)"
                raise self.source.error(
                    f"no {role} column was recognised {found}. Name it or give its number, as in"
                    f' columns.{role} = "my_{role}" or columns.{role} = 2.'
                )

    def assuming(self, *roles: str) -> Self:
        """The table with these roles for its columns that are not blank, from the left."""
        self.source.note(f"no header: columns taken as {', '.join(roles)}; `columns` changes that")
        return replace(self, assumed=dict(zip(roles, self.filled, strict=False)))

    @property
    def filled(self) -> list[int]:
        return [index for index, cells in self.cells.items() if (cells != "").any()]

    @property
    def needs_assumption(self) -> bool:
        return not any(self.titles) and not self.source.option("columns")

    def place(self, row: int) -> str:
        return f"{self.row_noun} {self.row_numbers[row]}"

    def warn_skipped(self, skipped: Bools, reason: str) -> None:
        if skipped.all():
            taken = listed(self.titles[index] or index + 1 for index in sorted(self._taken))
            raise self.source.error(
                f"there is nothing to read but {self.row_noun}s {reason}."
                + (f" The columns read were {taken}; `columns` chooses others." if taken else "")
            )
        if skipped.any():
            self.source.warn(
                f"skipped {counted(int(skipped.sum()), self.row_noun)} {reason}; the first is"
                f" {self.place(int(skipped.argmax()))}."
            )

    def _indices(self, role: str) -> list[int]:
        chosen = self.source.option("columns")
        if role not in chosen:
            if role in self.assumed:
                return [self.assumed[role]]
            taken = {i for name in chosen.values() if name for i in named(self.titles, name)}
            return [index for index in matches(self.titles, role) if index not in taken]
        if chosen[role] == "":
            return []
        if found := named(self.titles, chosen[role]):
            return found
        advice = f"There are {len(self.titles)}; give a number counted from 1."
        if isinstance(chosen[role], str) and any(self.titles):
            advice = suggest(chosen[role], self.titles[:100])
        raise self.source.error(f"columns.{role}: there is no column {chosen[role]!r}. {advice}")


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    role: str
    label: str
    header: Header
    cells: Texts

    def note(self, detail: str = "") -> None:
        self.table.source.note(f"{self.role}: {self.label}{f', {detail}' if detail else ''}")

    def error(self, row: int, sentence: str) -> InputError:
        return self.table.source.error(
            f"{quoted(self.cells[row])} in {self.label} {sentence}", self.table.place(row)
        )

    def names(self) -> list[str]:
        """The cells as ids. Whole numbers that were saved as 7.0 or 7.0e+00 become "7"."""
        self.note()
        cells = self.cells.tolist()
        spelt = {cell: _plain_name(cell, self.table.decimal) for cell in set(cells)}
        if any("." in name and parse_number(name) is not None for name in spelt.values()):
            spelt = {cell: tidy_name(cell) for cell in spelt}  # such as SUMO's 1.0, 1.1 and 1.10
        return [spelt[cell] for cell in cells]

    def numbers(self) -> Floats:
        """The cells as numbers without a unit; NaN where missing."""
        return self.parse({})[0]

    def states_unit(self, units: Mapping[str, float]) -> bool:
        """Whether the header, or else every number, says which unit it is in."""
        if self.header.unit is not None:
            return self.header.unit in units
        values, factors = self.parse(units)
        return not (np.isnan(factors) & ~np.isnan(values)).any()

    def measure(self, units: Mapping[str, float], fallback: str, key: str | None = None) -> Floats:
        """The cells in SI units; NaN where missing.

        The unit is the one written in the cell, or in the header, or given by ``key``, or else
        ``fallback``.
        """
        values, factors = self.parse(units)
        unit = self.header.unit
        if unit is None or unit not in units:
            chosen = self.table.source.option(key) if key else None
            if unit is not None and key is not None and chosen is None:
                raise self.table.source.error(
                    f"the unit {quoted(unit)} of {self.label} is not known. Convert the column,"
                    f" or say what its unit is with `{key}`."
                )
            unit = (chosen or fallback).lower()
        self.note(f"in {unit}" if np.isnan(factors).all() else "in the units of its cells")
        return values * np.where(np.isnan(factors), units[unit], factors)

    def parse(self, units: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The numbers, and the size of the unit written after each (NaN if there is none)."""
        factors = np.full(len(self.cells), np.nan)
        if (values := self._parse_quickly()) is not None:
            return values, factors
        values = factors.copy()
        for row, cell in enumerate(self.cells.tolist()):
            if cell.lower() in MISSING:
                continue
            with_unit = _WITH_UNIT.fullmatch(cell)
            if with_unit and (unit := "".join(unit_words(with_unit[2]))) in units:
                cell, factors[row] = with_unit[1], units[unit]
            number = parse_number(cell, self.table.decimal)
            if number is None and parse_number(cell, ",") is not None:
                raise self.error(row, 'has a comma of unclear meaning. Set decimal = "," or ".".')
            if number is None:
                raise self.error(
                    row, f"is not a number. Fix it, or choose another with columns.{self.role}."
                )
            values[row] = number
        return values, factors

    def _parse_quickly(self) -> Floats | None:
        cells = self.cells
        if self.table.decimal == ",":
            if (np.strings.find(cells, ".") >= 0).any():
                return None
            cells = np.strings.replace(cells, ",", ".")
        try:
            values = np.where(cells == "", "nan", cells).astype(float)
        except ValueError:
            return None
        return None if np.isinf(values).any() else values


def useful_columns(source: Source, titles: list[str]) -> list[int]:
    """The columns that are recognised or that the user names."""
    chosen = source.option("columns").values()
    recognised = {index for role in NAMES for index in matches(titles, role)}
    return sorted(recognised.union(*(named(titles, name) for name in chosen if name)))


def table_decimal_mark(
    source: Source, titles: list[str], cells: dict[int, Texts], delimiter: str | None
) -> str | None:
    chosen = source.option("columns")
    names = {
        index
        for role in _NAME_ROLES
        for index in (named(titles, chosen[role]) if role in chosen else matches(titles, role))
    }
    sample = (cell for i in cells if i not in names for cell in cells[i][:SAMPLE_ROWS].tolist())
    return decimal_mark(source, sample, delimiter)


def _as_cell(value: Any) -> str:
    return "" if value is None else tidy_name(str(value))


def _plain_name(cell: str, decimal: str | None) -> str:
    if cell.isdigit():
        return cell
    number = parse_number(cell, decimal)
    is_whole = number is not None and number.is_integer() and abs(number) < 2**53
    return f"{number:.0f}" if is_whole and ("." in cell or "," in cell) else tidy_name(cell)
