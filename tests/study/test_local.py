"""Real worker processes, killed and interrupted."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from tests.study.small import WITH_POLICY, eventually, rows, start
from twin import load_scenario
from twin.optimize.second_core import usable_cores
from twin.study import local, worker
from twin.study.jobs import Outcome

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix signals")

SWEEP = ("sweep", "small.toml", *WITH_POLICY, "--vary", "users.count=1,2,3,4", "--seeds", 1)


def test_a_killed_worker_and_a_failed_run_lose_no_other(twin, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("DIE_WITH", "4")
        patch.setenv("RAISE_WITH", "3")
        hurt = twin(*SWEEP, "--out", "out", "--workers", 2, workers=True)
    assert hurt.status == 1
    assert "users.count=4, seed=1: Its worker was killed by signal 9" in hurt.err
    assert "users.count=3, seed=1: ZeroDivisionError('on purpose') in mischief.py" in hurt.err
    assert [row["users.count"] for row in rows("out/summary.csv")] == ["1", "2"]

    assert len(twin(*SWEEP, "--out", "out").made) == 2
    twin(*SWEEP, "--out", "unhurt")
    assert rows("out/summary.csv") == rows("unhurt/summary.csv")


@pytest.mark.parametrize("how", ["Ctrl-C", "kill -9"])
def test_a_stopped_sweep_leaves_no_process_and_frees_its_folder(twin, project, how):
    sweep = start("twin", *SWEEP, "--out", "out", "--workers", 1, HANG_IN=str(project))
    try:
        eventually(lambda: list(project.glob("*.pid")) or sweep.poll() is not None)
        children = psutil.Process(sweep.pid).children()
        rival = twin(*SWEEP, "--out", "out", "--force")
        assert (rival.status, "in use by another study" in rival.err) == (2, True)
        if how == "Ctrl-C":
            os.killpg(sweep.pid, signal.SIGINT)
        else:
            sweep.kill()
        said = sweep.communicate(timeout=60)[0]
        assert children and eventually(lambda: not any(map(is_running, children)), 60)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(sweep.pid, signal.SIGKILL)
    assert "Traceback" not in said
    if how == "Ctrl-C":
        assert (sweep.returncode, "Repeat the command to finish it" in said) == (1, True)
    assert twin(*SWEEP, "--out", "out").status == 0
    assert len(rows(Path("out/summary.csv"))) == 4


def test_more_workers_than_windows_can_wait_on_all_work_at_once(monkeypatch):
    """Threads on real pipes stand in for processes, and pipes cannot be waited on together."""
    count = 70
    everyone = threading.Barrier(count, timeout=60)

    class Process(SimpleNamespace):
        def __init__(self, *_, **__):
            (requests, stdin), (stdout, replies) = os.pipe(), os.pipe()
            self.stdin, self.stdout = open(stdin, "wb"), open(stdout, "rb")  # noqa: PTH123, SIM115
            threading.Thread(target=self.serve, args=(requests, replies), daemon=True).start()

        def serve(self, *ends):
            with open(ends[0], "rb") as requests, open(ends[1], "wb") as replies:  # noqa: PTH123
                while requests.peek():
                    function, (job,) = pickle.loads(pickle.load(requests))
                    if is_run := function is local.attempt:
                        everyone.wait()
                    worker._send(Outcome({"seed": job.seed} if is_run else None), replies)

        def poll(self):
            return None

        def kill(self):
            self.stdin.close()

        def __enter__(self):
            pass

        def __exit__(self, *_):
            self.stdout.close()

    monkeypatch.setattr(worker.subprocess, "Popen", Process)
    for name in ("select.select", "select.poll", "multiprocessing.connection.wait"):
        monkeypatch.delattr(name)
    scenario = load_scenario()
    jobs = [SimpleNamespace(scenario=scenario, seed=seed) for seed in range(2 * count)]
    ended = [(job.seed, end.figures["seed"]) for job, end in local.run_locally(jobs, count)]
    assert sorted(ended) == [(seed, seed) for seed in range(2 * count)]


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_number_of_workers_follows_the_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
