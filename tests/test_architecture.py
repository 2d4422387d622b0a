"""Imports run one way, the light commands stay light, and the public names stay public."""

import ast
import configparser
import subprocess
import sys
from pathlib import Path

import pytest

import twin

ROOT = Path(__file__).parents[1]
LAYERS = [
    *("version", "constants", "errors", "units", "plugins"),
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


def imports(path):
    """The packages that a file imports anywhere in it: `twin.layer`, or a library's name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for parts in (name.split(".") for name in names):
            yield ".".join(parts[: 2 if parts[0] == "twin" else 1])


def test_imports_run_one_way():
    wrong = []
    for path in (ROOT / "twin").rglob("*.py"):
        layer = path.relative_to(ROOT / "twin").parts[0].removesuffix(".py")
        if layer != "__init__":
            above = {f"twin.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]}
            forbidden = above | KNOWS_NOTHING_OF.get(layer, set()) | {"twin"}
            wrong += [f"{path}: {name}" for name in imports(path) if name in forbidden]
    assert not wrong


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
