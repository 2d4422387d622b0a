"""A test that spares the full solve of a split which cannot win."""

import numpy as np
from scipy.linalg.lapack import zpotrf

from twin.optimize.objective import Objective
from twin.optimize.problem import Problem


def may_exceed(problem: Problem, objective: Objective, value: float) -> bool:
    """False only if no beams can give an objective above ``value``.

    With no users, no interference and no limit but the budget, the weighted sum of coherent SINRs
    is at most the largest eigenvalue of ``sum_l w_l A_l^H A_l``. Other cases have no test.
    """
    snapshot, sending = problem.snapshot, problem.is_transmitter
    if objective.name != "sum" or not snapshot.coherent or not value > 0:
        return True
    gain = snapshot.power_budget_w / snapshot.sensing_noise_w
    heard = gain * objective.weights * (np.abs(snapshot.steering[~sending]) ** 2).sum(axis=2)
    scattered = snapshot.rcs[~sending][:, sending] * np.sqrt(heard)[:, None]
    rows = (scattered[..., None] * snapshot.steering[sending]).swapaxes(1, 2)
    rows = rows.reshape(heard.size, -1)
    # The factorisation fails unless every eigenvalue is below the value.
    return bool(zpotrf(value * np.eye(rows.shape[1]) - rows.conj().T @ rows)[1])
