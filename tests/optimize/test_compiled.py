"""The cache of compiled kernels, and the clock of compile time."""

import importlib.util
import os
import pickle
import resource
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.drops import alternate, drop, sensing_db
from twin.optimize.ascent.compiled import compile_time_s, kernel
from twin.optimize.ascent.source_key import source_key

HEADER = "from twin.optimize.ascent.compiled import kernel\n"


def write_package(folder, factor):
    """A kernel that calls one in another file, which reads a constant in a third."""
    files = {
        "__init__.py": "",
        "other/__init__.py": "",
        "constant.py": f"FACTOR = {factor}\n",
        "other/inner.py": f"{HEADER}from lib.constant import FACTOR\n"
        "@kernel\ndef inner(x):\n    return FACTOR * x\n",
        "outer.py": f"{HEADER}from lib.other.inner import inner\n"
        "@kernel\ndef outer(x):\n    return inner(x)\n",
    }
    for name, text in files.items():
        path = folder / "lib" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_text() != text:
            path.write_text(text)


def test_a_change_in_an_imported_file_is_compiled_and_no_change_is_not(tmp_path):
    def result_and_cache_hits(factor):
        write_package(tmp_path, factor)
        code = "from lib.outer import outer; print(outer(1), len(outer.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(Path(twin.__file__).parents[1])}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert result_and_cache_hits(2) == ["2", "0"]
    assert result_and_cache_hits(3) == ["3", "0"]
    assert result_and_cache_hits(3) == ["3", "1"]


def test_the_key_ignores_where_the_package_is_and_files_that_are_not_imported(tmp_path):
    for place in ("a", "b"):
        write_package(tmp_path / place, 2)
    (tmp_path / "b/lib/unrelated.py").write_text("x = 1\n")
    assert len({source_key(tmp_path / p / "lib/outer.py", "lib.outer") for p in "ab"}) == 1


def test_the_compile_clock_runs_during_the_first_call_only():
    @kernel
    def double(x):
        return 2 * x

    before = compile_time_s()
    double(1)
    after = compile_time_s()
    double(2)
    assert before < after == compile_time_s()


@pytest.fixture
def fresh_kernel(tmp_path):
    """Gives a kernel as a new process would have it, and the folder of its cache."""
    (tmp_path / "halving.py").write_text(f"{HEADER}@kernel\ndef half(x):\n    return x / 2\n")

    def load():
        spec = importlib.util.spec_from_file_location("halving", tmp_path / "halving.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.half

    return load, Path(load().stats.cache_path)


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def flipped(data, where):
    return data[:where] + bytes([data[where] ^ 1]) + data[where + 1 :]


DAMAGE = {
    "emptied": lambda own, other: b"",
    "cut": lambda own, other: own[: len(own) // 2],
    "a bit of the digest": lambda own, other: flipped(own, 3),
    "a bit of the code": lambda own, other: flipped(own, len(own) // 3),
    "the code for other types": lambda own, other: other,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again_and_mended(fresh_kernel, damage):
    load, folder = fresh_kernel
    load()(3)
    (for_integers,) = folder.glob("*.kernel")
    load()(3.0)
    (for_floats,) = set(folder.glob("*.kernel")) - {for_integers}
    for_floats.write_bytes(DAMAGE[damage](for_floats.read_bytes(), for_integers.read_bytes()))
    for hits in (0, 1):
        half = load()
        assert (half(5.0), len(half.stats.cache_hits)) == (2.5, hits)


def test_a_full_disk_costs_only_time_and_leaves_nothing_behind(fresh_kernel):
    load, folder = fresh_kernel
    load()(3)
    before, half = set(folder.iterdir()), load()
    with full_disk():
        result = half(5.0)
    assert (result, set(folder.iterdir())) == (2.5, before)
    assert load()(5.0) == 2.5


def test_a_cache_folder_that_is_lost_costs_only_time(fresh_kernel, tmp_path):
    load, folder = fresh_kernel
    half = load()
    folder.rename(tmp_path / "moved")
    folder.write_text("a file where the folder was")
    assert half(5.0) == 2.5


def test_kernels_run_as_plain_python_with_the_same_results():
    sizes = {"stations": 4, "antennas": 2, "users": 2, "targets": 2}
    impaired = {"station_power_w": 0.3, "distortion": 0.01, "calibration_error": 0.01}
    snapshots = [drop(0, coherent=c, **sizes, **i) for c in (True, False) for i in ({}, impaired)]
    code = (
        "import pickle, sys, twin;"
        "snapshots, modes = pickle.load(sys.stdin.buffer);"
        "pickle.dump([twin.solve(s, is_transmitter=modes) for s in snapshots], sys.stdout.buffer)"
    )
    environment = {"PYTHONPATH": str(Path(twin.__file__).parents[1]), "NUMBA_DISABLE_JIT": "1"}
    designs = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        input=pickle.dumps((snapshots, alternate(4))),
        env=os.environ | environment,
    )
    plain = list(map(sensing_db, snapshots, pickle.loads(designs)))
    compiled = [sensing_db(s, twin.solve(s, is_transmitter=alternate(4))) for s in snapshots]
    assert np.allclose(plain, compiled, atol=0.02)
