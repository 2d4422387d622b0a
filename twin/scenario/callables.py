"""Plug-ins given as Python objects: telling them apart, and taking them to another process.

Source text cannot tell them apart. Two lambdas share a line, two closures share all of theirs, and
a function typed at a prompt has none. So the digest is of the compiled code and what it refers to.
"""

import dis
import hashlib
import inspect
import io
import pickle
import secrets
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from enum import Enum
from functools import cached_property, lru_cache, partial
from importlib.machinery import PathFinder
from numbers import Number
from pathlib import Path
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from twin.plugins import plugin_name
from twin.scenario.base import callable_name

_CONSTANTS = (type(None), bool, int, float, complex, str)
_FIXED = (Number, Enum, Path, range, partial, BuiltinFunctionType)
_CODE_FIELDS = ("code", "consts", "names", "varnames", "argcount", "flags", "exceptiontable")
_CACHED = type(lru_cache(print))
_LIBRARY_FOLDERS = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
# What Python keeps in a class or a module for itself. It differs from one session to the next.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl", "__builtins__"),
    *("__spec__", "__loader__", "__file__", "__cached__", "__path__", "__warningregistry__"),
}


class SealedPlugin:
    """A callable as it is at this moment, with all that it refers to.

    Each unpickled copy starts from that state and has the same ``digest``. The user's own modules
    in ``folders`` travel with it; any others must be installed where it is called.
    """

    def __init__(self, function: Callable[..., Any], folders: Iterable[Path]) -> None:
        self.__module__, _, self.__qualname__ = callable_name(function).partition(":")
        self.__name__ = plugin_name(function)
        self._pickled = _pickled_by_value(function, list(folders))
        self.digest = callable_digest(function, with_state=True)
        vars(self)["_function"] = function  # only a copy has to unpickle it

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return pickle.loads(self._pickled)

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._function(*arguments, **keywords)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_function"}


def callable_digest(function: Callable[..., Any], with_state: bool = False) -> str:
    """A hash of the code, and of the defaults, closures, globals and helpers that it uses.

    Installed code counts by name. Lists, dicts, arrays and the attributes of objects, which a run
    may change, count only ``with_state``.
    """
    known: dict[int, tuple[Any, bytes]] = {}

    def digest(value: Any) -> bytes:
        if type(value) is bytes:
            return hashlib.sha256(b"bytes" + value).digest()
        if type(value) in _CONSTANTS:
            return hashlib.sha256(ascii(value).encode()).digest()
        if id(value) not in known:
            known[id(value)] = value, f"cycle {len(known)}".encode()
            parts = [digest(part) for part in _parts(value, with_state)]
            if type(value) in (set, frozenset):
                parts.sort()
            whole = type(value).__qualname__.encode() + b"".join(parts)
            known[id(value)] = value, hashlib.sha256(whole).digest()
        return known[id(value)][1]

    try:
        return digest(function).hex()
    except RecursionError:  # too deeply nested to compare, so it equals no other
        return secrets.token_hex(32)


def _parts(value: Any, with_state: bool) -> Iterable[Any]:
    """What makes ``value`` what it is."""
    match value:
        case CodeType():
            return [getattr(value, f"co_{name}") for name in _CODE_FIELDS]
        case FunctionType():
            return _function_parts(value)
        case MethodType():
            return [value.__func__, value.__self__]
        case CellType():
            with suppress(ValueError):  # it is still empty
                return [value.cell_contents]
            return []
        case property():
            return [value.fget, value.fset]
        case cached_property():
            return [value.func]
        case type() | ModuleType():
            return _namespace_parts(value)
    if type(value) in (tuple, frozenset) or (with_state and type(value) in (list, set)):
        return value
    if _is_installed(type(value)) and callable(value) and hasattr(value, "__wrapped__"):
        return [type(value), value.__wrapped__]  # cached, compiled by numba, or a static method
    is_fixed = isinstance(value, _FIXED)
    return [type(value), *(_state(value) if with_state or is_fixed else ())]


def _function_parts(function: FunctionType) -> Iterator[Any]:
    code = function.__code__
    yield function.__module__, code.co_qualname
    is_installed = _is_library_file(code.co_filename)
    if is_installed and "<" not in code.co_qualname:  # neither a lambda nor a closure
        return
    yield code, function.__defaults__, function.__closure__
    yield from (function.__kwdefaults__ or {}).items()
    if not is_installed:
        yield from vars(function).items()
        used = _names_in(code, "LOAD_GLOBAL", "LOAD_NAME") & function.__globals__.keys()
        yield from ((name, function.__globals__[name]) for name in sorted(used - _BOOKKEEPING))
        yield from map(_own_source, sorted(_names_in(code, "IMPORT_NAME")))


def _names_in(code: CodeType, *operations: str) -> set[str]:
    inner = (_names_in(each, *operations) for each in code.co_consts if isinstance(each, CodeType))
    return {i.argval for i in dis.get_instructions(code) if i.opname in operations}.union(*inner)


def _own_source(module: str) -> bytes:
    """Of a module that a function imports only when it is called."""
    spec = PathFinder.find_spec(module.partition(".")[0])
    if spec is None or spec.origin is None or _is_library_file(spec.origin):
        return b""
    folders = map(Path, spec.submodule_search_locations or ())
    files = sorted(file for each in folders for file in each.rglob("*.py")) or [Path(spec.origin)]
    return b"".join(file.read_bytes() for file in files if file.is_file())


def _namespace_parts(owner: type | ModuleType) -> Iterator[Any]:
    yield getattr(owner, "__module__", None), getattr(owner, "__qualname__", owner.__name__)
    if not _is_installed(owner):
        yield getattr(owner, "__bases__", ())
        yield from (item for item in list(vars(owner).items()) if item[0] not in _BOOKKEEPING)


def _state(value: Any) -> list[Any]:
    """What pickle would store of an object; nothing for one that it refuses, such as a lock."""
    if type(value) is dict:
        return list(value.items())
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    try:
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # an object may refuse in any way
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _is_installed(owner: type | ModuleType) -> bool:
    module = owner if isinstance(owner, ModuleType) else sys.modules.get(owner.__module__)
    if module is None or module.__name__ == "__main__":
        return False
    file = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
    return file is None or _is_library_file(file)


def _is_library_file(name: str) -> bool:
    path = Path(name)
    return (
        name.startswith("<frozen")
        or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        or any(map(path.is_relative_to, _LIBRARY_FOLDERS))
    )


def _pickled_by_value(function: Callable[..., Any], folders: list[Path]) -> bytes:
    def is_own(name: str, module: ModuleType) -> bool:
        file = Path(vars(module).get("__file__") or "")
        beside = (folder / name for folder in folders)
        is_beside = any(file in (p.with_suffix(".py"), p / "__init__.py") for p in beside)
        return is_beside and not _is_installed(module)

    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            is_top = isinstance(module, ModuleType) and name.isidentifier()
            if is_top and name not in registered and is_own(name, module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        file = io.BytesIO()
        _Pickler(file).dump(function)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    """Also takes the user's functions under ``functools.cache``, which pickle stores by name."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is _CACHED and not _is_library_file(inspect.getfile(inspect.unwrap(value))):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)
