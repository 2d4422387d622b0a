"""Positions and channels as functions of the seed, the entity and the time."""

from twin.world.channels.propagation import Propagation
from twin.world.obstacles import Obstacles
from twin.world.scene import Entities, Scene, Stations
from twin.world.world import World

__all__ = ["Entities", "Obstacles", "Propagation", "Scene", "Stations", "World"]
