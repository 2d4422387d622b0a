"""Results of the ray tracer on disk, each under a hash of all that it depends on."""

import hashlib
import io
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from twin.errors import warn

FOLDER_VARIABLE = "TWIN_CACHE_DIR"
_DIGEST_BYTES = 32
_REVISION = 1  # raise it whenever the same question would get another answer


def key_of(*parts: object) -> str:
    """Arrays count by their bytes, and anything else by its ``repr``."""
    digest = hashlib.sha256()
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()


class Cache:
    """Any of its files may be deleted at any time. A damaged one is made again.

    A file is a SHA-256 digest and an array in NumPy's format. The digest covers the file's name and
    every byte of that array, which is not parsed unless they match.
    """

    def __init__(self) -> None:
        from platformdirs import user_cache_dir

        self._folder = Path(os.environ.get(FOLDER_VARIABLE) or user_cache_dir("isac-twin")) / "rays"
        self._makers = _REVISION, version("sionna-rt")
        self._has_warned = False

    def read(self, key: str) -> np.ndarray | None:
        path = self._path(key)
        try:
            contents = path.read_bytes()
        except OSError:
            return None
        digest, stored = contents[:_DIGEST_BYTES], contents[_DIGEST_BYTES:]
        return np.load(io.BytesIO(stored)) if digest == _digest(path, stored) else None

    def get(self, key: str, make: Callable[[], np.ndarray]) -> np.ndarray:
        """Of the processes that want one result, the first makes it and the others wait."""
        from filelock import FileLock

        if (result := self.read(key)) is not None:
            return result
        path = self._path(key)
        with ExitStack() as locked:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                locked.enter_context(FileLock(path.parent / "lock"))
            except (OSError, NotImplementedError) as error:
                self._warn(error)
                return make()
            if (result := self.read(key)) is None:
                result = make()
                self._write(path, result)
        return result

    def _write(self, path: Path, result: np.ndarray) -> None:
        np.save(stored := io.BytesIO(), result)
        partial = path.with_name("partial")
        try:
            partial.write_bytes(_digest(path, stored.getvalue()) + stored.getvalue())
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()  # it would hold what little room there is
            self._warn(error)

    def _path(self, key: str) -> Path:
        name = key_of(self._makers, key)
        return self._folder / name[:2] / f"{name[2:]}.rays"

    def _warn(self, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = getattr(error, "strerror", error)
            warn(
                f"Traced paths cannot be kept in {self._folder} ({cause}), so every run traces them"
                f" again. Name another folder in {FOLDER_VARIABLE}."
            )


def _digest(path: Path, stored: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + stored).digest()
