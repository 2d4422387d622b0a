"""One quantity's distribution over all the runs of a sweep, for each of its settings."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twin.analysis.metrics.accumulators import Distribution
from twin.analysis.metrics.window import Window
from twin.constants import FLOOR_DB
from twin.errors import InputError, counted, require_type, suggest, warn
from twin.trace import open_trace
from twin.trace.corrections import corrections_since
from twin.trace.means import rate_bps_hz, summed
from twin.tracking.scoring import HELD_WITHIN_M, score
from twin.units import Floats, from_db, to_db

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_SETTINGS = 16
_NOT_HELD_M = 1e6  # any error beyond that of a held target

_Blocks = Iterator[tuple[Floats, Floats]]  # [row, entity] in dB, and [row] how long each holds


def _user_sinr(window: Window) -> _Blocks:
    return ((block["user_sinr_db"], block.duration_s) for block in window.sample_blocks())


def _sensing_sinr(window: Window) -> _Blocks:
    return ((block["sensing_sinr_db"], block.duration_s) for block in window.sample_blocks())


def _sum_sensing_sinr(window: Window) -> _Blocks:
    return ((to_db(summed(from_db(each))), time_s) for each, time_s in _sensing_sinr(window))


def _position_error(window: Window) -> _Blocks:
    for block in window.epoch_blocks() if "track_id" in window.trace else ():
        target_m = block["target_position_m"]
        error_m = np.linalg.norm(score(target_m, block["track_position_m"]).error_m, axis=2)
        error_m[np.isnan(error_m) & ~np.isnan(target_m[:, :, 0])] = _NOT_HELD_M
        yield to_db(error_m), block.duration_s


def _above_the_floor(level_db: Floats) -> Floats:
    return np.where(level_db > FLOOR_DB + 1e-6, level_db, np.nan)


def _while_held(error_db: Floats) -> Floats:
    return np.where(error_db < to_db(2 * HELD_WITHIN_M), from_db(error_db), np.nan)


class Measure(NamedTuple):
    """``shown`` turns the values in dB into those of the axis, with NaN for what has no place."""

    label: str
    read: Callable[[Window], _Blocks]
    shown: Callable[[Floats], Floats]


MEASURES = {
    "user_sinr": Measure("User SINR (dB)", _user_sinr, _above_the_floor),
    "user_rate": Measure("User rate (bit/s/Hz)", _user_sinr, rate_bps_hz),
    "sensing_sinr": Measure("Sensing SINR (dB)", _sensing_sinr, _above_the_floor),
    "sum_sensing_sinr": Measure("Sum of sensing SINR (dB)", _sum_sensing_sinr, _above_the_floor),
    "position_error": Measure("Position error (m)", _position_error, _while_held),
}


@dataclass
class Pool:
    """The runs of one setting, which has a value for each varied key."""

    setting: dict[str, str]
    paths: list[Path] = field(default_factory=list)
    distribution: Distribution = field(default_factory=Distribution)


def measure_of(quantity: str) -> Measure:
    if not isinstance(quantity, str) or quantity not in MEASURES:
        raise InputError(f"There is no quantity {quantity!r}. {suggest(str(quantity), MEASURES)}")
    return MEASURES[quantity]


def pooled(
    sweep: DataFrame | str | Path, measure: Measure, start_s: float | None, end_s: float | None
) -> list[Pool]:
    """Every user or target of every run counts for the time that they are present."""
    pools, outdated = _pools(sweep), []
    for pool in pools:
        for path in pool.paths:
            with open_trace(path) as trace:
                for values_db, duration_s in measure.read(Window(trace, start_s, end_s)):
                    pool.distribution.add(values_db, duration_s)
                if corrections_since(trace):
                    outdated.append(trace.versions["isac-twin"])
    if measure.read is _position_error and not any(each.distribution.has_data for each in pools):
        raise InputError("No run tracked a target. Sweep with sensing.knowledge = 'tracks'.")
    if outdated:
        warn(
            f"Outdated: {counted(len(outdated), 'run')} came from isac-twin"
            f" {' and '.join(sorted(set(outdated)))}, and a later release corrected their numbers."
            " `twin summary` says how.",
            stacklevel=3,
        )
    return pools


def _pools(sweep: DataFrame | str | Path) -> list[Pool]:
    import pandas as pd

    wanted = "a sweep's folder, or the table that twin.sweep returns"
    require_type("sweep", sweep, pd.DataFrame | str | PathLike, wanted)
    table, folder = sweep, Path()
    if not isinstance(sweep, pd.DataFrame):
        path = Path(sweep, "summary.csv") if Path(sweep).is_dir() else Path(sweep)
        try:
            table, folder = pd.read_csv(path, dtype=str, keep_default_na=False), path.parent
        except (OSError, ValueError):
            raise InputError(f"{path} cannot be read as a table of runs. Give {wanted}.") from None
    assert isinstance(table, pd.DataFrame)
    if table.empty or not {"seed", "trace"} <= set(table):
        raise InputError(
            f"The table must have rows, and columns 'seed' and 'trace'. Give {wanted}."
        )
    if table["trace"].isna().any():
        raise InputError("This sweep kept no traces. Give twin.sweep a folder, as out='results/a'.")
    first = Path(str(table["trace"].iloc[0]))
    if table is sweep and not first.is_absolute() and not first.exists():
        raise InputError(
            f"The table names traces such as {first}, inside its sweep's folder. Give that folder,"
            " or put it before each name in the column 'trace'."
        )
    keys = list(table.columns[: list(table).index("seed")])
    pools: dict[tuple[str, ...], Pool] = {}
    for *values, trace in table[[*keys, "trace"]].itertuples(index=False, name=None):
        texts = tuple("default" if pd.isna(each) or each == "" else _text(each) for each in values)
        if texts not in pools:
            if len(pools) == MOST_SETTINGS:
                raise InputError(
                    f"The sweep has over {MOST_SETTINGS} settings, too many curves to tell apart."
                    " Give some rows of the table that twin.sweep returns."
                )
            pools[texts] = Pool(dict(zip(keys, texts, strict=True)))
        pools[texts].paths.append(folder / str(trace))
    return list(pools.values())


def _text(value: object) -> str:
    """pandas turns a column of whole numbers into floats where one is missing."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
