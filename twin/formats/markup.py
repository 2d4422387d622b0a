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
    parser = expat.ParserCreate("utf-8")
    opened: list[Element] = []
    closed: list[Element] = []
    text: list[str] = []
    blank_lines = 0  # above the declaration, where expat allows none
    since_element = 0  # characters

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal since_element
        line = parser.CurrentLineNumber + blank_lines
        if len(opened) >= limits.NESTING:
            reason = f"elements are nested past the limit of {limits.NESTING}."
            raise file.error(reason, f"line {line}")
        parent = opened[-1] if opened else None
        opened.append(Element(name.rpartition(":")[2], attributes, line, parent))
        text.clear()
        since_element = 0

    def end(_name: str) -> None:
        closed.append(opened.pop())
        closed[-1].text = "".join(text).strip()
        text.clear()

    def comment(words: str) -> None:
        closed.append(Element(COMMENT, {}, parser.CurrentLineNumber, None, words))

    def doctype(_name: str, _system: object, _public: object, has_subset: bool) -> None:
        if has_subset:
            raise file.error(
                "its DOCTYPE has declarations, such as entities, of which none are allowed."
                " Remove the DOCTYPE and write the entities out."
            )

    parser.buffer_text, parser.CharacterDataHandler = True, text.append
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CommentHandler, parser.StartDoctypeDeclHandler = comment, doctype
    has_begun = has_ended = False
    try:
        for chunk in file.chunks():
            if not has_begun:
                blank_lines += chunk.count("\n") - chunk.lstrip().count("\n")
                has_begun = bool(chunk := chunk.lstrip())
            if (since_element := since_element + len(chunk)) > limits.LINE_CHARACTERS:
                raise file.error(
                    f"one element is past the limit of {limits.LINE_CHARACTERS:,} characters."
                )
            parser.Parse(chunk)
            yield from closed
            closed.clear()
        has_ended = True
        parser.Parse("", True)
        yield from closed
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        if has_ended:
            reason = "it stops before its last element closes; was it still being written?"
        line = error.lineno + blank_lines
        raise file.error(f"this is not well-formed XML ({reason}).", f"line {line}") from None
