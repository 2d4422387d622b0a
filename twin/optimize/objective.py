"""What the sensing SINRs are combined into.

Every objective is a weighted power mean of the SINRs: the sum has exponent 1, the sum of logs is
the limit at 0 and the minimum is the limit at minus infinity.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError, suggest
from twin.units import Bools, Floats

EXPONENTS = {"sum": 1.0, "proportional_fair": 0.0, "max_min": -np.inf}
DB_PER_LOG = 10 / float(np.log(10))
FLOOR = 1e-30  # keeps the logarithm of an unlit target finite


@dataclass(frozen=True, eq=False)
class Objective:
    """``sum w SINR``, ``sum w log SINR`` or ``min SINR / w``, for weights ``w`` [L].

    A ``tolerance`` is a gain in its natural log that is not worth a few more steps of a climb.
    """

    name: str
    weights: Floats
    tolerance: float | None = None

    @classmethod
    def of(cls, name: str, targets: int, weights: ArrayLike | None = None) -> "Objective":
        try:
            given = np.ones(targets) if weights is None else np.array(weights, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"weights: give one number for each target, not {weights!r:.80}."
            ) from None
        if name not in EXPONENTS:
            raise InputError(f"objective: there is no {name!r}. {suggest(str(name), EXPONENTS)}")
        if given.shape != (targets,) or not ((given > 0) & np.isfinite(given)).all():
            raise InputError(f"weights: give one positive number for each of {targets} targets.")
        return cls(name, given)

    @property
    def exponent(self) -> float:
        return EXPONENTS[self.name]

    @property
    def is_sum(self) -> bool:
        return self.exponent == 1

    @property
    def is_minimum(self) -> bool:
        return self.exponent == -np.inf

    def among(self, targets: Bools) -> "Objective":
        return replace(self, weights=self.weights[targets])

    def value(self, sinr: Floats) -> float:
        """The objective as a linear SINR; the sum of logs is given as a geometric mean."""
        if self.is_sum:
            return float(self.weights @ sinr)
        if self.is_minimum:
            return float(np.min(sinr / self.weights))
        return float(np.exp(self.weights @ np.log(sinr + FLOOR) / self.weights.sum()))
