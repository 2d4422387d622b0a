"""Snapshot in, design out: admission, mode selection and beamforming. Start at ``solve.py``."""

from twin.optimize.mode_constraints import NoSplitError

__all__ = ["NoSplitError"]
