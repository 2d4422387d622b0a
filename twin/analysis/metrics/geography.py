"""Where things are, for the drawn map and the played one."""

from dataclasses import dataclass

import numpy as np

from twin.trace import Trace
from twin.units import Floats, Ints

Extent = tuple[float, float, float, float]  # west, east, south, north

_LEAST_SIDE_M = 10.0


@dataclass(frozen=True, eq=False)
class Ground:
    """What does not move, seen from above. Nodes and links of unknown position are left out.

    Attributes:
        station_m: [J, 2].
        nodes: The id, kind and position of the CPU and of each switch.
        links: Indices along the trace's axis of links.
        link_m: [link, end, 2].
    """

    station_m: Floats
    nodes: list[tuple[str, str, Floats]]
    links: Ints
    link_m: Floats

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
    return Ground(trace["bs_position_m"][:, :2], nodes, links, node_m[ends[links]])
