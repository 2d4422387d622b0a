import re
import subprocess
import sys
from pathlib import Path

import pytest

from twin.cli.main import main
from twin.scenario import load_scenario
from twin.scenario.shipped import describe, shipped_scenarios


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_is_described_and_its_copy_is_valid(name, capsys):
    assert describe(shipped_scenarios()[name]).endswith(".")
    assert main(["init", name, "--out", "deep/mine.toml"]) == 0
    assert main(["check", "deep/mine.toml"]) == 0
    printed = capsys.readouterr()
    assert "deep/mine.toml is valid" in printed.out
    assert [line for line in printed.err.splitlines() if "'umi' holds for" not in line] == []
    assert load_scenario("deep/mine.toml").fingerprint() == load_scenario(name).fingerprint()


@pytest.mark.parametrize(
    ("words", "written"),
    [([], "scenario.toml"), (["street"], "street.toml"), (["papr.toml"], "papr.toml")],
)
def test_init_copies_the_default_under_any_other_name(words, written):
    assert main(["init", *words]) == 0
    assert Path(written).read_bytes() == shipped_scenarios()["default"].read_bytes()


def test_init_refuses_a_misspelt_shipped_name(capsys):
    assert main(["init", "showcse"]) == 2
    assert "Did you mean 'showcase'?" in capsys.readouterr().err
    assert not list(Path.cwd().iterdir())


@pytest.mark.parametrize("mine", ["showcase.toml", "data/plaza_sites.csv"])
def test_init_never_overwrites_unasked(mine, capsys):
    Path("data").mkdir()
    Path(mine).write_text("mine")
    assert main(["init", "showcase"]) == 2
    assert "--force" in capsys.readouterr().err
    assert [path.read_text() for path in Path.cwd().rglob("*.*")] == ["mine"]
    assert main(["init", "showcase", "--force"]) == 0
    assert Path(mine).read_text() != "mine"


@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_the_lines_commented_out_in_the_default_are_valid():
    text = shipped_scenarios()["default"].read_text(encoding="utf-8")
    Path("all.toml").write_text(re.sub(r"^# (\w+ = |\[\[)", r"\1", text, flags=re.M))
    Path("sites.geojson").touch()
    Path("walkers.csv").touch()
    assert load_scenario("all.toml").targets.listed[0].id == "intruder"


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("control.selection=no_such_module:choose", "control.selection: Plug-in"),
        ("control.pinned_receivers=['bs99']", "there is no station 'bs99'"),
        ("faults.scripted=[{time_s=1, station='nowhere'}]", "nowhere"),
        ("propagation.model=os:getcwd", "called as model"),
    ],
)
def test_check_finds_what_only_a_run_would_meet(setting, words, capsys):
    assert main(["check", "default", "--set", setting]) == 2
    printed = capsys.readouterr()
    assert words in printed.err
    assert printed.out == ""


def test_check_loads_no_solver_and_no_plots():
    code = "import sys, twin.cli; twin.cli.main(['check', 'showcase']); print(*sys.modules)"
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert "showcase is valid" in done.stdout
    assert not {"twin.optimize", "cvxpy", "numba", "matplotlib"} & set(done.stdout.split())
