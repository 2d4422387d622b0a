"""``twin run`` itself, killed or short of room, and resumed."""

import random
import signal
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.trace.kills import stop_once
from tests.trace.synthetic import assert_is_start_of, contents, files_limited_to
from twin.cli import main

SCENARIO = Path(__file__).parents[1] / "fixtures" / "trace_v1.toml"
SETTINGS = {"duration_s": 25, "faults.link_mttf_s": 5, "control.compute_delay_s": 0.11}
ARGUMENTS = [str(SCENARIO), *(f"--set={key}={value}" for key, value in SETTINGS.items())]


def finish(path):
    return contents(twin.run(twin.load_scenario(SCENARIO, SETTINGS), path, resume=True))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return finish(tmp_path_factory.mktemp("resume") / "whole.h5")


def test_a_killed_run_ends_as_an_unbroken_one(tmp_path, whole):
    path, rng, held = tmp_path / "run.h5", random.Random(2), []
    for number in (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM):
        stop_once(ARGUMENTS, path, number, rng.uniform(0, 0.1))
        held.append(assert_is_start_of(path, whole))
    assert held == sorted(held)
    assert held[-1] > 0
    with twin.open_trace(path) as trace:
        timings = trace["solve_time_s"]
    np.testing.assert_equal(finish(path), whole)
    with twin.open_trace(path) as trace:  # so no epoch was solved again
        np.testing.assert_array_equal(trace["solve_time_s"][: len(timings)], timings)


def test_a_run_without_room_says_so_and_can_be_resumed(tmp_path, whole, capsys):
    path = tmp_path / "run.h5"
    with files_limited_to(300_000):
        assert main(["run", *ARGUMENTS, "--out", str(path)]) == 1
    assert "Make room" in capsys.readouterr().err
    assert assert_is_start_of(path, whole) < len(whole["time_s"])
    np.testing.assert_equal(finish(path), whole)
