"""Reselection as a Gymnasium environment: ``gymnasium.make("twin.gym:Reselection-v0")``."""

try:
    import gymnasium
except ImportError as error:
    raise ImportError('twin.gym needs Gymnasium. In the clone: pip install ".[gym]"') from error

from twin.gym.environment import ReselectionEnv

__all__ = ["ReselectionEnv"]

gymnasium.register("Reselection-v0", entry_point="twin.gym:ReselectionEnv")
