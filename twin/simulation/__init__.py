"""The twin in time: SimPy processes for the CPU, the messages, the faults and the measurements.

``processes.py`` has the stages of an epoch, and ``simulation.py`` steps it from one decision to
the next. Only ``reports.py`` and ``looks.py`` turn the truth into what the CPU is told.
"""

from twin.simulation.runner import run
from twin.simulation.simulation import Simulation

__all__ = ["Simulation", "run"]
