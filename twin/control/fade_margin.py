"""The margin that keeps users served as their channels fade, when few stations are awake."""

import numpy as np

from twin.optimize.admission import admit_for_any_split
from twin.optimize.duality import is_feasible
from twin.optimize.mode_constraints import ModeConstraints
from twin.optimize.problem import Problem
from twin.radio import Snapshot
from twin.radio.mode import TRANSMIT
from twin.radio.snapshot import changed
from twin.units import from_db

# Set by judgement; tests/benchmarks/sleep.py shows what a change gains or costs.
STEP_DB = 2.0
SPARE_DB = 6.0  # with every station awake, the faded users may take a quarter of the power


def faded(snapshot: Snapshot, margin: float) -> Snapshot:
    """To the users, noise that is ``margin`` times stronger is a fade of that depth."""
    return changed(snapshot, user_noise_w=snapshot.user_noise_w * margin)


def bearable_fade(snapshot: Snapshot, pinned: dict[int, str], wanted_db: float) -> float:
    """The margin wanted, as a factor, or as much of it as the network can well afford.

    A margin that it cannot would wake every station, starve the sensing, or drop from the choice
    a user who can be served.
    """
    served, split = admit_for_any_split(snapshot, ModeConstraints.of(snapshot, pinned))
    admitted = snapshot.subset(users=served)
    for margin_db in np.arange(wanted_db, 0, -STEP_DB):
        worst = faded(admitted, float(from_db(margin_db + SPARE_DB)))
        if is_feasible(Problem(worst, split == TRANSMIT)):
            return float(from_db(margin_db))
    return 1.0
