"""What the CPU decides: modes, transmit beams (the precoder) and receive filters (combiners)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin.errors import counted
from twin.radio.array_files import load_fields, save_fields
from twin.units import Bools, Complexes, Floats


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """Modes, beams and filters for one snapshot.

    Args:
        is_transmitter: [J]. The other stations listen for echoes, if they are awake.
        beams: [J, M, S], the precoder, in sqrt(W). The first K columns carry the users' symbols
            and the rest radar waveforms. Zero on receivers.
        filters: [L, J, M], the combiners. Station j looks for target l in
            ``filters[l, j].conj() @ y_j``. Coherent sensing adds these outputs; non-coherent
            sensing adds their SINRs. Zero on transmitters.
        served: [K]. False for users dropped because not every SINR target could be met.
        status: ``converged``; ``step_limit`` where the solver was still gaining at its last step;
            ``stalled`` where it failed to take a step; ``requirement_unmet`` where a target is
            below its ``required_sinr``. The other constraints hold in every case.
        steps: How many steps the solver took.
        is_awake: [J]. False for a station that sleeps or is out of service, which has no beams
            and no filters. By default all are awake.

    Example:
        >>> design = twin.solve(twin.snapshot("paper"), is_transmitter=[True, False] * 8)
        >>> design.beams.shape, design.filters.shape
        ((16, 4, 8), (3, 16, 4))
        >>> round(float(design.power_w.sum()), 6), bool(design.served.all())
        (1.0, True)
    """

    is_transmitter: Bools
    beams: Complexes
    filters: Complexes
    served: Bools
    status: str = field(default="converged", kw_only=True)
    steps: int = field(default=0, kw_only=True)
    is_awake: Bools = field(default_factory=lambda: np.ones((), bool), kw_only=True)

    def __post_init__(self) -> None:
        if np.ndim(self.is_awake) == 0:
            vars(self)["is_awake"] = np.full(np.shape(self.is_transmitter), self.is_awake, bool)

    def __repr__(self) -> str:
        asleep = np.size(self.is_awake) - np.count_nonzero(self.is_awake)
        return (
            f"Design({np.sum(self.is_transmitter)} of"
            f" {counted(np.size(self.is_transmitter), 'station')} transmit"
            f" {np.sum(np.abs(self.beams) ** 2):.3g} W,{f' {asleep} off,' if asleep else ''}"
            f" {np.sum(self.served)} of {counted(np.size(self.served), 'user')} served,\n"
            f"       beams {np.shape(self.beams)}, filters {np.shape(self.filters)},"
            f" {self.status} after {counted(self.steps, 'step')})"
        )

    @property
    def power_w(self) -> Floats:
        """[J] transmit power."""
        return np.sum(np.abs(self.beams) ** 2, axis=(1, 2))

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write the fields to a ``.mat`` or ``.npz`` file. Only ``force`` replaces one."""
        save_fields(self, path, force)

    @staticmethod
    def load(path: str | Path) -> Design:
        """From a ``.mat`` or ``.npz`` file with an array for each field, as ``Snapshot.load``."""
        return load_fields(Design, path, {"beams": "JMS", "filters": "LJM", "served": "K"})

    def without(self, silent: Bools) -> Design:
        """The same design while the stations marked in ``silent`` [J] neither send nor listen."""
        return replace(
            self,
            beams=np.where(silent[:, None, None], 0, self.beams),
            filters=np.where(silent[None, :, None], 0, self.filters),
        )


def widened(design: Design, stations: Bools) -> Design:
    """A design for the marked ``stations`` [J] as one for all, with the others silent and deaf."""
    if stations.all():
        return design
    modes, is_awake = np.zeros((2, len(stations)), bool)
    beams = np.zeros((len(stations), *design.beams.shape[1:]), complex)
    filters = np.zeros((len(design.filters), *beams.shape[:2]), complex)
    modes[stations], beams[stations] = design.is_transmitter, design.beams
    filters[:, stations], is_awake[stations] = design.filters, design.is_awake
    return replace(design, is_transmitter=modes, beams=beams, filters=filters, is_awake=is_awake)
