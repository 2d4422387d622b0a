"""Keep HDF5 from reading a broken heap of strings.

The global heap is the one structure of a trace that HDF5 walks without a checksum. A wrong size in
it can send the library round a loop that Ctrl-C does not stop.
"""

import io
import struct
from typing import Any

import h5py
import numpy as np

from twin.trace.journal import LiveView

# From the HDF5 file format specification, "Global Heap".
_SIGNATURE = b"GCOL\x01"
_COLLECTION = struct.Struct("<8xQ")  # its size, this header included
_OBJECT = struct.Struct("<H6xQ")  # index and size; index 0 is the free space, its header included
_POINTER = np.dtype([("length", "<u4"), ("place", "V12")])  # what a dataset holds of a string


class GuardedView(LiveView):
    """Hides the signature of a broken heap collection, so that HDF5 refuses it with an error."""

    def __init__(self, disk: io.FileIO) -> None:
        super().__init__(disk)
        self._sound: set[int] = set()

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer)
        found = memoryview(buffer).cast("B")
        is_heap = count >= _COLLECTION.size and found[: len(_SIGNATURE)] == _SIGNATURE
        if is_heap and start not in self._sound:
            if self._is_sound(start, *_COLLECTION.unpack_from(found)):
                self._sound.add(start)
            else:
                found[0] = 0
        return count

    def check_lengths(self, texts: h5py.Dataset, rows: range) -> None:
        """HDF5 clears memory for a string by its stated length: gigabytes, if a high bit flips."""
        if texts.chunks is None:
            pointers = bytearray(len(texts) * _POINTER.itemsize)
            self._read_at(texts.id.get_offset() or 0, memoryview(pointers))
        else:
            firsts = range(rows.start - rows.start % texts.chunks[0], rows.stop, texts.chunks[0])
            pointers = bytearray().join(texts.id.read_direct_chunk((at,))[1] for at in firsts)
        if np.any(np.frombuffer(pointers, _POINTER)["length"] > self._size):
            raise OSError(f"a string of {texts.name} is longer than the file")

    def _is_sound(self, start: int, size: int) -> bool:
        """Whether the objects of a collection fill it exactly."""
        if start + size > self._size:
            return False
        collection, at = bytearray(size), _COLLECTION.size
        self._read_at(start, memoryview(collection))
        while at + _OBJECT.size <= size:
            index, length = _OBJECT.unpack_from(collection, at)
            if index == 0:
                return at + length == size
            at += _OBJECT.size + (length + 7 & -8)
        return at <= size
