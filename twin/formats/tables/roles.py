"""Which column holds what. Every table, map and graph has its columns chosen here."""

import re
from collections.abc import Sequence
from itertools import chain

from twin.errors import suggest
from twin.formats.input_file import InputFile
from twin.formats.tables.units import METRES, parse_title, title_words, unit_words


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
LINK_ROLES = (("source", "target"),)
_NOT_NUMBERS = ("id", "source", "target", "point")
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


class Roles:
    """The columns for each role: those that `columns` names, or else those with a known header.

    Attributes:
        titles: Of all columns; empty strings in a file without a header.
        points: The columns that hold a whole position in each cell.
        chosen: The key `columns`.
        assumed: The columns that have a role by their position, in a file without a header.
    """

    def __init__(self, file: InputFile, titles: list[str], points: Sequence[int] = ()) -> None:
        self._file, self.titles, self.points = file, titles, points
        self.chosen: dict[str, str | int] = file.option("columns") or {}
        self.assumed: dict[str, int] = {}
        self._named = {role: named(titles, name) for role, name in self.chosen.items() if name}

    def columns(self, role: str) -> list[int]:
        """The best first."""
        if (key := key_of(role)) in self.chosen:
            return self._as_named(key)
        if role in self.assumed:
            return [self.assumed[role]]
        if role == "point":
            return list(self.points[:1])
        taken = set(chain(*self._named.values()))
        found = [index for index in matches(self.titles, role) if index not in taken]
        return found or (self._beside_x() if role == "height" else [])

    @property
    def useful(self) -> list[int]:
        """The columns that are recognised, that may go with those, or that the user names."""
        known = (matches(self.titles, role) for role in NAMES)
        possible = [index for index, title in enumerate(self.titles) if _may_matter(title)]
        return sorted({*chain(*self._named.values(), *known), *possible, *self.points})

    @property
    def numeric(self) -> set[int]:
        """The columns from which the decimal mark is learnt."""
        if not any(self.titles):
            others = chain(*(self._named.get(role, ()) for role in _NOT_NUMBERS))
            return set(range(len(self.titles))).difference(others)
        found = {role: matches(self.titles, role) for role in NAMES.keys() - self.chosen.keys()}
        return {
            i for r, each in (found | self._named).items() if r not in _NOT_NUMBERS for i in each
        }

    def _as_named(self, key: str) -> list[int]:
        name = self.chosen[key]
        if name == "" or self._named[key]:
            return self._named.get(key, [])
        advice = f"There are {len(self.titles)}; give a number counted from 1."
        if isinstance(name, str) and any(self.titles):
            advice = suggest(name, self.titles[:100])
        raise self._file.error(f"columns.{key}: there is no column {name!r}. {advice}")

    def _beside_x(self) -> list[int]:
        """The column that is named as x is, with z in its place."""
        words = [title_words(title) for title in self.titles]
        stem = next((words[index][:-1] for index in self.columns("x")), [])
        return [words.index([*stem, "z"])] if stem and [*stem, "z"] in words else []


def key_of(role: str) -> str:
    """What a role is called in `columns`."""
    return "height" if role == "roof" else role


def recognised(titles: list[str]) -> set[str]:
    """The roles that a row would give to columns, were it the header."""
    return {role for role in NAMES if matches(titles, role)}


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


def _may_matter(title: str) -> bool:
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
