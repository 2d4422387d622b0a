"""Compile the ascent's kernels on a second core, while the first compiles the mode score.

The two take about as long. A helper process climbs on a toy network, which leaves the kernels in
the cache. If it fails, they are compiled when they are first called, as they would be without it.
"""

import os
import subprocess
import sys
from contextlib import suppress

from numba import types
from numba.core import event

from twin.optimize.ascent.kernel_cache import KernelCache
from twin.optimize.coherent.precoder import design_splits
from twin.optimize.kernels import NetworkKind
from twin.optimize.noncoherent.precoder import precode

LONGEST_WAIT_S = 60


class SecondCore(event.Listener):
    """Hears of each kernel that is not in the cache, as its compilation starts and ends."""

    _helper: subprocess.Popen[bytes] | None = None

    def on_start(self, started: event.Event) -> None:
        kernel = started.data["dispatcher"]
        if kernel in (design_splits, precode) and isinstance(kernel._cache, KernelCache):
            is_coherent = kernel is design_splits
            is_noisy = is_coherent and started.data["args"][2] != types.none
            if usable_cores() > 1:
                with suppress(OSError):
                    self._helper = _start_helper(NetworkKind(is_coherent, is_noisy))

    def on_end(self, ended: event.Event) -> None:
        if self._helper and ended.data["dispatcher"] in (design_splits, precode):
            with self._helper as helper, suppress(subprocess.TimeoutExpired):
                self._helper = None
                try:
                    helper.wait(0 if sys.exception() else LONGEST_WAIT_S)  # as after Ctrl-C
                finally:
                    helper.kill()


def usable_cores() -> int:
    """Those that this process may run on, which a batch system or ``taskset`` can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start_helper(kind: NetworkKind) -> subprocess.Popen[bytes]:
    """It ends when its input closes, and so when this process does."""
    code = (
        "import gc, os, threading; gc.disable();"
        "threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start();"
        "from twin.optimize.kernels import NetworkKind, call_the_ascent;"
        f"call_the_ascent({kind!r}); os._exit(0)"
    )
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    )
