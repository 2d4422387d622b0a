import json
from pathlib import Path

import numpy as np
import pytest

from tests.study.small import SITES, WITH_POLICY, rows, traces
from twin import load_scenario, open_trace, run, summarize
from twin.cli.sweep import _split
from twin.study import versions

SWEEP = ("sweep", "small.toml", "--out", "out")
ONE = (*SWEEP, "--seeds", 1)


def test_a_grid_gives_a_trace_and_a_row_for_each_run_and_paired_means(twin):
    varied = ("--vary", "users.count=1,2", "--vary", "control.selection=joint,random")
    done = twin(*SWEEP, *varied, "--seeds", 3, pictures=True)
    assert (done.status, "12/12" in done.err) == (0, True)
    summary = rows("out/summary.csv")
    assert [(r["users.count"], r["control.selection"], r["seed"]) for r in summary] == [
        (users, selection, seed)
        for users in "12"
        for selection in ("joint", "random")
        for seed in "123"
    ]
    assert sorted(Path("out", row["trace"]) for row in summary) == traces("out")
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")

    alone = load_scenario("small.toml", {"control.selection": "random", "seed": 3})
    expected_db = summarize(run(alone, "alone.h5"))["sensing"]["sum_mean_db"]
    assert float(summary[-1]["sensing_db"]) == expected_db
    with open_trace("alone.h5") as one, open_trace(f"out/{summary[8]['trace']}") as other:
        assert np.array_equal(one["target_position_m"], other["target_position_m"])

    sensing_db = np.array([float(row["sensing_db"]) for row in summary]).reshape(4, 3)
    last = [row for row in rows("out/means.csv") if row["figure"] == "sensing_db"][-1]
    for name, values in (("mean", sensing_db[3]), ("difference", sensing_db[3] - sensing_db[0])):
        high = values.mean() + 4.302653 * values.std(ddof=1) / np.sqrt(3)
        assert float(last[name]) == pytest.approx(values.mean())
        assert float(last[f"{name}_high"]) == pytest.approx(high, abs=1e-4)
    plotted = done.figures[0].axes[0].containers[1].lines[0].get_ydata()
    assert list(plotted) == pytest.approx(sensing_db[[1, 3]].mean(axis=1))
    (figure,) = done.figures
    assert (figure.get_figwidth(), figure.axes[-1].get_xlabel()) == (7, "Number of users")
    assert figure.legends[0].get_texts()[0].get_text() == "Mode selection: joint"


def test_again_it_makes_only_what_is_missing_and_the_longest_first(twin):
    periods = "control.reselection.period_s"
    assert len(twin(*ONE, "--vary", f"{periods}=0.2").made) == 1
    assert twin(*ONE, "--vary", f"{periods}=0.2").made == []
    more = twin(*SWEEP, "--vary", f"{periods}=0.2,", "--seeds", 2).made
    assert [(job.scenario.control.reselection.period_s, job.scenario.seed) for job in more] == [
        (None, 1),
        (None, 2),
        (0.2, 2),
    ]
    fewer = twin(*ONE, "--set", "seed=2")
    assert (fewer.made, len(rows("out/summary.csv")), len(traces("out"))) == ([], 1, 4)
    assert "left out of the tables" in fewer.err


def test_a_half_done_run_is_finished_and_a_damaged_one_set_aside(twin):
    twin(*SWEEP, "--seeds", 2)
    expected = rows("out/summary.csv")
    first, second = traces("out")

    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(load_scenario("small.toml"), first, force=True, progress=stop)
    with open_trace(first) as trace:
        timings = trace["solve_time_s"]
    second.write_bytes(b"not a trace")

    again = twin(*SWEEP, "--seeds", 2)
    assert (again.status, rows("out/summary.csv")) == (0, expected)
    with open_trace(first) as trace:
        assert len(timings) == 2 and np.array_equal(trace["solve_time_s"][:2], timings)
    assert Path(f"{second}.bad1").read_bytes() == b"not a trace"


def test_a_trace_of_other_settings_under_a_runs_name_is_not_taken_for_it(twin):
    twin(*SWEEP, "--seeds", 2)
    expected, (first, second) = rows("out/summary.csv"), traces("out")
    second.write_bytes(first.read_bytes())
    assert "another scenario" in twin(*SWEEP, "--seeds", 2).err
    assert rows("out/summary.csv") == expected


def test_other_settings_or_inputs_are_refused_until_forced(twin):
    twin(*ONE)
    before = Path("out/summary.csv").read_bytes()
    changed = twin(*ONE, "--set", "users.count=1")
    assert (changed.status, "users.count was 2 and is now 1" in changed.err) == (2, True)
    Path("sites.csv").write_text(SITES.replace("40", "30"))
    moved = twin(*ONE)
    assert (moved.status, "an input file or a plug-in" in moved.err) == (2, True)
    assert "holds a sweep" in twin("study", "reselection", "small.toml", "--out", "out").err
    assert Path("out/summary.csv").read_bytes() == before

    Path("out/runs/notes.txt").write_text("mine")
    assert len(twin(*ONE, "--force").made) == len(traces("out")) == 1
    assert Path("out/summary.csv").read_bytes() != before
    assert Path("out/runs/notes.txt").read_text() == "mine"


def test_a_varied_file_that_has_changed_is_run_again(twin):
    Path("$_other.csv").write_text(SITES.replace("40", "30"))
    command = (*ONE, "--vary", "base_stations.file=sites.csv,$_other.csv")
    assert twin(*command).status == 0
    Path("$_other.csv").write_text(SITES.replace("40", "20"))
    assert [job.scenario.base_stations.file for job in twin(*command).made] == ["$_other.csv"]


def test_an_input_that_changes_during_the_sweep_fails_the_runs_after_it(twin):
    Path("editor.py").write_text(
        "def decide(view):\n    open('sites.csv', 'a').write('\\n')\n    return True\n"
    )
    done = twin(*SWEEP, "--seeds", 2, "--set", "control.reselection.policy=editor:decide")
    assert (done.status, len(traces("out"))) == (1, 1)
    assert "seed=2: An input file or a plug-in has changed" in done.err


def test_a_plug_in_carries_no_state_from_one_run_to_the_next(twin):
    Path("tiring.py").write_text(
        "calls = []\ndef decide(view):\n    calls.append(1)\n    return len(calls) < 4\n"
    )
    twin(*SWEEP, "--seeds", 3, "--set", "control.reselection.policy=tiring:decide")
    assert [row["reselections_per_s"] for row in rows("out/summary.csv")] == ["7.5"] * 3


def test_a_mean_that_the_floor_drags_down_is_pointed_out(twin):
    blackout = ",".join(f"{{time_s=0.2,station={station}}}" for station in range(4))
    done = twin(*ONE, "--vary", f"faults.scripted=[],[{blackout}]")
    assert "In 1 run some epochs sensed nothing" in done.out


def test_runs_without_tracks_have_empty_cells_for_them(twin):
    done = twin(*ONE, "--seed", 4, "--vary", "sensing.knowledge=echoes,tracks")
    told, tracking = rows("out/summary.csv")
    assert (told["seed"], told["gospa_m"], float(tracking["gospa_m"]) > 0) == ("4", "", True)
    assert ",gospa_m,trace,twin_version," in ",".join(told) and "GOSPA, m" in done.out


def test_when_every_run_fails_it_says_why(twin, monkeypatch):
    monkeypatch.setenv("RAISE_WITH", "2")
    done = twin(*ONE, *WITH_POLICY)
    assert (done.status, "on purpose" in done.err, done.out) == (1, True, "")


@pytest.mark.parametrize("name", ["summary.csv", "sweep.png", "runs", "study.json"])
def test_a_foreign_file_is_never_overwritten(twin, name):
    Path("out").mkdir()
    Path("out", name).write_text("{}")
    assert twin(*ONE, "--force").status == 2
    assert [(file.name, file.read_text()) for file in Path("out").iterdir()] == [(name, "{}")]


def test_the_manifest_is_checked(twin, monkeypatch):
    twin(*ONE)
    path = Path("out/study.json")
    manifest = json.loads(path.read_text())
    assert (manifest["format"], manifest["format_version"]) == ("isac-twin study", 3)
    monkeypatch.setattr(versions, "__version__", "99.0")
    later = twin(*ONE)
    assert (later.status, later.made, "this is 99.0" in later.err) == (0, [], True)
    path.write_text(json.dumps(manifest | {"format_version": 4}))
    assert "Upgrade isac-twin" in twin(*ONE).err
    path.write_text(json.dumps(manifest | {"outputs": ["../small.toml"]}))
    assert (twin(*ONE, "--force").status, Path("small.toml").exists()) == (2, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "users.cout=1,2"], "Did you mean"),
        (["--vary", "users.count=1,-2"], "users.count"),
        (["--vary", "users.count"], "write a key and its values"),
        (["--vary", "duration_s=1,1.0"], "are the same"),
        (["--vary", "seed=1,2"], "use --seeds"),
        (["--vary", "users.count=1", "--set", "users.count=2"], "given twice"),
        (["--vary", "base_stations.file=sites.csv,gone.csv"], "gone.csv"),
        (["--vary", "control.selection=joint,gone:pick"], "With control.selection=gone:pick"),
        (["--vary", "control.pinned_receivers=[0],[9]"], "no station number 9"),
        (["--seeds", "100001"], "100,000 runs"),
        (["--workers", "5000"], "at most 1,024"),
        (["--out", "small.toml"], "needs a folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(twin, words, message):
    refused = twin(*SWEEP, *words)
    assert (refused.status, refused.made, Path("out").exists()) == (2, [], False)
    assert message in refused.err


def test_values_are_split_at_commas_outside_brackets_and_quotes():
    assert _split("""[1,2],"a,b",{x=["]",2]},it's,""") == [
        "[1,2]",
        '"a,b"',
        '{x=["]",2]}',
        "it's",
        "",
    ]


def test_a_value_is_no_formula_in_a_spreadsheet(twin):
    Path("=1+1.csv").write_text(SITES)
    twin(*ONE, "--vary", "base_stations.file==1+1.csv", "--vary", "users.sinr_target_db=-3")
    (row,) = rows("out/summary.csv")
    assert (row["base_stations.file"], row["users.sinr_target_db"]) == ("'=1+1.csv", "-3")


def test_a_sweep_gives_the_delivered_rates_after_the_released_columns(twin):
    done = twin("sweep", "small.toml", "--set", "control.solver=zf", "--seeds", 1, "--out", "out")
    (row,) = rows("out/summary.csv")
    (released,) = rows(Path(__file__).parents[1] / "fixtures" / "study_v2" / "summary.csv")
    assert list(row)[: len(released)] == list(released)
    with open_trace(Path("out", row["trace"])) as trace:
        rate = np.log2(1 + 10 ** (trace["user_sinr_db"] / 10))  # 4 equal epochs of 2 users
    assert rate.mean() > float(row["user_guaranteed_rate_bps_hz"]) + 1
    expected = {"": rate.mean(), "p5_": rate.min(), "sum_": rate.sum(axis=1).mean()}
    for kind, value in expected.items():
        assert float(row[f"user_{kind}rate_bps_hz"]) == pytest.approx(value)
        assert f"{value:.2f}" in done.out


def test_a_sweep_says_once_what_it_took_from_each_file(twin):
    assert twin(*ONE, "--vary", "users.count=1,2").err.count("base_stations.file  sites.csv") == 1


def test_a_sweep_says_where_a_requirement_was_not_met(twin):
    varied = ("--set", "control.objective=energy", "--vary", "sensing.required_sinr_db=-80,40")
    done = twin(*SWEEP, *varied, "--seeds", 1)
    assert [float(row["unmet_share"]) for row in rows("out/summary.csv")] == [0, 1]
    assert "In 1 run some epochs could not give every target its required SINR" in done.out
