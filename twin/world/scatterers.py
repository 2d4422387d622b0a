"""All that echoes during a run: the targets, and under a waveform the users' bodies and clutter."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from twin.scenario.entities import Echoing
from twin.units import Floats
from twin.world.population import STEP_S, Population
from twin.world.scene import Scatterers


class Echoers:
    """Several populations as one, each given with its ids' prefix and its cross sections.

    Attributes:
        ids, rcs_dbsm, spread_db: Of all who appear, as in ``Scatterers``.
    """

    def __init__(self, groups: Sequence[tuple[str, Population, Echoing]]) -> None:
        self._populations = [population for _, population, _ in groups]
        self._firsts = [0, *accumulate(len(population.ids) for population in self._populations)]
        each = [
            (prefix, settings, *one)
            for prefix, all_, settings in groups
            for one in enumerate(all_.ids)
        ]
        self.ids = tuple(prefix + name for prefix, _, _, name in each)
        self.rcs_dbsm = np.array([settings.rcs_dbsm_of(n, name) for _, settings, n, name in each])
        self.spread_db = np.array([settings.spread_db_of(n, name) for _, settings, n, name in each])

    def most_present(self, duration_s: float) -> int:
        """The sum of each population's largest number."""
        return sum(one.most_present(duration_s) for one in self._populations)

    def missed_s(self, times_s: Floats, duration_s: float) -> Floats:
        """As a ``Population`` gives it, the targets' first."""
        return np.concatenate([one.missed_s(times_s, duration_s) for one in self._populations])

    def heard(self, end_s: float) -> Scatterers:
        """Just before a look ends, so with no one who arrives and no turn that begins only then."""
        return self.at(max(end_s - 2 * STEP_S, 0.0))

    def at(self, time_s: float) -> Scatterers:
        """Those present at ``time_s``."""
        groups, velocities = zip(*(one.moving(time_s) for one in self._populations), strict=True)
        index = np.concatenate(
            [first + g.index for first, g in zip(self._firsts, groups, strict=False)]
        )
        return Scatterers(
            index,
            tuple(self.ids[number] for number in index.tolist()),
            np.concatenate([group.position_m for group in groups]),
            np.concatenate(velocities),
            self.rcs_dbsm[index],
            self.spread_db[index],
        )
