"""What the CPU sends to the stations, and how it fits those who are there when it arrives."""

from dataclasses import dataclass, replace

import numpy as np

from twin.radio import Design, Snapshot
from twin.radio.mode import Mode, Modes, modes_of
from twin.radio.snapshot import changed
from twin.units import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Plan:
    """A design for all J stations, and what the CPU meant by it.

    Attributes:
        modes: [J]. All are ``OFF`` if there was no split to be had.
        left_out: [J] the stations that the CPU could reach, but the links could not carry.
        users, targets: Whom the design's columns and filters are for, by the CPU's ``index``.
        user_sinr, sensing_sinr: As the CPU expects them, linear.
        selected_ns: When the report was measured on which its modes were chosen.
        asleep: [J] the stations that it lets sleep.
        awaits_first_modes: Nothing is on air only because the first selection is still running.
    """

    design: Design
    modes: Modes
    left_out: Bools
    users: Ints
    targets: Ints
    user_sinr: Floats
    sensing_sinr: Floats
    selected_ns: int
    asleep: Bools
    awaits_first_modes: bool = False

    @property
    def is_silent(self) -> bool:
        return bool((self.modes == Mode.OFF).all())

    @property
    def is_outage(self) -> bool:
        return self.is_silent and not self.awaits_first_modes


def modes_in(design: Design) -> Modes:
    return modes_of(design.is_transmitter, design.is_awake)


def quantised(snapshot: Snapshot, distortion: Floats) -> Snapshot:
    return changed(snapshot, distortion=distortion) if distortion.any() else snapshot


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
