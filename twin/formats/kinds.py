"""What a file holds, for ``twin inspect``. In a scenario, the section says so."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from twin.formats.buildings import read_buildings
from twin.formats.contents import Contents
from twin.formats.input_file import InputFile
from twin.formats.maps.features import TRACK, Features
from twin.formats.maps.readers import read_features
from twin.formats.options import (
    BuildingOptions,
    FileOptions,
    SiteOptions,
    TopologyOptions,
    TrajectoryOptions,
)
from twin.formats.recognise import HOLDS, Kind, format_of
from twin.formats.sites import read_sites
from twin.formats.tables.layout import Layout, find_layout
from twin.formats.tables.names import LINK_ROLES, POSITION_ROLES, matches, may_be_id, recognised
from twin.formats.tables.numerals import is_number
from twin.formats.tables.points import is_outline
from twin.formats.tables.records import flattened, json_records
from twin.formats.tables.roles import Roles
from twin.formats.tables.table import first_rows
from twin.formats.tables.timestamps import is_timestamp
from twin.formats.topology import read_topology
from twin.formats.trajectories import read_trajectories

KEYS: dict[Kind, type[FileOptions]] = {
    "tracks": TrajectoryOptions,
    "sites": SiteOptions,
    "topology": TopologyOptions,
    "buildings": BuildingOptions,
}
READERS: dict[Kind, Callable[[Path, Any], Contents]] = {
    "tracks": read_trajectories,
    "sites": partial(read_sites, any_span=True),
    "topology": read_topology,
    "buildings": read_buildings,
}
_LINK_COLUMNS = {"source", "length", "capacity", "delay"}


def kind_of(file: InputFile, roles: set[str], hint: Kind | None) -> Kind:
    """A table or a map may hold several kinds. There the ``hint`` decides, or the ``roles`` that
    the user has given to columns, or else the content.
    """
    name = format_of(file)
    kinds = HOLDS[name]
    if len(kinds) == 1:
        return kinds[0]
    if hint in kinds:
        return hint
    if name == "table":
        return _kind_of_table(file, roles)
    if name.startswith("OpenStreetMap"):
        is_sites = file.option("tags") or (name.endswith("XML") and not _says_building(file))
        return "sites" if is_sites else "buildings"
    if name == "JSON" and "nodes" in file.json:
        return "topology"
    if name == "JSON" and "elements" in file.json:
        return "sites" if file.option("tags") or not _says_building(file) else "buildings"
    return _kind_of_map(read_features(file, name, None), roles, kinds)


def _says_building(file: InputFile) -> bool:
    return any(re.search(r"""["']building["']""", chunk) for chunk in file.chunks())


def _kind_of_map(features: Features, roles: set[str], kinds: tuple[Kind, ...]) -> Kind:
    """Sites may have times too, of their survey, but each has a name of its own."""
    items = features.items
    if "buildings" in kinds and features.share("Polygon") > 0.5:
        return "buildings"
    titles = list({key: None for each in items for key in each.properties})
    if TRACK in titles or roles & {"time", "frame", "date"}:
        return "tracks"
    if not (matches(titles, "time") or matches(titles, "frame")):
        rows = first_rows(titles, [each.properties for each in items[:100]])
        return "tracks" if _guessed_times_move(Roles(features.file, titles, rows)) else "sites"
    names = Counter(
        str(e.properties.get(titles[i])) for i in matches(titles, "id")[:1] for e in items
    )
    return "tracks" if len(names) <= len(items) / 2 else "sites"


def _guessed_times_move(roles: Roles) -> bool:
    """Under a header that is not known, times may as well say when each site was surveyed."""
    if not roles.is_guess("time"):
        return False
    if names := [name for index in roles.columns("id")[:1] for name in roles.sample(index)]:
        return len(set(names)) < len(names)
    clock = roles.columns("time")[0]
    times, title = roles.sample(clock), roles.titles[clock].lower()
    is_of_the_record = re.search("creat|edit|modif|instal|updat|survey|chang", title)
    ids = [index for index, title in enumerate(roles.titles) if may_be_id(title)]
    movers = min((len(set(roles.sample(index))) for index in ids), default=1)
    moments = len(set(times)) * (movers if movers < len(times) / 2 else 1)
    return not is_of_the_record and len(set(times)) > 1 and moments > len(times) / 2


def _kind_of_table(file: InputFile, roles: set[str]) -> Kind:
    if records := [flattened(each) for each in json_records(file)[:100]]:
        titles = list(dict.fromkeys(chain(*records)))
        layout = Layout("", titles, 0, first_rows(titles, records))
    else:
        layout = find_layout(file, POSITION_ROLES + LINK_ROLES)
    found, known = roles | recognised(layout.titles), Roles(file, layout.titles, layout.rows)
    cells = (cell for index in known.points for cell in known.sample(index))
    has_points_too = found & {"x", "lat"} and found & {"bearing", "power", "time", "frame"}
    if any(map(is_outline, cells)) and not has_points_too:
        return "buildings"
    if "point" in roles or known.points:
        found |= {"x"}
    if (found >= {"source", "target"} and not found & {"x", "lat"}) or roles & _LINK_COLUMNS:
        return "topology"
    if found & {"time", "frame"} or "date" in roles or _guessed_times_move(known):
        return "tracks"
    if found & {"x", "lat"}:
        return "sites"
    if found & _LINK_COLUMNS:
        return "topology"
    if any(layout.titles):
        return "tracks" if len(layout.titles) > 3 else "sites"
    rows = [[cell for cell in row if cell] for row in layout.rows]
    rows = [row for row in rows if len(row) > 1]
    if rows and len(rows[0]) > 2 and any(map(is_timestamp, rows[0])):
        return "tracks"
    ends = [cell for row in rows for cell in row[:2]]
    if not rows or not all(is_number(row[1]) for row in rows) or "{" in file.head:
        return "topology"
    if len(rows[0]) == 2:
        return "topology" if all(map(str.isdigit, ends)) else "sites"
    return "sites" if rows[0][0][0].isalpha() else "tracks"
