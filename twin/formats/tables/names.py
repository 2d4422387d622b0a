"""What people call their columns: names that are known, and words that only hint at a role."""

import re

from twin.formats.tables.points import POINT_NAMES
from twin.formats.tables.units import METRES, parse_title, title_words, unit_words


def _joined(starts: str, ends: str) -> str:
    """Every start followed by every end, where "-" stands for nothing."""
    return " ".join((a + b).replace("-", "") for a in starts.split() for b in ends.split()) + " "


def _axis(letter: str) -> str:
    before = _joined("- pos position local location coord center point vehicle", letter)
    return before + _joined(letter, "pos position coord coordinate center")


_MOVERS = "track trajectory vehicle veh car person ped pedestrian agent object user ue target drone"
_CRAFT = (
    "ship vessel boat bike aircraft flight taxi bus trip traj tag animal individual actor robot"
)
_CALL_SIGNS = "mmsi icao24 icao hexident individuallocalidentifier"
_OWNERS = "- osd gps position location site"
_FLYING = (
    "heightabovetakeoff relativealtitude relativealt relalt agl antennaheight "
    + _joined("height altitude alt", "agl aboveground")
    + "osdheight "
)
_HEIGHT = "height höhe hoehe hauteur altura hoogte altezza "
_STRUCTURE = _joined("mast column pole mounting tower structure", "height")
_UPWARD = _axis("z") + "up down tz "
_ABOVE_SEA = (
    _joined("height altitude alt", "msl amsl asl abovesealevel")
    + "ele elevation elev osdaltitude gpsaltitude gpsalt geoaltitude baroaltitude altgeom"
)
_ALTITUDE = f"altitude alt {_ABOVE_SEA}"
CERTAIN_HEIGHTS = _FLYING.split()
ABOVE_GROUND, ABOVE_SEA = (_FLYING + _HEIGHT + _STRUCTURE + _UPWARD).split(), _ABOVE_SEA.split()
_STOREYS = "floors levels storeys stories"

# For each role, the names without case, spaces or punctuation, the most telling first. A
# height is that of a mover, of a site's "antenna" or of a building's "roof".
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
        + "hex callsign vesselname shipname registration vessel ship boat bike aircraft",
        "x": _axis("x") + "east easting eastings tx",
        "y": _axis("y") + "north northing northings ty",
        "lat": _joined(_OWNERS, "latitude lat") + "breitengrad latitud latitudine",
        "lon": _joined(_OWNERS, "longitude lon lng long") + "längengrad longitud longitudine",
        "height": _FLYING + _HEIGHT + _UPWARD + _STRUCTURE + _ALTITUDE,
        "antenna": _FLYING + _HEIGHT + _STRUCTURE + _UPWARD + _ALTITUDE,
        "bearing": "bearing azimuth arraybearing antennaazimuth heading orientation",
        "power": _joined("tx transmit station max maxtx output", "power") + "power",
        "roof": "height buildingheight bldgheight heightroof roofheight measuredheight"
        f" renderheight {_HEIGHT} gebäudehöhe gebaeudehoehe heightagl heightaboveground",
        "levels": "buildinglevels levels floors numfloors storeys stories nbetages geschosse "
        + _joined(_STOREYS, "aboveground")
        + _joined("building num numberof", _STOREYS)
        + "anzahlgeschosse geschosszahl stockwerke nombredetages etages étages plantas bouwlagen",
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
_LAST_WORDS = {
    "x": ("x",),
    "y": ("y",),
    "height": ("z",),
    "antenna": ("z",),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
}

# The patterns below are searched for in a header's words, with a space between each two.
_HIGH = (
    r"heig|(\bhe|hei)$|h(ö|oe?)he|haut|altur|hoog|altezz|wysoko|v[yý][sš]k|h[öøo][jy]d|korkeus|высот|高"
    r"|\b(ant[a-z]*|bldg?)?(hg?h?t)\b|\b(ant|bldg?)?h\b|agl\b|rad(iation)? ?cent|cent(er|re) ?line"
)
_ANTENNA = (
    r"\b(ant|tx|aerial|transmit|mount|install|montage|rad(iation)? ?cent|rc|cell\b|sector)|天线"
)
_AZIMUTH = (
    r"a[zc][iy]mut|\b(ant)?az(i|im|m)?\b|bearing|boresight|stra[ah]lricht|方位"
    r"|\b(ant[a-z]*|sector|beam) (dir\b|direction|heading|orientation)"
)
_CLOCK = r"(time|stamp|zeit|stempel|\b(ts|utc|epoch))$|^(time|unix|epoch)|\btime of (day|week)"
# A height's accuracy, the width of a beam and a time to collision are something else.
_OTHER_QUANTITY = re.compile(
    r"accura|\b(acc|vel|q|err|std|sd|var|min|under|below|diff|delta|gap|bw)\b|^v [xyz]$"
    r"|error|sigma|uncert|veloc|speed|rate\b|width|pattern|undergr|^ground|zone|time to\b"
    r"|travel|headway|total time|remain|wait|durat|lifetime"
    r"|(source|\bsrc|\bref|units?|type|flag|valid|offset)$|(names?|\bid)\b"
)
# Headers that are taken where no name is known. An antenna's own height comes before all names.
_GUESSES = {
    "antenna": re.compile(rf"(?=.*({_ANTENNA}))(?=.*({_HIGH}))"),
    "bearing": re.compile(_AZIMUTH),
    "time": re.compile(_CLOCK),
}
_FAR_END = re.compile(r"\b(rx|receive|remote)")  # of a link, in a register of transmitters
_BELOW_AN_ANTENNA = re.compile(
    r"(?<!above )(?<!\bon )"
    r"(mast|tower|turm|struct|support|träger|pole|pyl[oô]n|terrain|site(?! ant))"
)
# Headers that are never taken, but that are pointed out if they stand above numbers.
_HINTS = dict.fromkeys(
    ("height", "antenna", "roof"), re.compile(rf"{_HIGH}|altitud|elev|\b(alt|hae|hba|acl)\b|\bz$")
) | {
    "levels": re.compile(
        r"floor(?! ?(area|space))|\bflrs?\b|level|\blvls?\b|stor(ey|ie|y)|[eé]ta[gz]|niveau|gescho"
        r"|stockw|planta|piso|piani|bouwla|verdiep|kondyg|kerros|этаж|层|階"
    ),
    "bearing": re.compile(rf"{_AZIMUTH}|heading|orientat|direction|pointing|richt[iu]ng|\bdir\b"),
    "time": re.compile(_CLOCK),
    "x": re.compile(r"\bx\b"),
    "y": re.compile(r"\by\b"),
    "lat": re.compile(r"\blat(itude)?\b"),
    "lon": re.compile(r"\b(lon|lng|long|longitude)\b"),
}
SEA_LEVEL = re.compile(r"msl|asl|sealevel|elev|geoid|ellips|baro|hae$|(nhn|nap|ngf|aod)$")
OVER_GROUND = re.compile(r"agl$|abo(ve?)?(gr[a-z]*)?$")
_SIZE_WORDS = {
    "height": f"{_HEIGHT} h",
    "width": "width breadth wid w breite largeur ancho anchura largura larghezza breedte",
    "length": "length len l länge laenge longueur largo lunghezza lengte",
}
_OF_THE_ROOF = "roof:"  # in OpenStreetMap, roof:height leaves out the walls
_SHAPEFILE_LETTERS = 10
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


def recognised(titles: list[str]) -> set[str]:
    """The roles that a row would give to columns, were it the header."""
    return {role for role in NAMES if matches(titles, role)}


def matches(titles: list[str], role: str) -> list[int]:
    """The columns that share the best name for a role. Those that state a unit come first."""
    headers = [parse_title("" if title.startswith(_OF_THE_ROOF) else title) for title in titles]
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


def is_guessed(title: str, role: str) -> bool:
    """Whether the words of a header describe a role, as in "tx_ant_height"."""
    phrase = " ".join(title_words(title))
    is_elsewhere = _FAR_END.search(phrase) or (
        role == "antenna"
        and (SEA_LEVEL.search(parse_title(title).name) or _BELOW_AN_ANTENNA.search(phrase))
    )
    return _says(title, _GUESSES.get(role)) and not is_elsewhere


def is_cut_name(title: str, role: str) -> bool:
    """Whether this is what a shapefile keeps of a name for a role, as in "building_h"."""
    is_cut = len(title) == _SHAPEFILE_LETTERS and title[-1].isalpha() and role in _HINTS
    start = parse_title(title).name
    return is_cut and len(start) > 6 and any(name.startswith(start) for name in NAMES[role])


def hints_at(title: str, role: str) -> bool:
    """Whether a column may have to do with a role, for all that its header says."""
    is_known = parse_title(title).name in NAMES[role] and not title.startswith(_OF_THE_ROOF)
    return is_known or _says(title, _HINTS.get(role))


def _says(title: str, pattern: re.Pattern[str] | None) -> bool:
    phrase = " ".join(title_words(title))
    is_other = _OTHER_QUANTITY.search(phrase) or title.startswith(_OF_THE_ROOF)
    return bool(pattern and pattern.search(phrase) and not is_other)


def sizes_among(titles: list[str]) -> dict[str, str]:
    """The heights that are sizes, each with the width or length that tells so: "v_width" does for
    "v_height". A plain height also goes with a width and a length that have no height of their own.
    """
    heights, widths, lengths = (_owners(titles, each.split()) for each in _SIZE_WORDS.values())
    beside = {owner: title for title, owner in (lengths | widths).items()}
    for title, owner in widths.items():
        if owner in lengths.values() and owner not in heights.values():
            beside.setdefault("", title)
    return {title: beside[owner] for title, owner in heights.items() if owner in beside}


def _owners(titles: list[str], measures: list[str]) -> dict[str, str]:
    """The other words of each header that names one of the ``measures``: "veh" in "veh_width"."""
    return {
        title: " ".join(word for word in title_words(title) if word not in measures)
        for title in titles
        if any(word in measures for word in title_words(title))
    }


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
        or words[-1:] in (["z"], ["type"], ["class"], ["label"], ["width"], ["length"])
    )


def named(titles: list[str], name: str | int) -> list[int]:
    """The columns that a user means by a header or by a number counted from 1."""
    if isinstance(name, int):
        return [name - 1] if name <= len(titles) else []
    exact = [index for index, title in enumerate(titles) if title == name]
    wanted = name.strip().lower()
    return exact or [index for index, title in enumerate(titles) if title.lower() == wanted]
