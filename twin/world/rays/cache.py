"""Results of the ray tracer on disk, each under a hash of all that it depends on."""

import hashlib
import os
from collections.abc import Callable
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from twin.errors import warn

FOLDER_VARIABLE = "TWIN_CACHE_DIR"
_REVISION = 1  # raise it whenever the same question would get another answer


def key_of(*parts: object) -> str:
    """Arrays count by their bytes, and anything else by its ``repr``."""
    digest = hashlib.sha256()
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()


class Cache:
    """Any of its files may be deleted at any time. A damaged one is made again."""

    def __init__(self) -> None:
        from platformdirs import user_cache_dir

        self._folder = Path(os.environ.get(FOLDER_VARIABLE) or user_cache_dir("isac-twin")) / "rays"
        self._makers = _REVISION, version("sionna-rt")
        self._has_warned = False

    def read(self, key: str) -> np.ndarray | None:
        try:
            with self._path(key).open("rb") as file, np.load(file) as stored:
                return stored["result"]
        except (OSError, ValueError, KeyError, EOFError, RuntimeError, BadZipFile):
            return None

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
        partial = path.with_name("partial.npz")
        try:
            np.savez(partial, result=result)  # the archive's checksum will show damage
            partial.replace(path)
        except OSError as error:
            self._warn(error)

    def _path(self, key: str) -> Path:
        name = key_of(self._makers, key)
        return self._folder / name[:2] / f"{name[2:]}.npz"

    def _warn(self, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = getattr(error, "strerror", error)
            warn(
                f"Traced paths cannot be kept in {self._folder} ({cause}), so every run traces them"
                f" again. Name another folder in {FOLDER_VARIABLE}."
            )
