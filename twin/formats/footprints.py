"""Buildings as the rest of the twin sees them: upright prisms on flat ground."""

from dataclasses import dataclass

import numpy as np

from twin.units import Floats


@dataclass(frozen=True, eq=False)
class Footprints:
    """n outlines in metres east and north, each with a flat roof.

    Attributes:
        polygons: [n] valid ``shapely.Polygon``. A courtyard is a hole.
        height_m: [n].
    """

    polygons: np.ndarray
    height_m: Floats
