"""The floor and the ceiling that other selection methods are measured against."""

from itertools import product

import numpy as np

from twin.optimize.duality import is_feasible
from twin.optimize.requirement import Energy
from twin.optimize.selection.task import Task
from twin.radio.mode import OFF, RECEIVE, TRANSMIT, Modes, modes_of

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
    free, may_sleep = task.splits.free, isinstance(task.requirement, Energy)
    choices = list(product([RECEIVE, TRANSMIT, *[OFF] * may_sleep], repeat=int(free.sum())))
    every = np.tile(task.splits.widest, (len(choices), 1))
    every[:, free] = choices
    every = every[np.argsort(np.sum(every != OFF, axis=1), kind="stable")]
    return task.best([task.fallback, *every[task.splits.allows(every)]])
