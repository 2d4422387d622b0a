"""Real Dask schedulers and workers, all on 127.0.0.1."""

import json
import os
import shutil
import signal
import socket
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyogrio import raw

from tests.study.small import POLICY, WITH_POLICY, eventually, rows, start, traces
from twin import load_scenario, open_trace
from twin.errors import InputWarning
from twin.study import cluster
from twin.study.dataframes import sweep
from twin.study.jobs import BatchJob, attempt
from twin.study.remote_job import attempt_remote, inputs_of, pack
from twin.study.traces import TRACES

distributed = pytest.importorskip("distributed")

SWEEP = ("sweep", "small.toml", *WITH_POLICY, "--vary", "users.count=1,2", "--seeds", 3)
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address and the processes. The first worker hangs in any run it is given."""
    processes = {}

    def launch(name, *words, **environment):
        (tmp_path / name).mkdir()
        processes[name] = start("dask", *words, *LOOPBACK, folder=tmp_path / name, **environment)

    try:
        contact = tmp_path / "contact.json"
        launch("scheduler", "scheduler", "--port", 0, "--scheduler-file", contact)
        eventually(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        worker = ("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", ".")
        launch("doomed", *worker, HANG_IN=str(tmp_path), TMPDIR=str(tmp_path))
        launch("sound", *worker)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, processes
    finally:
        for process in processes.values():
            process.kill()
            process.communicate()


def local_cluster(folder, processes):
    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "allowed_failures": 0},
        local_directory=str(folder),
    )


def killing(victim):
    """A policy that kills a process in the runs with four users, which are the first to start."""

    def decide(view):
        if len(view.user_ids) == 4:
            os.kill(victim(), signal.SIGKILL)
        return True

    return load_scenario("small.toml", {"control.reselection.policy": decide})


@pytest.mark.slow
def test_neither_a_crash_nor_a_slow_download_fails_a_healthy_run(project, tmp_path, monkeypatch):
    result = distributed.Future.result

    def slowly(future, timeout=None):
        time.sleep(0.3)
        return result(future, timeout=None if timeout is None else 0)

    monkeypatch.setattr(distributed.Future, "result", slowly)
    monkeypatch.setattr(cluster, "WORKERLESS_S", 0.05)
    monkeypatch.setattr(cluster, "_LOOK_EVERY_S", 0.02)
    with (
        local_cluster(tmp_path, processes=False) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        with pytest.warns(InputWarning, match="users.count=4, seed=1: Its worker was killed by"):
            table = sweep(killing(os.getpid), {"users.count": [1, 2, 4]}, 1, scheduler=client)
        assert list(table["users.count"]) == [1, 2] and client.status == "running"


@pytest.mark.slow
def test_a_run_that_kills_the_dask_worker_itself_fails_alone(project, tmp_path):
    with (
        local_cluster(tmp_path, processes=True) as workers,
        pytest.warns(InputWarning, match=r"1 run that failed:\n  users.count=4.*KilledWorker"),
    ):
        table = sweep(killing(os.getppid), {"users.count": [1, 2, 4]}, 1, scheduler=workers)
    assert list(table["users.count"]) == [1, 2]


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(
    twin, dask, tmp_path, monkeypatch
):
    address, processes = dask
    remote = (*SWEEP, "--scheduler", address)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "__version__", "99.0")
        refused = twin(*remote, "--out", "out")
    assert (refused.status, "isac-twin is 99.0 here" in refused.err) == (1, True)

    def kill_in_mid_run():
        eventually(lambda: list(tmp_path.glob("*.pid")))
        processes["doomed"].kill()

    threading.Thread(target=kill_in_mid_run, daemon=True).start()
    done = twin(*remote, "--out", "out")
    assert (done.status, done.made, processes["doomed"].wait(60)) == (0, [], -9)

    twin(*SWEEP, "--out", "here")
    assert rows("out/summary.csv") == rows("here/summary.csv")
    for far, near in zip(traces("out"), traces("here"), strict=True):
        with open_trace(far) as one, open_trace(near) as other:
            assert one.scenario == other.scenario
            for name in set(one.keys()) - {"solve_time_s"}:
                np.testing.assert_array_equal(one[name], other[name])

    # The worker that is left must not keep the plug-in that it has imported.
    Path("mischief.py").write_text(POLICY.replace("return True", "return False"))
    assert twin(*remote, "--out", "edited").status == 0
    assert {row["reselections_per_s"] for row in rows("edited/summary.csv")} == {"2.5"}

    processes["sound"].kill()
    processes["sound"].wait()
    monkeypatch.setattr(cluster, "WORKERLESS_S", 0.1)
    stranded = twin(*remote, "--seeds", 4, "--out", "edited")
    assert (stranded.status, "The cluster had no worker" in stranded.err) == (1, True)
    assert len(rows("edited/summary.csv")) == 6


def test_a_remote_job_needs_no_file_of_the_machine_that_packed_it(project, tmp_path, monkeypatch):
    (project / "kit").mkdir()
    (project / "kit" / "__init__.py").write_text("from kit.rule import decide")
    (project / "kit" / "rule.py").write_text(POLICY)
    sites = shapely.to_wkb(
        shapely.points([(13.4 + 4e-4 * n, 52.5 + 2e-4 * n**2) for n in range(4)])
    )
    raw.write(project / "sites.shp", sites, [], [], geometry_type="Point", crs="EPSG:4326")
    settings = {
        "base_stations.file": project / "sites.shp",  # which has its projection in another file
        "control.reselection.policy": "kit:decide",
    }
    scenario = load_scenario("small.toml", settings)
    job = BatchJob(TRACES, scenario, scenario.fingerprint(), project / "run.h5")
    remote = pack(job)
    inputs = {name: path.read_bytes() for name, path in inputs_of(scenario).items()}
    expected = attempt(job)
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(project)

    outcome, written = attempt_remote(remote, inputs)
    assert outcome == expected and outcome.figures
    assert attempt_remote(replace(remote, begun=written), inputs) == (expected, written)
    assert "install the same" in attempt_remote(replace(remote, twin_version="0"), inputs)[0].error


def test_a_scheduler_that_does_not_answer_is_told_in_words(twin, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        refused = twin(*SWEEP, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (refused.status, "No Dask scheduler answered" in refused.err) == (1, True)


def test_an_address_without_a_port_is_refused(twin):
    refused = twin(*SWEEP, "--scheduler", "127.0.0.1")
    assert (refused.status, "is not an address" in refused.err) == (2, True)


def test_without_dask_the_extra_is_named(twin, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refused = twin(*SWEEP, "--scheduler", "127.0.0.1")
    assert (refused.status, "extra 'dask'" in refused.err) == (2, True)
