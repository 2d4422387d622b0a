"""The numba decorators of all kernels, and the clock of their compile time."""

import contextlib
import gc
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from twin.optimize.ascent.kernel_cache import KernelCache
from twin.optimize.ascent.source_key import source_key

Function = TypeVar("Function", bound=Callable[..., Any])

# With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, where a debugger can follow them.
IS_COMPILED = not cast(Any, numba.config).DISABLE_JIT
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
    compiled: Any = numba.njit(**OPTIONS)(function)
    if IS_COMPILED:
        with contextlib.suppress(OSError, RuntimeError):  # no source file, or no folder to write in
            key = source_key(Path(inspect.getfile(function)), function.__module__)
            compiled._cache = KernelCache(function, key)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile into the kernels that call it, which is quicker than making it a kernel itself."""
    import os
    o=dict(OPTIONS)
    if os.environ.get("X1"): o["pipeline_class"]=_P
    src=inspect.getsource(function)
    if os.environ.get("X2") and function.__annotations__.get("return") in (None,float,bool,int): 
        if "np.zeros" not in src and "_product" not in src: o["_nrt"]=False
    return cast(Function, register_jitable(**o)(function))

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
import os
class _L(JITCodeLibrary):
    def _optimize_functions(self, m):
        if os.environ.get("X3"): m.data_layout=self._codegen._data_layout
        else: super()._optimize_functions(m)
    def _optimize_final_module(self):
        self._shared_module = self._final_module.clone()
        for f in self._shared_module.functions:
            if not f.is_declaration and f.linkage.name=="external": f.linkage="linkonce_odr"
        for f in self._final_module.functions:
            if not f.is_declaration: f.linkage="available_externally"
class _P(Compiler):
    def __init__(self,*a):
        super().__init__(*a)
        self.state.library=_L(self.state.targetctx.codegen(),"subroutine")

