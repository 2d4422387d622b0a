"""Traces in which users and targets come and go."""

import h5py
import numpy as np
import pytest
import xarray

import twin
from tests.trace import synthetic
from twin.trace import TraceWriter, layout


def write(path, present, commit_every, **changes):
    """A trace whose users and targets are both there as in ``present`` [epoch, entity]."""
    names = [f"n{number}" for number in range(present.shape[1])]
    ids = synthetic.IDS | {"user": names, "target": names}
    with TraceWriter.create(path, synthetic.header(len(present), ids, **changes)) as writer:
        for epoch, here in enumerate(present):
            row = synthetic.epoch_row(epoch, ids)
            for name, values in row.items():
                if {"user", "target"} & set(layout.DATASETS[name].axes):
                    values[~here] = -1 if name == "served" else -np.nan
            few = ids | dict.fromkeys(("user", "target"), range(here.sum()))
            writer.add_epoch(row, *synthetic.instant(epoch, few))
            sample = {name: row[name] for name in ("user_sinr_db", "sensing_sinr_db", "mode")}
            when = {"epoch": epoch, "time_s": epoch / 10}
            sample |= {"waiting": 0, "sleep": row["asleep"], "power_parts_w": np.ones(6)}
            writer.add_sample(sample | when | {"tx_power_w": row["tx_power_w"]})
            if epoch % commit_every == 0:
                writer.commit(b"state")
        writer.finish()
    return path


def test_tiles_read_as_whole_arrays_do(tmp_path):
    rng = np.random.default_rng(1)
    since = np.arange(70)[:, None] - np.sort(rng.integers(-5, 70, 50))
    present = (since >= 0) & (since < rng.exponential(5, 50))
    kept = {"with_designs": True, "with_channels": True}
    whole = synthetic.contents(write(tmp_path / "whole.h5", present, 99, **kept))
    path = write(tmp_path / "tiled.h5", present, 23, passing=["user", "target"], **kept)
    np.testing.assert_equal(synthetic.contents(path), whole)
    assert synthetic.assert_is_start_of(path, whole) == 70
    with xarray.open_dataset(path, engine="h5netcdf") as data:
        np.testing.assert_array_equal(data.served, whole["served"])
    with h5py.File(path) as file:
        assert file["served"].id.get_num_chunks() < 3 * 4


def test_four_times_the_run_takes_four_times_the_disk(tmp_path):
    sizes = []
    for epochs in (64, 256):
        since = np.arange(epochs)[:, None] - np.arange(epochs)
        path = write(tmp_path / f"{epochs}.h5", (since >= 0) & (since < 3), 99, passing=["user"])
        with h5py.File(path) as file:
            sizes.append(file["user_position_m"].id.get_storage_size())
    assert sizes[1] / sizes[0] == pytest.approx(4, rel=0.15)


def test_a_run_with_arrivals_is_stored_in_tiles(tmp_path):
    passing = {"users.count": 1, "users.arrival_rate_hz": 20, "users.mean_stay_s": 0.05}
    scenario = twin.load_scenario("default", {"duration_s": 4, "base_stations.count": 4, **passing})
    with h5py.File(twin.run(scenario, tmp_path / "run.h5")) as file:
        stored = file["user_sinr_db"]
        assert stored.id.get_num_chunks() < len(list(stored.iter_chunks()))
