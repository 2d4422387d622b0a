"""Compile the ascent's kernels on a second core, while the first compiles the mode score.

The two take about as long. A helper process climbs on a toy network, which leaves the kernels in
the cache. If it fails, they are compiled when they are first called, as they would be without it.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
from numba import types
from numba.core import event

from twin.optimize.ascent.climb import climb
from twin.optimize.ascent.kernel_cache import KernelCache
from twin.optimize.ascent.lbfgs import StopRule
from twin.optimize.coherent.model import CoherentModel
from twin.optimize.coherent.precoder import design_splits
from twin.optimize.duality import interior
from twin.optimize.noncoherent.model import NoncoherentModel
from twin.optimize.noncoherent.precoder import precode
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem
from twin.radio import Snapshot

LONGEST_WAIT_S = 60


class SecondCore(event.Listener):
    """Hears of each kernel that is not in the cache, as its compilation starts and ends."""

    _helper: subprocess.Popen[bytes] | None = None

    def on_start(self, started: event.Event) -> None:
        kernel = started.data["dispatcher"]
        if kernel in (design_splits, precode) and isinstance(kernel._cache, KernelCache):
            is_coherent = kernel is design_splits
            is_impaired = is_coherent and started.data["args"][2] != types.none
            if _cores() > 1:
                with suppress(OSError):
                    self._helper = _start_helper(is_coherent, is_impaired)

    def on_end(self, ended: event.Event) -> None:
        if self._helper and ended.data["dispatcher"] in (design_splits, precode):
            with self._helper as helper, suppress(subprocess.TimeoutExpired):
                self._helper = None
                try:
                    helper.wait(0 if ended.is_failed else LONGEST_WAIT_S)
                finally:
                    helper.kill()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_helper(is_coherent: bool, is_impaired: bool) -> subprocess.Popen[bytes]:
    code = (
        f"import gc, os, sys; gc.disable(); sys.path.insert(0, {str(Path(__file__).parents[2])!r});"
        f"from {__name__} import climb_once; climb_once({is_coherent}, {is_impaired}); os._exit(0)"
    )
    silent = subprocess.DEVNULL
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code], stdin=silent, stdout=silent, stderr=silent
    )


def climb_once(is_coherent: bool, is_impaired: bool) -> None:
    """Two stations, a user and a target call the same kernels as any network of their kind."""
    snapshot = Snapshot(
        user_channel=np.full((2, 1, 2), 1e-4),
        steering=np.full((2, 1, 2), 1e-3),
        rcs=np.ones((2, 2, 1), complex),
        bs_channel=np.zeros((2, 2, 2, 2), complex),
        sinr_target=np.ones(1),
        coherent=is_coherent,
        calibration_error=0.01 * is_impaired,
    )
    model = (CoherentModel if is_coherent else NoncoherentModel)(snapshot, Objective.of("sum", 1))
    problem = Problem(snapshot, np.array([True, False]))
    beams = np.ascontiguousarray(interior(problem).beams)
    climb(problem, [lambda near: model.goal(problem, 1.0, near)], beams, beams, StopRule(0.0, 2))
