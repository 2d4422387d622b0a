"""The cache of compiled kernels, and the clock of compile time."""

import os
import subprocess
import sys
from pathlib import Path

import twin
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
