"""Beams and mode scores for sensing whose paths add in power. Start at ``solver.py``."""
