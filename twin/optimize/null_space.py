"""The paper's linear sensing beam, which the users do not hear."""

import numpy as np

from twin.optimize.problem import Problem
from twin.units import Complexes


def null_space_beam(problem: Problem, power: float, as_printed: bool = False) -> Complexes:
    """[N, 1] the sum of the targets' unit beams within the users' null space, at ``power``.

    The paper spreads this beam evenly over M radar columns, which gives the same SINRs as one.
    It projects the steering vector ``a``; but the echo leaves through ``a^T``, so the beam that
    points at the target is ``conj(a)``. The beam is zero where there is no null space.
    """
    steering = problem.by_antenna(problem.snapshot.steering.transpose(0, 2, 1))
    wanted = steering if as_printed else steering.conj()
    heard = np.linalg.qr(problem.users.conj().T)[0]
    unheard = wanted - heard @ (heard.conj().T @ wanted)
    lengths = np.linalg.norm(unheard, axis=0)
    lit = lengths > 1e-9 * np.linalg.norm(wanted, axis=0)
    beam = np.sum(unheard[:, lit] / lengths[lit], axis=1, keepdims=True)
    return beam * np.sqrt(max(power, 0)) / (np.linalg.norm(beam) or 1)
