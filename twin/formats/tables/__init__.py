"""Rows and columns: separators, headers, units, numbers and times."""
