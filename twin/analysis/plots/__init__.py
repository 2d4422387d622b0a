"""Matplotlib figures of a trace."""
