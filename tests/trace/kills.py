"""Stop ``twin run`` at random moments, resume it, and compare the end with an unbroken run.

For a longer campaign than the tests': ``python -m tests.trace.kills KILLS SCENARIO [OPTION]...``
"""

import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.trace.synthetic import assert_is_start_of, contents
from twin import open_trace


@contextmanager
def running(arguments, path):
    command = [sys.executable, "-m", "twin", "run", *arguments, "--out", path, "--resume"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def stop_once(arguments, path, number, delay_s):
    """Send signal ``number`` to a run ``delay_s`` after it next touches the trace."""
    before = _stamp(path)
    with running(arguments, path) as process:
        while _stamp(path) == before and process.poll() is None:
            time.sleep(0.001)
        time.sleep(delay_s)
        process.send_signal(number)
        said = process.communicate()[1]
    assert "Traceback" not in said, said
    assert process.returncode in (0, 1, -number), said


def run_to_the_end(arguments, path):
    with running(arguments, path) as process:
        said = process.communicate()[1]
    assert process.returncode == 0, said
    return contents(path)


def _stamp(path):
    return path.exists() and path.stat().st_mtime_ns


def _campaign(kills, arguments, folder):
    whole, path = run_to_the_end(arguments, folder / "whole.h5"), folder / "run.h5"
    rng, held = random.Random(0), 0
    for _ in range(kills):
        number = rng.choice([signal.SIGKILL] * 4 + [signal.SIGINT, signal.SIGTERM])
        # A short delay lands in the commit that has just begun.
        stop_once(arguments, path, number, rng.uniform(0, rng.choice([0.003, 0.7])))
        before, held = held, assert_is_start_of(path, whole)
        assert held >= before
        print(f"{number.name}: {held} epochs", flush=True)
        with open_trace(path) as trace:
            if trace.complete:
                np.testing.assert_equal(run_to_the_end(arguments, path), whole)
                path.unlink()
                held = 0
    np.testing.assert_equal(run_to_the_end(arguments, path), whole)
    print("every dataset equals that of the unbroken run")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        _campaign(int(sys.argv[1]), sys.argv[2:], Path(name))
