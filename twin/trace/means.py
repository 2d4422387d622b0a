"""What samples deliver, and its means over each epoch. The summary uses the same definitions.

Values are arrays [sample, entity], with NaN for an entity that is absent and minus infinity dB for
one that gets nothing. A sample holds until the next.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.constants import FLOOR_DB, OUTAGE_TOLERANCE_DB
from twin.units import Bools, Floats, Ints, from_db, to_db


def in_outage(sinr_db: Floats, target_db: Floats) -> Bools:
    """False for a user who is absent."""
    return sinr_db < target_db - OUTAGE_TOLERANCE_DB


def served_db(sinr_db: Floats) -> Floats:
    """The SINR while anything is delivered, and NaN otherwise."""
    return np.where(sinr_db > -np.inf, sinr_db, np.nan)


def rate_bps_hz(sinr_db: Floats) -> Floats:
    return np.log2(1 + from_db(sinr_db))


def guaranteed_rate_bps_hz(sinr_db: Floats, target_db: Floats) -> Floats:
    """The rate without any SINR above the target.

    No design promises that surplus: it appears when a sensing beam rides on the user's stream.
    """
    return rate_bps_hz(np.minimum(sinr_db, target_db))


def summed(linear: Floats) -> Floats:
    """[row, 1]: the sum over the columns that are present, or NaN where none is."""
    nobody = np.isnan(linear).all(axis=1, keepdims=True)
    return np.where(nobody, np.nan, np.nansum(linear, axis=1, keepdims=True))


def summed_db(values_db: Floats) -> Floats:
    return to_db(summed(from_db(values_db)))


def before_first_design(epoch: Ints, waiting: Bools) -> Bools:
    """[sample] those of the epochs that pass wholly in waiting for the first design.

    They are outage, but no part of the sensing means in dB, where the floor would outweigh the run.
    The rest of the wait is a gap like any other.
    """
    return ~np.isin(epoch, epoch[~waiting])


class Samples(NamedTuple):
    """Consecutive samples.

    Attributes:
        epoch: [sample] the epoch of each, counted from the first whose means are wanted.
        duration_s: [sample].
        read: Gives ``user_sinr_db`` or ``sensing_sinr_db`` by name, as [sample, entity].
        too_early: [sample] those that ``before_first_design`` marks.
    """

    epoch: Ints
    duration_s: Floats
    read: Callable[[str], Floats]
    too_early: Bools | bool = False


def _mean(integral: Floats, time_s: Floats) -> Floats:
    return integral / time_s


def _mean_db(integral: Floats, time_s: Floats) -> Floats:
    return np.maximum(to_db(integral / time_s), FLOOR_DB)


def _time_s(integral: Floats, time_s: Floats) -> Floats:
    return time_s


def _outage(sinr_db: Floats, target_db: Floats) -> Floats:
    return np.where(np.isnan(sinr_db), np.nan, in_outage(sinr_db, target_db))


class _Average(NamedTuple):
    """A function of the SINR and the users' targets, and what becomes of its integral over time."""

    source: str
    integrand: Callable[[Floats, Floats], Floats]
    result: Callable[[Floats, Floats], Floats] = _mean


_AVERAGES = {
    "mean_sensing_sinr_db": _Average("sensing_sinr_db", lambda db, _: from_db(db), _mean_db),
    "mean_sum_sensing_sinr_db": _Average(
        "sensing_sinr_db", lambda db, _: summed(from_db(db))[:, 0], _mean_db
    ),
    "mean_user_sinr_db": _Average("user_sinr_db", lambda db, _: served_db(db)),
    "user_rate_bps_hz": _Average("user_sinr_db", lambda db, _: rate_bps_hz(db)),
    "user_guaranteed_rate_bps_hz": _Average("user_sinr_db", guaranteed_rate_bps_hz),
    "user_outage_share": _Average("user_sinr_db", _outage),
    "user_present_s": _Average("user_sinr_db", _outage, _time_s),
    "target_present_s": _Average("sensing_sinr_db", lambda db, _: from_db(db), _time_s),
}
NAMES = tuple(_AVERAGES)


def of_epochs(name: str, epochs: int, blocks: Iterable[Samples], target_db: Floats) -> Floats:
    """One of ``NAMES`` for consecutive epochs, from their samples in one block or more."""
    average, totals = _AVERAGES[name], None
    for block in blocks:
        values = average.integrand(block.read(average.source), target_db)
        if totals is None:
            totals = np.zeros((2, epochs, *values.shape[1:]))
        present = ~np.isnan(values)
        left_out = block.too_early if average.result is _mean_db else False
        time_s = (present.T * np.where(left_out, 0, block.duration_s)).T
        firsts = np.flatnonzero(np.diff(block.epoch, prepend=-1))
        terms = np.stack([np.where(present, values, 0.0) * time_s, time_s])
        totals[:, block.epoch[firsts]] += np.add.reduceat(terms, firsts, axis=1)
    assert totals is not None
    integral, time_s = totals
    return average.result(integral, np.where(time_s > 0, time_s, np.nan))


def epoch_means(
    samples: Sequence[Mapping[str, Any]], end_s: float, target_db: ArrayLike
) -> dict[str, Any]:
    """Each of ``NAMES`` over one stretch of time, as the trace has them for an epoch.

    Args:
        samples: One or more, in order, each with ``time_s``, ``epoch``, ``waiting``,
            ``user_sinr_db`` [user] and ``sensing_sinr_db`` [target].
        end_s: Until when the last one holds.
        target_db: The users' SINR targets, [user] or one for all.
    """
    columns = {
        name: np.array([sample[name] for sample in samples])
        for name in ("time_s", "epoch", "waiting", "user_sinr_db", "sensing_sinr_db")
    }
    duration_s = np.diff(columns["time_s"], append=end_s)
    too_early = before_first_design(columns["epoch"], columns["waiting"] | (duration_s == 0))
    block = Samples(np.zeros(len(samples), dtype=int), duration_s, columns.__getitem__, too_early)
    return {name: of_epochs(name, 1, [block], np.asarray(target_db))[0] for name in NAMES}


def mean_power_drawn_w(samples: Sequence[Mapping[str, Any]], end_s: float) -> float:
    """Of samples that each have ``time_s`` and ``power_parts_w``."""
    duration_s = np.diff([sample["time_s"] for sample in samples], append=end_s)
    total_w = [sample["power_parts_w"].sum() for sample in samples]
    return float(duration_s @ total_w / duration_s.sum()) if duration_s.any() else total_w[-1]
