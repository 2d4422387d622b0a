"""Snapshots, designs and buildings, to and from the arrays of a trace.

A snapshot or a design covers the users and targets that are present. Rows cover all of a run's.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from twin.formats.footprints import Footprints
from twin.radio import Design, Snapshot
from twin.trace import layout
from twin.units import Bools, Complexes, Floats

# Of each array's norm: far above another machine's rounding, far below any change of model.
_PERIOD = 65_521
_CHECK_TOLERANCE = 1e-5

Row = Mapping[str, Any]


def present(row: Row) -> tuple[Bools, Bools]:
    """Which users and which targets an epoch's snapshot has."""
    users, targets = row["live_user_position_m"], row["live_target_position_m"]
    return np.isfinite(users[:, 0]), np.isfinite(targets[:, 0])


def channel_check(snapshot: Snapshot) -> Floats:
    """Each channel array, projected on a fixed direction that favours none of its entries."""
    arrays = [getattr(snapshot, name) for name in layout.LABELS["channel"]]
    return np.array([_projected(array.ravel()) for array in arrays])


def matches(snapshot: Snapshot, check: Floats) -> bool:
    norms = np.array([np.linalg.norm(getattr(snapshot, name)) for name in layout.LABELS["channel"]])
    return bool(np.all(np.abs(channel_check(snapshot) - check) <= _CHECK_TOLERANCE * norms))


def _projected(entries: Complexes) -> float:
    """The direction repeats, so whole periods are added up first."""
    whole = len(entries) - len(entries) % _PERIOD
    total = np.vdot(_direction(len(entries) - whole), entries[whole:])
    if whole:
        total += np.vdot(_direction(_PERIOD), entries[:whole].reshape(-1, _PERIOD).sum(axis=0))
    return float(total.real)


@lru_cache(maxsize=16)
def _direction(size: int) -> Complexes:
    """A chirp of unit entries, its phases worked out in integers so that all machines agree."""
    steps = np.arange(1, size + 1, dtype=np.int64)
    return np.exp(2j * np.pi * (40_503 * steps**2 % _PERIOD) / _PERIOD)


def channel_rows(snapshot: Snapshot, users: Bools, targets: Bools) -> dict[str, Any]:
    return {
        "channels/user_channel": _spread(snapshot.user_channel, users, 1, np.nan),
        "channels/steering": _spread(snapshot.steering, targets, 1, np.nan),
        "channels/rcs": _spread(snapshot.rcs, targets, 2, np.nan),
        "channels/bs_channel": snapshot.bs_channel,
    }


def channels_from(row: Row) -> dict[str, Any]:
    users, targets = present(row)
    return {
        "user_channel": row["channels/user_channel"][:, users],
        "steering": row["channels/steering"][:, targets],
        "rcs": row["channels/rcs"][:, :, targets],
        "bs_channel": row["channels/bs_channel"],
    }


def design_rows(design: Design, users: Bools, targets: Bools) -> dict[str, Any]:
    """All of a design but its beams, which take one row for each stream."""
    return {
        "designs/is_transmitter": design.is_transmitter,
        "designs/served": _spread(design.served.astype(np.int8), users, 0, -1),
        "designs/status": layout.STATUSES.index(design.status),
        "designs/steps": design.steps,
        "designs/filters": _spread(design.filters.astype(complex), targets, 0, np.nan),
        "designs/streams": design.beams.shape[2],
    }


def design_from(row: Row, beams: Complexes) -> Design:
    users, targets = present(row)
    return Design(
        is_transmitter=row["designs/is_transmitter"] == 1,
        beams=beams.transpose(1, 2, 0),
        filters=row["designs/filters"][targets],
        served=row["designs/served"][users] == 1,
        status=layout.STATUSES[row["designs/status"]],
        steps=int(row["designs/steps"]),
        is_awake=row.get("asleep", 0) == 0,
    )


def building_arrays(buildings: Footprints) -> dict[str, np.ndarray]:
    import shapely  # most traces have no buildings

    rings, ring_building = shapely.get_rings(buildings.polygons, return_index=True)
    vertex_m, vertex_ring = shapely.get_coordinates(rings, return_index=True)
    return {
        "buildings/height_m": buildings.height_m,
        "buildings/ring_building": ring_building,
        "buildings/vertex_ring": vertex_ring,
        "buildings/vertex_m": vertex_m,
    }


def buildings_from(arrays: Mapping[str, np.ndarray]) -> Footprints:
    import shapely

    polygons = np.empty(len(arrays["buildings/height_m"]), dtype=object)
    if len(polygons):
        rings = shapely.linearrings(
            arrays["buildings/vertex_m"], indices=arrays["buildings/vertex_ring"]
        )
        shapely.polygons(rings, indices=arrays["buildings/ring_building"], out=polygons)
    return Footprints(polygons, arrays["buildings/height_m"])


def _spread(values: np.ndarray, where: Bools, axis: int, absent: float) -> np.ndarray:
    """``values`` of those present, along an axis that has room for all."""
    shape = (*values.shape[:axis], len(where), *values.shape[axis + 1 :])
    spread = np.full(shape, absent, dtype=values.dtype)
    np.moveaxis(spread, axis, 0)[where] = np.moveaxis(values, axis, 0)
    return spread
