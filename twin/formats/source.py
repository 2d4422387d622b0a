"""A file that is being read, and the account of how."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from twin.errors import InputError, InputWarning
from twin.formats import limits
from twin.formats.options import FileOptions
from twin.formats.text import read_chunks, split_lines

HEAD_CHARACTERS = 2**16


class Source:
    """Gives a reader the file's text and keys, and collects what it took and skipped."""

    def __init__(self, path: str | Path, options: FileOptions) -> None:
        self.path = Path(path)
        self._options = options
        self._used_keys: set[str] = set()
        self._notes: dict[str, bool] = {}  # whether each is also a warning
        self._doubt = ""  # an assumption that may be the cause of any error

    def option(self, key: str) -> Any:
        """The value of a key. Ask only where it matters: `finish` warns of keys never asked for."""
        self._used_keys.add(key)
        return getattr(self._options, key, None)

    def chunks(self, limit_bytes: int | None = None) -> Iterator[str]:
        return read_chunks(
            self.path,
            self.option("encoding"),
            self._assume_encoding,
            limit_bytes or limits.STREAMED_BYTES,
        )

    def lines(self) -> Iterator[str]:
        return split_lines(self.path, self.chunks())

    def text(self) -> str:
        return "".join(self.chunks(limits.LOADED_BYTES))

    @cached_property
    def head(self) -> str:
        """The start of the text: enough to recognise the format by."""
        head = ""
        for chunk in self.chunks():
            head += chunk
            if len(head) >= HEAD_CHARACTERS:
                break
        return head[:HEAD_CHARACTERS]

    def note(self, sentence: str) -> None:
        self._notes.setdefault(sentence, False)

    def warn(self, sentence: str) -> None:
        self._notes[sentence] = True

    def error(self, sentence: str, place: str | None = None) -> InputError:
        return InputError(f"{self.path}{f', {place}' if place else ''}: {sentence}{self._doubt}")

    def finish(self, keys: type[FileOptions]) -> tuple[str, ...]:
        """Issue the warnings, one for each of ``keys`` that did nothing, and return all notes."""
        for key, field in keys.model_fields.items():
            if key not in self._used_keys and getattr(self._options, key) != field.default:
                self.warn(f"`{key}` has no effect on this file.")
        for sentence, is_warning in self._notes.items():
            if is_warning:
                warnings.warn(f"{self.path}: {sentence}", InputWarning, stacklevel=3)
        return tuple(self._notes)

    def _assume_encoding(self, assumption: str) -> None:
        self.warn(f"{assumption}, set `encoding`.")
        self._doubt = f" Also, {assumption}, set `encoding`."


def quoted(text: object) -> str:
    """A piece of a file, made short and printable for a message."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object], most: int = 8) -> str:
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def tidy_name(text: str) -> str:
    """A name as someone would type it: composed accents, plain spaces, no control characters."""
    text = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", text)
    return unicodedata.normalize("NFC", text).strip()


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """The names with "#2", "#3" and so on added to repeats."""
    repeats: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate in repeats:
            repeats[name] += 1
            candidate = f"{name}#{repeats[name]}"
        repeats[candidate] = 1
    return tuple(repeats)
