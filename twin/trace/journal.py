"""A file that changes all at once or not at all.

HDF5 updates a file in many small writes, and neither survives a kill between two of them nor
recovers from one that fails. So it never touches the disk here: it is handed a ``Draft``, which
keeps changed pages in memory. ``Draft.commit`` then

1. appends those pages to the file as a journal, sealed by a checksum,
2. copies them to their places, and
3. cuts the journal off.

Only step 1 needs new space, and until it is done the file is unchanged but for a tail that HDF5
ignores. From then on the journal stands in for the pages, to a ``LiveView`` in another process and
to the next ``Draft``. Outside step 2 the file is ordinary HDF5.
"""

import io
import os
import struct
import zlib
from contextlib import suppress
from typing import Any

PAGE_BYTES = 4096

_MAGIC = b"twin-jnl"
_NUMBER = struct.Struct("<Q")  # a journal is page numbers and pages in turn, then the seal
_SEAL = struct.Struct("<QQI8s")  # size of the file, number of pages, checksum, magic
_ENTRY_BYTES = _NUMBER.size + PAGE_BYTES


class _Overlay(io.RawIOBase):
    """A file on disk, seen through pages in memory that take the place of its own."""

    def __init__(self, disk: io.FileIO) -> None:
        self._disk = disk
        self._position = 0
        self._size, self._pages = _read_journal(disk)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        self._read_at(self._position, target)
        self._position += len(target)
        return len(target)

    def _read_at(self, start: int, target: memoryview) -> None:
        _fill(self._disk, start, target)
        if self._pages:
            for number, in_page, in_target in _pieces(start, len(target)):
                if number in self._pages:
                    target[in_target] = self._pages[number][in_page]


class LiveView(_Overlay):
    """For reading while another process commits: no single read sees half a commit."""

    def __init__(self, disk: io.FileIO) -> None:
        self._stamp = self._first_stamp = _stamp(disk)
        super().__init__(disk)

    @property
    def has_changed(self) -> bool:
        """Whether the file has been written to since this view was made."""
        return _stamp(self._disk) != self._first_stamp

    def _read_at(self, start: int, target: memoryview) -> None:
        while True:
            super()._read_at(start, target)
            if (stamp := _stamp(self._disk)) == self._stamp:
                return
            self._stamp = stamp
            self._size, self._pages = _read_journal(self._disk)


class Draft(_Overlay):
    """For the one writer: what is written stays in memory until ``commit``."""

    def __init__(self, disk: io.FileIO) -> None:
        super().__init__(disk)
        if self._pages:  # the last writer was killed in step 2 or 3
            self._settle()
        self._settled_size = self._size

    @property
    def was_cut(self) -> bool:
        """Whether something that ignores the lock has shortened the file since the last commit."""
        return _stamp(self._disk)[0] < self._settled_size

    def write(self, data: Any) -> int:
        source = memoryview(data).cast("B")
        for number, in_page, in_source in _pieces(self._position, len(source)):
            if number not in self._pages:
                page = bytearray(PAGE_BYTES)
                if in_page.stop - in_page.start < PAGE_BYTES:
                    _fill(self._disk, number * PAGE_BYTES, memoryview(page))
                self._pages[number] = page
            self._pages[number][in_page] = source[in_source]
        self._position += len(source)
        self._size = max(self._size, self._position)
        return len(source)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def commit(self) -> None:
        """Put all that was written on disk. After an OSError, the last commit still stands."""
        self._append_journal()
        self._settle()

    def _settle(self) -> None:
        """Copy the journal's pages to their places. Doing so twice does no harm."""
        for number, page in sorted(self._pages.items()):
            start = number * PAGE_BYTES
            _write(self._disk, start, page[: max(self._size - start, 0)])
        os.fsync(self._disk.fileno())
        self._disk.truncate(self._size)
        self._pages, self._settled_size = {}, self._size

    def _append_journal(self) -> None:
        end = os.fstat(self._disk.fileno()).st_size
        # Zeros claim the disk space that the file grows by; a hole could fail to fill later.
        growth = bytes(max(self._size - end, 0))
        entries = b"".join(_NUMBER.pack(number) + page for number, page in self._pages.items())
        seal = _SEAL.pack(self._size, len(self._pages), zlib.crc32(entries), _MAGIC)
        try:
            _write(self._disk, end, growth + entries + seal)
            os.fsync(self._disk.fileno())
        except OSError:
            with suppress(OSError):
                self._disk.truncate(end)
            raise


def _read_journal(disk: io.FileIO) -> tuple[int, dict[int, bytearray]]:
    """The file's size and the pages of the journal that it ends in, if it ends in a whole one."""
    end = os.fstat(disk.fileno()).st_size
    seal = bytearray(_SEAL.size)
    _fill(disk, max(end - _SEAL.size, 0), memoryview(seal))
    size, count, checksum, magic = _SEAL.unpack(seal)
    start = end - _SEAL.size - count * _ENTRY_BYTES
    if magic != _MAGIC or start < size:
        return end, {}
    entries = bytearray(count * _ENTRY_BYTES)
    _fill(disk, start, memoryview(entries))
    if zlib.crc32(entries) != checksum:
        return end, {}
    return size, {
        _NUMBER.unpack_from(entries, at)[0]: entries[at + _NUMBER.size : at + _ENTRY_BYTES]
        for at in range(0, len(entries), _ENTRY_BYTES)
    }


def _pieces(start: int, length: int) -> list[tuple[int, slice, slice]]:
    """Each page that a range of bytes touches: its number, and the overlap as slices of both."""
    pieces = []
    for number in range(start // PAGE_BYTES, -(-(start + length) // PAGE_BYTES)):
        edge = number * PAGE_BYTES
        low, high = max(start, edge), min(start + length, edge + PAGE_BYTES)
        pieces.append((number, slice(low - edge, high - edge), slice(low - start, high - start)))
    return pieces


def _fill(disk: io.FileIO, start: int, target: memoryview) -> None:
    """Read into all of ``target``. As HDF5 expects, a file goes on in zeros past its end."""
    while target and (count := _read_some(disk, start, target)):
        start, target = start + count, target[count:]
    if target:
        target[:] = bytes(len(target))


def _read_some(disk: io.FileIO, start: int, target: memoryview) -> int | None:
    if hasattr(os, "preadv"):  # forked processes share a file's position, so do without it
        return os.preadv(disk.fileno(), [target], start)
    disk.seek(start)
    return disk.readinto(target)


def _write(disk: io.FileIO, start: int, data: bytes | bytearray) -> None:
    disk.seek(start)
    rest = memoryview(data)
    while rest:
        rest = rest[disk.write(rest) :]


def _stamp(disk: io.FileIO) -> tuple[int, int]:
    status = os.fstat(disk.fileno())
    return status.st_size, status.st_mtime_ns
