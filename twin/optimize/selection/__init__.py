"""Mode selection: each method is a function from a ``Task`` to a ``Mode`` for each station."""

from collections.abc import Callable

from twin.optimize.selection.baselines import exhaustive, random
from twin.optimize.selection.paper import communication_centric, joint, sensing_centric
from twin.optimize.selection.search import search
from twin.optimize.selection.task import Task
from twin.radio.mode import Modes

SELECTIONS: dict[str, Callable[[Task], Modes]] = {
    method.__name__: method
    for method in (communication_centric, sensing_centric, joint, random, exhaustive, search)
}

__all__ = ["SELECTIONS", "Task"]
