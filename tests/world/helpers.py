import json
from dataclasses import replace

import numpy as np
import shapely

from twin.scenario import Scenario
from twin.world import Entities, Scene, World

CHANNELS = ("user_channel", "steering", "rcs", "bs_channel")


def make_world(**settings):
    """Keyword arguments are top-level keys and sections, as in a scenario file."""
    return World(Scenario().with_overrides(settings))


def at(*positions_m, **keys):
    """A section that lists one entity at each position."""
    return {"listed": [{"position_m": position} for position in positions_m], **keys}


def houses(folder, *prisms):
    """The section [buildings], from pairs of a shapely outline and a height."""
    features = [
        {"type": "Feature", "geometry": outline.__geo_interface__, "properties": {"height": height}}
        for outline, height in prisms
    ]
    path = folder / "houses.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"file": str(path), "crs": "metric"}


def passes_through(footprints, from_m, to_m):
    """[n] by shapely alone: whether the part of each line over some outline is below its roof."""
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(from_m, to_m), axis=1))
    line, building = shapely.STRtree(footprints.polygons).query(lines, "intersects")
    over = shapely.intersection(lines[line], footprints.polygons[building])
    corners_m, pair = shapely.get_coordinates(over, return_index=True)
    start_m, end_m = shapely.get_coordinates(lines, include_z=True).reshape(-1, 2, 3).swapaxes(0, 1)
    start_m, along_m = start_m[line[pair]], (end_m - start_m)[line[pair]]
    share = np.hypot(*(corners_m - start_m[:, :2]).T) / np.hypot(*along_m[:, :2].T).clip(1e-12)
    is_low = start_m[:, 2] + share * along_m[:, 2] < footprints.height_m[building[pair]]
    return np.isin(np.arange(len(lines)), line[pair[is_low]])


def entities(position_m, prefix):
    position_m = np.array(position_m, dtype=float).reshape(-1, 3)
    index = np.arange(len(position_m))
    return Entities(index, tuple(f"{prefix}{number}" for number in index), position_m)


def make_scene(users=(), targets=(), time_s=0.0):
    return Scene(time_s, entities(users, "user"), entities(targets, "target"))


def snapshot_at(world, time_s):
    return world.radio.snapshot(world.scene(time_s))


def later(scene, lag_s):
    return replace(scene, time_s=scene.time_s + lag_s)


def user_path(world, times_s):
    """[time, user, 3]"""
    return np.array([world.scene(time_s).users.position_m for time_s in times_s])


def correlation(one, other):
    return np.mean(one * np.conj(other)) / np.mean(np.abs(one) ** 2)
