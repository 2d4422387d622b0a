"""Metrics, plots and the report, from traces alone."""
