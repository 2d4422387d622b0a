"""Fit a design to other stations, users and targets than those it was made for."""

from dataclasses import replace

import numpy as np

from twin.radio import Design, Snapshot
from twin.simulation.state import Plan
from twin.units import Bools, Ints


def silence(snapshot: Snapshot) -> Design:
    """Nothing on air."""
    stations, antennas = snapshot.stations, snapshot.antennas
    return Design(
        is_transmitter=np.zeros(stations, dtype=bool),
        beams=np.zeros((stations, antennas, snapshot.users), dtype=complex),
        filters=np.zeros((snapshot.targets, stations, antennas), dtype=complex),
        served=np.zeros(snapshot.users, dtype=bool),
        status="no_split",
    )


def widened(design: Design, active: Bools) -> Design:
    """A design of the ``active`` stations as one for all, in which the others do nothing."""
    return replace(
        design,
        is_transmitter=spread(design.is_transmitter, active, len(active), False),
        beams=spread(design.beams, active, len(active), 0),
        filters=spread(design.filters.swapaxes(0, 1), active, len(active), 0).swapaxes(0, 1).copy(),
        steps=int(design.steps),
    )


def for_those_present(plan: Plan, users: Ints, targets: Ints) -> Design:
    """The plan's design for the users and targets who are there now.

    A newcomer has no beam or filter. The stream of a user who has left is still sent, and moves
    behind the users' columns.
    """
    design = plan.design
    if np.array_equal(users, plan.users) and np.array_equal(targets, plan.targets):
        return design
    columns = np.moveaxis(design.beams, 2, 0)
    theirs, radar = columns[: len(plan.users)], columns[len(plan.users) :]
    stale = theirs[~np.isin(plan.users, users)]
    columns = np.concatenate([reindexed(theirs, plan.users, users), stale, radar])
    return replace(
        design,
        beams=np.moveaxis(columns, 0, 2).copy(),
        filters=reindexed(design.filters, plan.targets, targets),
        served=reindexed(design.served, plan.users, users),
    )


def reindexed(values: np.ndarray, old: Ints, new: Ints) -> np.ndarray:
    """``values`` of the entities ``old`` as those of the entities ``new``; zero for newcomers."""
    places, found = np.nonzero(new[:, None] == old)
    return spread(values[found], places, len(new), 0)


def spread(values: np.ndarray, where: Bools | Ints, size: int, fill: float) -> np.ndarray:
    """``values`` at the places ``where`` of a first axis of ``size``, and ``fill`` elsewhere."""
    result = np.full((size, *values.shape[1:]), fill, dtype=values.dtype)
    result[where] = values
    return result
