"""A digest of all the source that a kernel's machine code can depend on."""

import ast
import hashlib
from functools import cache
from pathlib import Path


@cache
def source_key(path: Path, module: str) -> str:
    """Of the file of ``module`` and every file of its package that it imports, directly or not."""
    root = path.parents[module.count(".")]
    package = module.partition(".")[0]
    found, waiting = {path}, [path]
    while waiting:
        for name in _imports(waiting.pop()):
            if name.startswith(f"{package}."):
                place = root.joinpath(*name.split("."))
                for file in (place.with_suffix(".py"), place / "__init__.py"):
                    if file not in found and file.is_file():
                        found.add(file)
                        waiting.append(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(found))).hexdigest()[:12]


@cache
def _imports(path: Path) -> list[str]:
    """The names that may be modules, of those imported at the top level of a file."""
    names = []
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names
