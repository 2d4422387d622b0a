"""Users' own code, named as ``module:callable``."""

import atexit
import gc
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path, PureWindowsPath
from traceback import extract_tb
from typing import Any

from twin.errors import InputError, suggest


def is_plugin(name: object) -> bool:
    return callable(name) or (isinstance(name, str) and ":" in name)


def plugin_name(function: Callable[..., Any]) -> str:
    """What its author calls it: the name of the function, or of a callable object's class."""
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def load_plugin(name: str | Callable[..., Any], folder: Path | None = None) -> Callable[..., Any]:
    """The callable behind ``module:callable``.

    The module is looked for on Python's path, then in ``folder`` (the scenario's), then in the
    working directory.
    """
    if callable(name):
        return name
    atexit.unregister(gc.freeze)  # the last collection writes out the files that it leaves open
    module_name, _, attribute = name.rpartition(":")
    for place in (folder, Path.cwd()):
        if place is not None and str(place) not in sys.path:
            sys.path.append(str(place))
    try:
        module = import_module(module_name)
    except Exception as error:
        file = PureWindowsPath(module_name)  # which takes either kind of slash
        if file.suffix == ".py" or len(file.parts) > 1:
            raise InputError(
                f"Plug-in '{name}': name the module, not its file. Write '{file.stem}:{attribute}',"
                f" with {file.stem}.py beside the scenario."
            ) from None
        raise InputError(
            f"Plug-in '{name}': importing '{module_name}' failed ({type(error).__name__}: {error})."
            f" Install the module or put {module_name}.py beside the scenario, and check that it"
            " imports."
        ) from error
    found = getattr(module, attribute, None)
    if not callable(found):
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise InputError(
            f"Plug-in '{name}': '{module_name}' has no callable '{attribute}'. "
            + suggest(attribute, public)
        )
    return found


@dataclass(frozen=True)
class CheckedPlugin:
    """A user's function, with the ``label`` that begins every complaint about it."""

    function: Callable[..., Any]
    label: str

    def __call__(self, *arguments: Any, **offered: Any) -> Any:
        """Pass on those of the ``offered`` keywords that the function names as parameters."""
        wanted = inspect.signature(self.function).parameters if offered else ()
        return self.function(*arguments, **{k: v for k, v in offered.items() if k in wanted})

    def require(self, holds: Any, complaint: str) -> None:
        if not holds:
            raise InputError(f"{self.label}: {complaint}.")

    @contextmanager
    def explaining_errors(self, form: str) -> Iterator[None]:
        """Tell an error in the user's code as bad input, with its line and the expected call."""
        try:
            yield
        except Exception as error:
            ours, frames = Path(__file__).parent, extract_tb(error.__traceback__)[:]
            frames = [frame for frame in frames if ours not in Path(frame.filename).parents]
            where = f" at {frames[0].filename}, line {frames[0].lineno}" if frames else ""
            raise InputError(
                f"{self.label}, called as {form}, failed{where}: {type(error).__name__}: {error}"
            ) from error
