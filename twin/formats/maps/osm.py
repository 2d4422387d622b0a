"""OpenStreetMap, as XML, PBF or the JSON of Overpass. GDAL joins nodes and ways into outlines."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from typing import Any

from twin.errors import counted
from twin.formats import limits
from twin.formats.input_file import InputFile, quoted, tidy_name
from twin.formats.maps import gdal
from twin.formats.maps.features import MALFORMED, Features, collect, point
from twin.formats.markup import elements
from twin.formats.tables.table import Record
from twin.formats.tags import most_common

_BUILT = {"building", "building:part"}
_KINDS = ("node", "way", "relation")
_SPARE_IDS_FROM = 2**40
_SITE_KEYS = ("highway", "man_made", "power", "telecom")
_CONFIGURATION = "closed_ways_are_polygons=building,building:part\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n"
    for layer in ("points", "lines", "multilinestrings", "multipolygons", "other_relations")
)


def read_osm(file: InputFile, shape: str | None, document: Record | None = None) -> Features:
    """XML, or this JSON ``document``."""
    file.note(f"format: {'Overpass JSON' if document else 'OpenStreetMap XML'}")
    if document and document.get("remark"):
        file.warn(f"it may be incomplete; Overpass remarks: {tidy_name(str(document['remark']))}")
    found = document["elements"] if document else _xml_elements(file)
    try:
        if shape != "polygon":
            return _sites(file, _points(found, with_areas=bool(file.option("tags"))))
        extract = _Extract(file, found)
        outlines = _outlines(file, extract.as_xml(), "map.osm")
    except MALFORMED as error:
        if type(error) not in (*MALFORMED, KeyError):  # an InputError, which says more
            raise
        raise file.error(f"an element is not as OpenStreetMap writes it ({error}).") from None
    lost = extract.buildings - sum("building" in each.properties for each in outlines.items)
    if lost > 0 and not file.option("crop"):
        file.warn(f"skipped {counted(lost, 'building')} whose outline is not whole in the file.")
    return outlines


def read_pbf(file: InputFile, shape: str | None) -> Features:
    file.note("format: OpenStreetMap PBF")
    blocks = file.blocks(limits.COPIED_BYTES)
    if shape == "polygon":
        return _outlines(file, blocks, "map.osm.pbf")
    keys = [key.replace("'", "''") for key in file.option("tags") if key.isascii()]
    where = " AND ".join(f"all_tags LIKE '%{key}%'" for key in keys) or None
    return _sites(file, _layer(file, blocks, "map.osm.pbf", "points", where))


def _sites(file: InputFile, pairs: Iterable[tuple[Record, Any]]) -> Features:
    """Without `tags`, the points must have a tag in common, as those of one query have."""
    items = collect(file, pairs)
    if not file.option("tags"):
        items = [item for item in items if len(item.properties) > 1] or items
        tags = Counter(f"{k} = {v}" for item in items for k, v in item.properties.items())
        if any(len(item.properties) > 1 for item in items) and max(tags.values()) < len(items):
            likely = Counter({t: n for t, n in tags.items() if t.split(" = ")[0] in _SITE_KEYS})
            raise file.error(
                f"its {counted(len(items), 'point')} are of several kinds. Choose the sites, as"
                f' in tags.highway = "street_lamp". It has {most_common(likely or tags)}.'
            )
    return Features(file, items, "geographic", is_osm=True)


def _points(found: Iterable[Record], with_areas: bool) -> Iterator[tuple[Record, Any]]:
    """Nodes, and the ways and relations whose centre Overpass has added."""
    for element in found:
        place, kind = element.get("center", element), element["type"]
        tags = element.get("tags", {}) | {"id": f"{kind}/{int(element['id'])}"}
        if "lat" in place and kind not in _KINDS:
            raise ValueError(f"its type is {quoted(kind)}")
        if "lat" in place:
            yield tags, point(float(place["lon"]), float(place["lat"]))
        elif with_areas:
            yield tags, {"type": kind}


def _outlines(file: InputFile, blocks: Iterable[bytes], name: str) -> Features:
    pairs = _layer(file, blocks, name, "multipolygons", "all_tags LIKE '%\"building%'")
    return Features(file, collect(file, pairs), "geographic", is_osm=True)


def _layer(
    file: InputFile, blocks: Iterable[bytes], name: str, layer: str, where: str | None
) -> Iterator[tuple[Record, Any]]:
    with gdal.workspace(file) as folder:
        configuration = Path(folder, "osm.ini")
        configuration.write_text(_CONFIGURATION, encoding="ascii")
        _, pairs = gdal.read_pairs(
            file,
            gdal.copy(blocks, folder / name),
            layer=layer,
            where=where,
            bbox=gdal.crop_box(file, "EPSG:4326"),
            CONFIG_FILE=str(configuration),
            TAGS_FORMAT="JSON",
            USE_CUSTOM_INDEXING="NO",  # which needs the nodes in order of id
        )
    for fields, geometry in pairs:
        tags = json.loads(fields["all_tags"] or "{}")
        yield tags | ({"id": f"node/{fields['osm_id']}"} if layer == "points" else {}), geometry


def _xml_elements(file: InputFile) -> Iterator[Record]:
    """In the form of Overpass JSON, without those deleted in an editor."""
    record: Record = {}
    vertices: list[Record] = []
    for element in elements(file):
        name, own = element.name, element.attributes
        if name == "tag":
            record.setdefault("tags", {})[own["k"]] = own["v"]
        elif name == "center":
            record["center"] = own
        elif name == "nd":
            vertices.append(own)
        elif name == "member":
            record.setdefault("members", []).append(own | {"geometry": vertices})
            vertices = []
        elif name == "remark":
            file.warn(f"it may be incomplete; Overpass remarks: {tidy_name(element.text)}")
        elif element.is_in("osm"):
            if name in _KINDS and own.get("action") != "delete" and own.get("visible") != "false":
                nodes = [vertex["ref"] for vertex in vertices if "ref" in vertex]
                placed = [vertex for vertex in vertices if "lat" in vertex]
                yield own | record | {"type": name, "nodes": nodes, "geometry": placed}
            record, vertices = {}, []


class _Extract:
    """The elements as GDAL needs them: in order, and with every position in a node.

    Overpass puts ways before their nodes, or the positions inside the ways.
    """

    def __init__(self, file: InputFile, found: Iterable[Record]) -> None:
        self._nodes: dict[int, tuple[float, float]] = {}
        self._ids_by_place: dict[tuple[float, float], int] = {}
        self._ways: dict[int, tuple[list[int | None], Record]] = {}
        self._relations: dict[int, tuple[str, Record]] = {}
        for element in found:
            self._add(element)
            if len(self._nodes) > limits.OSM_NODES:
                raise file.error(
                    f"it is past the limit of {limits.OSM_NODES:,} nodes. Convert it with"
                    " `osmium cat FILE -o out.osm.pbf`, and set `crop`."
                )

    @property
    def buildings(self) -> int:
        return sum(
            "building" in tags for _, tags in (*self._ways.values(), *self._relations.values())
        )

    def as_xml(self) -> Iterator[bytes]:
        """Without the ways that lack a node, whose corner GDAL would cut off."""
        yield b'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
        for number, (lat, lon) in sorted(self._nodes.items()):
            yield f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}"/>\n'.encode()
        for number, (nodes, tags) in sorted(self._ways.items()):
            if all(node in self._nodes for node in nodes):
                body = "".join(f'<nd ref="{node}"/>' for node in nodes) + _tags_xml(tags)
                yield f'<way id="{number}">{body}</way>\n'.encode()
        for number, (body, _) in sorted(self._relations.items()):
            yield f'<relation id="{number}">{body}</relation>\n'.encode()
        yield b"</osm>\n"

    def _add(self, element: Record) -> None:
        kind, number, tags = element["type"], int(element["id"]), element.get("tags", {})
        if kind == "node" and "lat" in element:
            self._nodes[number] = float(element["lat"]), float(element["lon"])
        elif kind == "way":
            self._add_way(number, element)
        elif kind == "relation" and tags.keys() & _BUILT and tags.get("type") == "multipolygon":
            body = _tags_xml(tags)
            for member in (each for each in element.get("members", ()) if each["type"] == "way"):
                self._add_way(way := int(member["ref"]), member)
                role = "inner" if member.get("role") == "inner" else "outer"
                body += f'<member type="way" ref="{way}" role="{role}"/>'
            self._relations[number] = body, tags

    def _add_way(self, number: int, way: Record) -> None:
        """A way may come twice, and then once without its tags."""
        placed = [self._node_at(place) for place in way.get("geometry", ())]
        nodes = placed or [int(node) for node in way.get("nodes", ())]
        if nodes and (way.get("tags") or number not in self._ways):
            self._ways[number] = nodes, way.get("tags", {})

    def _node_at(self, place: Record | None) -> int | None:
        if not place:
            return None
        position = float(place["lat"]), float(place["lon"])
        number = self._ids_by_place.setdefault(position, _SPARE_IDS_FROM + len(self._ids_by_place))
        self._nodes[number] = position
        return number


def _tags_xml(tags: Record) -> str:
    return "".join(
        f'<tag k="{escape(tidy_name(key))}" v="{escape(tidy_name(str(value)))}"/>'
        for key, value in tags.items()
    )
