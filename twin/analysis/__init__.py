"""Metrics, plots and the report, from traces alone. Each imports only those before it."""
