"""XML as a stream of elements, in constant memory, with no entities and limited depth."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from twin.formats import limits
from twin.formats.input_file import InputFile

COMMENT = "#comment"


@dataclass(slots=True, eq=False)
class Element:
    """``name`` has no namespace prefix. ``text`` is what follows the last child."""

    name: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    text: str = ""

    def is_in(self, name: str) -> bool:
        return self.parent is not None and self.parent.name == name


def elements(file: InputFile) -> Iterator[Element]:
    """Each element as it closes, so children come before their parent; comments too."""
    parser = _Parser(file)
    try:
        for chunk in file.chunks():
            yield from parser.feed(chunk)
        yield from parser.feed("", is_last=True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        if parser.has_ended:
            reason = "it stops before its last element closes; was it still being written?"
        line = error.lineno + parser.blank_lines
        raise file.error(f"this is not well-formed XML ({reason}).", f"line {line}") from None


class _Parser:
    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._open: list[Element] = []
        self._closed: list[Element] = []
        self._text: list[str] = []
        self._has_begun = False
        self._characters_since_element = 0
        self.blank_lines = 0  # above the declaration, where expat allows none
        self.has_ended = False
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text.append
        self._expat.CommentHandler = self._comment
        self._expat.StartDoctypeDeclHandler = self._doctype

    def feed(self, chunk: str, is_last: bool = False) -> list[Element]:
        if not self._has_begun:
            self.blank_lines += chunk.count("\n") - chunk.lstrip().count("\n")
            chunk = chunk.lstrip()
            self._has_begun = bool(chunk)
        self.has_ended = is_last
        self._characters_since_element += len(chunk)
        if self._characters_since_element > limits.LINE_CHARACTERS:
            raise self._file.error(
                f"one element is past the limit of {limits.LINE_CHARACTERS:,} characters."
            )
        self._expat.Parse(chunk, is_last)
        closed, self._closed = self._closed, []
        return closed

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        line = self._expat.CurrentLineNumber + self.blank_lines
        if len(self._open) >= limits.NESTING:
            raise self._file.error(
                f"elements are nested past the limit of {limits.NESTING}.", f"line {line}"
            )
        parent = self._open[-1] if self._open else None
        self._open.append(Element(name.rpartition(":")[2], attributes, line, parent))
        self._text.clear()
        self._characters_since_element = 0

    def _end(self, _name: str) -> None:
        element = self._open.pop()
        element.text = "".join(self._text).strip()
        self._text.clear()
        self._closed.append(element)

    def _comment(self, text: str) -> None:
        self._closed.append(Element(COMMENT, {}, self._expat.CurrentLineNumber, None, text))

    def _doctype(self, _name: str, _system: object, _public: object, has_subset: bool) -> None:
        if has_subset:
            raise self._file.error(
                "its DOCTYPE has declarations, such as entities, of which none are allowed."
                " Remove the DOCTYPE and write the entities out."
            )
