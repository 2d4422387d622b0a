"""Base-station sites, from a table or GeoJSON."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.formats.frame import LocalFrame, middle
from twin.formats.options import SiteOptions
from twin.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sites:
    ids: tuple[str, ...]
    position_m: Floats
    bearing_deg: Floats
    frame: LocalFrame | None
    notes: tuple[str, ...]


def read_sites(path: str | Path, options: SiteOptions, frame: LocalFrame | None = None) -> Sites:
    raise NotImplementedError


def spread(position_m: Floats, count: int) -> Ints:
    """The indices, in order, of ``count`` sites: the most central, then each time the farthest."""
    ground = position_m[:, :2]
    chosen = [int(np.argmin(np.linalg.norm(ground - middle(ground), axis=1)))]
    distance_m = np.full(len(ground), np.inf)
    while len(chosen) < min(count, len(ground)):
        distance_m = np.minimum(distance_m, np.linalg.norm(ground - ground[chosen[-1]], axis=1))
        distance_m[chosen[-1]] = -1
        chosen.append(int(np.argmax(distance_m)))
    return np.sort(chosen)
