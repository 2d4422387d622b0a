"""Propagation paths from Sionna RT. Only ``tracer.py`` imports it, and only to trace rays."""
