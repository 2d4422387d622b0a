"""The flat frame, in metres east and north, that all geographic inputs share."""

from array import array
from dataclasses import dataclass
from typing import Self

import numpy as np

from twin.units import Floats


@dataclass(frozen=True)
class LocalFrame:
    """The azimuthal equidistant projection of the WGS 84 ellipsoid about an origin.

    Distances and bearings from the origin are exact. Other distances within 50 km of it are
    right to about one part in 100,000.
    """

    latitude_deg: float
    longitude_deg: float

    @classmethod
    def around(cls, lon_lat_deg: Floats) -> Self:
        """The frame at the middle of the points' extent, which may cross the antimeridian."""
        first = lon_lat_deg[0, 0]
        east = _wrap(lon_lat_deg[:, 0] - first)
        longitude, latitude = middle(np.column_stack([east, lon_lat_deg[:, 1]]))
        return cls(float(latitude), float(_wrap(first + longitude)))

    def project(self, lon_lat_deg: Floats) -> Floats:
        """[n, 2] longitudes and latitudes as [n, 2] metres east and north."""
        origin = np.broadcast_to([self.longitude_deg, self.latitude_deg], lon_lat_deg.shape)
        bearing_rad, distance_m = geodesic(origin, lon_lat_deg)
        return np.column_stack([distance_m * np.sin(bearing_rad), distance_m * np.cos(bearing_rad)])


def geodesic(start_deg: Floats, end_deg: Floats) -> tuple[Floats, Floats]:
    """Bearings in radians and distances in metres between [n, 2] longitudes and latitudes."""
    from pyproj import Geod  # slow to load, and metric files do without it

    # pyproj mistakes a NumPy array of one element for a scalar.
    start_lon, start_lat, end_lon, end_lat = (
        array("d", axis.astype(float).tobytes()) for axis in (*start_deg.T, *end_deg.T)
    )
    bearing_deg, _, distance_m = Geod(ellps="WGS84").inv(start_lon, start_lat, end_lon, end_lat)
    return np.radians(bearing_deg), np.asarray(distance_m)


def middle(points: Floats) -> Floats:
    """The middle of the extent of [n, 2 or more] points, on the first two axes."""
    return (points[:, :2].min(axis=0) + points[:, :2].max(axis=0)) / 2


def _wrap(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180
