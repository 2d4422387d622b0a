"""Every release takes up the folders of earlier ones.

They are from ``twin sweep small.toml --seeds 1``: study_v1 by 0.1.0, study_v1_outdated by 0.1.0
with ``--set control.selection_delay_s=0.02``, and study_v2 by 0.2.0.
"""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tests.study.small import rows, traces
from twin import load_scenario
from twin.study.versions import why_outdated

FIXTURES = Path(__file__).parents[1] / "fixtures"
SWEEP = ("sweep", "small.toml", "--out", "out")


def format_version():
    return json.loads(Path("out/study.json").read_text())["format_version"]


@pytest.mark.parametrize(("fixture", "version"), [("study_v1", "0.1.0"), ("study_v2", "0.2.0")])
def test_a_stored_folder_is_taken_up_with_its_runs(twin, fixture, version):
    shutil.copytree(FIXTURES / fixture, "out")
    (before,) = rows("out/summary.csv")
    done = twin(*SWEEP, "--seeds", 2)
    assert (done.status, len(done.made), format_version()) == (0, 1, 2), done.err
    assert (before | {"twin_version": version}).items() <= rows("out/summary.csv")[0].items()
    assert "Outdated" not in done.out + done.err


def test_outdated_runs_are_shown_as_such_and_never_mixed_with_new_ones(twin):
    shutil.copytree(FIXTURES / "study_v1_outdated", "out")
    (before,), (trace,) = rows("out/summary.csv"), traces("out")
    contents, command = trace.read_bytes(), (*SWEEP, "--set", "control.selection_delay_s=0.02")
    shown = twin(*command, "--seeds", 1)
    assert (shown.status, shown.made) == (0, [])
    assert before.items() <= rows("out/summary.csv")[0].items()
    assert all(
        "did not charge the time of mode selection" in text for text in (shown.out, shown.err)
    )
    assert "Outdated" in [text.get_text() for text in shown.figures[0].texts]

    for more in (["--seeds", 2], ["--seeds", 1, "--vary", "users.count=1,2"]):
        refused = twin(*command, *more)
        assert (refused.status, refused.made, "cannot be mixed" in refused.err) == (2, [], True)
    assert (format_version(), trace.read_bytes(), len(rows("out/summary.csv"))) == (1, contents, 1)

    assert twin(*command, "--seeds", 1, "--set", "seed=2").status == 0
    assert "cannot be mixed" in twin(*command, "--seeds", 2).err
    fresh = twin(*command, "--seeds", 2, "--force")
    assert (fresh.status, len(fresh.made), "Outdated" in fresh.out + fresh.err) == (0, 2, False)


@pytest.mark.parametrize(
    ("settings", "distortion", "is_outdated"),
    [
        ({}, 0.0, False),
        ({}, 0.002499, False),
        ({}, 0.009497, True),
        ({"control.selection": "joint"}, 0.1175, False),
        ({"base_stations.antennas": 1}, 0.0, True),
        ({"control.estimation_error_db": -20}, 0.0, True),
        ({"control.selection": "joint", "control.selection_delay_s": 1e-3}, 0.0, True),
        ({"control.selection_delay_s": 1e-3, "trace.sample_period_s": 0.01}, 0.0, False),
    ],
)
def test_which_runs_of_the_first_release_are_outdated(settings, distortion, is_outdated):
    class Trace(SimpleNamespace):
        def __getitem__(self, name):
            return {"distortion": np.array([[0, distortion]])}[name]

    scenario = load_scenario("default", settings).resolved()
    assert (
        bool(why_outdated(Trace(versions={"isac-twin": "0.1.0"}, scenario=scenario))) == is_outdated
    )
    assert not why_outdated(Trace(versions={"isac-twin": "0.2.0"}, scenario=scenario))
