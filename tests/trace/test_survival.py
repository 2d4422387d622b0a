"""Real processes, real signals and real failed writes, on a writer that commits all the time."""

import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tests.trace.synthetic import assert_is_start_of, contents, files_limited_to, header, write
from twin import InputError, open_trace
from twin.errors import TwinError
from twin.trace import TraceWriter

EPOCHS = 160


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("survival") / "whole.h5"
    return contents(write(path, EPOCHS, commit_every=EPOCHS, with_designs=True))


@contextmanager
def writing(path):
    """A writer in another process, once it has begun its work."""
    command = [sys.executable, "-m", "tests.trace.synthetic", path, str(EPOCHS)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as process:
        try:
            process.stdout.readline()
            yield process
        finally:
            process.kill()


def finish(path):
    return contents(write(path, EPOCHS, commit_every=EPOCHS, with_designs=True))


@pytest.mark.slow
def test_kills_at_random_moments_lose_no_commit(tmp_path, whole):
    path, rng, held = tmp_path / "run.h5", random.Random(1), [0]
    for number in [signal.SIGKILL] * 4 + [signal.SIGINT, signal.SIGTERM, signal.SIGKILL]:
        with writing(path) as process:
            time.sleep(rng.uniform(0, 0.15))
            process.send_signal(number)
            assert process.wait() in (-number, 0)
        held.append(assert_is_start_of(path, whole) if path.exists() else 0)
    assert held == sorted(held)
    np.testing.assert_equal(finish(path), whole)
    assert list(tmp_path.iterdir()) == [path]


def test_what_a_kill_during_creation_leaves_is_taken_over(tmp_path, whole):
    (tmp_path / ".run.h5.new").write_bytes(b"half a file" * 99_999)
    np.testing.assert_equal(finish(tmp_path / "run.h5"), whole)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]


def test_a_running_trace_can_be_read_but_not_written(tmp_path, whole):
    path = write(tmp_path / "run.h5", EPOCHS, stop_at=2, with_designs=True)
    held = [2]
    with open_trace(path) as early, writing(path) as process:
        while held[-1] == 2 and process.poll() is None:
            held.append(assert_is_start_of(path, whole))
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(InputError, match="another run"):
            TraceWriter.create(path, header(1), force=True)
        process.send_signal(signal.SIGCONT)
        while process.poll() is None:
            held.append(assert_is_start_of(path, whole))
        assert process.returncode == 0
        assert early["time_s"].tolist() == [1, 2]
    assert held == sorted(held)
    assert len(set(held)) > 2


def test_no_room_to_commit_leaves_a_plain_trace_to_resume(tmp_path, whole):
    path = write(tmp_path / "run.h5", EPOCHS, stop_at=20, commit_every=20, with_designs=True)
    for room in (0, 1000, 100_000):
        with (
            pytest.raises(TwinError, match=r"keeps the 20 epochs.*resume=True"),
            files_limited_to(path.stat().st_size + room),
        ):
            finish(path)
        assert assert_is_start_of(path, whole) == len(contents(path)["time_s"]) == 20
    np.testing.assert_equal(finish(path), whole)


def test_no_room_to_begin_keeps_the_old_file(tmp_path):
    path = tmp_path / "run.h5"
    path.write_text("precious")
    with pytest.raises(TwinError, match="Cannot write"), files_limited_to(20_000):
        TraceWriter.create(path, header(5), force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
