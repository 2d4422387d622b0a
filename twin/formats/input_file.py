"""A file that is being read, and the account of how."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from twin.errors import InputError, warn
from twin.formats import limits
from twin.formats.options import FileOptions
from twin.formats.storage import SHAPEFILE_SIGNATURE, data_members, members, read_blocks
from twin.formats.text import read_chunks, split_lines

HEAD_CHARACTERS = 2**16


@dataclass(frozen=True)
class Account:
    """How a file was read.

    Attributes:
        name: Of the file, without its folder.
        notes: All that was taken and skipped, in sentences.
        taken: For each quantity, where it came from and in what unit.
        ignored: The unread columns that look as if they mattered, with their key in `columns`.
    """

    name: str = ""
    notes: tuple[str, ...] = ()
    taken: dict[str, str] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)


class InputFile:
    """Gives a reader the file's text and keys, and collects what it took and skipped."""

    def __init__(self, path: str | Path, options: FileOptions) -> None:
        self.path = Path(path)
        self._options = options
        self._used_keys: set[str] = set()
        self._notes: dict[str, bool] = {}  # whether each is also a warning
        self.taken: dict[str, str] = {}
        self.ignored: dict[str, str] = {}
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
            fitting = [each for each, name in zip(short, names, strict=True) if self._fits(name)]
            return names[short.index(self.choose("files", short, fitting))]
        return names[0] if names else None

    def _fits(self, member: str) -> bool:
        """A shapefile of lines holds nothing that is read."""
        start = next(read_blocks(self.path, limits.STREAMED_BYTES, member), b"")
        return not (start.startswith(SHAPEFILE_SIGNATURE) and start[32:33] in b"\x03\x0d\x17")

    def blocks(self, limit_bytes: int | None = None) -> Iterator[bytes]:
        return read_blocks(self.path, limit_bytes or limits.STREAMED_BYTES, self.member)

    @cached_property
    def start(self) -> bytes:
        return next(self.blocks(), b"")

    @property
    def is_binary(self) -> bool:
        """Whether it is a GeoPackage or a shapefile, and so has no text."""
        return self.start.startswith((b"SQLite format 3", SHAPEFILE_SIGNATURE))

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
                f" layer = {json.dumps(choices[0], ensure_ascii=False)}."
            )
        chosen = (fitting or names)[0]
        if len(names) > 1:
            self.taken["layer"] = f"{quoted(chosen)} of {len(names)}"
            self.note(f"layer: {quoted(chosen)}, of the {noun} {listed(names)}")
        return chosen

    def lines(self) -> Iterator[str]:
        return split_lines(self.path, self.chunks())

    def text(self) -> str:
        return "".join(self.chunks(limits.LOADED_BYTES))

    @cached_property
    def json(self) -> dict[str, Any]:
        """A list at the top is put under "features" if it holds GeoJSON's, or else "records"."""
        try:
            document = _parse_json(self.text())
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            found = error.doc[max(error.pos - 8, 0) : error.pos + 20]
            raise self.error(
                f"this is not valid JSON ({error.msg}) at {quoted(found)}. JSON allows no comments,"
                " code fences or commas before a closing bracket.",
                place,
            ) from None
        except RecursionError:
            raise self.error("its JSON is nested past the limit of Python's parser.") from None
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            raise self.error("it holds a number with thousands of digits.") from None
        if isinstance(document, dict):
            return document
        first = document[0] if document and isinstance(document[0], dict) else {}
        return {"features" if first.get("type") == "Feature" else "records": document}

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

    def finish(self, keys: type[FileOptions]) -> Account:
        """Issue the warnings, with one for each of ``keys`` that did nothing."""
        for key, declared in keys.model_fields.items():
            if key not in self._used_keys and getattr(self._options, key) != declared.default:
                self.warn(f"`{key}` has no effect on this file.")
        for sentence, is_warning in self._notes.items():
            if is_warning:
                warn(f"{self.path}: {sentence}", stacklevel=3)
        return Account(tidy_name(self.path.name), tuple(self._notes), self.taken, self.ignored)

    def _assume_encoding(self, assumption: str) -> None:
        self.warn(f"{assumption}, set `encoding`.")
        self._doubt = f" Also, {assumption}, set `encoding`."


def _parse_json(text: str) -> Any:
    """JSON Lines become a list."""
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text):
        text = "[" + re.sub(r"\}(?=\s*\n\s*\{)", "},", text) + "]"
    return json.loads(text)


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
