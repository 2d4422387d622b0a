"""docs/analysis.md is in step with the code, and a real run adds up."""

import re
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import twin
from twin import plots

MANUAL = (Path(__file__).parents[2] / "docs" / "analysis.md").read_text()


def keys_in(value):
    if isinstance(value, list):
        return {key for each in value for key in keys_in(each)}
    if not isinstance(value, dict):
        return set()
    open_ended = ("definitions", "statuses", "counts")
    return set(value) | keys_in([each for key, each in value.items() if key not in open_ended])


def test_every_key_and_plot_is_described(eventful):
    named = set(re.split(r"\W+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))
    assert keys_in(twin.summarize(eventful)) - named == set()
    assert set(plots.__all__) - named == {"save"}  # which the example shows


def test_the_example_runs(eventful, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    shutil.copy(eventful, "results/default.h5")
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], {})
    assert Path("results/map_and_sensing.pdf").exists()
    assert len(list(Path("results/figures").glob("*.svg"))) == 10


def test_the_summary_of_a_real_run_without_delays_matches_its_epochs(tmp_path):
    settings = {"duration_s": 0.5, "base_stations.count": 6, "users.count": 3}
    path = twin.run(twin.load_scenario("default", settings), tmp_path / "run.h5")
    with twin.open_trace(path) as trace:
        summary = twin.summarize(trace)
        sum_db = 10 * np.log10(np.sum(10 ** (trace["sensing_sinr_db"] / 10), axis=1))
        switches = np.count_nonzero(np.diff(trace["mode"], axis=0))
    assert summary["sensing"]["sum_mean_db"] == pytest.approx(sum_db.mean())
    assert summary["control"]["switches"] == switches
    assert summary["users"]["outage_share"] == 0
    assert summary["gap"]["users"]["mean_db"] == pytest.approx(0, abs=1e-6)
