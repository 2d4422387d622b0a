"""Positions and channels as functions of the seed, the entity and the time."""

from twin.world.propagation import Propagation
from twin.world.scene import Bodies, Scene, Stations
from twin.world.world import World

__all__ = ["Bodies", "Propagation", "Scene", "Stations", "World"]
