"""Locks and syncing, with stand-ins for the other platforms."""

import errno
import fcntl
import io
import os
import stat
from types import SimpleNamespace

import h5py
import pytest

from tests.trace import synthetic
from twin import InputError, open_trace
from twin.cli.outputs import writing
from twin.errors import InputWarning, TwinError
from twin.trace import TraceWriter, durable, locking


def lock_as_windows_does(descriptor, mode, length):
    """Bytes at the file's position, for one open file."""
    writes = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_RDWR
    kind = fcntl.F_UNLCK if mode == "unlock" else fcntl.F_WRLCK if writes else fcntl.F_RDLCK
    at = os.lseek(descriptor, 0, os.SEEK_CUR)
    assert at > 1 << 32, "a lock among the data would keep readers out"
    fcntl.fcntl(descriptor, 37, locking._FLOCK.pack(kind, os.SEEK_SET, at, length, 0))


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture(params=["linux", "unnamed commands", "old kernel", "darwin", "win32"])
def platform(request, monkeypatch):
    if request.param == "unnamed commands":
        monkeypatch.delattr(fcntl, "F_OFD_SETLK", raising=False)
        monkeypatch.delattr(fcntl, "F_OFD_GETLK", raising=False)
    elif request.param == "old kernel":
        monkeypatch.setattr(fcntl, "fcntl", failing(errno.EINVAL))
    else:
        monkeypatch.setattr(locking, "sys", SimpleNamespace(platform=request.param))
    if request.param == "win32":
        msvcrt = SimpleNamespace(locking=lock_as_windows_does, LK_NBLCK="lock", LK_UNLCK="unlock")
        monkeypatch.setattr(locking, "msvcrt", msvcrt, raising=False)
        monkeypatch.setattr(locking, "fcntl", None)
        monkeypatch.delattr(os, "preadv")
    return request.param


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def state(path):
    with open_trace(path) as trace:
        return trace.epochs, trace.in_progress, trace.complete


def test_a_run_holds_its_trace(path, platform):
    with TraceWriter.create(path, synthetic.header(2)) as writer:
        synthetic.add_epoch(writer)
        writer.commit(synthetic.checkpoint(1))
        assert state(path) == (1, True, False)
        with pytest.raises(InputError, match="another run"):
            TraceWriter.resume(path, synthetic.header(2))
        if platform != "win32":  # whose HDF5 locks the same bytes as the run does
            with pytest.raises(OSError, match="lock"):
                h5py.File(path, "r+")
            with h5py.File(path) as file:
                assert len(file["time_s"]) == 1
    assert state(path) == (1, False, False)
    assert state(synthetic.write(path, 2)) == (2, False, True)
    assert path.stat().st_size < 1 << 20


def test_a_command_writes_its_file_from_the_start(path, platform):
    for contents in (b"the first", b"second"):
        with writing(path, force=True) as out:
            out.write(contents)
        assert path.stat().st_size == len(contents)
        assert path.read_bytes() == contents
    assert list(path.parent.iterdir()) == [path]


def test_no_run_resumes_a_trace_that_h5py_is_writing(path):
    synthetic.write(path, 4, stop_at=2)
    with h5py.File(path, "r+"), pytest.raises(InputError, match="another program"):
        TraceWriter.resume(path, synthetic.header(4))


def test_a_run_whose_trace_is_emptied_stops_and_says_so(path):
    with TraceWriter.create(path, synthetic.header(2)) as writer:
        with pytest.raises(OSError, match="lock"):
            h5py.File(path, "w")
        path.write_bytes(b"")  # as that does too, in most versions of HDF5
        with pytest.raises(TwinError, match="Another program wrote"):
            writer.finish()


def test_without_locks_a_run_warns_and_goes_on(path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOLCK))
    monkeypatch.setattr(fcntl, "fcntl", failing(errno.ENOLCK))
    with pytest.warns(InputWarning, match="no locks"):
        synthetic.write(path, 2)
    with io.FileIO(path) as disk:
        assert not locking.is_locked(disk)


def write_a_file(path):
    durable.make_folder(path.parent)
    durable.write_whole(path, b"contents")


@pytest.mark.parametrize(
    "make", [write_a_file, lambda path: TraceWriter.create(path, synthetic.header(1)).close()]
)
def test_a_new_file_is_synced_before_it_is_named_and_its_folders_after(tmp_path, monkeypatch, make):
    path, synced = tmp_path / "a" / "b" / "run.h5", []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, path.exists())))
    make(path)
    assert (path.stat().st_ino, False) in synced
    assert (path.parent.stat().st_ino, True) in synced
    assert {folder.stat().st_ino for folder in (tmp_path, tmp_path / "a")} <= dict(synced).keys()


def test_folders_that_cannot_be_synced_are_no_failure(path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            failing(errno.EINVAL)()

    monkeypatch.setattr(os, "fsync", fsync)
    write_a_file(path)
    assert path.read_bytes() == b"contents"


def test_a_failed_write_keeps_the_old_file(path):
    path.write_text("precious")
    with pytest.raises(OSError, match="too large"), synthetic.files_limited_to(10):
        durable.write_whole(path, bytes(100))
    assert [each.read_text() for each in path.parent.iterdir()] == ["precious"]
