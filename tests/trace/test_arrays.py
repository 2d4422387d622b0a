"""`twin export` to .mat and .npz, read back by SciPy, NumPy and Octave."""

import json
import shutil
import subprocess
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import loadmat

import twin
from tests.simulation.runs import small
from twin.cli import main
from twin.trace import layout

FIXTURES = Path(__file__).parents[1] / "fixtures"
SUFFIXES = pytest.mark.parametrize("suffix", [".mat", ".npz"])
BLIND = {"control.solver": "rzf", "control.selection": "alternate"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    churn = {"users.arrival_rate_hz": 8, "users.mean_stay_s": 0.4, "trace.record": "full"}
    return twin.run(small(BLIND, churn, duration_s=0.7), tmp_path_factory.mktemp("a") / "run.h5")


def exported(path, out, *options):
    assert main(["export", str(path), "--out", str(out), *options]) == 0
    return loadmat(out) if out.suffix == ".mat" else dict(np.load(out, allow_pickle=False))


def assert_holds_the_trace(arrays, trace):
    for name, dataset in layout.DATASETS.items():
        if name in trace and dataset.group != "channels" and name != "end":
            held, wanted = arrays[name.replace("/", "_")], trace[name]
            if held.dtype == object:
                held = np.array(["".join(cell) for cell in held.flat])
            assert held.shape in (wanted.shape, (*wanted.shape, 1)), name
            np.testing.assert_array_equal(held.reshape(wanted.shape), wanted, name)
    for epoch in range(trace.epochs):
        snapshot = trace.snapshot(epoch)
        users = np.isfinite(trace["live_user_position_m"][epoch, :, 0])
        targets = np.isfinite(trace["live_target_position_m"][epoch, :, 0])
        assert np.array_equal(arrays["user_channel"][epoch][:, users], snapshot.user_channel)
        assert np.isnan(arrays["user_channel"][epoch][:, ~users]).all()
        assert np.array_equal(arrays["steering"][epoch][:, targets], snapshot.steering)
        assert np.array_equal(arrays["rcs"][epoch][..., targets], snapshot.rcs)
        assert np.array_equal(arrays["bs_channel"][epoch], snapshot.bs_channel)
    assert json.loads(arrays["scenario"].item()) == trace.scenario


@SUFFIXES
@pytest.mark.parametrize("block_bytes", [1, 5000, 1 << 24])
def test_every_value_arrives(run, tmp_path, monkeypatch, suffix, block_bytes):
    monkeypatch.setattr("twin.trace.export._BLOCK_BYTES", block_bytes)
    arrays = exported(run, tmp_path / f"a{suffix}")
    assert np.isnan(arrays["user_channel"]).any()
    with twin.open_trace(run) as trace:
        assert_holds_the_trace(arrays, trace)
    assert [path.name for path in tmp_path.iterdir()] == [f"a{suffix}"]


@SUFFIXES
@pytest.mark.parametrize("name", ["trace_v1.h5", "trace_v2.h5"])
def test_older_traces_export(tmp_path, suffix, name):
    with twin.open_trace(FIXTURES / name) as trace:
        assert_holds_the_trace(exported(trace.path, tmp_path / f"a{suffix}"), trace)


@SUFFIXES
def test_a_run_of_nobody_exports(tmp_path, suffix):
    path = twin.run(small(BLIND, users__count=0, duration_s=0.1), tmp_path / "run.h5")
    assert exported(path, tmp_path / f"a{suffix}")["user_channel"].shape == (1, 5, 0, 2)


@SUFFIXES
def test_memory_stays_below_the_size_of_one_array(tmp_path, monkeypatch, suffix):
    large = small(BLIND, base_stations__count=12, base_stations__antennas=8, duration_s=4)
    path, out = twin.run(large, tmp_path / "run.h5"), tmp_path / f"a{suffix}"
    exported(path, out, "--without", "channels")  # so that all is imported
    monkeypatch.setattr("twin.trace.export._BLOCK_BYTES", 1 << 16)
    tracemalloc.start()
    main(["export", str(path), "--out", str(out), "--force"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * 12**2 * 8**2 * 16 / 2 < out.stat().st_size


def test_arrays_and_groups_can_be_left_out(run, tmp_path):
    names = exported(run, tmp_path / "a.npz", "--without", "bs_channel", "samples").keys()
    assert {"user_channel", "user", "events_kind"} <= names
    assert not {"bs_channel", "samples_time_s"} & names


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["a.mat"], "Write a .npz file, or add --without bs_channel"),
        (["a.npz"], "its disk has 0.0"),
        (["a.npz", "--without", "bs_chanel"], "Did you mean 'bs_channel'?"),
        (["a.npz", "--table", "events"], "--table and --entity are for CSV"),
        (["a.npy"], "End the name with .csv, .mat or .npz"),
        (["a.h5"], "End the name with .csv, .mat or .npz"),
        (["a.csv", "--without", "rcs"], "--without is for --out F.mat or F.npz"),
    ],
)
def test_refusals_come_before_any_file(run, tmp_path, monkeypatch, capsys, options, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("twin.trace.export.MOST_MAT_BYTES", 7 * 5**2 * 2**2 * 16 - 1)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=10_000))
    assert main(["export", str(run), "--out", *options]) > 0
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_octave_works_out_the_users_sinr_again(run, tmp_path):
    exported(run, tmp_path / "run.mat")
    script = """load run.mat; e = 5; here = isfinite(live_user_position_m(e, :, 1));
        h = reshape(permute(user_channel(e, :, here, :), [2 4 3 1]), [], sum(here));
        w = designs_beams(designs_first_stream(e) + (1:designs_streams(e)), :, :);
        heard = abs(h' * w(:, :).').^2; own = diag(heard);
        sinr_db = 10 * log10(own ./ (sum(heard, 2) - own + user_noise_w));
        assert(~any(cellfun(@iskeyword, who)));
        printf('%s %d %.4f', bs{2}, any(here), norm(sinr_db' - user_sinr_db(e, here)))"""
    said = subprocess.check_output(["octave-cli", "--eval", script], cwd=tmp_path, text=True)
    assert said == "bs1 1 0.0000"
