"""Where things are, for every kind of map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from twin.analysis.metrics.window import Window
from twin.trace import Trace
from twin.units import Floats, Ints

Extent = tuple[float, float, float, float]  # west, east, south, north

_LEAST_SIDE_M = 10.0
_SIGMAS_95 = 2.4477  # the radius that holds 95% of a Gaussian in the plane


@dataclass(frozen=True, eq=False)
class Ground:
    """What does not move, seen from above. Nodes and links of unknown position are left out.

    Attributes:
        station_m: [J, 2].
        bearing_rad: [J] the way that each array faces, clockwise from north.
        nodes: The id, kind and position of the CPU and of each switch.
        links: Indices along the trace's axis of links.
        link_m: [link, end, 2].
        buildings, roof_m: [n] polygons, and their heights.
    """

    station_ids: tuple[str, ...]
    station_m: Floats
    bearing_rad: Floats
    nodes: list[tuple[str, str, Floats]]
    links: Ints
    link_m: Floats
    buildings: np.ndarray
    roof_m: Floats

    @property
    def station_labels(self) -> tuple[str, ...]:
        """The ids, or the last digits of long serial numbers such as OpenStreetMap's."""
        ids = self.station_ids
        if all(name[-8:].isdigit() and len(name) >= 8 for name in ids):
            for digits in range(3, 7):
                if len({name[-digits:] for name in ids}) == len(ids):
                    return tuple(f"\N{HORIZONTAL ELLIPSIS}{name[-digits:]}" for name in ids)
        return ids

    def outlines_m(self, extent_m: Extent) -> list[Floats]:
        """The rings [n, 2] of the buildings in and around a view. Courtyards run clockwise."""
        west, east, south, north = extent_m
        reach_m = max(east - west, north - south)
        around = shapely.box(west - reach_m, south - reach_m, east + reach_m, north + reach_m)
        near = self.buildings[shapely.intersects(self.buildings, around)]
        rings = shapely.get_rings(shapely.orient_polygons(shapely.simplify(near, reach_m / 2000)))
        return [shapely.get_coordinates(ring) for ring in rings]

    def extent_m(self, *moving_m: Floats) -> Extent:
        """Of the stations and of positions [..., xyz].

        Fronthaul nodes count unless they are far outside: a distant CPU would shrink the rest
        to a dot.
        """
        points = np.vstack([self.station_m, *(each.reshape(-1, 3)[:, :2] for each in moving_m)])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        reach_m = np.max(high - low) / 2
        near = [at for *_, at in self.nodes if np.all((low - reach_m < at) & (at < high + reach_m))]
        return extent_of(np.array([low, high, *near]))


def extent_of(point_m: Floats) -> Extent:
    """A box round the points [n, 2] that are not NaN, widened if it would be tiny or a sliver."""
    low, high = np.nanmin(point_m, axis=0), np.nanmax(point_m, axis=0)
    spare_m = np.maximum(max(_LEAST_SIDE_M, np.max(high - low) / 4) - (high - low), 0) / 2
    (west, south), (east, north) = low - spare_m, high + spare_m
    return float(west), float(east), float(south), float(north)


def read_ground(trace: Trace) -> Ground:
    node_m = trace["node_position_m"][:, :2]
    placed = np.isfinite(node_m).all(axis=1)
    ends = trace["link_ends"]
    links = np.flatnonzero(placed[ends].all(axis=1))
    nodes = [
        (name, "cpu" if kind == "cpu" else "switch", at)
        for name, kind, at in zip(trace.ids("node"), trace["node_kind"], node_m, strict=True)
        if kind != "bs" and np.isfinite(at).all() and len(ends)
    ]
    nodes.sort(key=lambda node: node[1] == "cpu")  # drawn last, over a switch that houses it
    buildings = trace.buildings
    return Ground(
        station_ids=trace.ids("bs"),
        station_m=trace["bs_position_m"][:, :2],
        bearing_rad=trace["bs_bearing_rad"],
        nodes=nodes,
        links=links,
        link_m=node_m[ends[links]],
        buildings=np.empty(0, dtype=object) if buildings is None else buildings.polygons,
        roof_m=np.empty(0) if buildings is None else buildings.height_m,
    )


class Estimates(NamedTuple):
    """The CPU's tracks, as arrays [time, slot, ...] with NaN in an empty slot.

    ``ellipse`` holds the target with 95%, seen from above: its two half axes in metres, and the
    angle of the first, anticlockwise from east.
    """

    id: Ints
    position_m: Floats
    ellipse: Floats

    def magnification(self, extent_m: Extent) -> int:
        """A round factor by which the usual ellipse shows round a marker on a map of that size."""
        west, east, south, north = extent_m
        if not np.isfinite(self.ellipse).any():
            return 1
        wanted = 0.035 * max(east - west, north - south) / np.nanmedian(self.ellipse[:, :, 0])
        return max(factor for factor in (1, 2, 5, 10, 20, 50, 100) if factor <= max(wanted, 1))


def read_estimates(window: Window, epochs: Ints) -> Estimates:
    """With no slots if the run did not track."""
    if "track_id" not in window.trace:
        return Estimates(np.empty((len(epochs), 0), int), *np.empty((2, len(epochs), 0, 3)))
    ids = window.pick("track_id", epochs)
    used = (ids >= 0).any(axis=0)
    covariance_m2 = window.pick("track_covariance_m2", epochs)[:, used]
    east, across, north = (covariance_m2[:, :, i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
    mean, spread = (east + north) / 2, np.hypot((east - north) / 2, across)
    half_axes_m = _SIGMAS_95 * np.sqrt(np.maximum([mean + spread, mean - spread], 0))
    ellipse = np.dstack([*half_axes_m, np.arctan2(2 * across, east - north) / 2])
    return Estimates(ids[:, used], window.pick("track_position_m", epochs)[:, used], ellipse)
