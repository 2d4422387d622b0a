"""What people call their columns, and the units that they write after the names."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


METRES = _spellings(
    {
        "m meter meters metre metres": 1.0,
        "cm centimeters centimetres": 0.01,
        "mm millimeters millimetres": 0.001,
        "km kilometers kilometres": 1000.0,
        "ft foot feet": 0.3048,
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
DEGREES = _spellings({"deg degree degrees dd wgs84": 1.0, "rad radians": 180 / math.pi, "e7": 1e-7})
BITS_PER_SECOND = _spellings({"bps": 1.0, "kbps": 1e3, "mbps": 1e6, "gbps": 1e9, "tbps": 1e12})
WATTS = _spellings({"uw": 1e-6, "dbm mw": 1e-3, "dbw w watt watts": 1.0, "kw": 1e3})  # or 0 dB
_UNITS = METRES | SECONDS | DEGREES | BITS_PER_SECOND | WATTS
_PIXELS = ("px", "pixel", "pixels")


def _joined(starts: str, ends: str) -> str:
    """Every start followed by every end, where "-" stands for nothing."""
    return " ".join((a + b).replace("-", "") for a in starts.split() for b in ends.split()) + " "


def _axis(letter: str) -> str:
    before = _joined("- pos position local location coord center point vehicle", letter)
    return before + _joined(letter, "pos position coord coordinate center")


_MOVERS = "track trajectory vehicle veh car person ped pedestrian agent object user ue target drone"
_CRAFT = "ship vessel aircraft flight taxi bus trip traj tag animal individual actor robot"
_CALL_SIGNS = "mmsi icao24 icao hexident individuallocalidentifier"
_OWNERS = "- osd gps position location site"
_ABOVE_GROUND = (
    "heightabovetakeoff relativealtitude relativealt relalt agl antennaheight mastheight "
    + _joined("height altitude alt", "agl aboveground")
    + "height osdheight "
    + _axis("z")
    + "columnheight poleheight mountingheight towerheight structureheight up down tz"
)
_UNSTATED_DATUM = "altitude alt"
_ABOVE_SEA = (
    _joined("height altitude alt", "msl amsl asl abovesealevel")
    + "ele elevation elev osdaltitude gpsaltitude gpsalt geoaltitude baroaltitude altgeom"
)
ABOVE_GROUND, ABOVE_SEA = _ABOVE_GROUND.split(), _ABOVE_SEA.split()

# For each role, the names without case, spaces or punctuation, the most telling first.
NAMES = {
    role: names.split()
    for role, names in {
        "time": "time t osdflytime flytime flighttime elapsed elapsedtime simtime simulationtime"
        " zeit temps tiempo clockoffsettime offsettime timesteptime"
        " seconds sec milliseconds millis ms timestamp ts datetime unixtime"
        " unixtimestamp globaltime gpstime utc timeutc utctime timestamputc datetimeutc"
        " basedatetime stamp",
        "date": "date dateutc utcdate",
        "frame": "frame frameid framenumber frameno framenum frameidx frameindex fr step timestep",
        "id": _joined(f"{_MOVERS} uav node device site station bs", "id")
        + f"{_CALL_SIGNS} id name {_MOVERS} uav node device site sitename station label featureid "
        + _joined(_CRAFT, "id")
        + "callsign vesselname shipname registration",
        "x": _axis("x") + "east easting eastings tx",
        "y": _axis("y") + "north northing northings ty",
        "lat": _joined(_OWNERS, "latitude lat") + "breitengrad latitud",
        "lon": _joined(_OWNERS, "longitude lon lng long") + "längengrad longitud",
        "height": f"{_ABOVE_GROUND} {_UNSTATED_DATUM} {_ABOVE_SEA}",
        "bearing": "bearing azimuth arraybearing antennaazimuth heading orientation",
        "power": _joined("tx transmit station max maxtx output", "power") + "power",
        "roof": "height buildingheight bldgheight heightroof roofheight measuredheight"
        " renderheight höhe hoehe hauteur altura",
        "levels": "buildinglevels levels floors numfloors storeys stories nbetages geschosse",
        "source": _joined("source src from", "- node id") + "node1 nodea sitea end1 u",
        "target": _joined("target dst dest destination to", "- node id")
        + "node2 nodeb siteb end2 v",
        "length": "length linklength fibrelength fiberlength distance dist len km",
        "capacity": "linkspeedraw capacity linkcapacity bandwidth bw datarate rate",
        "delay": "delay linkdelay propagationdelay latency",
    }.items()
}
POSITION_ROLES = (("x", "y"), ("lat", "lon"))
_LAST_WORDS = {
    "x": ("x",),
    "y": ("y",),
    "height": ("z",),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
}
_HEIGHT_WORDS = re.compile(
    r"altitud|height|elevation|h(ö|oe)he|hauteur|altura|\b(alt|hgt|hae|ht)\b"
)
_ID_WORDS = {
    "id",
    "identifier",
    "uuid",
    "name",
    "no",
    "nr",
    "number",
    "key",
    "ref",
    "serial",
    "imei",
}
_ID_ENDING = re.compile(r"ID$|(?<=[a-z]{3}[^aeiouprl])id$")
_ANGLE_PART = re.compile(
    r"(?:lat|lon|long)(?:itude)?(?:(min)(?:utes)?|(sec)(?:onds)?|dir|direction|hem|hemisphere|ref)"
    r"|ns|ew"
)
POINT_NAMES = re.compile(
    r"(geo|gps|the)?(location|position|point(2d)?|coord(inate)?s|geom(etry)?|latlo?ng?"
    r"|lo?ng?lat|wkt)"
)
_IMPLIED_UNITS = {"linkspeedraw": "bps"}  # the Internet Topology Zoo's


@dataclass(frozen=True)
class Title:
    """``name`` is as in `NAMES`. ``unit`` may be one that we do not know, such as "px"."""

    name: str
    unit: str | None


@lru_cache(maxsize=4096)
def parse_title(title: str) -> Title:
    """Reads "Height (ft)", "height [ft]", "height_ft", "heightFt" and "height/ft" alike."""
    outside, _, bracketed = title.replace("[", "(").partition("(")
    words, remarks = unit_words(outside), unit_words(bracketed)
    datum = [word for word in remarks if word in ("agl", "msl", "amsl", "asl")]
    remarks = [word for word in remarks if word not in datum]
    unit = next((word for word in remarks if word in _UNITS), " ".join(remarks) or None)
    if unit in METRES and SECONDS.keys() & set(remarks):  # a speed
        unit = " ".join(remarks)
    if len(words) > 1 and words[-1] in _PIXELS:
        unit = words.pop()
    elif words and words[-1] in _UNITS and _UNITS.get(unit or words[-1]) == _UNITS[words[-1]]:
        unit = words[-1]
        words = words[:-2] if words[-2:-1] == ["in"] else words[:-1] or words
    name = "".join(words + datum)
    return Title(name, unit or _IMPLIED_UNITS.get(name))


def unit_words(text: str) -> list[str]:
    """The words of a text in lower case, with "°", "µs" and "Gb/s" spelt as in the tables."""
    text = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", text.replace("°", " deg"))
    text = re.sub(r"(?<=[kKMGT])b(it)?/s", "bps", text).replace("dB", "db").replace("dbW", "dbw")
    text = re.sub(r"(?<![a-zA-Z])([umk])W", r"\1w", text)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def is_unit(text: str) -> bool:
    return "".join(unit_words(text)) in _UNITS.keys() - {"d", "w"}  # more often names than units


def matches(titles: list[str], role: str) -> list[int]:
    """The columns that share the best name for a role. Those that state a unit come first."""
    headers = [parse_title(title) for title in titles]
    present = {header.name for header in headers}
    best = next((name for name in NAMES[role] if name in present), None)
    found = [index for index, header in enumerate(headers) if header.name == best]
    if not found and not any(_has_names(present, pair) for pair in POSITION_ROLES):
        return _by_last_word(titles, role)
    return sorted(found, key=lambda index: headers[index].unit is None)


def _has_names(present: set[str], roles: tuple[str, ...]) -> bool:
    return all(present.intersection(NAMES[role]) for role in roles)


def _by_last_word(titles: list[str], role: str) -> list[int]:
    """The only column such as "Aircraft Latitude", "p_RS_R_x [m]" or "pose.position.x"."""
    found = []
    for index, title in enumerate(titles if role in _LAST_WORDS else ()):
        words, unit = title_words(title), parse_title(title).unit
        is_position = role in ("lat", "lon") or unit in METRES or {"pos", "position"} & set(words)
        if is_position and words and words[-1] in _LAST_WORDS[role]:
            found.append(index)
    return found if len(found) == 1 else []


@lru_cache(maxsize=4096)
def title_words(title: str) -> list[str]:
    """The words of a header, without its unit and remarks."""
    words = unit_words(re.split(r"[(\[]", title)[0])
    return words[:-1] if len(words) > 1 and words[-1] == parse_title(title).unit else words


def is_known_title(title: str) -> bool:
    name = parse_title(title).name
    return bool(POINT_NAMES.fullmatch(name)) or any(name in names for names in NAMES.values())


def may_be_height(title: str) -> bool:
    words = title_words(title)
    is_speed = {"v", "vel", "velocity", "acc", "q", "orientation"} & set(words)
    return bool(_HEIGHT_WORDS.search(" ".join(words))) or (words[-1:] == ["z"] and not is_speed)


def may_be_id(title: str) -> bool:
    words = title_words(title)
    return bool(words) and (words[-1] in _ID_WORDS or bool(_ID_ENDING.search(title)))


def angle_part(title: str) -> tuple[str, str] | None:
    """The role and the part of a column such as "lat_min", "LONG_SECONDS" or "N/S"."""
    found = _ANGLE_PART.fullmatch("".join(unit_words(title)))
    if found is None:
        return None
    role = "lat" if found[0].startswith(("lat", "ns")) else "lon"
    return role, found[1] or found[2] or "hemisphere"


def may_matter(title: str) -> bool:
    """Whether a column without a role may change how the others are read."""
    words = title_words(title)
    return bool(
        may_be_id(title)
        or angle_part(title)
        or words[-1:] in (["z"], ["type"], ["class"], ["label"])
    )


def named(titles: list[str], name: str | int) -> list[int]:
    """The columns that a user means by a header or by a number counted from 1."""
    if isinstance(name, int):
        return [name - 1] if name <= len(titles) else []
    exact = [index for index, title in enumerate(titles) if title == name]
    wanted = name.strip().lower()
    return exact or [index for index, title in enumerate(titles) if title.lower() == wanted]
