"""Tracks from a table or a map: one row or point a sample."""

import numpy as np

from twin.formats.coordinates import Coordinates
from twin.formats.input_file import InputFile
from twin.formats.maps.features import TRACK, Features
from twin.formats.maps.readers import points
from twin.formats.movements.identity import are_people, track_names, warn_of_mixed_paths
from twin.formats.movements.samples import NOT_SELECTED, Movements, Roster
from twin.formats.tables.delimited import read_table
from twin.formats.tables.names import POSITION_ROLES
from twin.formats.tables.numerals import parse_number
from twin.formats.tables.positions import table_positions
from twin.formats.tables.table import SAMPLE_ROWS, Table
from twin.formats.tables.times import table_times
from twin.formats.tables.timestamps import is_timestamp
from twin.units import Bools, Floats

_HOW_TO_NAME = "as in columns = {frame = 2, id = 1, x = 3, y = 4}, with time for frame if need be"


def read_track_table(file: InputFile) -> Movements:
    table = read_table(file, POSITION_ROLES)
    if table.needs_assumption:
        table.assume(*_usual_columns(table))
    return _samples(table, *table_positions(table, "height"))


def read_track_points(features: Features) -> Movements:
    for feature in features.items:
        if TRACK in feature.properties:
            feature.properties["track id"] = feature.properties.pop(TRACK)
    if features.share("LineString") == 1:
        raise features.file.error(
            "its lines have no times, so nothing moves. Export the track as GPX or as points with"
            " times, or give the points as `waypoints_m`."
        )
    table, coordinates, height_m = points(features, "height")
    if not any(map(table.has, ("time", "date", "frame"))):
        raise table.file.error(
            "its points have no times, so nothing moves. If a property holds them, name it with"
            " columns.time."
        )
    return _samples(table, coordinates, height_m)


def _samples(table: Table, coordinates: Coordinates, height_m: Floats) -> Movements:
    file, time_s = table.file, table_times(table)
    is_incomplete = np.isnan(time_s) | coordinates.missing
    table.warn_skipped(is_incomplete, "without a time or a position")
    if table.roles.assumed and table.has("id"):
        _check_order(table, coordinates.values, ~is_incomplete)
    tracks = Roster(file)
    track = np.full(len(table), NOT_SELECTED)
    track[~is_incomplete] = [tracks.index(name) for name in track_names(table, ~is_incomplete)]
    table.note_unused("time", "id", "x", "y", "lat", "lon")
    kept = track != NOT_SELECTED
    samples = Movements(
        tracks.ids(),
        track[kept],
        time_s[kept],
        coordinates.take(kept),
        height_m[kept],
        are_people=are_people(table),
    )
    warn_of_mixed_paths(table, samples)
    return samples


def _usual_columns(table: Table) -> tuple[str, ...]:
    """The order of the pedestrian data sets. Whole numbers in the first column may be frames."""
    file, filled = table.file, table.filled
    if len(filled) == 8 and _is_quaternion([table.cells[index][0] for index in filled[4:]]):
        return "time", "x", "y", "height"
    if len(filled) not in (3, 4) or any(is_timestamp(table.cells[i][0]) for i in filled[1:]):
        raise file.error(
            f"it has {len(filled)} columns and no header. Say which is which, {_HOW_TO_NAME}. If"
            " it is a BonnMotion file, set `bonnmotion_dimensions`."
        )
    first = [parse_number(cell, table.decimal) for cell in table.cells[filled[0]][:SAMPLE_ROWS]]
    is_whole = all(number is not None and number.is_integer() and number < 1e8 for number in first)
    is_frames = file.option("frame_rate_hz") or (is_whole and not file.option("time_unit"))
    clock = "frame" if is_frames else "time"
    return (clock, "id", "x", "y") if len(filled) == 4 else (clock, "x", "y")


def _is_quaternion(cells: list[str]) -> bool:
    """TUM trajectories end each row with one."""
    return abs(sum((parse_number(cell) or 0) ** 2 for cell in cells) - 1) < 1e-3


def _check_order(table: Table, xy: Floats, rows: Bools) -> None:
    """Refuses the assumed order if the ids are fractions, or paths are smoother the other way."""
    sample = np.flatnonzero(rows)[: 20 * SAMPLE_ROWS]
    clock, ids = (
        np.array([parse_number(cell, table.decimal) for cell in table.cells[index][sample]], float)
        for index in table.filled[:2]
    )
    xy = xy[sample]
    if np.isnan(clock + ids).any():
        return
    if (ids % 1 != 0).any() or _typical_step(ids, clock, xy) < _typical_step(clock, ids, xy) / 2:
        raise table.file.error(
            "it has no header, and its columns do not look like frame or time, id, x, y. Say which"
            f" is which, {_HOW_TO_NAME}."
        )


def _typical_step(clock: Floats, ids: Floats, xy: Floats) -> float:
    """The median distance between a track's consecutive samples; infinite if there are none."""
    order = np.lexsort((clock, ids))
    steps = np.linalg.norm(np.diff(xy[order], axis=0), axis=1)[np.diff(ids[order]) == 0]
    return float(np.median(steps)) if len(steps) else np.inf
