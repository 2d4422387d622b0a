"""Which rows of a table belong to one track, and the signs that they do not."""

import re
from unicodedata import normalize

import numpy as np

from twin.formats.frame import LocalFrame
from twin.formats.input_file import listed, quoted
from twin.formats.movements.samples import Movements
from twin.formats.tables.names import may_be_id
from twin.formats.tables.numerals import MISSING
from twin.formats.tables.table import SAMPLE_ROWS, Table
from twin.formats.tables.units import title_words
from twin.units import Bools, Floats

_PEOPLE = re.compile(r"\b(ped|pedestrian|person|walker)s?\b", re.IGNORECASE)
_TRACKS_TESTED = 20
_PATHS_REMEMBERED = 300
_NOISE_M = {True: 10.0, False: 1.0}  # of a position, by whether it is geographic


def track_names(table: Table, rows: Bools) -> list[str]:
    if not table.has("id"):
        table.file.note("no id column: all rows are one track")
        _warn_of_unread_ids(table)
        return ["1"] * int(rows.sum())
    column = table.column("id")
    names = column.names()
    for row in np.flatnonzero(rows).tolist():
        if names[row].lower() in MISSING:
            raise column.error(
                row, 'is no id. Give every row one, or set columns.id = "" for a single track.'
            )
    names = [name for name, is_kept in zip(names, rows, strict=True) if is_kept]
    _warn_of_near_doubles(table, list(dict.fromkeys(names)))
    return names


def are_people(table: Table) -> bool:
    """Whether the headers, or the labels of most rows, say that these are pedestrians."""
    if any(_PEOPLE.search(" ".join(title_words(title))) for title in table.titles):
        return True
    labels = [cells[:SAMPLE_ROWS].tolist() for cells in table.cells.values()]
    return any(all(map(_PEOPLE.match, set(cells))) for cells in labels)


def warn_of_mixed_paths(table: Table, samples: Movements) -> None:
    """Tests the longest tracks, in order of time."""
    if table.roles.chosen.get("id") == "":
        return
    for index in np.argsort(-np.bincount(samples.track), kind="stable")[:_TRACKS_TESTED]:
        rows = np.flatnonzero(samples.track == index)
        rows = rows[np.argsort(samples.time_s[rows], kind="stable")]
        points, is_geographic = samples.coordinates.values[rows], samples.coordinates.is_geographic
        ground_m = LocalFrame.around(points).project(points) if is_geographic else points
        middle_m = ground_m[max(len(rows) // 2 - SAMPLE_ROWS, 0) :][: 2 * SAMPLE_ROWS]
        noise_m, sign = _NOISE_M[is_geographic], None
        if _jumps_between_paths(middle_m, noise_m):
            sign = "jumps to and fro"
        elif not table.has("id") and _leaps(samples.time_s[rows], ground_m, noise_m):
            sign = "breaks off and goes on elsewhere"
        if sign:
            unused = f" Not used: {listed(table.unused)}." if table.unused else ""
            table.file.warn(
                f"track {quoted(samples.ids[index])} {sign}, as if it were several. Name"
                ' the column that tells them apart with columns.id, or set columns.id = "" if all'
                f" rows are one track.{unused}"
            )
            return


def _jumps_between_paths(ground_m: Floats, noise_m: float) -> bool:
    """Whether much of the way is steps that turn back to land far nearer an earlier sample."""
    steps = np.diff(ground_m, axis=0)
    length_m = np.linalg.norm(steps, axis=1)
    nearest_m = np.full(len(steps), np.inf)
    for back in range(2, min(len(ground_m), _PATHS_REMEMBERED)):
        distance_m = np.linalg.norm(ground_m[back:] - ground_m[:-back], axis=1)
        nearest_m[back - 1 :] = np.minimum(nearest_m[back - 1 :], distance_m)
    turns = (steps[1:] * steps[:-1]).sum(axis=1) < -0.1 * length_m[1:] * length_m[:-1]
    is_sharp = np.append(turns, False) | np.append(False, turns)
    is_jump = is_sharp[: len(steps)] & (length_m > np.maximum(2 * nearest_m, noise_m))
    return bool(is_jump.any() and length_m[is_jump].sum() > length_m.sum() / 4)


def _leaps(time_s: Floats, ground_m: Floats, noise_m: float) -> bool:
    """Whether a lone step is far faster than nearly all others. A bad fix makes two in a row."""
    length_m = np.linalg.norm(np.diff(ground_m, axis=0), axis=1)
    if len(length_m) < 10:
        return False
    speed_mps = length_m / np.maximum(np.diff(time_s), 1e-3)
    is_leap = (speed_mps > 20 * np.quantile(speed_mps, 0.9)) & (length_m > 5 * noise_m)
    return bool((is_leap[1:-1] & ~is_leap[:-2] & ~is_leap[2:]).any())


def _warn_of_unread_ids(table: Table) -> None:
    """A column with one value, or with a new one on each row, does not name tracks."""
    likely = [
        table.titles[index]
        for index, cells in table.cells.items()
        if may_be_id(table.titles[index])
        and table.titles[index] in table.unused
        and 1 < len(set(cells.tolist()) - {""}) < max(len(table), 3)
    ]
    if likely and "id" not in table.roles.chosen:
        table.file.warn(
            f"all rows are one track. If {listed(likely)} names tracks, set columns.id."
        )


def _warn_of_near_doubles(table: Table, names: list[str]) -> None:
    """Marks between digits count: SUMO's flow1.10 is not flow11.0, nor -1 the same as 1."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        runs = re.findall(r"^-(?=\d)|\d+|[^\W\d_]", normalize("NFKC", name).casefold())
        spellings.setdefault(" ".join(runs) or name, []).append(name)
    if doubles := [group for group in spellings.values() if len(group) > 1]:
        others = f", as do {len(doubles) - 1:,} more groups" if doubles[1:] else ""
        table.file.warn(
            f"the ids {listed(doubles[0])} differ only in case, spacing or punctuation{others}."
            " They were read as separate tracks; if they are one, spell them alike."
        )
