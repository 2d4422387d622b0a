"""Users' own code, named as ``module:callable``."""

import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from twin.errors import InputError, suggest


def is_plugin(name: object) -> bool:
    return callable(name) or (isinstance(name, str) and ":" in name)


def load_plugin(name: str | Callable[..., Any], folder: Path | None = None) -> Callable[..., Any]:
    """The callable behind ``module:callable``.

    The module is looked for on Python's path, then in ``folder`` (the scenario's), then in the
    working directory.
    """
    if callable(name):
        return name
    module_name, _, attribute = name.partition(":")
    for place in (folder, Path.cwd()):
        if place is not None and str(place) not in sys.path:
            sys.path.append(str(place))
    try:
        module = import_module(module_name)
    except Exception as error:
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
