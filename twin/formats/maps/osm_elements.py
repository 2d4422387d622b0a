"""OpenStreetMap's nodes, ways and relations, in the form of Overpass JSON."""

from collections.abc import Iterable, Iterator
from html import escape

from twin.formats import limits
from twin.formats.input_file import InputFile, tidy_name
from twin.formats.maps.features import Record
from twin.formats.markup import elements

_KINDS = ("node", "way", "relation")
_SPARE_IDS_FROM = 2**40


def xml_elements(file: InputFile) -> Iterator[Record]:
    """Without those deleted in an editor."""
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


class Extract:
    """The elements as GDAL needs them: in order, and with every position in a node.

    Overpass puts ways before their nodes, or the positions inside the ways.
    """

    def __init__(self, file: InputFile, found: Iterable[Record]) -> None:
        self._nodes: dict[int, tuple[float, float]] = {}
        self._ids_by_place: dict[tuple[float, float], int] = {}
        self._ways: dict[int, tuple[list[int | None], Record]] = {}
        self._relations: dict[int, str] = {}
        for element in found:
            self._add(element)
            if len(self._nodes) > limits.OSM_NODES:
                raise file.error(
                    f"it is past the limit of {limits.OSM_NODES:,} nodes. Convert it with"
                    " `osmium cat FILE -o out.osm.pbf`, and set `crop`."
                )

    @property
    def buildings(self) -> int:
        return len(self._relations) + sum("building" in tags for _, tags in self._ways.values())

    def as_xml(self) -> Iterator[bytes]:
        """Without the ways that lack a node, whose corner GDAL would cut off."""
        yield b'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
        for number, (lat, lon) in sorted(self._nodes.items()):
            yield f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}"/>\n'.encode()
        for number, (nodes, tags) in sorted(self._ways.items()):
            if all(node in self._nodes for node in nodes):
                body = "".join(f'<nd ref="{node}"/>' for node in nodes) + _tags_xml(tags)
                yield f'<way id="{number}">{body}</way>\n'.encode()
        for number, body in sorted(self._relations.items()):
            yield f'<relation id="{number}">{body}</relation>\n'.encode()
        yield b"</osm>\n"

    def _add(self, element: Record) -> None:
        kind, number, tags = element["type"], int(element["id"]), element.get("tags", {})
        if kind == "node" and "lat" in element:
            self._nodes[number] = float(element["lat"]), float(element["lon"])
        elif kind == "way":
            self._add_way(number, element)
        elif kind == "relation" and "building" in tags and tags.get("type") == "multipolygon":
            body = _tags_xml(tags)
            for member in (each for each in element.get("members", ()) if each["type"] == "way"):
                self._add_way(way := int(member["ref"]), member)
                role = "inner" if member.get("role") == "inner" else "outer"
                body += f'<member type="way" ref="{way}" role="{role}"/>'
            self._relations[number] = body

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
