"""The release's number. Traces and study folders record it."""

__version__ = "0.3.0"
