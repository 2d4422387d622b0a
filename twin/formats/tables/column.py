"""One column of a table, read as names, numbers or measures with units."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.formats.foreign import foreign_layout
from twin.formats.input_file import InputFile, quoted, tidy_name
from twin.formats.tables.numerals import MISSING, parse_number
from twin.formats.tables.points import parse_angle
from twin.formats.tables.units import METRES, Title, unit_words
from twin.units import Bools, Floats

Texts = np.ndarray[Any, Any]  # of StringDType
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_FEET_AND_INCHES = re.compile(r"""(\d{1,4})'\s*(?:(\d\d?)")?""")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]{0,15})")


@dataclass(frozen=True, eq=False)
class Column:
    """``place`` names a row in messages. In ``is_free_text``, what cannot be read is left out."""

    file: InputFile
    role: str
    label: str
    header: Title
    cells: Texts
    place: Callable[[int], str]
    decimal: str | None
    is_free_text: bool
    _unreadable: dict[str, str] = field(default_factory=dict)

    def note(self, detail: str = "") -> None:
        self.file.note(f"{self.role}: {self.label}{f', {detail}' if detail else ''}")
        origin = re.sub(r"^column (?=\D)", "", self.label)
        self.file.taken.setdefault(self.role, f"{origin} {detail}".strip())

    def error(self, row: int, sentence: str) -> InputError:
        return self.file.error(
            f"{quoted(self.cells[row])} in {self.label} {sentence}", self.place(row)
        )

    def refuse(self, wrong: Bools, sentence: str) -> None:
        """Stops at the first of the ``wrong`` rows, if there is one."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), sentence)

    def names(self) -> list[str]:
        """The cells as ids. Whole numbers that were saved as 7.0 or 7.0e+00 become "7"."""
        self.note()
        cells = self.cells.tolist()
        spelt = {cell: _plain_name(cell, self.decimal) for cell in set(cells)}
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

    def has_length_unit(self) -> bool:
        """Whether the file or a key says what its lengths are in."""
        option = self.file.option
        return self.states_unit(METRES) or bool(option("length_unit") or option("metres_per_unit"))

    def lengths_m(self, fallback: str = "m") -> Floats:
        if self.header.unit not in METRES and (scale := self.file.option("metres_per_unit")):
            values, factors = self.parse(METRES)
            self.note(f"in units of {scale:g} m")
            return values * np.where(np.isnan(factors), scale, factors)
        return self.measure(METRES, fallback, "length_unit")

    def measure(self, units: Mapping[str, float], fallback: str, key: str | None = None) -> Floats:
        """The cells in SI units; NaN where missing.

        The unit is the one written in the cell, or in the header, or given by ``key``, or else
        ``fallback``.
        """
        values, factors = self.parse(units)
        unit = self.header.unit
        if unit is None or unit not in units:
            chosen = self.file.option(key) if key else None
            if unit is not None and key is not None and chosen is None:
                raise self.file.error(
                    f"the unit {quoted(unit)} of {self.label} is not known. Convert the column,"
                    f" or say what its unit is with `{key}`"
                    f"{' or `metres_per_unit`' if units is METRES else ''}."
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
            elif units is METRES and (imperial := _FEET_AND_INCHES.fullmatch(cell)):
                cell, factors[row] = str(int(imperial[1]) + int(imperial[2] or 0) / 12), units["ft"]
            values[row] = self._number(row, cell)
        return values, factors

    def _number(self, row: int, text: str) -> float:
        number = parse_number(text, self.decimal)
        if number is None and self.role in _HEMISPHERES:
            number = parse_angle(text, _HEMISPHERES[self.role])
        if number is not None:
            return number
        if self.is_free_text:
            if (number := parse_number(text, ",")) is None:
                self.file.warn(
                    f"in {self.label}, what is not a number counted as not given, such as"
                    f" {quoted(self._unreadable.setdefault(self.label, text))}."
                )
            return np.nan if number is None else number
        if parse_number(text, ",") is not None:
            raise self.error(row, 'has a comma of unclear meaning. Set decimal = "," or ".".')
        if layout := foreign_layout([], [text]):
            raise self.error(row, f"is not a number. The file seems to have {layout}.")
        what = (
            "a number or an angle of that hemisphere" if self.role in _HEMISPHERES else "a number"
        )
        raise self.error(row, f"is not {what}. Fix it, or choose another with columns.{self.role}.")

    def _parse_quickly(self) -> Floats | None:
        cells = self.cells
        if self.decimal == ",":
            if (np.strings.find(cells, ".") >= 0).any():
                return None
            cells = np.strings.replace(cells, ",", ".")
        try:
            values = np.where(cells == "", "nan", cells).astype(float)
        except ValueError:
            return None
        return None if np.isinf(values).any() else values


def _plain_name(cell: str, decimal: str | None) -> str:
    if cell.isdigit():
        return cell
    number = parse_number(cell, decimal)
    is_whole = number is not None and number.is_integer() and abs(number) < 2**53
    return f"{number:.0f}" if is_whole and ("." in cell or "," in cell) else tidy_name(cell)
