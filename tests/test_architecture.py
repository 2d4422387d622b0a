"""Imports run one way, the light commands stay light, and the public names stay public."""

import ast
import configparser
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import networkx as nx
import pytest

import twin

ROOT = Path(__file__).parents[1]
LAYERS = [
    *("version", "constants", "errors", "units", "plugins", "loading", "progress"),
    *("radio", "optimize"),
    *("tracking", "formats", "scenario", "world", "radar", "fronthaul", "control", "trace"),
    *("simulation", "analysis", "plots", "study", "gym"),
    *("cli", "__main__"),
]
SOLVERS = {"twin.optimize", "numba", "cvxpy"}
KNOWS_NOTHING_OF = {
    "radio": {"simpy", "h5py"},
    "optimize": {"simpy", "h5py"},
    "tracking": {"simpy", "twin.radio", *SOLVERS},
    "radar": {"simpy", "h5py", *SOLVERS},
    "control": {"simpy", "twin.world", "h5py"},
    "formats": {"twin.radio", *SOLVERS},
    "scenario": SOLVERS,
    "world": {"simpy", *SOLVERS},
    "fronthaul": SOLVERS,
    "trace": {"simpy", *SOLVERS},
    "simulation": {"matplotlib"},
    "analysis": {"simpy", "twin.simulation", *SOLVERS},
}


MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "twin").rglob("*.py")
}


@cache
def nodes(module):
    return list(ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))))


def imports(module):
    """The modules that one imports anywhere, in functions and under TYPE_CHECKING too."""
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in MODULES else node.module


def package_of(module):
    """`twin.layer`, `twin` for the top itself, or a library's name."""
    return ".".join(module.split(".")[: 2 if module.startswith("twin.") else 1])


def test_imports_run_one_way():
    wrong = []
    for module in MODULES.keys() - {"twin"}:
        layer = module.split(".")[1]
        above = {f"twin.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]}
        forbidden = above | KNOWS_NOTHING_OF.get(layer, set()) | {"twin"}
        wrong += [(module, name) for name in imports(module) if package_of(name) in forbidden]
    assert not wrong


def loaded_by(module):
    """What it imports, and the packages on the way there, whose `__init__` runs too."""
    for name in imports(module):
        yield name
        while (name := name.rpartition(".")[0]) and not f"{module}.".startswith(f"{name}."):
            yield name


def test_no_import_runs_in_a_circle():
    graph = nx.DiGraph((module, name) for module in MODULES for name in loaded_by(module))
    assert next(nx.simple_cycles(graph), None) is None


def test_one_class_name_means_one_thing():
    classes = (node for m in MODULES for node in nodes(m) if isinstance(node, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.parametrize("words", [["--help"], ["check", "showcase"]])
def test_light_commands_load_no_solver_and_no_plots(words):
    command = [sys.executable, "-X", "importtime", "-m", "twin", *words]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "twin.cli" in loaded
    assert not loaded & {*SOLVERS, "matplotlib"}


def test_every_package_goes_into_the_wheel():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = (path.parent.relative_to(ROOT) for path in (ROOT / "twin").rglob("__init__.py"))
    assert {".".join(folder.parts) for folder in folders} <= set(
        setup["options"]["packages"].split()
    )


def test_every_public_name_exists_and_is_documented():
    assert [name for name in twin.__all__ if not getattr(twin, name).__doc__] == []
