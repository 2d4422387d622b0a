"""A file's bytes, out of gzip or a zip archive, within the limits of size."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO
from xml.etree import ElementTree

from twin.errors import InputError
from twin.formats import limits

ZIP_SIGNATURE = b"PK\x03\x04"
SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_BLOCK_BYTES = 2**18
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}  # Office and OpenDocument files are zips
_NOT_DATA = {".md", ".pdf", ".htm", ".html", ".png", ".jpg", ".jpeg", ".gif", ".qmd", ".qml"}


def read_blocks(path: Path, limit_bytes: int, member: str | None = None) -> Iterator[bytes]:
    """The file, or this ``member`` of a zip archive, in pieces."""
    with _opened(path) as file:
        if member is not None:
            with zipfile.ZipFile(file) as archive:
                entry = archive.getinfo(member)
                _check_size(path, entry.file_size, limit_bytes, entry.compress_size)
                if entry.flag_bits & 1:
                    raise InputError(f"{path} needs a password. Unpack it first.")
                with archive.open(entry) as stream:
                    yield from iter(lambda: stream.read(_BLOCK_BYTES), b"")
            return
        _check_size(path, path.stat().st_size, limit_bytes)
        if _starts_with(file, b"\x1f\x8b"):
            blocks = _decompress(path, file, limit_bytes)
            # Reading ahead finds an absurd ratio before time goes into parsing.
            yield from list(islice(blocks, limits.GZIP_RATIO_FROM_BYTES // _BLOCK_BYTES + 1))
            yield from blocks
        else:
            yield from iter(lambda: file.read(_BLOCK_BYTES), b"")


def members(path: Path) -> list[str]:
    """What a zip archive holds; nothing for any other file, or for a workbook."""
    with _opened(path) as file:
        if not _starts_with(file, ZIP_SIGNATURE):
            return []
        with zipfile.ZipFile(file) as archive:
            names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if _DOCUMENT_PARTS.intersection(names):
        return []
    return [name for name in names if not PurePosixPath(name).name.startswith(".")]


def data_members(names: list[str]) -> list[str]:
    """Without a shapefile's companions, a KMZ's attachments, and notes for the reader."""
    if "doc.kml" in names:
        return ["doc.kml"]
    if shapefiles := [name for name in names if name.lower().endswith(".shp")]:
        return shapefiles
    return [
        name
        for name in names
        if (path := PurePosixPath(name.lower())).suffix not in _NOT_DATA
        and not path.name.startswith(("readme", "licen"))
    ] or names


def companions(path: Path) -> list[Path]:
    """The files that make a shapefile or a Sionna scene whole; none for any other format."""
    with _opened(path) as file:
        if not _starts_with(file, SHAPEFILE_SIGNATURE):
            return _meshes(path, file) if path.suffix.lower() == ".xml" else []
    choices = ([path.with_suffix(end), path.with_suffix(end.upper())] for end in _COMPANIONS)
    return [found for paths in choices if (found := next(filter(Path.is_file, paths), None))]


def zipped_companions(path: Path, member: str) -> list[str]:
    wanted = {str(PurePosixPath(member.lower()).with_suffix(end)) for end in _COMPANIONS}
    return [name for name in members(path) if name.lower() in wanted]


def check_archive(path: Path, file: IO[bytes], limit_bytes: int) -> list[str]:
    """The names in an archive that a library will unpack, if all of it is within the limits."""
    with _explained(path), zipfile.ZipFile(file) as archive:
        entries = archive.infolist()
    size_bytes = sum(entry.file_size for entry in entries)
    _check_size(path, size_bytes, limit_bytes, sum(entry.compress_size for entry in entries))
    return [entry.filename for entry in entries]


def _meshes(path: Path, file: IO[bytes]) -> list[Path]:
    """What a scene names in or below its own folder. Other XML is read only as far as its root."""
    try:
        events = ElementTree.iterparse(file, ["start"])
        if next(events)[1].tag != "scene":
            return []
        names = [each.get("value", "") for _, each in events if each.get("name") == "filename"]
    except (ElementTree.ParseError, ValueError, LookupError):  # whoever reads it will say why
        return []
    folder = path.parent.resolve()
    found = sorted({(folder / name).resolve() for name in names})
    inside = (each for each in found if each.is_relative_to(folder) and each.is_file())
    return [path.parent / each.relative_to(folder) for each in inside]


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    with _explained(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a pipe. Name a file.")
        with path.open("rb") as file:
            yield file


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, zlib.error, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is a damaged or unfinished gzip or zip file ({error}).") from None
    except NotImplementedError as error:
        raise InputError(f"{path} cannot be unpacked here ({error}). Unpack it first.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None


def _starts_with(file: IO[bytes], signature: bytes) -> bool:
    start = file.read(len(signature))
    file.seek(0)
    return start == signature


def _decompress(path: Path, file: IO[bytes], limit_bytes: int) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=file) as stream:
        while block := stream.read(_BLOCK_BYTES):
            _check_size(path, stream.tell(), limit_bytes, file.tell())
            yield block


def _check_size(
    path: Path, size_bytes: int, limit_bytes: int, packed_bytes: int | None = None
) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{path} holds data past the limit of {limit_bytes / 2**20:,.0f} MiB. Cut out the"
            " part you need."
        )
    ratio = limits.GZIP_RATIO
    if packed_bytes and size_bytes > max(ratio * packed_bytes, limits.GZIP_RATIO_FROM_BYTES):
        raise InputError(
            f"{path} expands past the limit of {ratio} times its size. If you trust it,"
            " decompress it first."
        )
