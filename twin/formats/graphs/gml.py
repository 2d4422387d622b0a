"""The Graph Modelling Language. networkx refuses the repeated labels and links of real files."""

import html
import re
from typing import Any

from twin.formats import limits
from twin.formats.graphs.graph_files import Listing
from twin.formats.input_file import InputFile, quoted
from twin.formats.tables.table import Record

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]]+')


def read_gml(file: InputFile) -> Listing:
    file.note("format: GML")
    listing, text = Listing(file), file.text()
    open_lists: list[tuple[str, Record]] = [("", {})]
    key = None
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word.startswith("#"):
            continue
        if key is None and word == "]" and len(open_lists) > 1:
            _take(listing, *open_lists.pop(), inside=open_lists[-1][0])
        elif key is None and (word[0].isalpha() or word[0] == "_"):
            key = word
        elif key is not None and word == "[" and len(open_lists) <= limits.NESTING:
            open_lists.append((key.lower(), {}))
            key = None
        elif key is not None and word not in "[]":
            _store(open_lists[-1][1], key, html.unescape(word.strip('"')))
            key = None
        else:
            line = text.count("\n", 0, token.start()) + 1
            reason = f"{quoted(word)} is out of place in GML, where a key is followed by a value."
            if len(open_lists) > limits.NESTING:
                reason = f"lists are nested past the limit of {limits.NESTING}."
            raise file.error(reason, f"line {line}")
    if len(open_lists) > 1:
        raise file.error("it stops before its last list closes with ].")
    return listing


def _store(attributes: Record, key: str, value: Any) -> None:
    """networkx writes a position as two values of ``pos``."""
    if key == "pos":
        key = "y" if "x" in attributes else "x"
    attributes[key.lower() if key.lower() in ("id", "source", "target") else key] = value


def _take(listing: Listing, name: str, attributes: Record, inside: str) -> None:
    if (inside, name) == ("graph", "node"):
        listing.add_node(attributes.get("id"), attributes)
    elif (inside, name) == ("graph", "edge"):
        listing.add_link(attributes.get("source"), attributes.get("target"), attributes)
    elif (inside, name) == ("", "graph"):
        listing.is_directed = attributes.get("directed") == "1"
