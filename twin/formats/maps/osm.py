"""OpenStreetMap, as XML, PBF or the JSON of Overpass. GDAL joins nodes and ways into outlines."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from twin.errors import counted
from twin.formats import limits
from twin.formats.maps import gdal
from twin.formats.maps.features import MALFORMED, Features, Record, collect, point
from twin.formats.markup import elements
from twin.formats.source import Source, tidy_name
from twin.formats.tags import most_common

_KINDS = ("node", "way", "relation")
_SITE_KEYS = ("highway", "man_made", "power", "telecom")
_CONFIGURATION = "closed_ways_are_polygons=building,building:part\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n"
    for layer in ("points", "lines", "multilinestrings", "multipolygons", "other_relations")
)


def read_osm(source: Source, shape: str | None, document: Record | None = None) -> Features:
    """XML, or this JSON ``document``."""
    source.note(f"format: {'Overpass JSON' if document else 'OpenStreetMap XML'}")
    if document and document.get("remark"):
        source.warn(f"it may be incomplete; Overpass remarks: {tidy_name(str(document['remark']))}")
    found = document["elements"] if document else _xml_elements(source)
    try:
        if shape == "polygon":
            return _outlines(source, _as_sorted_xml(source, found), "map.osm")
        return _sites(source, _points(found))
    except MALFORMED as error:
        if type(error) not in (*MALFORMED, KeyError):  # an InputError, which says more
            raise
        raise source.error(f"an element is not as OpenStreetMap writes it ({error}).") from None


def read_pbf(source: Source, shape: str | None) -> Features:
    source.note("format: OpenStreetMap PBF")
    blocks = source.blocks(limits.COPIED_BYTES)
    if shape == "polygon":
        return _outlines(source, blocks, "map.osm.pbf")
    keys = [key.replace("'", "''") for key in source.option("tags") if key.isascii()]
    where = " AND ".join(f"all_tags LIKE '%{key}%'" for key in keys) or None
    return _sites(source, _layer(source, blocks, "map.osm.pbf", "points", where))


def _sites(source: Source, pairs: Iterable[tuple[Record, Any]]) -> Features:
    """Without `tags`, the points must have a tag in common, as those of one query have."""
    items = collect(source, pairs)
    if not source.option("tags"):
        items = [item for item in items if len(item.properties) > 1] or items
        tags = Counter(f"{k} = {v}" for item in items for k, v in item.properties.items())
        if any(len(item.properties) > 1 for item in items) and max(tags.values()) < len(items):
            likely = Counter({t: n for t, n in tags.items() if t.split(" = ")[0] in _SITE_KEYS})
            raise source.error(
                f"its {counted(len(items), 'point')} are of several kinds. Choose the sites, as"
                f' in tags.highway = "street_lamp". It has {most_common(likely or tags)}.'
            )
    return Features(source, items, "geographic", is_osm=True)


def _points(found: Iterable[Record]) -> Iterator[tuple[Record, Any]]:
    """Nodes, and the ways and relations whose centre Overpass has added."""
    for element in found:
        place = element.get("center", element)
        if "lat" in place:
            tags = element.get("tags", {}) | {"id": f"{element['type']}/{element['id']}"}
            yield tags, point(float(place["lon"]), float(place["lat"]))


def _outlines(source: Source, blocks: Iterable[bytes], name: str) -> Features:
    pairs = _layer(source, blocks, name, "multipolygons", "all_tags LIKE '%\"building%'")
    return Features(source, collect(source, pairs), "geographic", is_osm=True)


def _layer(
    source: Source, blocks: Iterable[bytes], name: str, layer: str, where: str | None
) -> Iterator[tuple[Record, Any]]:
    with gdal.workspace(source) as folder:
        configuration = Path(folder, "osm.ini")
        configuration.write_text(_CONFIGURATION, encoding="ascii")
        _, pairs = gdal.read_pairs(
            source,
            gdal.copy(blocks, folder / name),
            layer=layer,
            where=where,
            bbox=gdal.crop_box(source, "EPSG:4326"),
            CONFIG_FILE=str(configuration),
            TAGS_FORMAT="JSON",
            USE_CUSTOM_INDEXING="NO",  # which needs the nodes in order of id
        )
    for fields, geometry in pairs:
        tags = json.loads(fields["all_tags"] or "{}")
        yield tags | ({"id": f"node/{fields['osm_id']}"} if layer == "points" else {}), geometry


def _xml_elements(source: Source) -> Iterator[Record]:
    """The elements in the form of Overpass JSON, without those deleted in an editor."""
    record: Record = {}
    vertices: list[Record] = []
    for element in elements(source):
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
            source.warn(f"it may be incomplete; Overpass remarks: {tidy_name(element.text)}")
        elif element.is_in("osm"):
            if name in _KINDS and own.get("action") != "delete" and own.get("visible") != "false":
                nodes = [vertex["ref"] for vertex in vertices if "ref" in vertex]
                placed = [vertex for vertex in vertices if "lat" in vertex]
                yield own | record | {"type": name, "nodes": nodes, "geometry": placed}
            record, vertices = {}, []


def _as_sorted_xml(source: Source, found: Iterable[Record]) -> Iterator[bytes]:
    """As GDAL needs it. Overpass puts ways before their nodes, or the positions inside the ways."""
    lines: dict[str, dict[int, str]] = {kind: {} for kind in _KINDS}
    spare_ids = count(2**40)
    ids_by_place: dict[tuple[float, float], int] = {}

    def add_node(node_id: int, place: Record) -> int:
        position = f'lat="{float(place["lat"]):.7f}" lon="{float(place["lon"]):.7f}"'
        lines["node"][node_id] = f'<node id="{node_id}" {position}/>'
        return node_id

    def node_at(place: Record) -> int:
        key = (float(place["lat"]), float(place["lon"]))
        return ids_by_place.get(key) or ids_by_place.setdefault(
            key, add_node(next(spare_ids), place)
        )

    def add_way(way_id: int, way: Record) -> None:
        nodes = [node_at(at) for at in way.get("geometry", ()) if at] or way.get("nodes", ())
        if nodes and (way.get("tags") or way_id not in lines["way"]):
            body = "".join(f'<nd ref="{int(node)}"/>' for node in nodes) + _tags_xml(way)
            lines["way"][way_id] = f'<way id="{way_id}">{body}</way>'

    for element in found:
        kind, number = element["type"], int(element["id"])
        if kind == "node" and "lat" in element:
            add_node(number, element)
        elif kind == "way":
            add_way(number, element)
        elif kind == "relation" and "building" in element.get("tags", ()):
            body = _tags_xml(element)
            for member in (each for each in element.get("members", ()) if each["type"] == "way"):
                add_way(way := int(member["ref"]), member)
                role = "inner" if member.get("role") == "inner" else "outer"
                body += f'<member type="way" ref="{way}" role="{role}"/>'
            lines[kind][number] = f'<relation id="{number}">{body}</relation>'
        if len(lines["node"]) > limits.OSM_NODES:
            raise source.error(
                f"it is past the limit of {limits.OSM_NODES:,} nodes. Convert it with"
                " `osmium cat FILE -o out.osm.pbf`, and set `crop`."
            )
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
    for group in lines.values():
        yield from (f"{group[number]}\n".encode() for number in sorted(group))
    yield b"</osm>\n"


def _tags_xml(element: Record) -> str:
    return "".join(
        f"<tag k={quoteattr(tidy_name(key))} v={quoteattr(tidy_name(str(value)))}/>"
        for key, value in element.get("tags", {}).items()
    )
