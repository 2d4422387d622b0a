"""The numba decorators of all kernels, and the clock of their compile time."""

import contextlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from twin.loading import collector_paused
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
        self._pauses: list[contextlib.ExitStack] = []

    def on_start(self, started: event.Event) -> None:
        self._pauses.append(contextlib.ExitStack())
        self._pauses[-1].enter_context(collector_paused())
        super().on_start(started)

    def on_end(self, ended: event.Event) -> None:
        super().on_end(ended)
        self._pauses.pop().close()


# numba holds this lock while it compiles a kernel or loads one from the cache.
_compiler_timer = _CompilerTimer()
event.register("numba:compiler_lock", _compiler_timer)


def compile_time_s() -> float:
    """The seconds that this process has spent compiling kernels and loading compiled ones."""
    return _compiler_timer.duration if _compiler_timer.done else 0.0


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce

    def on_start(self, started: event.Event) -> None:
        self._announce()

    def on_end(self, ended: event.Event) -> None:
        pass


def announcing_compilation(announce: Callable[[], None]) -> contextlib.AbstractContextManager[Any]:
    """Within this, ``announce`` is called before any function is compiled."""
    return event.install_listener("numba:compile", _Announcer(announce))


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
    jitable = register_jitable(pipeline_class=_SubroutineCompiler, **OPTIONS)
    return cast(Function, jitable(function))


class _SubroutineLibrary(JITCodeLibrary):
    """Code that is only ever linked into kernels, and optimised there.

    numba would also optimise it and make machine code of it by itself, and again in each caller.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for shared, own in zip(
            self._shared_module.functions, self._final_module.functions, strict=True
        ):
            if not own.is_declaration:
                if own.linkage == Linkage.external:
                    shared.linkage = Linkage.linkonce_odr
                own.linkage = Linkage.available_externally


class _SubroutineCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _SubroutineLibrary(self.state.targetctx.codegen(), "subroutine")
