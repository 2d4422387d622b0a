"""The map of ``twin inspect --plot``."""

from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from twin.analysis.plots import layers, names
from twin.analysis.plots.style import (
    BLUE,
    GREY,
    PAGE_WIDTH_IN,
    PALE,
    PALETTE,
    VERMILION,
    colour_bar,
    new_figure,
    plain,
)
from twin.formats.buildings import BuildingMap
from twin.formats.contents import Contents
from twin.formats.roofs import HEIGHT_SOURCES
from twin.formats.sites import Sites
from twin.formats.topology import Topology
from twin.formats.trajectories import Trajectories
from twin.units import Floats

_MOST_LABELS = 40
_ARROW_PT = 16
_MOST_POINTS = 500_000


def draw(contents: Contents, name: str) -> Figure:
    figure, axes = new_figure()
    caption = _DRAWERS[type(contents)](axes, contents)
    axes.set_title(f"{plain(name)}\n{caption}", fontsize=9)
    (west, south), (east, north) = axes.dataLim.get_points()
    extent_m = (west, east, south, north)
    if (west, south) == (east, north):
        extent_m = (west - 1, east + 1, south - 1, north + 1)
    layers.frame(axes, extent_m)
    figure.set_figheight(0.9 + 0.85 * PAGE_WIDTH_IN * layers.aspect_of(extent_m))
    return figure


def _draw_tracks(axes: Axes, contents: Trajectories) -> str:
    tracks = contents.items
    step = 1 + sum(len(track.time_s) for track in tracks) // _MOST_POINTS
    paths = [np.vstack([each.position_m[::step], each.position_m[-1:]])[:, :2] for each in tracks]
    colours = list(islice(cycle(PALETTE), len(tracks)))
    starts_m = np.array([path[0] for path in paths])
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=1))
    axes.scatter(starts_m[:, 0], starts_m[:, 1], s=14, c=colours, zorder=3)
    _label(axes, [track.id for track in tracks], starts_m)
    return f"Trajectories: {len(tracks):,}; a dot marks each start"


def _draw_sites(axes: Axes, sites: Sites) -> str:
    east_m, north_m, _ = sites.position_m.T
    axes.scatter(east_m, north_m, s=18, c=BLUE, marker="^", zorder=3)
    known = ~np.isnan(sites.bearing_deg)
    bearing_rad = np.radians(sites.bearing_deg)
    arrows_pt = _ARROW_PT * np.column_stack([np.sin(bearing_rad), np.cos(bearing_rad)])
    _label(axes, sites.ids, sites.position_m[:, :2], arrows_pt)
    if not known.any():
        return f"Sites: {len(sites.ids):,}"
    arrows = (east_m[known], north_m[known], *arrows_pt[known].T)
    axes.quiver(*arrows, color=VERMILION, units="inches", width=0.02, scale=72)
    return f"Sites: {len(sites.ids):,}; arrows show the arrays' bearings"


def _draw_buildings(axes: Axes, buildings: BuildingMap) -> str:
    import shapely

    footprints, counts = buildings.footprints, buildings.heights_from
    rings = map(shapely.get_rings, shapely.orient_polygons(footprints.polygons))
    paths = (Path.make_compound_path(*(Path(r.coords, closed=True) for r in own)) for own in rings)
    is_default = buildings.height_source == HEIGHT_SOURCES.index("default")
    colours = colormaps["viridis"].with_extremes(bad=PALE)
    roofs = PatchCollection(map(PathPatch, paths), cmap=colours, edgecolor=GREY, linewidth=0.3)
    roofs.set_array(np.ma.masked_array(footprints.height_m, is_default))
    axes.add_collection(roofs)
    if not is_default.all():
        colour_bar(axes, roofs, "Height (m)")
    grey = f"; {counts['default']:,} in grey have the default height" if counts["default"] else ""
    return f"Buildings: {sum(counts.values()):,}{grey}"


def _draw_topology(axes: Axes, topology: Topology) -> str:
    graph = topology.graph
    caption = f"Nodes: {len(graph):,}; links: {graph.number_of_edges():,}"
    positions = {node: place for node, place in graph.nodes(data="position_m") if place}
    if not positions:
        angles = np.linspace(0, 2 * np.pi, len(graph), endpoint=False)
        positions = dict(zip(graph, np.column_stack([np.sin(angles), np.cos(angles)]), strict=True))
        axes.set_axis_off()
        caption += "; drawn on a circle, as there are no coordinates"
    elif len(positions) < len(graph):
        caption += f"; {len(graph) - len(positions):,} without coordinates not drawn"
    links = [[positions[end] for end in link] for link in graph.subgraph(positions).edges]
    points = np.array(list(positions.values()))
    axes.add_collection(LineCollection(links, colors=GREY, linewidths=1))
    axes.scatter(points[:, 0], points[:, 1], s=22, c=BLUE, zorder=3)
    _label(axes, list(positions), points)
    return caption


def _label(axes: Axes, ids: Sequence[str], points: Floats, arrows_pt: Floats | None = None) -> None:
    if len(ids) <= _MOST_LABELS:
        names.place(axes, list(map(names.Name, ids, points)), points, arrows_pt)


_DRAWERS: dict[type, Callable[[Axes, Any], str]] = {
    Trajectories: _draw_tracks,
    Sites: _draw_sites,
    BuildingMap: _draw_buildings,
    Topology: _draw_topology,
}
