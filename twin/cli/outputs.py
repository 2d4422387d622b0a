"""The files that commands write: under a fitting name, never over an input, and never half."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from twin.errors import InputError, option

# A name that ends in one of these promises a format.
_TELLING_SUFFIXES = {
    *(".h5", ".toml", ".csv", ".html", ".json", ".pdf", ".png", ".svg", ".gif"),
    *(".xls", ".xlsx", ".parquet", ".mat", ".npz", ".gz", ".zip"),
}


def output_path(name: str | Path, suffix: str, inputs: Iterable[str | Path] = ()) -> Path:
    """``name`` as a path, if a file of the format ``suffix`` can go there."""
    path = Path(name)
    if str(name).endswith(("/", os.sep)) or path.is_dir():
        raise InputError(f"{name} is a folder. Name a file, such as {path / f'name{suffix}'}.")
    if path.exists() and any(Path(read).exists() and path.samefile(read) for read in inputs):
        raise InputError(f"{path} is itself an input of this command. Choose another name.")
    if path.suffix.lower() in _TELLING_SUFFIXES - {suffix}:
        raise InputError(f"{path}: this command writes {suffix} files. End the name with that.")
    return path


@contextmanager
def writing(path: Path, force: bool) -> Iterator[BinaryIO]:
    """A file that appears only once it is whole."""
    from twin.trace.locking import replacing

    with (
        replacing(path, force=force, fix=f"Add {option('force')} to replace it") as disk,
        open(disk.fileno(), "wb", closefd=False) as out,
    ):
        yield out
    disk.close()
