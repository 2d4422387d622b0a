"""Bytes to text, in one place: byte-order marks, code pages and line ends."""

import codecs
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from twin.errors import InputError, InputWarning
from twin.formats import limits
from twin.formats.foreign import foreign_binary
from twin.formats.storage import read_blocks

_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # how Python escapes a byte that is not UTF-8
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """A whole file, with ``\\n`` line ends. Warns if it has to assume a code page."""

    def warn(assumption: str) -> None:
        warnings.warn(f"{path}: {assumption}, save the file as UTF-8.", InputWarning, stacklevel=2)

    blocks = read_blocks(Path(path), limits.LOADED_BYTES)
    return "".join(read_chunks(Path(path), blocks, encoding, warn))


def read_chunks(
    path: Path, blocks: Iterator[bytes], encoding: str | None, on_assumption: Callable[[str], None]
) -> Iterator[str]:
    """A file's text in pieces, with ``\\n`` line ends."""
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    for text in _decode(path, blocks, encoding, on_assumption):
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


def _decode(
    path: Path, blocks: Iterator[bytes], encoding: str | None, on_assumption: Callable[[str], None]
) -> Iterator[str]:
    first = next(blocks, b"")
    if advice := foreign_binary(first):
        raise InputError(f"{path} is {advice}.")
    name = _unicode_form(first) or encoding or _declared_encoding(first) or "utf-8"
    may_assume = name == "utf-8" and not encoding
    decoder = codecs.getincrementaldecoder(name)("surrogateescape" if may_assume else "strict")
    lines_before, has_assumed = 0, False
    for block in chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError:
            raise InputError(
                f"{path} is not valid {name} text. Save it as UTF-8, or set `encoding`."
            ) from None
        if "\0" in text:
            raise InputError(
                f"{path} is not a text file, nor in a binary format that is read here. If it"
                " should be text, it is damaged: it holds the byte 0."
            )
        if not text.isascii() and (stray := _STRAY_BYTE.search(text)):
            if not has_assumed:
                line = lines_before + text.count("\n", 0, stray.start()) + 1
                on_assumption(
                    f"line {line} is not UTF-8, so the Western European code page cp1252 was"
                    " assumed. If that is wrong"
                )
            text, has_assumed = text.translate(_AS_CP1252), True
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
