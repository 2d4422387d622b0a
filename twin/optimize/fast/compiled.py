"""The numba decorator of all kernels, and the few factorisations that they share.

The matrices are so small that a call into LAPACK costs more than the arithmetic.
"""

import gc
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from twin.optimize.fast.source_key import source_key
from twin.units import Complexes, Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it rounds differently in a kernel that was just compiled and in one from the cache,
# so that the same seed would not give the same numbers.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _CompilerTimer(event.TimingListener):
    """Also pauses the garbage collector, whose passes over the compiler's objects slow it down."""

    def __init__(self) -> None:
        super().__init__()
        self._was_collecting: list[bool] = []

    def on_start(self, started: event.Event) -> None:
        self._was_collecting.append(gc.isenabled())
        gc.disable()
        super().on_start(started)

    def on_end(self, ended: event.Event) -> None:
        super().on_end(ended)
        if self._was_collecting.pop():
            gc.enable()


# numba holds this lock while it compiles a kernel or loads one from the cache.
_compiler_timer = _CompilerTimer()
event.register("numba:compiler_lock", _compiler_timer)


def compile_time_s() -> float:
    """The seconds that this process has spent compiling kernels and loading compiled ones."""
    return _compiler_timer.duration if _compiler_timer.done else 0.0


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where a cache folder is writable."""
    try:
        # numba checks its cache against the kernel's own file alone, and pip leaves the cache
        # behind. The cache's files are named after the kernel, so the name carries the rest.
        key = source_key(Path(inspect.getfile(function)), function.__module__)
        function.__qualname__ += f"_{key}"
        return cast(Function, numba.njit(cache=True, **OPTIONS)(function))
    except (OSError, RuntimeError):
        return cast(Function, numba.njit(**OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile into the kernels that call it, which is quicker than making it a kernel itself."""
    return cast(Function, register_jitable(**OPTIONS)(function))


@subroutine
def square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@subroutine
def factorise(matrix: Complexes) -> None:
    """Overwrite the lower triangle of a positive definite matrix with its Cholesky factor."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k].conjugate()
            matrix[i, j] = rest * (1 / matrix[j, j].real) if j < i else np.sqrt(rest.real)


@subroutine
def invert(matrix: Complexes | Floats) -> bool:
    """Invert in place without pivoting; False on a pivot that is not positive.

    That suits positive definite matrices and M-matrices.
    """
    size = len(matrix)
    for k in range(size):
        if not matrix[k, k].real > 0:
            return False
        scale = 1 / matrix[k, k].real
        matrix[k, k] = 1
        for j in range(size):
            matrix[k, j] *= scale
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True
