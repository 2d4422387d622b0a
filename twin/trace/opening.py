"""Open a trace's bytes as HDF5, or say what they are instead."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from twin.errors import InputError
from twin.trace import layout

# What h5py raises on bytes that it cannot make sense of, and Python on values of the wrong kind.
_SIGNS_OF_DAMAGE = (
    *(OSError, RuntimeError, MemoryError, OverflowError),
    *(LookupError, ValueError, TypeError, AttributeError),
)
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_METADATA_CACHE_BYTES = 1 << 18
_FIX = "Copy it again, or repeat the run."


class DamageError(InputError):
    """The file is a trace, but does not hold what the run wrote."""


def open_hdf5(source: io.RawIOBase, mode: str) -> h5py.File:
    """HDF5 1.10's format, with caches that do not grow with the file."""
    file = h5py.File(source, mode, libver=("v110", "v110"), rdcc_nbytes=0)
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = _METADATA_CACHE_BYTES
    file.id.set_mdc_config(cache)
    return file


def open_checked(source: io.RawIOBase, mode: str, path: Path) -> h5py.File:
    """``source`` as HDF5, if it is a trace in a format that this version knows."""
    _check_signature(source, path)
    file = open_hdf5(source, mode)
    try:
        _check_format(file, path)
    except BaseException:
        file.close()
        raise
    return file


def require_file(path: Path) -> None:
    if not path.exists():
        meant = path.with_name(f"{path.name}.h5")
        fix = f"Did you mean '{meant}'?" if meant.exists() else "`twin run --out FILE` writes one."
        raise InputError(f"{path}: there is no such trace. {fix}")
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name one trace, such as results/default.h5.")


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Take what goes wrong while reading ``path`` as damage to it."""
    try:
        yield
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        if "truncated" in str(error):
            raise _truncated(path) from error
        cause = str(error.args[-1] if error.args else type(error).__name__)
        if "filter returned failure" in cause:
            cause = "a chunk of values does not match its checksum"
        raise DamageError(f"{path} is damaged ({cause}). {_FIX}") from error


def _truncated(path: Path) -> InputError:
    return DamageError(
        f"{path} is truncated: its end is missing, as after a copy that was cut short. {_FIX}"
    )


def _check_signature(source: io.RawIOBase, path: Path) -> None:
    size = source.seek(0, os.SEEK_END)
    if size == 0:
        raise InputError(f"{path} is empty, not a trace. {_FIX}")
    start = bytearray(min(size, len(_SIGNATURE)))
    source.seek(0)
    source.readinto(start)
    if sum(a == b for a, b in zip(start, _SIGNATURE, strict=False)) < max(len(start) - 1, 1):
        raise InputError(f"{path} is not a trace: it is not an HDF5 file. `twin run` writes one.")
    if size < 48:  # the superblock, from which HDF5 learns how long the file should be
        raise _truncated(path)


def _check_format(file: h5py.File, path: Path) -> None:
    version = file.attrs.get("format_version")
    if str(file.attrs.get("format")) != layout.FORMAT or not isinstance(version, np.integer):
        if "committed_rows" in file.attrs:
            raise OSError("its format attributes have changed")
        raise InputError(f"{path} is an HDF5 file, but not a trace written by `twin run`.")
    if version > layout.FORMAT_VERSION:
        raise InputError(
            f"{path} has trace format version {version}, newer than the {layout.FORMAT_VERSION}"
            " that this isac-twin reads. Upgrade isac-twin."
        )
