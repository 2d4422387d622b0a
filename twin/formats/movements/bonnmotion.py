"""BonnMotion's native format: one line a node, of waypoints ``t x y`` or ``t x y z``."""

import math
import re
from itertools import pairwise

from twin.formats.input_file import HEAD_CHARACTERS, InputFile
from twin.formats.movements.samples import Movements, Waypoint, from_waypoints
from twin.formats.tables.numerals import plain_number

_MARK_3D = re.compile(r"^[ \t]*#[ \t]*3D[ \t]*$", re.MULTILINE | re.IGNORECASE)


def is_bonnmotion(file: InputFile) -> bool:
    """Unlike a table's rows, its lines hold several waypoints, at times that never go back."""
    if file.option("bonnmotion_dimensions") or _MARK_3D.search(file.head):
        return True
    return not file.option("columns") and bool(_fitting_dimensions(file))


def read_bonnmotion(file: InputFile) -> Movements:
    dimensions = _dimensions(file)
    file.note(f"format: BonnMotion, in {dimensions} dimensions")
    paths: dict[str, list[Waypoint]] = {}
    for line, text in enumerate(file.lines(), 1):
        values = [plain_number(file, word, "a value", line) for word in _words(text)]
        if not values:
            continue
        if not _fits(values, dimensions):
            raise file.error(
                f"its {len(values)} numbers are not waypoints of a time and {dimensions}"
                " coordinates, in order of time. Fix the line, or set `bonnmotion_dimensions`.",
                f"line {line}",
            )
        paths[str(len(paths))] = [
            (values[start], (*values[start + 1 : start + dimensions + 1], math.nan)[:3])
            for start in range(0, len(values), dimensions + 1)
        ]
    return from_waypoints(file, paths)


def _dimensions(file: InputFile) -> int:
    if stated := file.option("bonnmotion_dimensions"):
        return stated
    fitting = [3] if _MARK_3D.search(file.head) else _fitting_dimensions(file)
    if len(fitting) > 1:
        raise file.error(
            "its BonnMotion waypoints can be read as t x y or as t x y z. Set"
            " `bonnmotion_dimensions` to 2 or 3."
        )
    return fitting[0]


def _fitting_dimensions(file: InputFile) -> list[int]:
    """Those that suit the start of the file. Where lines differ in length, most must fit."""
    is_cut = len(file.head) == HEAD_CHARACTERS
    lines = [_words(line) for line in file.head.split("\n")]
    if is_cut:  # keep whole waypoints of the last line, whichever their size
        lines[-1] = lines[-1][: (len(lines[-1]) - 1) // 12 * 12]
    try:
        rows = [[float(word) for word in words] for words in lines if words]
    except ValueError:
        return []
    widths = {len(row) for row in (rows[:-1] if is_cut and len(rows) > 1 else rows)}
    if len(widths) == 1 and len({row[0] for row in rows}) > 1:  # a table, with time down its side
        return []
    allowed_misfits = 0 if len(widths) == 1 else len(rows) // 4
    return [
        dimensions
        for dimensions in (2, 3)
        if max(widths, default=0) >= 2 * (dimensions + 1)
        and sum(not _fits(row, dimensions) for row in rows) <= allowed_misfits
    ]


def _fits(values: list[float], dimensions: int) -> bool:
    times = values[:: dimensions + 1]
    is_whole = len(values) % (dimensions + 1) == 0
    moves_on = len(times) == 1 or times[0] < times[-1]
    return is_whole and moves_on and all(first <= second for first, second in pairwise(times))


def _words(line: str) -> list[str]:
    return line.partition("#")[0].split()
