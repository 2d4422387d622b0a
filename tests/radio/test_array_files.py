"""Snapshots and designs to and from .mat and .npz files."""

import shutil
import subprocess
from dataclasses import fields
from itertools import product

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import twin
from twin import Design, InputError, Snapshot
from twin.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error")
SUFFIXES = pytest.mark.parametrize("suffix", [".mat", ".npz"])


def drawn(stations=3, users=2, targets=2, antennas=4):
    rng = np.random.default_rng([stations, users, targets, antennas])

    def normal(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    snapshot = Snapshot(
        normal(stations, users, antennas),
        normal(stations, targets, antennas),
        normal(stations, stations, targets),
        normal(stations, stations, antennas, antennas),
        rng.uniform(1, 9, users),
        power_budget_w=2,
        channel_error=rng.random((stations, users)),
        in_service=np.arange(stations) != 2,
        coherent=False,
    )
    sending = np.arange(stations) == 0
    beams = normal(stations, antennas, users) * sending[:, None, None]
    filters = normal(targets, stations, antennas)
    return snapshot, Design(
        sending, beams, filters, np.arange(users) != 1, status="stalled", steps=7
    )


def assert_same(loaded, saved):
    for field in fields(saved):
        one, other = getattr(loaded, field.name), getattr(saved, field.name)
        np.testing.assert_array_equal(one, other, field.name, strict=isinstance(other, np.ndarray))


@SUFFIXES
def test_every_field_comes_back_at_every_size(tmp_path, suffix):
    for sizes in product([1, 3], [0, 1, 3], [0, 1, 3], [1, 3]):
        for saved in drawn(*sizes):
            saved.save(tmp_path / f"a{suffix}", force=True)
            assert_same(type(saved).load(tmp_path / f"a{suffix}"), saved)
    assert [path.name for path in tmp_path.iterdir()] == [f"a{suffix}"]


def without_trailing_ones(array):
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


@pytest.mark.parametrize("drop", [without_trailing_ones, np.squeeze])
def test_dropped_axes_are_put_back(tmp_path, drop):
    for users, targets, antennas in product([1, 2], [1, 2], [1, 2]):
        snapshot, design = drawn(3, users, targets, antennas)
        for saved in [snapshot] if drop is np.squeeze else [snapshot, design]:
            arrays = {k: drop(np.asarray(v)) for k, v in vars(saved).items() if v is not None}
            savemat(tmp_path / "a.mat", arrays, do_compression=True)
            assert_same(type(saved).load(tmp_path / "a.mat"), saved)


def test_matlab_gets_doubles_and_columns(tmp_path):
    drawn()[0].save(tmp_path / "a.mat")
    held = loadmat(tmp_path / "a.mat")
    assert held["power_budget_w"].dtype == float
    assert held["sinr_target"].shape == (2, 1)


@SUFFIXES
@pytest.mark.parametrize(
    ("which", "changes", "words"),
    [
        (0, {"rcs": None}, r"rcs is missing. It must be an array \[J, J, L\]"),
        (0, {"steering": np.ones((2, 3, 4))}, r"steering must be \[J, L, M\].*J is 3 in user_ch"),
        (0, {"user_channel": np.ones((3, 4, 2))}, r"user_channel must be .*M is 4 in steering"),
        (0, {"user_channel": np.ones((4, 2, 3))}, r"user_channel must be .*J is 3 in steering"),
        (0, {"bs_channel": np.ones((3, 3, 4))}, r"bs_channel must be \[J, J, M, M\]"),
        (0, {"sinr_target": np.ones(3)}, r"sinr_target must be \[K\]"),
        (0, {"sinr_target": -3.0}, "sinr_target must be positive"),
        (0, {"sinr_target": 1j}, "sinr_target must be real"),
        (0, {"user_channel": "h"}, "user_channel must be numbers"),
        (0, {"user_noise_w": np.ones(2)}, "user_noise_w must be one value"),
        (1, {"is_transmitter": [1, 0, -1]}, "is_transmitter must be booleans"),
        (1, {"is_transmitter": True}, r"is_transmitter must be \[J\]"),
        (1, {"filters": np.ones((3, 4, 2))}, r"filters must be \[L, J, M\]"),
        (1, {"steps": np.nan}, "steps must be a whole number"),
    ],
)
def test_a_wrong_array_is_named(tmp_path, suffix, which, changes, words):
    record, path = drawn()[which], tmp_path / f"a{suffix}"
    arrays = {name: each for name, each in (vars(record) | changes).items() if each is not None}
    savemat(path, arrays) if suffix == ".mat" else np.savez(path, **arrays)
    with pytest.raises(InputError, match=f"a{suffix}: {words}"):
        type(record).load(path)


def test_a_misspelt_field_is_warned_of(tmp_path):
    arrays = dict(vars(drawn()[0]), H=np.ones(3))
    arrays["user_noise"] = arrays.pop("user_noise_w")
    savemat(tmp_path / "a.mat", arrays)
    with pytest.warns(InputWarning, match="user_noise is not read. Did you mean 'user_noise_w'"):
        Snapshot.load(tmp_path / "a.mat")


class Loud:
    def __reduce__(self):
        return print, ("unpickled",)


def test_nothing_is_unpickled(tmp_path, capsys):
    np.savez(tmp_path / "a.npz", **vars(drawn()[0]) | {"rcs": np.array([Loud()])})
    with pytest.raises(InputError, match="npz: rcs must be numbers"):
        Snapshot.load(tmp_path / "a.npz")
    assert not capsys.readouterr().out


@SUFFIXES
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    drawn()[0].save(path)
    whole = path.read_bytes()
    for length in (0, 100, 300, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=path.name):
            Snapshot.load(path)


def test_saving_refuses_before_it_writes(tmp_path, monkeypatch):
    snapshot = drawn()[0]
    (tmp_path / "a.npz").write_text("mine")
    monkeypatch.setattr("twin.radio.array_files.MOST_MAT_BYTES", 1000)
    for name, words in [("a.npz", "force=True"), ("a.h5", "end the name"), ("a.mat", "bs_channel")]:
        with pytest.raises(InputError, match=words):
            snapshot.save(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_octave_reads_a_snapshot_and_answers_with_a_design(tmp_path):
    snapshot = drawn(users=1, targets=1)[0]
    snapshot.save(tmp_path / "drop.mat")
    script = """load drop.mat; save -v7 back.mat
        h = squeeze(user_channel(1, 1, :)); beams = zeros(3, 4); beams(1, :) = h / norm(h);
        is_transmitter = [true false false]; filters = zeros(1, 3, 4); served = true;
        save -v7 design.mat is_transmitter beams filters served"""
    subprocess.run(["octave-cli", "--eval", script], cwd=tmp_path, check=True, capture_output=True)
    assert_same(Snapshot.load(tmp_path / "back.mat"), snapshot)
    noise_w = snapshot.user_noise_w + snapshot.channel_error[0, 0]
    assert twin.user_sinr(snapshot, Design.load(tmp_path / "design.mat")) == pytest.approx(
        np.linalg.norm(snapshot.user_channel[0]) ** 2 / noise_w
    )
