"""The floor and the ceiling that other selection methods are measured against."""

from itertools import product

import numpy as np

from twin.optimize.duality import is_feasible
from twin.optimize.selection.task import Task
from twin.radio.mode import RECEIVE, TRANSMIT, Modes, modes_of

MAX_DRAWS = 200


def random(task: Task) -> Modes:
    """A split drawn uniformly from those that are allowed and can serve the users."""
    for _ in range(MAX_DRAWS):
        modes = task.splits.pin(modes_of(task.rng.random(task.snapshot.stations) < 0.5))
        if task.splits.allows(modes) and is_feasible(task.problem(modes)):
            return modes
    return task.fallback


def exhaustive(task: Task) -> Modes:
    """The best of all allowed splits, each solved in full unless a bound rules it out."""
    free = task.splits.free
    every = np.tile(task.splits.widest, (2 ** int(free.sum()), 1))
    every[:, free] = list(product((RECEIVE, TRANSMIT), repeat=int(free.sum())))
    return task.best([task.fallback, *every[task.splits.allows(every)]])
