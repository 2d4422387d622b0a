"""The twin in time: SimPy processes for the CPU, the messages, the faults and the measurements.

``processes.py`` has the stages of an epoch, and ``simulation.py`` steps it from one decision to
the next. Only ``reports.py`` and ``surveillance.py`` turn the truth into what the CPU is told.
Nothing is imported here, so that ``preparation.py`` can be had without loading a solver.
"""
