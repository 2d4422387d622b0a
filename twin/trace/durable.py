"""Files and folders that are still there after a power cut."""

import errno
import os
from pathlib import Path

# Windows opens no folder, a folder may be closed to reading, and some file systems sync none.
_CANNOT_SYNC_ERRNOS = (errno.EACCES, errno.EINVAL, errno.EBADF, errno.ENOTSUP)


def write_whole(path: Path, contents: bytes) -> None:
    """``path`` holds its old contents or the new, whenever the process or the machine stops."""
    hidden = path.with_name(f".{path.name}.new")
    try:
        with hidden.open("wb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        hidden.replace(path)
    except BaseException:
        hidden.unlink(missing_ok=True)
        raise
    sync_folder(path.parent)


def make_folder(path: Path) -> None:
    """Make the folder and those above it, where they are missing."""
    missing = [folder for folder in (path, *path.parents) if not folder.exists()]
    path.mkdir(parents=True, exist_ok=True)
    for folder in missing:
        sync_folder(folder.parent)


def sync_folder(path: Path) -> None:
    """Put the folder's names on disk, which syncing a file in it does not."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC_ERRNOS:
            raise
