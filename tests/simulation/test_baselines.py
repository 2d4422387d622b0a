"""Runs with textbook solvers, and with beamformers that are not yet good."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.simulation.runs import small
from twin.errors import InputWarning
from twin.scenario.callables import SealedPlugin

BLIND = {"control.solver": "rzf", "control.selection": "alternate"}
SHIPPED = "default paper city tracking reselection showcase ring_cut tight_tree ageing"


@pytest.mark.filterwarnings("ignore:.*extrapolated")
@pytest.mark.parametrize("name", SHIPPED.split())
def test_every_shipped_scenario_keeps_its_power_limits(name):
    snapshot = twin.snapshot(name)
    for solver in ("mrt", "zf", "rzf"):
        power_w = twin.solve(snapshot, solver=solver, selection="nearest").power_w
        load = max(power_w.sum() / snapshot.power_budget_w, max(power_w / snapshot.station_power_w))
        assert load == pytest.approx(1)


@pytest.mark.filterwarnings("error::twin.errors.InputWarning")
def test_a_run_has_the_beams_that_solve_gives(tmp_path):
    settings = {"sensing_share": 0.2, "serving_stations": 2}
    scenario = small(BLIND, {f"control.{k}": v for k, v in settings.items()}, trace__record="full")
    with twin.open_trace(twin.run(scenario, tmp_path / "run.h5")) as trace:
        alone = twin.solve(trace.snapshot(3), solver="rzf", selection="alternate", **settings)
        np.testing.assert_allclose(trace.design(3).beams, alone.beams, atol=1e-9)


def test_a_textbook_run_tracks_without_a_kernel_or_a_warning(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    settings = BLIND | {"duration_s": 0.2, "sensing.knowledge": "tracks", "targets.height_m": 20}
    command = [sys.executable, "-m", "twin", "run", "default", "--out", tmp_path / "run.h5"]
    command += [f"--set={key}={value}" for key, value in settings.items()]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    assert "no effect" not in done.stderr
    assert not [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"control.sensing_share": 0.1}, "sensing_share"),
        ({"control.serving_stations": 2}, "serving_stations"),
        (BLIND | {"control.outage_target": 0.1}, "outage_target"),
        (BLIND | {"control.objective": "max_min"}, "objective"),
    ],
)
def test_idle_keys_are_warned_of(settings, key):
    with pytest.warns(InputWarning, match=f"control.{key}: has no effect"):
        small(settings)


def scaled(snapshot, is_transmitter, by):
    """Zero forcing, with the first user's beam scaled and everyone said to be served."""
    design = twin.solve(snapshot, solver="zf", is_transmitter=is_transmitter)
    design.beams[:, :, 0] *= by
    return replace(design, served=np.ones(snapshot.users, bool))


def test_a_missed_sinr_is_counted_as_outage(tmp_path):
    scenario = small(BLIND, control__solver=partial(scaled, by=1e-4))
    with twin.open_trace(twin.run(scenario, tmp_path / "run.h5")) as trace:
        assert trace["served"].tolist() == [[0, 1]] * 5
        assert np.isfinite(trace["user_sinr_db"]).all()
        assert [user["outage_share"] for user in twin.summarize(trace)["users"]["each"]] == [1, 0]


@pytest.mark.filterwarnings("ignore:.*(extrapolated|will not arrive)")
def test_the_manuals_beamformer_runs_on_stations_with_limits(tmp_path):
    page, own = (Path(__file__).parents[2] / "docs" / "solvers.md").read_text("utf-8"), {}
    exec(re.search(r"`my_methods.py`:\s+```python(.*?)```", page, re.DOTALL)[1], own)
    methods = {"control.selection": own["nearest_listen"], "control.solver": own["zero_forcing"]}
    path = twin.run(twin.load_scenario("city", methods | {"duration_s": 0.3}), tmp_path / "run.h5")
    with twin.open_trace(path) as trace:
        assert np.max(trace["tx_power_w"] / trace["bs_power_limit_w"]) == pytest.approx(1, 1e-5)


def test_too_much_power_names_the_function_even_in_a_sweeps_worker():
    sealed = pickle.loads(pickle.dumps(SealedPlugin(partial(scaled, by=2), [])))
    with pytest.raises(twin.InputError, match=r"Plug-in 'scaled': the beams spend 1\.75 W"):
        twin.solve(twin.snapshot(small()), solver=sealed, selection="alternate")
