"""Changed bytes, values and settings are reported as damage."""

import json
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.trace import flips
from tests.trace.synthetic import EVERYTHING, header, write
from twin import InputError, open_trace
from twin.scenario import Scenario
from twin.scenario.keys import flatten
from twin.trace import TraceWriter, layout
from twin.trace.format1 import require_sound

KEPT = Path(__file__).parents[1] / "fixtures" / "trace_v1.h5"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return write(tmp_path_factory.mktemp("damage") / "whole.h5", 9, stop_at=8, **EVERYTHING)


@pytest.fixture
def path(whole, tmp_path):
    return Path(shutil.copy(whole, tmp_path / "run.h5"))


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copy(KEPT, tmp_path / "run.h5"))


def assert_damaged(path, cause=""):
    with pytest.raises(InputError, match=rf"run\.h5 is damaged.*{cause}"):
        open_trace(path)


@pytest.mark.parametrize("count", [25, pytest.param(400, marks=pytest.mark.slow)])
def test_no_flipped_bit_goes_unnoticed(whole, path, count):
    found = flips.outcomes(whole, flips.bits_in_use(whole, count, seed=count), path)
    assert found["unnoticed"] == 0
    assert found["refused"] > count / 4


@pytest.mark.slow
def test_no_flipped_bit_of_format_1_gives_a_traceback(old):
    found = flips.outcomes(KEPT, flips.bits_in_use(KEPT, 200), old, ["summary", "export"])
    assert found["refused"] > 50
    assert found["unnoticed"] > 10  # so the commands ran


@pytest.mark.parametrize("copy", ["old", "path"])
def test_a_string_heap_that_would_make_hdf5_spin(request, copy):
    path = request.getfixturevalue(copy)
    data = bytearray(path.read_bytes())
    struct.pack_into("<H6xQ", data, data.index(b"GCOL") + 16, 0, 0)  # free space of no length
    path.write_bytes(data)
    command = [sys.executable, "-m", "twin", "export", path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100, check=False)
    assert (done.returncode, "is damaged" in done.stderr) == (2, True)


@pytest.mark.parametrize("name", ["user", "events/kind"])
def test_a_string_of_gigabytes_in_format_1_is_not_read(old, name):
    with h5py.File(old) as file:
        at = file[name].id.get_offset() or file[name].id.get_chunk_info(0).byte_offset
    data = bytearray(old.read_bytes())
    data[at + 3] ^= 0x80
    old.write_bytes(data)
    assert_damaged(old, "longer than the file")


def assign(name, index, value):
    return lambda file: file[name].__setitem__(index, value)


def set_attribute(name, key, value):
    return lambda file: file[name].attrs.__setitem__(key, value)


EDITS = {
    "a number": assign("user_sinr_db", (3, 1), 0.0),
    "a fixed number": assign("buildings/vertex_m", (2, 0), 1.0),
    "an id": assign("user", 0, "anne"),
    "an event": assign("events/detail", 1, ""),
    "a unit": set_attribute("tx_power_w", "units", "mW"),
    "a code": set_attribute("mode", "flag_meanings", "transmit receive out_of_service"),
    "the fingerprint": set_attribute("/", "fingerprint", "other"),
    "the end": set_attribute("/", "complete", np.int8(1)),
    "the rows": set_attribute("/", "committed_rows", [4, 6, 2, 12, 3]),
    "the format": set_attribute("/", "format", "isac-twin tracd"),
    "the version": set_attribute("/", "format_version", 1),
    "a group": lambda file: file.pop("designs"),
    "the checksums": lambda file: file.pop("checksums"),
}


@pytest.mark.parametrize("changed", EDITS)
def test_an_edit_through_hdf5_is_noticed(path, changed):
    with h5py.File(path, "r+") as file:
        EDITS[changed](file)
    assert_damaged(path)


def test_a_chunk_of_zeros_is_noticed(path):
    with h5py.File(path) as file:
        chunk = file["sensing_sinr_db"].id.get_chunk_info(0)
    with path.open("r+b") as disk:
        disk.seek(chunk.byte_offset)
        disk.write(bytes(chunk.size))
    assert_damaged(path, "sensing_sinr_db")


def test_plain_h5py_notices_a_changed_number_too(path):
    with h5py.File(path) as file:
        at = file["time_s"].id.get_chunk_info(0).byte_offset
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)
    with h5py.File(path) as file, pytest.raises(OSError, match="read data"):
        file["time_s"][()]


def test_notes_added_to_a_trace_are_no_damage(whole, path):
    with h5py.File(path, "r+") as file:
        file.attrs["note"] = file["mode"].attrs["note"] = "for figure 3"
        file["mine"] = [1, 2, 3]
    assert flips.all_of(path) == flips.all_of(whole)


def test_a_long_trace_is_checked_block_by_block(tmp_path, monkeypatch):
    monkeypatch.setattr("twin.trace.checksums._MOST_BLOCK_ROWS", 4)
    monkeypatch.setattr("twin.trace.reader._VERIFIED_ON_OPENING_BYTES", 0)
    path = tmp_path / "run.h5"
    for stop_at in (3, 12, None):  # commits that end within a block, and on its edge
        write(path, 18, stop_at=stop_at, commit_every=3)
    with h5py.File(path, "r+") as file:
        file["time_s"][9] = 0
    with open_trace(path) as trace:
        for start in range(18):
            for stop in range(start + 1, 19):
                if start < 12 and stop > 8:
                    with pytest.raises(InputError, match="time_s does not match"):
                        trace.read("time_s", start, stop)
                else:
                    assert trace.read("time_s", start, stop).tolist() == [*range(1, 19)][start:stop]
        with pytest.raises(InputError, match="damaged"):
            trace.verify()


@pytest.mark.parametrize("name", ["tx_power_w", layout.CHECKPOINT])
def test_a_damaged_trace_is_not_resumed(path, name):
    with h5py.File(path, "r+") as file:
        file[name][0] += 1
    before = path.read_bytes()
    with (
        pytest.raises(InputError, match="damaged"),
        TraceWriter.resume(path, header(9, **EVERYTHING)) as writer,
    ):
        _ = writer.checkpoint
    assert path.read_bytes() == before


def stored_scenario(path=KEPT):
    with h5py.File(path) as file:
        return json.loads(file.attrs["scenario"])


@pytest.mark.parametrize("wrong", [..., "12", [[]], {"a": None}], ids=["missing", *"abc"])
def test_any_missing_or_mistyped_setting_of_format_1_is_damage(wrong):
    text, passed = json.dumps(stored_scenario()), []
    for key, value in flatten(json.loads(text)).items():
        scenario = holder = json.loads(text)
        *tables, last = key.split(".")
        for table in tables:
            holder = holder[table]
        holder.pop(last) if wrong is ... else holder.update({last: wrong})
        try:
            require_sound(scenario)
        except OSError:
            continue
        if not (isinstance(wrong, str) and isinstance(value, str | None)):  # may be text
            passed.append(key)
    assert passed == []


@pytest.mark.parametrize("copy", ["old", "path"])
def test_a_lost_setting_is_reported(request, copy):
    path = request.getfixturevalue(copy)
    scenario = stored_scenario(path)
    del scenario["sensing"]["false_alarm_rate"]
    with h5py.File(path, "r+") as file:
        file.attrs["scenario"] = json.dumps(scenario)
    assert_damaged(path)


@pytest.mark.parametrize(
    "edit",
    [
        assign("status", 2, 9),
        assign("link_ends", (0, 0), 99),
        assign("samples/time_s", 3, 1e9),
        set_attribute("/", "planned_epochs", "eight"),
        set_attribute("/", "versions", "[]"),
        lambda file: file["samples/mode"].resize(2, axis=0),
    ],
)
def test_what_no_run_writes_is_damage_in_format_1(old, edit):
    with h5py.File(old, "r+") as file:
        edit(file)
    assert_damaged(old)


def test_format_1_has_every_setting_of_this_release():
    with open_trace(KEPT) as trace:
        settings = Scenario.from_resolved(stored_scenario()).resolved()
        settings["sensing"]["combining"] = "all"  # as its detector did
        assert trace.scenario == settings
        assert trace["bs_power_limit_w"].tolist() == [np.inf] * 5
