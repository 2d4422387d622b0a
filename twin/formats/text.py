"""Bytes to text, in one place: gzip, byte-order marks, code pages, line ends and size limits."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from twin.errors import InputError, InputWarning
from twin.formats import limits

_BLOCK_BYTES = 2**18
_FALLBACK = "cp1252"
_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x89HDF": "an HDF5 file. If it is a trace, read it with `twin summary`",
    b"\x00\x00\x27\x0a": "a shapefile. Export it as GeoJSON",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
}


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """A whole file, with ``\\n`` line ends. Warns if it has to assume a code page."""

    def warn(assumption: str) -> None:
        warnings.warn(f"{path}: {assumption}, save the file as UTF-8.", InputWarning, stacklevel=2)

    return "".join(read_chunks(Path(path), encoding, warn, limits.LOADED_BYTES))


def read_chunks(
    path: Path, encoding: str | None, on_assumption: Callable[[str], None], limit_bytes: int
) -> Iterator[str]:
    """A file's text in pieces, with ``\\n`` line ends."""
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    for text in _decode(path, _read_blocks(path, limit_bytes), encoding, on_assumption):
        if "\0" in text:
            raise InputError(f"{path} is not a text file, or is damaged: it holds zero bytes.")
        # Files that were joined have marks in the middle; DOS ended files with Ctrl-Z.
        yield line_ends.decode(text.replace("\ufeff", "").replace("\x1a", ""))
    yield line_ends.decode("", final=True)


def split_lines(path: Path, chunks: Iterable[str]) -> Iterator[str]:
    """Lines without their ends."""
    unfinished: list[str] = []
    for chunk in chunks:
        *lines, rest = chunk.split("\n")
        if lines:
            lines[0] = "".join([*unfinished, lines[0]])
            unfinished.clear()
            yield from lines
        unfinished.append(rest)
        if sum(map(len, unfinished)) > limits.LINE_CHARACTERS:
            raise InputError(
                f"{path} has a line past the limit of {limits.LINE_CHARACTERS:,} characters."
            )
    if last := "".join(unfinished):
        yield last


def _read_blocks(path: Path, limit_bytes: int) -> Iterator[bytes]:
    too_large = f"is past the limit of {limit_bytes / 2**20:,.0f} MiB. Cut out the part you need."
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a pipe. Name a file.")
        stored_bytes = path.stat().st_size
        if stored_bytes > limit_bytes:
            raise InputError(f"{path} {too_large}")
        most_bytes = max(limits.GZIP_RATIO * stored_bytes, limits.GZIP_RATIO_FROM_BYTES)
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while block := stream.read(_BLOCK_BYTES):
                if stream.tell() > limit_bytes:
                    raise InputError(f"{path}, once decompressed, {too_large}")
                if stream.tell() > most_bytes:
                    raise InputError(
                        f"{path} expands past the limit of {limits.GZIP_RATIO} times its size."
                        " If you trust it, decompress it first."
                    )
                yield block
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path} is a damaged or unfinished gzip file ({error}).") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _decode(
    path: Path, blocks: Iterator[bytes], encoding: str | None, on_assumption: Callable[[str], None]
) -> Iterator[str]:
    first = next(blocks, b"")
    for signature, advice in _NOT_TEXT.items():
        if first.startswith(signature):
            raise InputError(f"{path} is {advice}.")
    name = _unicode_form(first) or encoding or _declared_encoding(first) or "utf-8"
    decoder = codecs.getincrementaldecoder(name)()
    lines_before = 0
    for block in chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            if name != "utf-8" or encoding or not isinstance(error, UnicodeDecodeError):
                raise InputError(
                    f"{path} is not valid {name} text. Save it as UTF-8, or set `encoding`."
                ) from None
            line = lines_before + error.object.count(b"\n", 0, error.start) + 1
            decoder = codecs.getincrementaldecoder(_FALLBACK)(errors="replace")
            text = decoder.decode(error.object.removeprefix(codecs.BOM_UTF8))
            if "\0" not in text:
                on_assumption(
                    f"line {line} is not UTF-8, so the Western European code page {_FALLBACK}"
                    " was assumed. If names look wrong"
                )
        lines_before += text.count("\n")
        yield text


def _unicode_form(start: bytes) -> str | None:
    """By the byte-order mark or, in UTF-16 without one, by the zero half of ASCII characters."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _declared_encoding(start: bytes) -> str | None:
    """What an XML declaration names, unless the declaration itself is not written in that."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", start)
    try:
        if declared and "<?xml".encode(declared[1].decode()) == b"<?xml":
            return codecs.lookup(declared[1].decode()).name
    except (LookupError, UnicodeError):
        pass
    return None
