import signal
import time
from pathlib import Path

import pytest

import twin
from tests.simulation.runs import SMALL, assert_same, contents
from twin.cli import main
from twin.control import designer

RUN = ["run", *(f"--set={key}={value}" for key, value in SMALL.items())]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quick_figure(monkeypatch):
    monkeypatch.setattr("twin.analysis.plots.overview.save_overview", lambda _, path: path.touch())


def results():
    return sorted(path.name for path in Path("results").iterdir())


def test_a_run_shows_progress_prints_a_summary_and_leaves_a_trace_and_a_figure(capsys):
    assert main(RUN) == 0
    printed, progress = capsys.readouterr()
    assert "5/5" in progress
    assert printed.startswith("User outage was 0%")
    assert results() == ["default.h5", "default.png"]
    assert Path("results/default.png").read_bytes().startswith(b"\x89PNG")


def test_what_a_file_gave_is_said_once_before_the_first_solve(quick_figure, monkeypatch, capsys):
    def solve(*arguments, **keywords):
        print("solving")
        return twin.solve(*arguments, **keywords)

    monkeypatch.setattr(designer, "solve", solve)
    Path("sites.csv").write_text("x,y\n0,0\n30,0\n0,30\n30,30\n15,15\n")
    Path("town.toml").write_text('duration_s = 0.2\n[base_stations]\nfile = "sites.csv"\n')
    for flags in ([], ["--resume"]):  # the second finds the trace complete
        assert main(["run", "town.toml", "--set=users.count=2", *flags]) == 0
        printed = capsys.readouterr().out
        assert printed.startswith("base_stations.file  sites.csv: 5 sites")
        assert printed.count("sites.csv") == 1
        assert ("solving" in printed) == (not flags)


def test_nothing_is_overwritten_unasked(quick_figure, capsys):
    assert main(RUN) == main(RUN) == main([*RUN, "--force"]) == 0
    assert results() == ["default-2.h5", "default-2.png", "default.h5", "default.png"]
    assert main([*RUN, "--out", "results/default.h5"]) == 2
    assert "--force" in capsys.readouterr().err
    Path("mine.png").write_text("mine")
    assert main([*RUN, "--out", "mine.h5"]) == 0
    assert Path("mine.png").read_text() == "mine"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_is_found_and_finished(number, quick_figure, monkeypatch, capsys):
    def solve(*arguments, **keywords):
        signal.raise_signal(number)
        return twin.solve(*arguments, **keywords)

    assert main(RUN) == 0
    handler = signal.getsignal(number)
    with monkeypatch.context() as patch:
        patch.setattr(designer, "solve", solve)
        assert main(RUN) == 1
    assert len(contents("results/default-2.h5")["time_s"]) == 1
    assert "--resume" in capsys.readouterr().err
    assert signal.getsignal(number) == handler
    assert main([*RUN, "--set=seed=2"]) == 0
    assert main([*RUN, "--set=seed=3", "--resume"]) == 2
    assert main([*RUN, "--resume"]) == 0
    assert_same(contents("results/default.h5"), contents("results/default-2.h5"))


def test_a_long_epoch_is_not_waited_for(monkeypatch, capsys):
    def solve(*_, **__):
        try:
            signal.raise_signal(signal.SIGTERM)
            for _ in range(3000):
                time.sleep(0.01)
        except KeyboardInterrupt as error:
            raise SystemError("as from a compiled kernel") from error

    monkeypatch.setattr("twin.cli.signals.PATIENCE_S", 0.05)
    monkeypatch.setattr(designer, "solve", solve)
    assert main(RUN) == 1
    assert "--resume" in capsys.readouterr().err


@pytest.mark.filterwarnings("error::twin.errors.InputWarning")
@pytest.mark.parametrize(
    ("name", "overrides", "kind"),
    [
        ("ring_cut", {"control.epoch_s": 1.0}, "unreachable"),
        ("tight_tree", {"duration_s": 0.2}, "reselection"),
        ("ageing", {"duration_s": 0.003}, "reselection"),
        ("reselection", {"duration_s": 0.3}, "switch_end"),
    ],
)
def test_the_shipped_scenarios_run(name, overrides, kind):
    run = contents(twin.run(twin.load_scenario(name, overrides), "run.h5"))
    assert kind in {event.kind for event in run["events"]}
    assert (run["user_sinr_db"][0] > 4).all()
