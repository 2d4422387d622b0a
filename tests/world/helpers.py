from dataclasses import replace

import numpy as np

from twin.scenario import Scenario
from twin.world import Entities, Scene, World

CHANNELS = ("user_channel", "steering", "rcs", "bs_channel")


def make_world(**settings):
    """Keyword arguments are top-level keys and sections, as in a scenario file."""
    return World(Scenario().with_overrides(settings))


def at(*positions_m, **keys):
    """A section that lists one entity at each position."""
    return {"listed": [{"position_m": position} for position in positions_m], **keys}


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
