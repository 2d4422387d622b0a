"""The ``twin`` command: arguments, progress and messages."""

from twin.cli.main import main

__all__ = ["main"]
