"""What the CPU decides: modes, beams and receive filters."""

from dataclasses import dataclass, field, replace

import numpy as np

from twin.units import Bools, Complexes, Floats


@dataclass(frozen=True, eq=False)
class Design:
    """Modes, beams and filters for one snapshot.

    Attributes:
        is_transmitter: [J]. The other stations listen for echoes.
        beams: [J, M, S], in sqrt(W). The first K columns carry the users' symbols and the rest
            radar waveforms. Zero on receivers.
        filters: [L, J, M]. Target l is detected in ``sum_j filters[l, j].conj() @ y_j``. Zero on
            transmitters.
        served: [K]. False for users dropped because not every SINR target could be met.
        status: ``converged``; ``step_limit`` where the solver was still gaining at its last step;
            ``stalled`` where it failed to take a step. The constraints hold in every case.
        steps: How many steps the solver took.
    """

    is_transmitter: Bools
    beams: Complexes
    filters: Complexes
    served: Bools
    status: str = field(default="converged", kw_only=True)
    steps: int = field(default=0, kw_only=True)

    @property
    def power_w(self) -> Floats:
        """[J] transmit power."""
        return np.sum(np.abs(self.beams) ** 2, axis=(1, 2))

    def without(self, silent: Bools) -> "Design":
        """The same design while the stations marked in ``silent`` [J] neither send nor listen."""
        return replace(
            self,
            beams=np.where(silent[:, None, None], 0, self.beams),
            filters=np.where(silent[None, :, None], 0, self.filters),
        )
