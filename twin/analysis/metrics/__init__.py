"""Figures worked out from a trace, as plain numbers. Start at ``summary.py``."""
