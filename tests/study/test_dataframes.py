"""Sweeps from Python."""

import os
import subprocess
import sys
import tempfile
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from twin import InputError, load_scenario, open_trace, run, summarize
from twin.errors import InputWarning
from twin.study.dataframes import paired_means, sweep

POLICY = "control.reselection.policy"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}

# Of four epochs in 0.4 s, the first always selects.
SCRIPT = """
import numpy as np
from twin.study.dataframes import sweep
print("begun")
calls, STATION = [], 2

def one_receiver(snapshot, pinned):
    return np.arange(snapshot.stations) != STATION

def tiring(view):
    calls.append(1)
    print("thinking")
    return len(calls) <= 3

policies = [tiring, lambda view: True, lambda view: False]
vary = {"control.selection": [one_receiver], "control.reselection.policy": policies}
table = sweep("small.toml", vary, seeds=2, workers=1)
print(table["reselections_per_s"].tolist(), calls)
"""
PRINTED = "begun\n[7.5, 7.5, 10.0, 10.0, 2.5, 2.5] []\n"


def until(view, time_s):
    return view.time_s < time_s


def test_the_table_is_summary_csv_and_its_means_are_means_csv(made):
    vary = {"users.count": np.array([1, 2]), "control.reselection.period_s": (None, 0.2)}
    table = sweep("small.toml", vary, 2, out="out")
    stored = pd.read_csv("out/summary.csv")
    pd.testing.assert_frame_equal(
        table.drop(columns="trace"), stored.drop(columns="trace"), check_dtype=False
    )
    for each in (table, stored):
        means = pd.read_csv("out/means.csv")
        pd.testing.assert_frame_equal(paired_means(each), means, check_dtype=False, atol=1e-9)
    with open_trace(table.trace[7]) as trace:
        assert summarize(trace)["sensing"]["sum_mean_db"] == table.sensing_db[7]
    assert sweep(Path("small.toml"), vary, 2, out=Path("out")).equals(table) and len(made) == 8


def test_without_a_folder_no_file_is_left(made, project, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(project))
    before, scenario = set(project.rglob("*")), load_scenario("small.toml", {"seed": 7})
    table = sweep(scenario, seeds=2)
    assert set(project.rglob("*")) == before
    assert (list(table.seed), list(table.trace)) == ([7, 8], [None, None])
    alone = summarize(run(scenario, tmp_path / "alone.h5"))
    assert table.sensing_db[0] == alone["sensing"]["sum_mean_db"]


def test_different_functions_share_neither_a_label_nor_a_run(made):
    def never(view):
        return True

    closures = [lambda view, t=t: until(view, t) for t in (0.15, 0.25)]
    policies = ["never", never, *closures, partial(until, time_s=0.15)]
    table = sweep("small.toml", {POLICY: policies}, 1, out="out")
    assert dict(zip(table[POLICY], table.reselections_per_s, strict=True)) == {
        "never": 2.5,
        "never #2": 10,
        "<lambda> #3": 5,
        "<lambda> #4": 7.5,
        "until(time_s=0.15)": 5,
    }
    assert paired_means(table, "reselections_per_s", {POLICY: policies[4]}).difference[0] == -2.5
    with pytest.raises(InputError, match="never #2"):
        paired_means(table, baseline={POLICY: never})
    with pytest.raises(InputError, match="are the same"):
        sweep("small.toml", {POLICY: [never, never]})


def test_a_folder_keeps_a_functions_runs_until_what_it_uses_changes(made):
    limits_s = [0.15]
    vary = {"control.reselection": [{"policy": lambda view: until(view, limits_s[0])}]}
    rate = lambda: sweep("small.toml", vary, 1, out="out").reselections_per_s[0]  # noqa: E731
    assert (rate(), rate(), len(made)) == (5, 5, 1)
    limits_s[0] = 0.25
    with pytest.warns(InputWarning, match="left out"):
        assert rate() == 7.5
    with pytest.raises(InputError, match=r"force=True.*out='DIR'"):
        sweep(load_scenario("small.toml", {POLICY: until}), out="out")


def test_failed_runs_are_told(made):
    def fussy(view):
        return bool(1 / (len(view.user_ids) - 1))

    scenario = load_scenario("small.toml", {POLICY: fussy})
    with pytest.warns(InputWarning, match=r"users\.count=1, seed=1: .*ZeroDivisionError"):
        assert list(sweep(scenario, {"users.count": [1, 2]}, 1)["users.count"]) == [2]
    with pytest.raises(InputError, match="Every run failed"):
        sweep(scenario, {"users.count": [1]}, 1)


def test_a_script_needs_no_guard_and_each_run_gets_fresh_state(project):
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], env=ENVIRONMENT, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr.count("thinking")) == (PRINTED, 8), done.stderr


@pytest.mark.slow
def test_a_notebook_is_the_same(project):
    manager = pytest.importorskip("jupyter_client.manager").KernelManager(
        transport="ipc" if os.name == "posix" else "tcp",
        ip="kernel" if os.name == "posix" else "127.0.0.1",
    )
    manager.start_kernel(env=ENVIRONMENT)
    client, said = manager.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(300)
        for cell in SCRIPT.split("\n\n"):
            reply = client.execute_interactive(cell, timeout=300, output_hook=said.append)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    contents = (message["content"] for message in said)
    assert "".join(each["text"] for each in contents if each.get("name") == "stdout") == PRINTED


def test_each_point_is_paired_with_its_own_baseline_by_seed():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([[4, 8], ["a", "b"], range(6)], names=["k", "rule", "seed"])
    values = pd.Series(rng.normal(size=24), index, name="sensing_db")
    table = values.reset_index().drop(index=23).sample(frac=1, random_state=0)
    means = paired_means(table, baseline={"rule": "a"}).set_index(["k", "rule"])
    expected = stats.ttest_rel(values[8, "b"][:5], values[8, "a"][:5]).confidence_interval()
    row = means.loc[8, "b"]
    assert (row.difference_low, row.difference_high) == pytest.approx(tuple(expected))
    assert (row.pairs, means.loc[8, "a"].difference, means.loc[8, "a"].seeds) == (5, 0, 6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": 3}, "a name, a path or a loaded scenario"),
        ({"vary": ["users.count"]}, "a dict such as"),
        ({"vary": {"users.count": 4}}, "list of one or more"),
        ({"vary": {"users.count": []}}, "list of one or more"),
        ({"vary": {"control.selection": "joint"}}, "list of one or more"),
        ({"vary": {"users.count": range(10**12)}}, "pass the limits"),
        ({"vary": {"seed": [1, 2]}}, "use seeds=5"),
        ({"vary": {POLICY: [partial(until, threading.Lock())]}}, "cannot be sent to a worker"),
        ({"seeds": [1, 2]}, "how many"),
        ({"seeds": 0}, "at least 1"),
        ({"workers": 5000}, "workers=5000: at most"),
        ({"workers": 1, "scheduler": "127.0.0.1"}, "only one"),
        ({"scheduler": 8786}, "an address"),
        ({"out": True}, "path of a folder"),
        ({"force": True}, "given as out"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(made, arguments, message):
    with pytest.raises(InputError, match=message) as refusal:
        sweep(**{"scenario": "small.toml"} | arguments)
    assert (made, "--" in str(refusal.value)) == ([], False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"table": "summary.csv"}, "a DataFrame"),
        ({"table": pd.DataFrame({"x": [1]})}, "a column 'seed'"),
        ({"table": pd.DataFrame({"seed": [1, 1], "x": [1, 2]})}, "a seed twice"),
        ({"figures": "sensing"}, "Did you mean 'sensing_db'"),
        ({"baseline": {"rul": "a"}}, "Did you mean 'rule'"),
        ({"baseline": {"rule": "c"}}, r"\['a', 'b'\]"),
    ],
)
def test_means_of_what_is_not_there_are_refused(arguments, message):
    table = pd.DataFrame({"rule": ["a", "b"], "seed": [1, 1], "sensing_db": [0.0, 1.0]})
    with pytest.raises(InputError, match=message):
        paired_means(**{"table": table} | arguments)
