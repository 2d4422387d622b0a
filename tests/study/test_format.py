"""Every release takes up the folders of earlier ones.

They are from ``twin sweep small.toml --seeds 1``: study_v1 by 0.1.0, study_v1_outdated by 0.1.0
with ``--set control.selection_delay_s=0.02``, study_v2 by 0.2.0, and study_v3 by 0.3.0.
"""

import json
import shutil
from pathlib import Path

import h5py
import pytest

from tests.study.small import rows, traces
from tests.trace.synthetic import reseal
from twin import Simulation, __version__, run

FIXTURES = Path(__file__).parents[1] / "fixtures"
SWEEP = ("sweep", "small.toml", "--out", "out")
OUTDATED = (*SWEEP, "--set", "control.selection_delay_s=0.02")


def format_version():
    return json.loads(Path("out/study.json").read_text())["format_version"]


@pytest.mark.parametrize(
    ("fixture", "version"), [("study_v1", "0.1.0"), ("study_v2", "0.2.0"), ("study_v3", "0.3.0")]
)
def test_a_stored_folder_is_taken_up_with_its_runs(twin, fixture, version):
    shutil.copytree(FIXTURES / fixture, "out")
    (before,) = rows("out/summary.csv")
    done = twin(*SWEEP, "--seeds", 2)
    assert (done.status, len(done.made), format_version()) == (0, 1, 3), done.err
    assert (before | {"twin_version": version}).items() <= rows("out/summary.csv")[0].items()
    assert "Outdated" not in done.out + done.err


def stored(folder="out"):
    return {path: path.read_bytes() for path in traces(folder)}


def releases():
    return [(row["seed"], row["twin_version"]) for row in rows("out/summary.csv")]


def test_outdated_runs_among_themselves_are_shown_as_such(twin):
    shutil.copytree(FIXTURES / "study_v1_outdated", "out")
    (before,), files = rows("out/summary.csv"), stored()
    shown = twin(*OUTDATED, "--seeds", 1)
    assert (shown.status, shown.made, format_version(), stored()) == (0, [], 1, files)
    assert before.items() <= rows("out/summary.csv")[0].items()
    assert all(
        "did not charge the time of mode selection" in text for text in (shown.out, shown.err)
    )
    assert "Outdated" in [text.get_text() for text in shown.figures[0].texts]


@pytest.mark.parametrize("newer_first", [False, True])
def test_adding_a_seed_remakes_the_outdated_runs_beside_the_stored_ones(twin, newer_first):
    shutil.copytree(FIXTURES / "study_v1_outdated", "out")
    files = stored()
    if newer_first:
        assert len(twin(*OUTDATED, "--seeds", 1, "--seed", 2).made) == 1
    done = twin(*OUTDATED, "--seeds", 2)
    assert (done.status, len(done.made), format_version()) == (0, 2 - newer_first, 3)
    assert "1 run in out came from isac-twin 0.1.0, which did not charge" in done.err
    assert "Outdated" not in done.out + done.err
    assert files.items() < stored().items()
    assert releases() == [("1", __version__), ("2", __version__)]

    again, table = twin(*OUTDATED, "--seeds", 2), rows("out/summary.csv")
    assert (again.made, "warning" in again.err, len(stored())) == ([], False, 3)
    assert all(Path("out", row["trace"]) in stored().keys() - files for row in table)

    fresh = twin(*OUTDATED, "--seeds", 2, "--force")
    assert (len(fresh.made), len(stored())) == (2, 2)
    for remade, row in zip(table, rows("out/summary.csv"), strict=True):
        assert remade | {"trace": ""} == row | {"trace": ""}


def test_a_remake_that_fails_does_not_bring_the_outdated_run_back(twin, monkeypatch):
    shutil.copytree(FIXTURES / "study_v1_outdated", "out")

    def run_but_not_seed_1(scenario, path, **options):
        return run(scenario, path, **options) if scenario.seed != 1 else 1 / 0

    with monkeypatch.context() as patch:
        patch.setattr("twin.study.traces.run", run_but_not_seed_1)
        assert twin(*OUTDATED, "--seeds", 2).status == 1
    assert releases() == [("2", __version__)]
    assert len(twin(*OUTDATED, "--seeds", 2).made) == 1
    assert releases() == [("1", __version__), ("2", __version__)]


def test_a_run_that_an_earlier_release_left_unfinished_is_kept(twin):
    shutil.copytree(FIXTURES / "study_v2", "out")
    (path,) = traces("out")
    with Simulation("small.toml", out=path, force=True) as simulation:
        simulation.step()
    with h5py.File(path, "r+") as file:
        file.attrs["versions"] = json.dumps({"isac-twin": "0.2.0"})
    reseal(path)
    files = stored()
    done = twin(*SWEEP, "--seeds", 1)
    assert (done.status, "unfinished" in done.err, releases()) == (0, True, [("1", __version__)])
    assert files.items() < stored().items()
