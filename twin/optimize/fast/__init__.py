"""The fast solver. Start at ``solver.py``."""
