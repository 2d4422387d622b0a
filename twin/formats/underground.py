"""The ways in which a map says that a structure lies below the ground."""

import re
from functools import lru_cache

from twin.formats.tables.names import NAMES, hints_at
from twin.formats.tables.table import Record
from twin.formats.tables.units import parse_title

_TRUE = ("true", "t", "yes", "y", "1", "1.0", "ja", "j", "oui", "si", "sí", "wahr")
_FALSE = ("false", "f", "no", "n", "0", "0.0", "nein", "non", "falsch")
_BELOW = r"under ?gr|below ?gr|unterird|unter der erd|souterr|subterr|sotterr|ondergr"
_PLACE_BELOW = re.compile(f"{_BELOW}|tiefgarage")
_ONLY_IN_PART = re.compile(r"\b(with|mit|avec|con|met)\b|entr|(ein|zu)gang|einfahrt|accès|access")
_OWNER = r"(is|ist|es|building|bldg)?"
# What a property tells, by its name. The first that fits counts.
_MEANINGS = {
    "levels below": r"(?=.*(under|below)).*(level|floor|stor[eiy]).*|undergrfl",
    "is below": rf"{_OWNER}({_BELOW})[a-z]{{0,5}}(flag|yn)?",
    "is above": rf"{_OWNER}(abovegr[a-z]{{0,4}}|oberirdisch)",
    "place": rf"{_OWNER}(location|position|placement|status|(sub)?type?|class|kind|use)|building"
    r"|lage.*|.*funkt.*",
    "parking": "parking",
    "layer": "layer|level",
}


def is_underground(properties: Record) -> bool:
    """By a flag, by a word for its place or kind, or by a level below 0 and nothing above."""
    said: dict[str, list[str]] = {meaning: [] for meaning in (*_MEANINGS, "size", "")}
    for title, value in properties.items():
        if value is not None:
            said[_meaning(title)].append(str(value).lower().replace("_", " "))
    if (
        any(flag in _TRUE for flag in said["is below"])
        or any(flag in _FALSE for flag in said["is above"])
        or any(_PLACE_BELOW.search(x) and not _ONLY_IN_PART.search(x) for x in said["place"])
    ):
        return True
    is_below = (
        "underground" in said["parking"]
        or any(re.match(r"-[1-9]", layer) for layer in said["layer"])
        or ({"0", "0.0"} & set(said["size"]) and any(map(_is_positive, said["levels below"])))
    )
    return bool(is_below) and not any(map(_is_positive, said["size"]))


@lru_cache(maxsize=4096)
def _meaning(title: str) -> str:
    name = parse_title(title).name
    is_size = name in NAMES["roof"] or hints_at(title, "levels")
    fitting = (meaning for meaning, names in _MEANINGS.items() if re.fullmatch(names, name))
    return next(fitting, "size" if is_size else "")


def _is_positive(value: str) -> bool:
    return bool(re.match(r"0*[.,]?0*[1-9]", value))
