"""The validated settings of a run. Each key is declared once, with its unit, default and help."""

from twin.scenario.keys import flatten
from twin.scenario.loading import ScenarioLike, load_scenario
from twin.scenario.schema import Scenario

__all__ = ["Scenario", "ScenarioLike", "flatten", "load_scenario"]
