"""A file that is being read, and the account of how."""

import json
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from twin.errors import InputError, InputWarning
from twin.formats import limits
from twin.formats.options import FileOptions
from twin.formats.storage import data_members, members, read_blocks
from twin.formats.text import read_chunks, split_lines

HEAD_CHARACTERS = 2**16


class InputFile:
    """Gives a reader the file's text and keys, and collects what it took and skipped."""

    def __init__(self, path: str | Path, options: FileOptions) -> None:
        self.path = Path(path)
        self._options = options
        self._used_keys: set[str] = set()
        self._notes: dict[str, bool] = {}  # whether each is also a warning
        self._doubt = ""  # an assumption that may be the cause of any error
        self._converted: Callable[[], Iterator[str]] | None = None

    def option(self, key: str) -> Any:
        """The value of a key. Ask only where it matters: `finish` warns of keys never asked for."""
        self._used_keys.add(key)
        return getattr(self._options, key, None)

    @cached_property
    def member(self) -> str | None:
        """The file that is read, if the path is a zip archive."""
        names = data_members(members(self.path))
        if len(names) > 1:
            stems = [PurePosixPath(name).stem for name in names]
            short = stems if len(set(stems)) == len(names) else names
            return names[short.index(self.choose("files", short, short))]
        return names[0] if names else None

    def blocks(self, limit_bytes: int | None = None) -> Iterator[bytes]:
        return read_blocks(self.path, limit_bytes or limits.STREAMED_BYTES, self.member)

    @cached_property
    def start(self) -> bytes:
        return next(self.blocks(), b"")

    def chunks(self, limit_bytes: int | None = None) -> Iterator[str]:
        if self._converted:
            return self._converted()
        blocks = self.blocks(limit_bytes)
        return read_chunks(self.path, blocks, self.option("encoding"), self._assume_encoding)

    def read_as(self, chunks: Callable[[], Iterator[str]]) -> None:
        """From here on, the text is what ``chunks`` makes of a binary file."""
        self._converted = chunks
        vars(self).pop("head", None)

    def choose(self, noun: str, names: Sequence[str], fitting: Sequence[str]) -> str:
        """Of several sheets, layers or files, the one that `layer` names or else that fits."""
        if wanted := self.option("layer"):
            fitting = [name for name in names if name.strip().lower() == wanted.strip().lower()]
            if not fitting:
                raise self.error(
                    f"`layer` is {quoted(wanted)}, but its {noun} are {listed(names)}."
                )
        if len(fitting) != 1 and len(names) > 1:
            choices = fitting or names
            raise self.error(
                f"it has the {noun} {listed(choices, 20)}. Choose one, as in"
                f' layer = "{tidy_name(choices[0])}".'
            )
        chosen = (fitting or names)[0]
        if len(names) > 1:
            self.note(f"layer: {quoted(chosen)}, of the {noun} {listed(names)}")
        return chosen

    def lines(self) -> Iterator[str]:
        return split_lines(self.path, self.chunks())

    def text(self) -> str:
        return "".join(self.chunks(limits.LOADED_BYTES))

    @cached_property
    def json(self) -> dict[str, Any]:
        try:
            document = json.loads(self.text())
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise self.error(f"this is not valid JSON ({error.msg}).", place) from None
        except RecursionError:
            raise self.error("its JSON is nested past the limit of Python's parser.") from None
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            raise self.error("it holds a number with thousands of digits.") from None
        if not isinstance(document, dict):
            raise self.error(
                "this JSON is a list, but GeoJSON and node-link JSON are objects. If it lists"
                " records, save it as CSV: pandas.read_json(FILE).to_csv(...)."
            )
        return document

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
