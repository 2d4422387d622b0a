"""One writer for each file.

The lock is the operating system's, on the trace itself, so it ends with the process that holds it.
Readers take none.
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

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# The failures that another name would mend, unlike a full disk.
_BAD_PATH_ERRNOS = {
    *(errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.ELOOP, errno.ENAMETOOLONG),
    *(errno.EACCES, errno.EPERM, errno.EROFS),
}


def open_locked(path: Path) -> io.FileIO:
    """An existing file, open for writing until it is closed, by nobody else."""
    return _lock(io.FileIO(path, "r+"), path, shown=path)


@contextmanager
def replacing(path: Path, *, force: bool, mend: str) -> Iterator[io.FileIO]:
    """An empty, locked file that takes the place of ``path`` when the block ends, and stays open.

    Until then it has a hidden name, so ``path`` never holds half a file. What a killed process
    leaves under that name is taken over by the next one. ``mend`` tells the user how to get past a
    file that exists.
    """
    with _failing_in_words(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Name a file to write.")
        final = Path(os.path.realpath(path))
        hidden = final.with_name(f".{final.name}.new")
        if not final.parent.exists():
            final.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(hidden, os.O_RDWR | os.O_CREAT, 0o666)
    disk = _lock(io.FileIO(descriptor, "r+"), hidden, shown=path)
    try:
        with _failing_in_words(path), ExitStack() as old:
            if final.exists():
                old.enter_context(open_locked(path))
                if not force:
                    raise InputError(f"{path} exists. {mend}, or choose another name.")
            disk.truncate(0)
            yield disk
            if sys.platform == "win32":  # which renames no open file
                old.close()
                disk.close()
            hidden.replace(final)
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
        ours = error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
        if ours:
            message = f"{shown}: this file system has no locks. See that no other run writes it."
            warnings.warn(message, InputWarning, stacklevel=2)
    if not ours:
        disk.close()
        raise InputError(
            f"{shown} is being written by another run. Wait, stop it, or choose another name."
        )
    return disk


def _ask_for_lock(disk: io.FileIO) -> None:
    if sys.platform == "linux":
        # Unlike flock, this does not collide with the lock that HDF5's own readers take.
        whole_file = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
        fcntl.fcntl(disk, fcntl.F_OFD_SETLK, whole_file)
    elif sys.platform == "win32":
        disk.seek(1 << 40)  # a lock here keeps readers from no data
        msvcrt.locking(disk.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        fcntl.flock(disk, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(disk, fcntl.LOCK_SH)  # still keeps other runs out, and lets HDF5's readers in
