"""Snapshot in, design out: admission, mode selection and beamforming. Start at ``solve.py``."""

from twin.optimize.splits import NoSplitError

__all__ = ["NoSplitError"]
