"""OpenStreetMap, as XML, PBF or the JSON of Overpass. GDAL joins nodes and ways into outlines."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from twin.errors import counted
from twin.formats import limits
from twin.formats.input_file import InputFile, tidy_name
from twin.formats.maps import gdal
from twin.formats.maps.features import MALFORMED, Features, Record, collect, point
from twin.formats.maps.osm_elements import Extract, xml_elements
from twin.formats.tags import most_common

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
    found = document["elements"] if document else xml_elements(file)
    try:
        if shape != "polygon":
            return _sites(file, _points(found, with_areas=bool(file.option("tags"))))
        extract = Extract(file, found)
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
