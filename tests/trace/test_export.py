import csv

import h5py
import numpy as np
import pandas as pd
import pytest

from tests.trace.synthetic import EVERYTHING, IDS, detection_row, reseal, track_row, write
from twin import InputError, open_trace
from twin.cli import main
from twin.trace.spreadsheet import safe_cell


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "run.h5", 5, commit_every=9)


def export(path, *options):
    out = path.with_suffix(".csv")
    assert main(["export", str(path), "--out", str(out), "--force", *options]) == 0
    return pd.read_csv(out)


@pytest.mark.parametrize("block_cells", [1, 10_000])
def test_every_value_arrives_in_full(path, monkeypatch, block_cells):
    monkeypatch.setattr("twin.trace.tidy._BLOCK_CELLS", block_cells)
    with h5py.File(path, "r+") as file:
        file["user_sinr_db"][...] = np.random.default_rng(0).normal(size=(5, 2))
    table = export(reseal(path))
    assert len(table) == 5 * (1 + 2 + 1 + 3 + 3)
    assert table.epoch.is_monotonic_increasing
    with open_trace(path) as trace:
        for entity, column, expected in [
            ("user", "user_sinr_db", trace["user_sinr_db"]),
            ("user", "y_m", trace["user_position_m"][:, :, 1]),
            ("target", "live_z_m", trace["live_target_position_m"][:, :, 2]),
            ("bs", "mode", trace["mode"]),
            ("link", "link_load_b_to_a_bps", trace["link_load_bps"][:, :, 1]),
        ]:
            wide = table[table.entity == entity].pivot(index="epoch", columns="id", values=column)
            np.testing.assert_allclose(wide[list(trace.ids(entity))], expected, rtol=1e-13)
    assert table.status.dropna().tolist()[:2] == ["converged", "step_limit"]


def test_the_absent_have_no_row_and_the_unserved_minus_infinity(path):
    with h5py.File(path, "r+") as file:
        for name in ("user_sinr_db", "planned_user_sinr_db", "user_position_m"):
            file[name][:2, 0] = np.nan
        file["live_user_position_m"][:2, 0] = file["user_velocity_mps"][:2, 0] = np.nan
        file["samples/user_sinr_db"][:3, 0] = np.nan
        file["user_sinr_db"][0, 1] = -np.inf
    table = export(reseal(path), "--entity", "user")
    assert table.id.tolist()[:4] == ["bo", "bo", "ann", "bo"]
    assert table.user_sinr_db[0] == -np.inf
    assert table.notna().all().all()


def test_samples_say_how_long_they_hold(path, monkeypatch):
    monkeypatch.setattr("twin.trace.tidy._BLOCK_CELLS", 60)
    table = export(path, "--table", "samples", "--entity", "target")
    assert table.duration_s.tolist() == [0.1, 0.025, 0.075, 0.1, 0.025, 0.075, 0.1]
    assert table.epoch.tolist() == [0, 1, 1, 2, 3, 3, 4]


def test_events_go_to_standard_output(path, capsys):
    assert main(["export", str(path), "--table", "events"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "time_s,kind,subject,detail",
        "0.0,link_down,cpu-bs0,cut № 0",
        "0.3,link_down,cpu-bs0,cut № 3",
    ]


def test_the_means_come_first(path):
    assert export(path).columns.tolist()[:5] == [
        *("epoch", "time_s", "entity", "id", "mean_sensing_sinr_db")
    ]
    assert export(path, "--entity", "user").columns[4] == "mean_user_sinr_db"


def test_tracks_and_detections(tmp_path):
    path = write(tmp_path / "run.h5", 4, **EVERYTHING)
    tracks, row = export(path, "--table", "tracks"), track_row(3)
    assert list(zip(tracks.epoch, tracks.id, strict=True)) == [
        *((0, 7), (0, 8), (1, 8), (2, 7), (2, 8), (3, 8))
    ]
    last = tracks.iloc[-1]
    assert [last.x_m, last.y_m, last.z_m] == row["track_position_m"][1].tolist()
    assert last.velocity_y_mps == row["track_velocity_mps"][1, 1]
    assert last.covariance_xz_m2 == row["track_covariance_m2"][1, 0, 2]
    detections = export(path, "--table", "detections")
    assert detections.epoch.tolist() == [1, 2, 2]
    assert detections.z_m[0] == detection_row(1)["position_m"][2]
    assert detections.covariance_yy_m2[2] == detection_row(2)["covariance_m2"][1, 1]


@pytest.mark.parametrize("name", ["epochs", "samples", "events", "tracks", "detections"])
def test_a_table_in_python_is_the_export(tmp_path, name):
    path = write(tmp_path / "run.h5", 4, **EVERYTHING)
    with open_trace(path) as trace:
        table, empty = trace.table(name), trace.table(name, start=99)
    exported = export(path, "--table", name)
    pd.testing.assert_frame_equal(table.replace("", np.nan), exported, check_dtype=False)
    assert (len(empty), list(empty)) == (0, list(table))


def test_part_of_a_table(path):
    with open_trace(path) as trace:
        table = trace.table(entity="bs", start=-2)
    assert table.epoch.tolist() == [3, 3, 3, 4, 4, 4]
    assert table["mode"].dtype.kind == "i"
    assert "user_sinr_db" not in table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "epoch"}, "Did you mean 'epochs'"),
        ({"name": ["epochs"]}, "no table"),
        ({"entity": "users"}, "Did you mean 'user'"),
        ({"name": "events", "entity": "bs"}, "Name no entity"),
        ({"name": "tracks"}, "sensing.knowledge=tracks"),
        ({"start": 0.5}, "start must be a row's number"),
        ({}, "stop=2"),
    ],
)
def test_tables_that_cannot_be_had(path, monkeypatch, arguments, message):
    monkeypatch.setattr("twin.trace.tidy._MOST_FRAME_CELLS", 1000)
    with open_trace(path) as trace, pytest.raises(InputError, match=message):
        trace.table(**arguments)


def test_ids_stay_text(tmp_path):
    path = write(tmp_path / "run.h5", 1, IDS | {"user": ("=1+1", 'Zoë, "the\r\nfirst"')})
    export(path, "--entity", "user")
    with path.with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        assert [row["id"] for row in csv.DictReader(file)] == ["'=1+1", 'Zoë, "the\r\nfirst"']


@pytest.mark.parametrize("text", ["=A1", "+A1", "-1+2", "@SUM(1)", " =A1", "\tx", "\rx"])
def test_formulas_are_disarmed(text):
    assert safe_cell(text) == "'" + text


@pytest.mark.parametrize("text", ["", "bs-1", "-3", "+1.5e-3", "a=b"])
def test_other_text_is_untouched(text):
    assert safe_cell(text) == text


def test_an_empty_unfinished_trace_gives_a_heading_and_a_warning(tmp_path, capsys):
    table = export(write(tmp_path / "run.h5", 5, IDS | {"user": ()}, stop_at=0))
    assert table.empty
    assert "user_sinr_db" in table
    assert "holds 0 of 5 epochs" in capsys.readouterr().err


def test_nothing_is_overwritten_unasked(path, capsys):
    out, before = path.with_suffix(".csv"), path.read_bytes()
    out.write_text("precious")
    for options, message in [
        (["--out", str(out)], "--force"),
        (["--out", str(path), "--force"], "itself an input"),
        (["--table", "samples", "--entity", "link"], "no rows of link"),
    ]:
        assert main(["export", str(path), *options]) == 2
        assert message in capsys.readouterr().err
    assert (out.read_text(), path.read_bytes()) == ("precious", before)


def test_part_of_a_table_of_samples_has_the_durations_of_the_whole(tmp_path):
    with open_trace(write(tmp_path / "run.h5", 4)) as trace:
        assert trace.table("samples", "target", stop=3).duration_s.tolist() == [0.1, 0.025, 0.075]
