"""How the kernels of both models turn a design into one number."""

import numpy as np

from twin.optimize.ascent.compiled import subroutine
from twin.optimize.objective import FLOOR
from twin.units import Floats

# A mode score gives the users at most this share of the power. Past it the score falls with the
# ninth power of what they ask, which leads a search back to feasible splits. Set by judgement.
MOST_FOR_USERS = 0.9


@subroutine
def power_mean(sinr: Floats, weights: Floats, exponent: float, shares: Floats) -> float:
    """The log of the objective. Fills ``shares`` with its derivatives by each log SINR."""
    value, total, peak = 0.0, 0.0, -np.inf
    if exponent == 1:
        for t in range(len(sinr)):
            total += weights[t] * (sinr[t] + FLOOR)
        for t in range(len(sinr)):
            shares[t] = weights[t] * (sinr[t] + FLOOR) / total
        return np.log(total)
    for t in range(len(sinr)):
        level, weight = np.log(sinr[t] + FLOOR), np.log(weights[t])
        value += weights[t] * level
        shares[t] = exponent * (level - weight) if exponent < 0 else exponent * level + weight
        peak = max(peak, shares[t])
    for t in range(len(sinr)):
        shares[t] = np.exp(shares[t] - peak)
        total += shares[t]
    for t in range(len(sinr)):
        shares[t] /= total
    scale = peak + np.log(total)
    return value / np.exp(scale) if exponent == 0 else scale / exponent
