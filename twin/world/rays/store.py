"""The paths to batches of points: from memory, from the cache, or traced."""

import multiprocessing
import sys
from collections import OrderedDict
from collections.abc import Sequence
from functools import partial

import numpy as np
from tqdm import tqdm

from twin.scenario import Scenario
from twin.units import Floats
from twin.world.rays.cache import Cache, key_of
from twin.world.rays.geometry import ConcreteCity, SceneFile

ByAnchor = list[np.ndarray]


class PathStore:
    """Of what it was asked, the latest ``kept`` batches stay in memory."""

    def __init__(
        self, scenario: Scenario, geometry: ConcreteCity | SceneFile, stations_m: Floats, kept: int
    ) -> None:
        self._settings = settings = scenario.propagation
        self._geometry, self._stations_m, self._kept = geometry, stations_m, kept
        effort = settings.rays, settings.max_bounces, settings.diffraction
        self._key = key_of(geometry.key, stations_m, scenario.radio.carrier_hz, effort)
        self._cache = Cache()
        self._memory: OrderedDict[bytes, ByAnchor] = OrderedDict()

    def paths(self, batches: Sequence[Floats], purpose: str) -> list[ByAnchor]:
        """For each batch [n, 3] and each of its anchors, the ``PATH`` records from all stations."""
        names = [batch.tobytes() for batch in batches]
        wanted = {
            n: batch for n, batch in zip(names, batches, strict=True) if n not in self._memory
        }
        if wanted:
            self._fetch(wanted, purpose)
        for name in names:
            self._memory.move_to_end(name)
        found = [self._memory[name] for name in names]
        while len(self._memory) > self._kept:
            self._memory.popitem(last=False)
        return found

    def _fetch(self, batches: dict[bytes, Floats], purpose: str) -> None:
        keys = {name: key_of(self._key, batch) for name, batch in batches.items()}
        stored = {name: self._cache.read(key) for name, key in keys.items()}
        missing = sum(paths is None for paths in stored.values())
        with tqdm(
            desc=f"Tracing rays {purpose}",
            total=missing,
            unit="batch",
            leave=False,
            mininterval=0.1 if sys.stderr.isatty() else 5.0,
            # A study has a bar of its own, which its workers must not draw over.
            disable=not missing or multiprocessing.parent_process() is not None,
        ) as bar:
            for name, paths in stored.items():
                if paths is None:
                    paths = self._cache.get(keys[name], partial(self._trace, batches[name]))
                    bar.update()
                starts = paths["anchor"].searchsorted(range(1, len(batches[name])))
                self._memory[name] = np.split(paths, starts)

    def _trace(self, batch: Floats) -> np.ndarray:
        return self._geometry.tracer.trace(self._stations_m, batch, self._settings)
