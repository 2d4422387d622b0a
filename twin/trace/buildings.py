"""Buildings, to and from the flat arrays of a trace."""

from collections.abc import Mapping

import numpy as np

from twin.formats.footprints import Footprints


def to_arrays(buildings: Footprints) -> dict[str, np.ndarray]:
    import shapely  # most traces have no buildings

    rings, ring_building = shapely.get_rings(buildings.polygons, return_index=True)
    vertex_m, vertex_ring = shapely.get_coordinates(rings, return_index=True)
    return {
        "buildings/height_m": buildings.height_m,
        "buildings/ring_building": ring_building,
        "buildings/vertex_ring": vertex_ring,
        "buildings/vertex_m": vertex_m,
    }


def from_arrays(arrays: Mapping[str, np.ndarray]) -> Footprints:
    import shapely

    polygons = np.empty(len(arrays["buildings/height_m"]), dtype=object)
    if len(polygons):
        rings = shapely.linearrings(
            arrays["buildings/vertex_m"], indices=arrays["buildings/vertex_ring"]
        )
        shapely.polygons(rings, indices=arrays["buildings/ring_building"], out=polygons)
    return Footprints(polygons, arrays["buildings/height_m"])
