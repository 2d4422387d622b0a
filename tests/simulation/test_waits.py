"""What a user is told about waiting, with and without compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import twin
from twin.optimize.ascent.compiled import compile_time_s
from twin.optimize.kernels import call_all
from twin.progress import ProgressBar
from twin.study.local import kernels_of


def test_the_bars_promise_leaves_out_the_time_spent_compiling():
    with ProgressBar(total=101, done=0, unit="epoch") as bar:
        bar.start_t -= 21  # a first epoch of 21 s, 20 of them compiling
        bar.advance(1, compiling_s=20.0)
        bar.advance(0, compiling_s=20.0)
        assert "<01:4" in str(bar)


@pytest.mark.parametrize("name", ["default", "tight_tree", "ageing", "tracking"])
def test_the_kernels_that_a_scenario_is_said_to_need_are_those_that_its_run_loads(name):
    scenario = twin.load_scenario(name)
    twin.Simulation(scenario).step()
    before_s = compile_time_s()
    call_all(kernels_of(scenario))
    assert compile_time_s() == before_s


@pytest.mark.slow
def test_a_first_run_is_foretold_says_that_it_compiles_and_equals_a_later_one(tmp_path):
    source = str(Path(twin.__file__).parents[1])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": source}

    def said(*words):
        command = [sys.executable, "-m", "twin", *words, "default", "--set", "duration_s=0.3"]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    assert "also compiles the solver" in said("check")
    assert "compiling the solver" in said("run")
    assert "compil" not in said("run")
    first, later = (twin.open_trace(tmp_path / "results" / f"default{n}.h5") for n in ("", "-2"))
    with first, later:
        assert (first["sensing_sinr_db"] == later["sensing_sinr_db"]).all()


def test_a_quick_exit_keeps_what_a_plug_in_wrote_to_a_file_that_it_left_open(tmp_path):
    (tmp_path / "mine.py").write_text(
        "log = open('log.txt', 'w')\nlog.write('kept')\ndef policy(view):\n    return True\n"
    )
    words = "run default --set duration_s=0.1 --set control.reselection.policy=mine:policy"
    subprocess.run(
        [sys.executable, "-m", "twin", *words.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(twin.__file__).parents[1])},
        check=True,
    )
    assert (tmp_path / "log.txt").read_text() == "kept"
