"""Which column holds what. Every table, map and graph has its columns chosen here."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from twin.errors import suggest
from twin.formats.input_file import InputFile
from twin.formats.tables.names import (
    NAMES,
    hints_at,
    is_cut_name,
    is_guessed,
    matches,
    may_matter,
    named,
    sizes_among,
)
from twin.formats.tables.numerals import MISSING
from twin.formats.tables.points import point_columns
from twin.formats.tables.timestamps import is_timestamp
from twin.formats.tables.units import title_words

_NOT_NUMBERS = ("id", "source", "target", "point")
_NUMERAL = re.compile(r"[^\w.,]*[.,]?\d")


class Roles:
    """The columns for each role: those that `columns` names, or else those with a known header,
    or else a guess from the words of the header and from the cells below it.

    Attributes:
        titles: Of all columns; empty strings in a file without a header.
        rows: The first few.
        points: The columns that hold a whole position or outline in each cell.
        sizes: The headers of heights that are sizes, each with that of a width or length.
        chosen: The key `columns`.
        assumed: The columns that have a role by their position, in a file without a header.
    """

    def __init__(self, file: InputFile, titles: list[str], rows: Sequence[Sequence[str]]) -> None:
        self._file, self.titles, self.rows = file, titles, rows
        self.points = point_columns(titles, rows)
        self.sizes = {own: x for own, x in sizes_among(titles).items() if not self._climbs(own, x)}
        self.chosen: dict[str, str | int] = file.option("columns") or {}
        self.assumed: dict[str, int] = {}
        self._named = {role: named(titles, name) for role, name in self.chosen.items() if name}
        self._guessed: set[str] = set()
        self._found = {role: self._find(role) for role in NAMES}

    def columns(self, role: str) -> list[int]:
        """The best first."""
        if (key := key_of(role)) in self.chosen:
            return self._as_named(key)
        if role in self.assumed:
            return [self.assumed[role]]
        if role == "point":
            return self.points[:1]
        return self._found[role] or (self._beside_x() if role in ("height", "antenna") else [])

    def is_guess(self, role: str) -> bool:
        """Whether the role has a column, but neither by a key nor by a known header."""
        return role in self._guessed and key_of(role) not in self.chosen

    def alike(self, role: str) -> list[int]:
        """Every column that could be meant for a role, unless `columns` has settled it."""
        if key_of(role) in self.chosen:
            return []
        hinted = (index for index, title in enumerate(self.titles) if hints_at(title, role))
        return sorted({*hinted, *self._found[role]})

    def sample(self, index: int) -> list[str]:
        """The cells of a column in the first rows, but for the empty ones."""
        cells = (row[index] for row in self.rows if index < len(row))
        return [cell for cell in cells if cell.lower() not in MISSING]

    @property
    def useful(self) -> list[int]:
        """The columns that have a role or may have, or that may go with those."""
        possible = [index for index, title in enumerate(self.titles) if may_matter(title)]
        return sorted(
            {*chain(*self._named.values(), *map(self.alike, NAMES), possible, self.points)}
        )

    @property
    def numeric(self) -> set[int]:
        """The columns from which the decimal mark is learnt."""
        if not any(self.titles):
            others = chain(*(self._named.get(role, ()) for role in _NOT_NUMBERS))
            return set(range(len(self.titles))).difference(others)
        found = {role: self._found[role] for role in NAMES if key_of(role) not in self.chosen}
        found |= self._named
        return {index for role in found if role not in _NOT_NUMBERS for index in found[role]}

    def _find(self, role: str) -> list[int]:
        taken = set(chain(*self._named.values()))
        free = ["" if index in taken else title for index, title in enumerate(self.titles)]
        for title in self.sizes:
            if role == "height" or (role == "antenna" and is_guessed(title, role)):
                free[self.titles.index(title)] = ""
        known, guessed = matches(free, role), self._numeric_among(free, is_guessed, role)
        if role == "time" and not known:
            stamped = [i for i, title in enumerate(free) if title and self._holds_timestamps(i)]
            if set(stamped).intersection(matches(free, "date")):  # which then serves as the time
                return []
            guessed = list(dict.fromkeys(stamped + guessed))
            guessed.sort(key=lambda i: -len(set(self.sample(i))))  # a trip's start stands still
        found = known or guessed or self._numeric_among(free, is_cut_name, role)
        if role == "antenna":  # a mast's height serves only for want of the antenna's
            found = sorted(filter(self._is_filled, guessed), key=lambda i: i not in known) or found
        if found and found[0] not in known:
            self._guessed.add(role)
        return found

    def _numeric_among(
        self, titles: list[str], fits: Callable[[str, str], bool], role: str
    ) -> list[int]:
        samples = {i: self.sample(i) for i, title in enumerate(titles) if fits(title, role)}
        return [index for index, cells in samples.items() if not cells or holds_numbers(cells)]

    def _is_filled(self, index: int) -> bool:
        """Registers write 0 for "not known"."""
        return any(cell.strip("0.,") for cell in self.sample(index))

    def _climbs(self, height: str, width: str) -> bool:
        """Whether a height changes from row to row while the width stays, as a drone's does."""
        heights, widths = (self.sample(self.titles.index(title)) for title in (height, width))
        return len(set(widths)) == 1 and len(set(heights)) > max(len(heights) / 2, 3)

    def _holds_timestamps(self, index: int) -> bool:
        cells = self.sample(index)
        return bool(cells) and all(map(is_timestamp, cells))

    def _as_named(self, key: str) -> list[int]:
        name = self.chosen[key]
        if name == "" or self._named[key]:
            return self._named.get(key, [])
        advice = f"There are {len(self.titles)}; give a number counted from 1."
        if isinstance(name, str) and any(self.titles):
            advice = suggest(name, self.titles[:100])
        raise self._file.error(f"columns.{key}: there is no column {name!r}. {advice}")

    def _beside_x(self) -> list[int]:
        """The column that is named as x is, with z in its place."""
        words = [title_words(title) for title in self.titles]
        stem = next((words[index][:-1] for index in self.columns("x")), [])
        return [words.index([*stem, "z"])] if stem and [*stem, "z"] in words else []


def key_of(role: str) -> str:
    """What a role is called in `columns`."""
    return "height" if role in ("roof", "antenna") else role


def holds_numbers(cells: Iterable[str]) -> bool:
    """Whether at least half of the cells that are filled begin with a number."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(filled) and 2 * sum(bool(_NUMERAL.match(cell)) for cell in filled) >= len(filled)
