"""The default selection: climb on sketches from several starts, then solve the best in full."""

import numpy as np

from twin.optimize.fast.sketch import Sketcher
from twin.optimize.selection.local import Landscape, starting_splits
from twin.optimize.selection.task import Task
from twin.units import Bools

CLIMB_ROUNDS = 2  # of the sketch, while climbing
SHORTLIST_ROUNDS = 8
SHORTLIST = 12
FINALISTS = 3
FINALIST_GAP = 0.07  # in the log of the objective: 0.3 dB
MAX_FOCUSES = 3
FOCUS_GAP = 1.0  # a target that starts this far behind the best summit cannot catch up: 4.3 dB


def search(task: Task) -> Bools:
    """The best split found; the modes in force where nothing beats them."""
    sketcher = Sketcher(task.snapshot, task.objective)
    in_force = [] if task.start is None else [task.splits.pin(task.start)]
    in_force = [modes for modes in in_force if task.splits.allows(modes)]

    # The sum has one landscape for each target that the beam might light.
    prospects = []
    for focus in sketcher.focuses:
        starts = [*starting_splits(task.snapshot, task.splits, focus), *in_force]
        landscape = Landscape(sketcher.score(focus, CLIMB_ROUNDS), task.splits)
        prospects.append((landscape.heights(np.array(starts)).max(), focus, starts, landscape))
    prospects.sort(key=lambda prospect: -prospect[0])

    summit = -np.inf
    shortlist: list[tuple[float, Bools]] = []
    for height, focus, starts, landscape in prospects[:MAX_FOCUSES]:
        if height > summit - FOCUS_GAP:
            summit = max(summit, *(landscape.climb(start) for start in starts))
            best = landscape.highest(SHORTLIST)
            shortlist += zip(sketcher.score(focus, SHORTLIST_ROUNDS)(best), best, strict=True)
    shortlist.sort(key=lambda entry: -entry[0])

    near = [modes for height, modes in shortlist if height > shortlist[0][0] - FINALIST_GAP]
    winner = max([*in_force, *near[:FINALISTS]], key=task.value, default=task.fallback)
    if task.solve(winner) is None:  # the sketch misjudges users who need most of the power
        winner = max([task.fallback, *(modes for _, modes in shortlist)], key=task.value)
    return np.array(winner)
