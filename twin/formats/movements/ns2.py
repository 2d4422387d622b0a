"""ns-2 movement files, which ns-3 reads too. They hold commands, so they are played out."""

import math
import re
from typing import NamedTuple

from twin.errors import counted
from twin.formats.input_file import InputFile, quoted
from twin.formats.movements.samples import Movements, Waypoint, from_waypoints
from twin.formats.tables.numerals import plain_number

_COMMAND = re.compile(
    r'(?:\$ns_?\s+at\s+(?P<time>\S+)\s+"\s*)?\\?\$node_\((?P<node>[^)]+)\)\s+'
    r'(?:set\s+(?P<axis>[XYZ])_|setdest)\s+(?P<values>[^";]*)"?[\s;]*'
)
_JUMP_S = 1e-6  # how long a node takes to reach a position that is set while it runs
_INSTANT_S = 1e-9


class _Command(NamedTuple):
    """Sets the coordinate ``axis`` or, if that is None, heads for ``x y [z] speed``."""

    time_s: float
    axis: int | None
    values: list[float]


def read_ns2(file: InputFile) -> Movements:
    file.note("format: ns-2 movements")
    paths = {}
    for name, commands in _commands(file).items():
        start, later = [math.nan, math.nan, 0.0], []
        for command in commands:
            if command.axis is not None and command.time_s == 0:
                start[command.axis] = command.values[0]
            else:
                later.append(command)
        if any(map(math.isnan, start)):
            raise file.error(
                f"node {quoted(name)} has no starting position. Add the lines"
                f" `$node_({name}) set X_ ...` and `$node_({name}) set Y_ ...`."
            )
        paths[name] = _play(start, later)
    return from_waypoints(file, paths)


def _commands(file: InputFile) -> dict[str, list[_Command]]:
    nodes: dict[str, list[_Command]] = {}
    others = []
    for line, text in enumerate(file.lines(), 1):
        text = text.partition("#")[0].strip()
        if parts := _COMMAND.fullmatch(text):
            nodes.setdefault(parts["node"], []).append(_command(file, parts, line))
        elif re.search(r"setdest|set\s+[XYZ]_", text, re.IGNORECASE):
            raise file.error(f"the movement {quoted(text)} cannot be read.", f"line {line}")
        elif text:
            others.append(line)
    if others:
        file.warn(
            f"skipped {counted(len(others), 'line')} that move no node; the first is line"
            f" {others[0]}."
        )
    return nodes


def _command(file: InputFile, parts: re.Match[str], line: int) -> _Command:
    time_s = plain_number(file, parts["time"] or "0", "the time", line)
    values = [plain_number(file, word, "a value", line) for word in parts["values"].split()]
    axis = "XYZ".index(parts["axis"]) if parts["axis"] else None
    is_valid = len(values) in (3, 4) and values[-1] >= 0 if axis is None else len(values) == 1
    if time_s < 0 or not is_valid:
        raise file.error(
            "`set` takes one number and `setdest` takes x, y and a speed; neither a time nor a"
            " speed may be negative.",
            f"line {line}",
        )
    return _Command(time_s, axis, values)


def _play(start: list[float], commands: list[_Command]) -> list[Waypoint]:
    """Each command cuts short the leg in progress. A node that arrives early waits."""
    path: list[Waypoint] = [(0.0, tuple(start))]
    for command in sorted(commands, key=lambda command: command.time_s):
        if command.axis is not None:
            _jump(path, command.time_s, command.axis, command.values[0])
            continue
        here = _stop(path, command.time_s)
        *destination, speed_mps = command.values
        there = (*destination, here[2])[:3]
        if speed_mps > 0 and (leg_s := math.dist(here, there) / speed_mps) > _INSTANT_S:
            path.append((path[-1][0] + leg_s, there))
    return path


def _jump(path: list[Waypoint], time_s: float, axis: int, value: float) -> None:
    if not (len(path) > 1 and path[-1][0] == time_s and path[-2][0] >= time_s - 2 * _JUMP_S):
        _stop(path, max(time_s - _JUMP_S, 0))
        path.append((time_s, path[-1][1]))
    position = list(path[-1][1])
    position[axis] = value
    path[-1] = (time_s, tuple(position))


def _stop(path: list[Waypoint], time_s: float) -> tuple[float, ...]:
    """Ends the path at a time, and returns where the node is then."""
    end_s, position = path[-1]
    if end_s > time_s + _INSTANT_S:
        while path[-1][0] > time_s:
            end_s, position = path.pop()
        start_s, start = path[-1]
        share = (time_s - start_s) / (end_s - start_s)
        position = tuple(a + share * (b - a) for a, b in zip(start, position, strict=True))
    if time_s > path[-1][0] + _INSTANT_S:
        path.append((time_s, position))
    return position
