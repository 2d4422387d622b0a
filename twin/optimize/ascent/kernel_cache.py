"""Compiled kernels on disk, kept so that a damaged or unwritable cache costs only time.

numba's own files are an index and data numbered by position, with no checksum. After a failed
write the index can name the code for other argument types, which then runs. Here each kernel and
its types have one file, which is used only if its digest of both, and of the code, is right.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

DIGEST_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """``source_key`` stands for all the source that the kernel depends on."""

    def __init__(self, function: Callable[..., Any], source_key: str) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            Path(self.cache_path), self._impl.filename_base, source_key
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """As numba's, but without first importing all that it would take to compile."""
        rtsys.initialize(target_context)
        with contextlib.suppress(OSError):
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles:
    """One kernel's files. A ``key`` is numba's: argument types, processor and byte code."""

    def __init__(self, folder: Path, kernel: str, source_key: str) -> None:
        self._folder, self._kernel, self._source_key = folder, kernel, source_key

    def load(self, key: Any) -> Any:
        path = self._path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        digest, code = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
        return pickle.loads(code) if digest == _digest(path, code) else None

    def save(self, key: Any, data: Any) -> None:
        path, code = self._path(key), dumps(data)
        partial = path.with_suffix(f".{uuid4().hex}")
        try:
            partial.write_bytes(_digest(path, code) + code)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._kernel}.*.kernel"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        identity = repr((key, self._source_key, numba.__version__)).encode()
        return self._folder / f"{self._kernel}.{hashlib.sha256(identity).hexdigest()[:24]}.kernel"


def _digest(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()
