"""A file of any kind, in figures and in words, for ``twin inspect``."""

from pathlib import Path
from typing import Any

import numpy as np

from twin.formats.buildings import BuildingMap, read_buildings
from twin.formats.input_file import listed
from twin.formats.options import (
    BuildingOptions,
    FileOptions,
    SiteOptions,
    TopologyOptions,
    TrajectoryOptions,
)
from twin.formats.recognise import Kind
from twin.formats.sites import Sites, read_sites
from twin.formats.topology import Topology, read_topology
from twin.formats.trajectories import Trajectories, read_trajectories, speeds_mps
from twin.units import Floats

Contents = Trajectories | Sites | Topology | BuildingMap
KEYS: dict[Kind, type[FileOptions]] = {
    "tracks": TrajectoryOptions,
    "sites": SiteOptions,
    "topology": TopologyOptions,
    "buildings": BuildingOptions,
}


def read_contents(path: Path, options: FileOptions) -> Contents:
    if isinstance(options, TrajectoryOptions):
        return read_trajectories(path, options)
    if isinstance(options, SiteOptions):
        return read_sites(path, options, any_span=True)
    if isinstance(options, BuildingOptions):
        return read_buildings(path, options)
    assert isinstance(options, TopologyOptions)
    return read_topology(path, options)


def figures(contents: Contents) -> dict[str, Any]:
    """What ``--json`` prints. Ranges are [least, most], or None if the file has no such value."""
    if isinstance(contents, Trajectories):
        found = _track_figures(contents)
    elif isinstance(contents, Sites):
        found = _site_figures(contents)
    elif isinstance(contents, BuildingMap):
        found = _building_figures(contents)
    else:
        found = _topology_figures(contents)
    return found | {"notes": list(contents.notes)}


def describe(contents: Contents) -> str:
    found = figures(contents)
    notes = found.pop("notes")
    lines = [f"{key:<19}{_in_words(key, value)}" for key, value in found.items()]
    return "\n".join([*lines, "", "How it was read", *(f"  {note}" for note in notes)])


def _track_figures(contents: Trajectories) -> dict[str, Any]:
    tracks = contents.items
    starts_s, ends_s = (np.sort([track.time_s[end] for track in tracks]) for end in (0, -1))
    present = np.searchsorted(starts_s, starts_s, "right") - np.searchsorted(ends_s, starts_s)
    typical_mps, top_mps = speeds_mps(tracks)
    return {
        "tracks": len(tracks),
        "samples": sum(len(track.time_s) for track in tracks),
        "most_present": int(present.max()),
        "start_s": _tidy(starts_s[0]),
        "duration_s": _tidy(ends_s[-1] - starts_s[0]),
        **_place_figures(np.concatenate([track.position_m for track in tracks])),
        "typical_speed_mps": _tidy(round(typical_mps, 6)),
        "top_speed_mps": _tidy(round(top_mps, 6)),
        "ids": [track.id for track in tracks],
    }


def _site_figures(sites: Sites) -> dict[str, Any]:
    return {
        "sites": len(sites.ids),
        **_place_figures(sites.position_m),
        "bearing_deg": _range(sites.bearing_deg),
        "power_dbm": _range(sites.power_dbm),
        "ids": list(sites.ids),
    }


def _building_figures(buildings: BuildingMap) -> dict[str, Any]:
    import shapely

    footprints = buildings.footprints
    corners_m, owner = shapely.get_coordinates(footprints.polygons, return_index=True)
    has_hole = shapely.get_num_interior_rings(footprints.polygons) > 0
    return {
        "buildings": len(np.unique(buildings.building)),
        "with_courtyards": len(np.unique(buildings.building[has_hole])),
        **_place_figures(np.column_stack([corners_m, footprints.height_m[owner]])),
        "heights_from": buildings.heights_from,
    }


def _topology_figures(topology: Topology) -> dict[str, Any]:
    graph = topology.graph
    placed = [position for _, position in graph.nodes(data="position_m") if position]
    return {
        "nodes": graph.number_of_nodes(),
        "links": graph.number_of_edges(),
        "extent_m": _extent(np.array(placed)) if placed else None,
        **{
            key: _range(np.array([value for *_, value in graph.edges(data=key, default=np.nan)]))
            for key in ("length_m", "capacity_bps", "delay_s")
        },
        "ids": list(graph),
    }


def _place_figures(position_m: Floats) -> dict[str, Any]:
    east_m, north_m, height_m = map(_range, position_m.round(6).T + 0.0)
    extent_m = _extent(position_m)
    return {"extent_m": extent_m, "east_m": east_m, "north_m": north_m, "height_m": height_m}


def _extent(position_m: Floats) -> list[float]:
    return [_tidy(span) for span in np.ptp(position_m[:, :2], axis=0).round(6)]


def _range(values: Floats) -> list[float] | None:
    known = values[~np.isnan(values)]
    return [_tidy(known.min()), _tidy(known.max())] if len(known) else None


def _tidy(value: float) -> float:
    """Without the last digits, which are rounding errors."""
    return float(f"{value:.12g}")


def _in_words(key: str, value: Any) -> str:
    if value is None:
        return "not given"
    if key == "ids":
        return listed(value, 12)
    if isinstance(value, dict):
        return ", ".join(f"{name}: {count:,}" for name, count in value.items())
    if isinstance(value, list):
        first, second = (_number(each) for each in value)
        return f"{first} east by {second} north" if key == "extent_m" else f"{first} to {second}"
    return _number(value)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e8 else f"{value:.5g}"
