"""Digests of what a scenario depends on beside its settings: input files and plug-in code."""

import ast
import hashlib
from functools import partial
from pathlib import Path

from twin.scenario.base import Plugin
from twin.scenario.callables import SealedPlugin, callable_digest


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def plugin_files(name: str, folder: Path) -> list[Path]:
    """The source of ``module:callable`` and of what it imports, as far as they are local.

    Local is in ``folder`` or the working directory. A package counts whole. Nothing is imported.
    """
    files: list[Path] = []
    modules = [name.partition(":")[0].partition(".")[0]]
    for module in modules:  # the list grows as imports are found
        for path in _local_source(module, folder):
            files.append(path)
            modules += sorted(_imported_by(path) - {*modules, "twin"})
    return files


def _local_source(module: str, folder: Path) -> list[Path]:
    for place in (folder, Path.cwd()):
        if (place / f"{module}.py").is_file():
            return [place / f"{module}.py"]
        if package := sorted((place / module).rglob("*.py")):
            return package
    return []


def _imported_by(path: Path) -> set[str]:
    """The top-level modules in a file's import statements."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):  # loading the plug-in will say what is wrong with it
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module and not n.level]
    return {name.partition(".")[0] for name in names}


def plugin_digest(plugin: Plugin, folder: Path) -> list[str]:
    """What tells this plug-in from an edited one. An installed module is known by name alone."""
    if isinstance(plugin, str):
        return [file_digest(path) for path in plugin_files(plugin, folder)]
    if isinstance(plugin, partial):
        return [*plugin_digest(plugin.func, folder), repr((plugin.args, plugin.keywords))]
    return [plugin.digest if isinstance(plugin, SealedPlugin) else callable_digest(plugin)]
