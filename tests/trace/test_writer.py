import os
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

from tests.trace import synthetic
from tests.trace.synthetic import BUILDINGS, EVERYTHING, IDS, contents, header, write
from twin import InputError, open_trace
from twin.formats.footprints import Footprints
from twin.trace import TraceWriter, layout
from twin.trace.journal import Draft


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def test_rows_come_back_as_they_were_given(path):
    with open_trace(write(path, 7, **EVERYTHING)) as trace:
        assert (trace.epochs, trace.samples, trace.complete) == (7, 10, True)
        for name, value in synthetic.epoch_row(5).items():
            np.testing.assert_array_equal(trace[name][5], value)
        assert trace["epoch"].tolist() == list(range(7))
        assert trace.events()[1] == (0.3, "link_down", "cpu-bs0", "cut № 3")
        for epoch in range(7):
            given = vars(synthetic.instant(epoch)[1]) | {"is_awake": trace["asleep"][epoch] == 0}
            np.testing.assert_equal(vars(trace.design(epoch)), given)


@pytest.mark.parametrize("count", [2, 0])
def test_buildings_come_back_with_their_courtyards(path, count):
    given = Footprints(BUILDINGS.polygons[:count], BUILDINGS.height_m[:count])
    with open_trace(write(path, 1, buildings=given)) as trace:
        assert [each.wkt for each in trace.buildings.polygons] == [p.wkt for p in given.polygons]
        assert trace.buildings.height_m.tolist() == given.height_m.tolist()


def test_what_a_run_does_not_have_is_left_out(path):
    with open_trace(write(path, 1)) as trace:
        assert trace.buildings is None
        assert not {"track_id", "detections/time_s"} & set(trace)


def test_an_interrupted_trace_is_one_plain_file_of_committed_rows(path):
    write(path, 9, stop_at=5)
    assert list(path.parent.iterdir()) == [path]
    with h5py.File(path) as file:
        assert {len(file[dataset.name]) for dataset in layout.PER_EPOCH} == {4}
        assert (len(file["samples/mode"]), len(file["events/kind"])) == (6, 2)
        assert file.attrs["complete"] == 0


def test_resuming_gives_the_unbroken_trace(path, tmp_path):
    for stop_at in (0, 3, 8, None):
        write(path, 11, stop_at=stop_at, **EVERYTHING)
    unbroken = contents(write(tmp_path / "whole.h5", 11, commit_every=99, **EVERYTHING))
    np.testing.assert_equal(contents(path), unbroken)
    assert layout.CHECKPOINT not in unbroken


def test_resume_settles_a_last_commit_that_was_cut_short(path, tmp_path, monkeypatch):
    write(path, 5, stop_at=4)
    with monkeypatch.context() as patch:
        patch.setattr(Draft, "_settle", lambda draft: None)
        write(path, 5)
    with open_trace(path) as trace:
        assert (trace.complete, trace.epochs) == (True, 5)
    assert layout.CHECKPOINT in contents(path)  # plain h5py still sees the commit before
    np.testing.assert_equal(contents(write(path, 5)), contents(write(tmp_path / "whole.h5", 5)))


def test_large_checkpoints_do_not_pile_up(path):
    with TraceWriter.create(path, header(5)) as writer:
        for size in [1_000_000, 10, 0, 900_000] * 4:
            state = os.urandom(size)
            writer.commit(state)
    with TraceWriter.resume(path, header(5)) as writer:
        assert writer.checkpoint == state
    assert path.stat().st_size < 1_500_000


@pytest.mark.parametrize(
    "ids",
    [
        IDS,
        IDS | {"user": (), "target": (), "node": (), "link": ()},
        IDS | {"user": ("Zoë/北京 🚁", "x" * 5000), "target": ("",)},
    ],
    ids=["usual", "nobody", "odd ids"],
)
def test_xarray_finds_axes_ids_and_units(path, ids):
    write(path, 9, ids, stop_at=4, **EVERYTHING)
    groups = {dataset.group for dataset in layout.DATASETS.values()}
    for group in groups:
        with xarray.open_dataset(path, engine="h5netcdf", group=group or None) as data:
            declared = [d for d in layout.DATASETS.values() if d.group == group]
            assert len(data.load().data_vars) == len(declared)
            for dataset in declared:
                found = data[dataset.name.rpartition("/")[2]]
                assert (found.dims, found.units) == (dataset.axes, dataset.units)
                assert found.long_name == dataset.long_name
            for axis in set(ids) & set(data.dims):
                assert tuple(data[axis].values) == ids[axis]
    with open_trace(path) as trace:
        assert trace.ids("user") == ids["user"]
        assert trace["user_position_m"].shape == (4, len(ids["user"]), 3)
        assert trace.design(1).filters.shape == (len(ids["target"]), 3, 2)


def test_text_that_hdf5_cannot_hold_is_spelt_out(path):
    with open_trace(write(path, 1, IDS | {"user": ("a\0", "b\udc80")})) as trace:
        assert trace.ids("user") == ("a\\0", "b\\udc80")


def test_a_file_is_replaced_only_by_force(path):
    path.write_text("precious")
    with pytest.raises(InputError, match=r"exists.*force=True"):
        TraceWriter.create(path, header(3))
    with pytest.raises(InputError, match="not a trace"):
        TraceWriter.resume(path, header(3))
    assert path.read_text() == "precious"
    TraceWriter.create(path, header(3), force=True).close()
    with open_trace(path) as trace:
        assert (trace.epochs, trace.events(), trace["mode"].shape) == (0, [], (0, 3))
    assert list(path.parent.iterdir()) == [path]


def test_a_folder_is_never_replaced(tmp_path):
    with pytest.raises(InputError, match="not an ordinary file"):
        TraceWriter.create(tmp_path, header(3), force=True)


def test_two_writers_cannot_share_a_file_by_any_name(path, tmp_path):
    alias = tmp_path / "alias.h5"
    alias.symlink_to(path)
    with TraceWriter.create(path, header(3)) as writer:
        open_trace(path).close()  # closing a file releases some kinds of lock
        for name in (path, alias):
            with pytest.raises(InputError, match="another run"):
                TraceWriter.create(name, header(3), force=True)
            with pytest.raises(InputError, match="another run"):
                TraceWriter.resume(name, header(3))
        synthetic.add_epoch(writer)
        writer.commit(b"state")
    with TraceWriter.resume(alias, header(3)) as writer:
        assert (writer.epochs, writer.checkpoint) == (1, b"state")


def test_a_reader_keeps_its_trace_when_the_file_is_replaced(path):
    with open_trace(write(path, 4)) as trace:
        TraceWriter.create(path, header(9), force=True).close()
        assert trace["time_s"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("epoch_s", "cause"), [(0.2, "control.epoch_s was 0.1 and is now 0.2"), (0.1, "input file")]
)
def test_resume_refuses_another_scenario(path, epoch_s, cause):
    before = write(path, 9, stop_at=4).read_bytes()
    scenario = header(9).scenario
    scenario["control"]["epoch_s"] = epoch_s
    with pytest.raises(InputError, match=cause):
        TraceWriter.resume(path, header(9, scenario=scenario, fingerprint="other"))
    assert path.read_bytes() == before


def test_resume_refuses_another_version(path, monkeypatch):
    write(path, 9, stop_at=4)
    monkeypatch.setattr("twin.trace.writer.__version__", "99")
    with pytest.raises(InputError, match="begun by isac-twin"):
        TraceWriter.resume(path, header(9))


def test_a_finished_trace_of_format_1_needs_no_resuming(path):
    before = (Path(__file__).parents[1] / "fixtures" / "trace_v1.h5").read_bytes()
    path.write_bytes(before)
    with open_trace(path) as trace:
        same = header(8, fingerprint=trace.fingerprint)
    with TraceWriter.resume(path, same) as writer:
        assert (writer.complete, writer.epochs) == (True, 8)
    assert path.read_bytes() == before


def test_ctrl_c_waits_for_the_commit(path, monkeypatch):
    plain_write = Draft.write

    def interrupted_write(draft, data):
        signal.raise_signal(signal.SIGINT)
        return plain_write(draft, data)

    write(path, 9, stop_at=2)
    monkeypatch.setattr(Draft, "write", interrupted_write)
    with pytest.raises(KeyboardInterrupt):
        write(path, 9)
    assert len(contents(path)["time_s"]) == 4


def test_an_incomplete_row_is_never_stored(path):
    row = synthetic.epoch_row(0)
    with TraceWriter.create(path, header(3)) as writer:
        del row["mode"]
        writer.add_epoch(row, *synthetic.instant(0))
        with pytest.raises(ValueError, match="mode got 0 rows"):
            writer.commit(b"")
    assert len(contents(path)["time_s"]) == 0


def test_a_commit_falls_due_with_time(path, monkeypatch):
    now_s = [100.0]
    monkeypatch.setattr("twin.trace.writer.monotonic", lambda: now_s[0])
    with TraceWriter.create(path, header(3)) as writer:
        now_s[0] += 0.7
        assert not writer.commit_due
        now_s[0] += 0.2
        assert writer.commit_due
        writer.commit(b"")
        assert not writer.commit_due
