import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.trace import synthetic
from twin import InputError, open_trace
from twin.trace import TraceWriter


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return synthetic.write(tmp_path_factory.mktemp("reader") / "whole.h5", 8)


@pytest.fixture(scope="module")
def trace(whole):
    with open_trace(whole) as trace:
        yield trace


bounds = st.none() | st.integers(-20, 20)


@given(st.sampled_from(["mode", "samples/time_s", "events/detail", "bs"]), bounds, bounds)
def test_read_slices_as_python_does(trace, name, start, stop):
    np.testing.assert_array_equal(trace.read(name, start, stop), trace[name][start:stop])


def test_it_knows_its_run(trace):
    assert (trace.planned_epochs, trace.end_s, trace.scenario["seed"]) == (8, 0.8, 1)
    assert trace.versions["numpy"] == np.__version__


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda trace: trace["user_snr_db"], "Did you mean 'user_sinr_db'"),
        (lambda trace: trace.ids("users"), "Did you mean 'user'"),
        (lambda trace: trace[0], "no dataset 0"),
        (lambda trace: trace.snapshot(8), "no epoch 8: it holds 8"),
        (lambda trace: trace.snapshot(0.5), "no epoch 0.5"),
        (lambda trace: trace.probe([0, 0, 1.5]), r"shape \[n, 3\]"),
        (lambda trace: trace.design(0), "trace.record=full"),
    ],
)
def test_asking_for_what_is_not_there(trace, ask, message):
    with pytest.raises(InputError, match=message):
        ask(trace)


def test_iterating_gives_the_names(trace):
    assert list(trace) == trace.keys()


def test_a_dataset_that_lost_rows_is_damage(whole, tmp_path):
    path = tmp_path / "edited.h5"
    path.write_bytes(whole.read_bytes())
    with h5py.File(path, "r+") as file:
        file["user_sinr_db"].resize(5, axis=0)
    with pytest.raises(InputError, match="user_sinr_db has lost rows"):
        open_trace(path)


@pytest.mark.parametrize("scenario", ["", "{}", "[]", '{"duration_s": 1}'])
def test_an_emptied_scenario_is_damage(whole, tmp_path, scenario):
    path = tmp_path / "edited.h5"
    path.write_bytes(whole.read_bytes())
    with h5py.File(path, "r+") as file:
        file.attrs["scenario"] = scenario
    with pytest.raises(InputError, match=r"edited\.h5 is damaged"):
        open_trace(path)


def test_a_forgotten_suffix_is_suggested(whole):
    with pytest.raises(InputError, match=f"Did you mean .*{whole.name}"):
        open_trace(whole.with_suffix(""))


def test_a_closed_trace_says_so(whole):
    with open_trace(whole) as trace:
        pass
    with pytest.raises(InputError, match="closed"):
        trace["time_s"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: data[:5], "is truncated"),
        (lambda data: data[:60], "is truncated"),
        (lambda data: data[: len(data) // 2], "is truncated"),
        (lambda data: data[:-1], "is truncated"),
        (lambda data: b"seed = 1\n" * 99, "not an HDF5 file"),
        (lambda data: data[:48] + bytes(len(data) - 48), "is damaged"),
    ],
)
def test_a_spoilt_file_is_named_for_what_it_is(whole, tmp_path, spoil, message):
    path, content = tmp_path / "spoilt.h5", spoil(whole.read_bytes())
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"spoilt.h5.*{message}"):
        open_trace(path)
    with pytest.raises(InputError, match=message):
        TraceWriter.resume(path, synthetic.header(8))
    assert path.read_bytes() == content


def test_foreign_newer_and_missing_files(whole, tmp_path):
    path = tmp_path / "other.h5"
    with pytest.raises(InputError, match="no such trace"):
        open_trace(path)
    with pytest.raises(InputError, match="not a file"):
        open_trace(tmp_path)
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = 1
    with pytest.raises(InputError, match="HDF5 file, but not a trace"):
        open_trace(path)
    path.write_bytes(whole.read_bytes())
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="version 99, newer"):
        open_trace(path)
