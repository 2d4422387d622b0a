"""Digests of what a scenario depends on beside its settings: input files and plug-in code."""

import hashlib
import inspect
from functools import partial
from pathlib import Path

from twin.scenario.base import Plugin


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def plugin_files(name: str, folder: Path) -> list[Path]:
    """The source of ``module:callable``, if it lies in ``folder`` or the working directory.

    For a module in a package this is the whole package. Nothing is imported.
    """
    top = name.partition(":")[0].partition(".")[0]
    for place in (folder, Path.cwd()):
        if (place / f"{top}.py").is_file():
            return [place / f"{top}.py"]
        if package := sorted((place / top).rglob("*.py")):
            return package
    return []


def plugin_digest(plugin: Plugin, folder: Path) -> list[str]:
    """What tells this plug-in from an edited one. An installed module is known by name alone."""
    if isinstance(plugin, str):
        return [file_digest(path) for path in plugin_files(plugin, folder)]
    if isinstance(plugin, partial):
        return [*plugin_digest(plugin.func, folder), repr((plugin.args, plugin.keywords))]
    try:
        code = inspect.getsource(plugin if inspect.isroutine(plugin) else type(plugin))
    except (OSError, TypeError):  # typed at a prompt, or compiled
        return []
    return [hashlib.sha256(code.encode()).hexdigest()]
