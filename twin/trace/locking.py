"""One writer for each file.

The lock is the operating system's, on the trace itself, so it ends with the process that holds it.
HDF5 sees it too, and refuses to open the file for writing. Readers take none.
"""

import errno
import io
import os
import struct
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from twin.errors import InputError, InputWarning, TwinError
from twin.trace.durable import make_folder, sync_folder

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# The failures that another name would fix, unlike a full disk.
_BAD_PATH_ERRNOS = {
    *(errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.ELOOP, errno.ENAMETOOLONG),
    *(errno.EACCES, errno.EPERM, errno.EROFS),
}
_NO_LOCKS_ERRNOS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
# Linux's commands for locks of an open file description. Some builds of Python lack their names.
_F_OFD_GETLK, _F_OFD_SETLK = 36, 37
_FLOCK = struct.Struct("hhqqi4x")  # type, whence, start, length, pid
_WINDOWS_LOCK_AT = 1 << 40  # a lock here keeps readers from no data


def open_locked(path: Path) -> io.FileIO:
    """An existing file, open for writing until it is closed, by nobody else."""
    return _lock(io.FileIO(path, "r+"), path, shown=path)


def is_locked(disk: io.FileIO) -> bool:
    """Whether a writer holds the file that ``disk`` reads. False where there are no locks."""
    try:
        if sys.platform == "win32":
            _lock_on_windows(disk, msvcrt.LK_NBLCK)
            _lock_on_windows(disk, msvcrt.LK_UNLCK)
        elif (holder := _lock_on_linux(disk, _F_OFD_GETLK)) is not None:
            return _FLOCK.unpack(holder)[0] != fcntl.F_UNLCK
        else:
            fcntl.flock(disk, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.flock(disk, fcntl.LOCK_UN)
    except OSError as error:
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return False


@contextmanager
def replacing(path: Path, *, force: bool, fix: str) -> Iterator[io.FileIO]:
    """An empty, locked file that takes the place of ``path`` when the block ends, and stays open.

    Until then it has a hidden name, so ``path`` never holds half a file. What a killed process
    leaves under that name is taken over by the next one. ``fix`` tells the user how to get past a
    file that exists.
    """
    with _failing_in_words(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Name a file to write.")
        final = Path(os.path.realpath(path))
        hidden = final.with_name(f".{final.name}.new")
        make_folder(final.parent)
        descriptor = os.open(hidden, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
    disk = _lock(io.FileIO(descriptor, "r+"), hidden, shown=path)
    try:
        with _failing_in_words(path), ExitStack() as old:
            if final.exists():
                old.enter_context(open_locked(path))
                if not force:
                    raise InputError(f"{path} exists. {fix}, or choose another name.")
            disk.truncate(0)
            yield disk
            os.fsync(disk.fileno())
            if sys.platform == "win32":  # which renames no open file
                old.close()
                disk.close()
            hidden.replace(final)
            sync_folder(final.parent)
    except BaseException:
        if sys.platform == "win32":
            disk.close()
        hidden.unlink(missing_ok=True)  # while it is still ours
        disk.close()
        raise


@contextmanager
def _failing_in_words(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"Cannot write {path}: {error.strerror}."
        if error.errno in _BAD_PATH_ERRNOS:
            raise InputError(f"{message} Choose another place.") from error
        raise TwinError(message) from error


def _lock(disk: io.FileIO, path: Path, shown: Path) -> io.FileIO:
    try:
        _ask_for_lock(disk)
        # The last holder may have renamed or replaced the file since we opened it.
        ours = os.path.samestat(os.fstat(disk.fileno()), path.stat())
    except OSError as error:
        ours = error.errno in _NO_LOCKS_ERRNOS
        if ours:
            message = f"{shown}: this file system has no locks. See that no other run writes it."
            warnings.warn(message, InputWarning, stacklevel=2)
    if not ours:
        disk.close()
        raise InputError(
            f"{shown} is being written by another run, or another program holds it. Wait, stop"
            " that, or choose another name."
        )
    return disk


def _ask_for_lock(disk: io.FileIO) -> None:
    if sys.platform == "win32":
        _lock_on_windows(disk, msvcrt.LK_NBLCK)
        return
    # HDF5 locks with flock, so a shared one keeps its writers out and lets its readers in. Other
    # runs are kept out by a lock of Linux's that flock does not see, or else by an exclusive one.
    fcntl.flock(disk, fcntl.LOCK_SH | fcntl.LOCK_NB)
    if _lock_on_linux(disk, _F_OFD_SETLK) is None:
        fcntl.flock(disk, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(disk, fcntl.LOCK_SH)


def _lock_on_linux(disk: io.FileIO, command: int) -> bytes | None:
    """The kernel's answer on a write lock of the whole file, or None if it has no such locks."""
    if sys.platform != "linux":
        return None
    try:
        return fcntl.fcntl(disk, command, _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0))
    except OSError as error:
        if error.errno == errno.EINVAL:
            return None
        raise


def _lock_on_windows(disk: io.FileIO, mode: int) -> None:
    """Windows locks bytes at the file's position, which must not stay there."""
    if sys.platform == "win32":
        position = disk.tell()
        disk.seek(_WINDOWS_LOCK_AT)
        try:
            msvcrt.locking(disk.fileno(), mode, 1)
        finally:
            disk.seek(position)
