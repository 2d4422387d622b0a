"""The twin in time: SimPy processes for the CPU, the messages, the faults and the measurements.

``processes.py`` tells the story of an epoch, and ``runner.py`` runs it into a trace.
"""

from twin.simulation.runner import run

__all__ = ["run"]
