"""The cheapest pairing of two sets, in which members may stay single."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from twin.units import Bools, Floats, Ints


def assign(cost: Floats, allowed: Bools, single_cost: float) -> tuple[Ints, Ints]:
    """The rows and the columns of the pairs with the least total ``cost`` [rows, columns].

    A row and a column that both stay single cost ``single_cost`` together.
    """
    rows, columns = linear_sum_assignment(np.where(allowed, cost, single_cost))
    paired = allowed[rows, columns]
    return rows[paired], columns[paired]
