"""Snapshots and designs from the traces of real runs."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import twin
from tests.trace.synthetic import as_format_1, reseal
from twin.trace import layout, replay
from twin.units import to_db
from twin.world import World

FIXTURES = Path(__file__).parents[1] / "fixtures"
KEPT = FIXTURES / "trace_v1.h5"


def run(path, overrides):
    return twin.run(twin.load_scenario(FIXTURES / "trace_v1.toml", overrides), path)


def assert_replays(trace):
    for epoch in range(trace.epochs):
        snapshot, design = trace.snapshot(epoch), trace.design(epoch)
        for name, sinr in (
            ("user_sinr_db", twin.user_sinr),
            ("sensing_sinr_db", twin.sensing_sinr),
        ):
            stored = trace[name][epoch]
            np.testing.assert_allclose(
                to_db(sinr(snapshot, design)), stored[~np.isnan(stored)], atol=1e-4
            )
        np.testing.assert_allclose(design.power_w, trace["tx_power_w"][epoch], atol=1e-12)
        assert not design.filters[:, trace["mode"][epoch] == -1].any()


def doubled(snapshot, stations, scene):
    return replace(snapshot, user_channel=2 * snapshot.user_channel, rcs=1j * snapshot.rcs)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"control.compute_delay_s": 0.13, "trace.sample_period_s": 0.03},
        {"propagation.model": "umi", "control.estimation_error_db": -20},
        {"users.listed": [], "users.count": 0, "targets.listed": [], "targets.count": 0},
    ],
    ids=["faults", "overruns", "urban micro", "nobody"],
)
@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_snapshot_and_design_give_the_delivered_values(tmp_path, overrides):
    with twin.open_trace(run(tmp_path / "run.h5", overrides)) as trace:
        assert trace.epochs == 8
        assert_replays(trace)


def test_a_plug_in_model_is_replayed_without_the_plug_in(tmp_path):
    path = run(tmp_path / "run.h5", {"propagation.model": doubled})
    with h5py.File(path, "r+") as file:
        scenario = json.loads(file.attrs["scenario"])
        scenario["propagation"]["model"] = "not_on_this_machine:model"
        file.attrs["scenario"] = json.dumps(scenario)
    with twin.open_trace(reseal(path)) as trace:
        assert_replays(trace)


def test_a_standard_trace_gives_the_world_s_channels_without_its_input_files(tmp_path):
    tracks = tmp_path / "walkers.csv"
    tracks.write_text("time_s,id,x,y\n0,a,0,0\n9,a,9,0\n0.15,b,5,5\n9,b,5,9\n")
    (tmp_path / "city.toml").write_text('duration_s = 0.3\n[users]\nfile = "walkers.csv"')
    scenario = twin.load_scenario(tmp_path / "city.toml", {"base_stations.count": 4})
    world, path = World(scenario), twin.run(scenario, tmp_path / "run.h5")
    tracks.unlink()
    with twin.open_trace(path) as trace:
        assert [trace.snapshot(epoch).users for epoch in (0, 1, -1)] == [1, 1, 2]
        np.testing.assert_equal(
            vars(trace.snapshot(2)), vars(world.radio.snapshot(world.scene(0.2)))
        )


@pytest.mark.parametrize("name", ["live_user_position_m", "live_target_position_m", "live_time_s"])
def test_channels_that_come_out_otherwise_are_refused(tmp_path, name):
    path = shutil.copy(KEPT, tmp_path)
    with h5py.File(path, "r+") as file:
        file[name][3] += 1e-3
    with (
        twin.open_trace(path) as trace,
        pytest.raises(twin.InputError, match="not those of the run"),
    ):
        trace.snapshot(3)


def failed(trace):
    """[epoch, bs] from the scenario of the fixtures: bs2 fails, and the ring bypasses the cut."""
    live_s = trace["live_time_s"][:, None]
    return (live_s >= 0.43) & (live_s < 0.63) & (np.array(trace.ids("bs")) == "bs2")


@pytest.mark.parametrize("kept", [True, False], ids=["format 1", "fresh"])
def test_solving_a_stored_snapshot_leaves_failed_stations_out(tmp_path, kept):
    with twin.open_trace(KEPT if kept else run(tmp_path / "run.h5", {})) as trace:
        out = failed(trace)
        np.testing.assert_array_equal(trace["in_service"], ~out)
        assert ((trace["mode"] == -1) & ~out).any()  # a station in mid-switch has not failed
        snapshot = trace.snapshot(5)
    design = twin.solve(snapshot)
    assert snapshot.in_service.tolist() == [True, True, False, True, True]
    assert not design.beams[2].any()
    assert not design.filters[:, 2].any()
    assert design.served.all()


@pytest.mark.parametrize("topology", ["ideal", "ring", "tree"])
def test_format_1_gives_the_stations_in_service_as_the_run_had_them(tmp_path, topology):
    faults = {"station_mttf_s": 1, "station_mttr_s": 0.3, "scripted": []}
    if topology != "ideal":
        faults |= {"link_mttf_s": 1, "link_mttr_s": 0.3}
    overrides = {"duration_s": 3, "faults": faults, "fronthaul.topology": topology}
    overrides["fronthaul.capacity_bps"] = None
    with twin.open_trace(run(tmp_path / "run.h5", overrides)) as trace:
        stored = trace["in_service"]
        assert 0.05 < stored.mean() < 0.95
    with twin.open_trace(as_format_1(trace.path)) as old:
        np.testing.assert_array_equal(old["in_service"], stored)


def test_a_probe_at_the_targets_gives_their_steering():
    with twin.open_trace(KEPT) as trace:
        probe = trace.probe(trace["live_target_position_m"][3].tolist())
        np.testing.assert_allclose(probe.steering, trace.snapshot(3).steering)


def test_the_check_allows_rounding():
    with twin.open_trace(KEPT) as trace:
        snapshot, check = trace.snapshot(3), trace["channel_check"][3]
    assert replay.matches(replace(snapshot, rcs=snapshot.rcs.astype("c8")), check)
    assert not replay.matches(replace(snapshot, rcs=snapshot.rcs * 1.01), check)


def test_a_kept_trace_of_format_1_opens_whole():
    with twin.open_trace(KEPT) as trace:
        assert (trace.complete, trace.epochs, trace.ids("user")) == (True, 8, ("Zoë", "early"))
        for dataset in layout.ALWAYS + layout.DESIGNS:
            assert trace[dataset.name].size > 0
        assert {"link_down", "station_down"} <= {event.kind for event in trace.events()}
        assert (trace["mode"] == -1).any()
        assert trace["distortion"].max() > 1e-3
        assert {trace.snapshot(epoch).users for epoch in range(8)} == {1, 2}
        assert_replays(trace)
    assert twin.summarize(KEPT)
    with xarray.open_dataset(KEPT, engine="h5netcdf") as data:
        assert data.user_sinr_db.sel(user="Zoë").count() == 5


@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_a_kept_trace_of_format_2_opens_whole():
    path = FIXTURES / "trace_v2.h5"
    with twin.open_trace(path) as trace:
        assert (trace.complete, trace.epochs, trace.ids("user")) == (True, 8, ("Zoë", "early"))
        lacking = layout.SINCE_FORMAT_3 + layout.DETECTOR + layout.DETECTED_VELOCITY
        lacking += layout.LOOKS + layout.CHANNELS
        for dataset in layout.DATASETS.values():
            assert dataset in lacking or trace[dataset.name].size > 0
        assert [polygon.area for polygon in trace.buildings.polygons] == [18**2 - 6**2, 150]
        assert trace.buildings.height_m.tolist() == [12, 20]
        np.testing.assert_array_equal(trace["in_service"], ~failed(trace))
        np.testing.assert_allclose(trace.snapshot(0).station_power_w, 0.5, rtol=0.01)
        track = trace.table("tracks").iloc[-1][["x_m", "y_m", "z_m"]].to_numpy(float)
        assert np.linalg.norm(track - trace["target_position_m"][-1, 0]) < 10
        assert_replays(trace)
    assert twin.summarize(path)
    with xarray.open_dataset(path, engine="h5netcdf") as data:
        assert data.user_rate_bps_hz.sel(user="Zoë").count() == 5


@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_a_kept_trace_of_format_3_opens_whole_and_makes_the_same_samples():
    path = FIXTURES / "trace_v3.h5"
    with twin.open_trace(path) as trace:
        for dataset in layout.DATASETS.values():
            assert dataset in layout.CHANNELS + layout.BUILDINGS or dataset.name in trace
        present = np.isfinite(trace["user_sinr_db"]).sum(axis=1).tolist()
        assert [trace.snapshot(epoch).users for epoch in range(6)] == present
        assert trace.design(4).is_awake.tolist() == [False, True, True, False, True]
        assert 1e7 * trace.capture(4).iq[0, 0, 0, 0] == pytest.approx(-5.172 + 2.213j, abs=0.002)
    assert twin.summarize(path)["energy"]["power_drawn_w"] == pytest.approx(244, abs=0.5)


def test_a_snapshot_leaves_out_the_stations_that_the_fronthaul_did(tmp_path):
    thin = {"seed": 5, "duration_s": 0.2, "fronthaul.capacity_bps": 0.6e9}
    thin["control.outage_target"] = None  # its margins are the CPU's, and not in a snapshot
    path = twin.run(twin.load_scenario("tight_tree", thin), tmp_path / "run.h5")
    for each in (path, as_format_1(path)):
        with twin.open_trace(each) as trace:
            snapshot, mode = trace.snapshot(1), trace["planned_mode"][1]
            planned_db = to_db(np.sum(10 ** (trace["planned_sensing_sinr_db"][1] / 10)))
            assert trace["in_service"].all()
        assert 1 < snapshot.in_service.sum() < len(mode)
        np.testing.assert_array_equal(snapshot.in_service, mode != -1)
    design = twin.solve(snapshot, is_transmitter=mode == 1)
    assert to_db(twin.sensing_sinr(snapshot, design).sum()) == pytest.approx(planned_db, abs=0.3)


def test_a_snapshot_without_any_stream_warns(tmp_path):
    late = {"control.selection_delay_s": 0.25, "control.selection_in_background": True}
    with (
        twin.open_trace(run(tmp_path / "run.h5", late)) as trace,
        pytest.warns(twin.errors.InputWarning, match="no station had a stream in epoch 0"),
    ):
        assert trace.snapshot(0).in_service.all()
