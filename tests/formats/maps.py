"""Small maps, written in each format."""

import io
import json
import warnings
import zipfile

import numpy as np
import shapely

from tests.formats.helpers import EAST_AT_60_M, NORTH_AT_60_M


def degrees(east_m, north_m):
    """Longitude and latitude of a place near 60° N, 10° E."""
    return [10 + east_m / EAST_AT_60_M / 1000, 60 + north_m / NORTH_AT_60_M / 1000]


def square(east_m, north_m, side_m, place=degrees):
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    return [place(east_m + side_m * x, north_m + side_m * y) for x, y in corners]


def geojson(*features):
    """Each feature is its properties, the geometry's type and its coordinates."""
    listed = [{"properties": p, "geometry": {"type": t, "coordinates": c}} for p, t, c in features]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def write_layer(path, shapes, crs="EPSG:4326", layer=None, **fields):
    from pyogrio import raw

    with warnings.catch_warnings(action="ignore"):
        raw.write(
            str(path),
            shapely.to_wkb(shapes),
            [np.array(values) for values in fields.values()],
            list(fields),
            layer=layer,
            geometry_type=shapes[0].geom_type + " Z" * shapes[0].has_z,
            crs=crs,
            append=path.exists(),
        )
    return path


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def osm_xml(elements):
    """From elements as Overpass JSON has them."""

    def written(name, fields):
        own = " ".join(f'{k}="{v}"' for k, v in fields.items() if isinstance(v, str | int | float))
        children = [
            *(written("nd", at) for at in fields.get("geometry", ())),
            *(f'<nd ref="{node}"/>' for node in fields.get("nodes", ())),
            *(written("member", member) for member in fields.get("members", ())),
            *(f'<tag k="{k}" v="{v}"/>' for k, v in fields.get("tags", {}).items()),
        ]
        return f"<{name} {own}>{''.join(children)}</{name}>\n"

    return f'<osm version="0.6">\n{"".join(written(e["type"], e) for e in elements)}</osm>'


def osm_pbf(elements):
    """Uncompressed, with a group for each element."""
    strings = [""]

    def varint(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)

    def field(number, value):
        if isinstance(value, int):
            return varint(number << 3) + varint(value)
        return varint(number << 3 | 2) + varint(len(value)) + value

    def signed(value):
        return 2 * value if value >= 0 else -2 * value - 1

    def deltas(values):
        return b"".join(varint(signed(step)) for step in np.diff(values, prepend=0).tolist())

    def words(texts):
        strings.extend(texts := list(texts))
        return b"".join(map(varint, range(len(strings) - len(texts), len(strings))))

    def group(element):
        tags, number = element.get("tags", {}), element["id"]
        body = field(2, words(tags)) + field(3, words(tags.values())) if tags else b""
        if element["type"] == "node":
            lat, lon = (signed(round(element[axis] * 1e7)) for axis in ("lat", "lon"))
            return field(1, field(1, signed(number)) + body + field(8, lat) + field(9, lon))
        if element["type"] == "way":
            return field(3, field(1, number) + body + field(8, deltas(element["nodes"])))
        roles, ways = zip(*((m["role"], m["ref"]) for m in element["members"]), strict=True)
        body += field(8, words(roles)) + field(9, deltas(ways)) + field(10, b"\1" * len(ways))
        return field(4, field(1, number) + body)

    def block(name, content):
        blob = field(1, content)
        header = field(1, name) + field(3, len(blob))
        return len(header).to_bytes(4) + header + blob

    groups = b"".join(field(2, group(element)) for element in elements)
    table = field(1, b"".join(field(1, text.encode()) for text in strings))
    return block(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + block(b"OSMData", table + groups)
