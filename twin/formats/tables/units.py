"""The units that files state, and how a header is taken apart into a name and a unit."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from twin.formats.input_file import InputFile


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


METRES = _spellings(
    {
        "m meter meters metre metres mètres metros metri": 1.0,
        "cm centimeters centimetres": 0.01,
        "mm millimeters millimetres": 0.001,
        "km kilometers kilometres": 1000.0,
        "ft foot feet fuss fuß pieds": 0.3048,
        "mi mile miles": 1609.344,
    }
)
SECONDS = _spellings(
    {
        "d day days": 86_400.0,
        "h hour hours": 3600.0,
        "min minute minutes": 60.0,
        "s sec secs second seconds": 1.0,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us usec micros microsecond microseconds": 1e-6,
        "ns nsec nanos nanosecond nanoseconds": 1e-9,
    }
)
DEGREES = _spellings(
    {"deg degree degrees dd wgs84 degrés grados": 1.0, "rad radians": 180 / math.pi, "e7": 1e-7}
)
BITS_PER_SECOND = _spellings({"bps": 1.0, "kbps": 1e3, "mbps": 1e6, "gbps": 1e9, "tbps": 1e12})
WATTS = _spellings({"uw": 1e-6, "dbm mw": 1e-3, "dbw w watt watts": 1.0, "kw": 1e3})  # or 0 dB
_UNITS = METRES | SECONDS | DEGREES | BITS_PER_SECOND | WATTS
_PIXELS = ("px", "pixel", "pixels")
_DURATION = re.compile(r"time|zeit|temps|tiempo|date|elapsed|delay|latency|utc|\bts?\b")
_IMPLIED_UNITS = {"linkspeedraw": "bps"}  # the Internet Topology Zoo's


@dataclass(frozen=True)
class Title:
    """``name`` is in lower case, without spaces. ``unit`` may be an unknown one, such as "px"."""

    name: str
    unit: str | None


@lru_cache(maxsize=4096)
def parse_title(title: str) -> Title:
    """Reads "Height (ft)", "height [ft]", "height_ft", "heightFt" and "height/ft" alike."""
    outside, _, bracketed = title.replace("[", "(").partition("(")
    words, remarks = unit_words(outside), unit_words(bracketed)
    inner = next((word for word in words[1:-1] if word in ("m", "ft", "feet")), None)
    if inner and not _ends_in_unit(words):  # as in "height_ft_agl"
        words.append(words.pop(words.index(inner, 1)))
    datum = [word for word in remarks if word in ("agl", "msl", "amsl", "asl")]
    remarks = [word for word in remarks if word not in datum]
    unit = next((word for word in remarks if word in _UNITS), " ".join(remarks) or None)
    if unit in METRES and SECONDS.keys() & set(remarks):  # a speed
        unit = " ".join(remarks)
    if len(words) > 1 and words[-1] in _PIXELS:
        unit = words.pop()
    elif _ends_in_unit(words) and _UNITS.get(unit or words[-1]) == _UNITS[words[-1]]:
        unit = words[-1]
        words = words[:-2] if words[-2:-1] == ["in"] else words[:-1] or words
    name = "".join(words + datum)
    return Title(name, unit or _IMPLIED_UNITS.get(name))


def _ends_in_unit(words: list[str]) -> bool:
    """Not so "bldg_h" and "height_min", which are not in hours or minutes."""
    if words and words[-1] in ("d", "h", "min"):
        return bool(_DURATION.search(" ".join(words[:-1])))
    return bool(words) and words[-1] in _UNITS


def unit_words(text: str) -> list[str]:
    """The words of a text in lower case, with "°", "µs" and "Gb/s" spelt as in the tables."""
    text = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", text.replace("°", " deg"))
    text = unicodedata.normalize("NFC", text)
    text = re.sub(r"(?<=[kKMGT])b(it)?/s", "bps", text).replace("dB", "db").replace("dbW", "dbw")
    text = re.sub(r"(?<![a-zA-Z])([umk])W", r"\1w", text)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def is_unit(text: str) -> bool:
    return "".join(unit_words(text)) in _UNITS.keys() - {"d", "w"}  # more often names than units


@lru_cache(maxsize=4096)
def title_words(title: str) -> list[str]:
    """The words of a header, without its unit and remarks."""
    words = unit_words(re.split(r"[(\[]", title)[0])
    return words[:1] + [word for word in words[1:] if word != parse_title(title).unit]


def stated_scale(file: InputFile) -> float | None:
    """Metres in a unit of the file, if a key says so."""
    return file.option("metres_per_unit") or METRES.get(file.option("length_unit"))
