"""GeoPackage and shapefile, through GDAL (pyogrio).

GDAL can follow a file's references to other files and to the network, and reads meaning into
paths. So it is given only a copy, under a name of ours, of a file that was recognised by content.
"""

import re
import sqlite3
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from twin.errors import counted
from twin.formats import limits
from twin.formats.input_file import InputFile, listed, quoted
from twin.formats.maps.features import Features, check_count, collect
from twin.formats.storage import companions, read_blocks, zipped_companions
from twin.formats.tables.table import Record


def read_geopackage(file: InputFile, shape: str | None) -> Features:
    """The layer that holds ``shape``, "point" or "polygon"."""
    import pyogrio

    with workspace(file) as folder:
        path = copy(file.blocks(limits.COPIED_BYTES), folder / "map.gpkg")
        _refuse_virtual_tables(file, path)
        log = Path(f"{file.path}-wal")
        if log.is_file() and log.stat().st_size:
            file.warn("it is open in another program, whose latest changes are not read.")
        layers = {name: _held(path, name, held) for name, held in pyogrio.list_layers(path) if held}
        shapes = [shape] if shape else ["polygon", "point"]
        fitting = [name for each in shapes for name, held in layers.items() if each in held]
        if not fitting and not (layers and (len(layers) == 1 or file.option("layer"))):
            others = f", only {listed(layers)}" if layers else ""
            raise file.error(f"this GeoPackage has no layer of {'s or '.join(shapes)}s{others}.")
        houses = [x for x in fitting if "building" in x.lower() and "polygon" in layers[x]]
        houses.sort(key=lambda name: "part" in name.lower())
        fitting = (houses or fitting) if shape else list(dict.fromkeys(houses + fitting))
        layer = file.choose("layers", list(layers), fitting)
        if not any(each in layers[layer] for each in shapes) and fitting and len(layers) > 1:
            raise file.error(
                f"the layer {quoted(layer)} holds no {'s or '.join(shapes)}s. Set `layer` to one of"
                f" {listed(fitting, 20)}."
            )
        return _read_layer(file, "GeoPackage", path, shape, layer=layer)


def _held(path: Path, layer: str, stated: str) -> str:
    """A layer's type of geometry, in lower case. One that allows any type is looked into."""
    import shapely
    from pyogrio import raw

    if stated not in ("Unknown", "GeometryCollection"):
        return stated.lower()
    binary = raw.read(path, layer=layer, columns=[], max_features=1000)[2]
    shapes = shapely.get_parts(shapely.from_wkb(binary, on_invalid="ignore"))
    return " ".join({each.geom_type.lower() for each in shapes})


def read_shapefile(file: InputFile, shape: str | None) -> Features:
    """A shapefile is its .shp file and the companions of the same name."""
    with workspace(file) as folder:
        path = copy(file.blocks(limits.COPIED_BYTES), folder / "map.shp")
        found = dict(_companions(file))
        for suffix, blocks in found.items():
            copy(blocks, path.with_suffix(suffix))
        if ".shx" not in found:
            raise file.error("the shapefile's .shx file is missing. Keep all its files together.")
        if ".dbf" not in found:
            file.warn("the shapefile's .dbf file is missing, and with it all names and heights.")
        if ".prj" not in found and not file.option("crs"):
            file.warn("the shapefile's .prj file is missing, so x and y are metres. See `crs`.")
        return _read_layer(file, "shapefile", path, shape, encoding=file.option("encoding"))


@contextmanager
def workspace(file: InputFile) -> Iterator[Path]:
    """A private folder for the copy. What GDAL says meanwhile is told as being about the file."""
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    with TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield Path(folder)
        except (DataSourceError, DataLayerError, ShapelyError, sqlite3.Error) as error:
            reason = re.sub(rf"{re.escape(folder)}.|[;.] It might help.*", "", str(error))
            raise file.error(f"it is damaged or unfinished ({reason[:200]}).") from None
        except UnicodeError:
            raise file.error("its text cannot be decoded. Set `encoding`.") from None
        except OSError as error:
            raise file.error(f"it cannot be copied to {folder}: {error.strerror}.") from None
    for each in caught[:3]:
        file.note(f"GDAL: {str(each.message).replace(folder, '')[:200]}")


def copy(blocks: Iterable[bytes], path: Path) -> Path:
    with path.open("wb") as file:
        file.writelines(blocks)
    return path


def read_pairs(
    file: InputFile, path: Path, **arguments: Any
) -> tuple[str | None, list[tuple[Record, Any]]]:
    """A layer's coordinate system, and each feature's properties and geometry."""
    import shapely
    from pyogrio import raw

    about, _, binary, fields = raw.read(
        path, max_features=limits.FEATURES + 1, datetime_as_string=True, **arguments
    )
    check_count(file, len(binary))
    columns = dict(zip(about["fields"].tolist(), map(_values, fields), strict=True))
    shapes = shapely.from_wkb(binary, on_invalid="fix")
    return about["crs"], [
        (
            {name: values[row] for name, values in columns.items()},
            shapely.geometry.mapping(each) if each else None,
        )
        for row, each in enumerate(shapes.tolist())
    ]


def crop_box(file: InputFile, crs: str | None) -> tuple[float, ...] | None:
    """Generous bounds of `crop` in the file's coordinates, so that a whole city is not loaded."""
    from pyproj import Transformer

    crop = file.option("crop")
    if crop is None or crop.lat is None or crs is None:
        return None
    local = f"+proj=aeqd +lat_0={crop.lat} +lon_0={crop.lon} +datum=WGS84"
    box = Transformer.from_crs(local, crs, always_xy=True).transform_bounds(
        -crop.size_m, -crop.size_m, crop.size_m, crop.size_m
    )
    return box if np.isfinite(box).all() and box[0] < box[2] else None


def _read_layer(
    file: InputFile, name: str, path: Path, shape: str | None, **arguments: Any
) -> Features:
    import pyogrio

    about = pyogrio.read_info(path, **arguments)
    crs = about["crs"]
    if re.match(r"LOCAL_CS|ENGCRS|GEOGC\w+\[.Undefined", crs or ""):
        crs = None
    file.note(f"format: {name} with {counted(about['features'], 'feature')}")
    box = crop_box(file, crs) if shape == "polygon" and not file.option("crs") else None
    _, pairs = read_pairs(file, path, bbox=box, **arguments)
    if box and not pairs:
        raise file.error("nothing lies inside `crop`.")
    return Features(file, collect(file, pairs), "geographic" if crs == "EPSG:4326" else crs)


def _values(field: np.ndarray) -> list[Any]:
    """pyogrio gives whole numbers as floats if any is missing."""
    if field.dtype.kind != "f":
        return field.tolist()
    return [None if x != x else int(x) if x.is_integer() else x for x in field.tolist()]


def _companions(file: InputFile) -> Iterator[tuple[str, Iterator[bytes]]]:
    if file.member:
        for name in zipped_companions(file.path, file.member):
            yield name[-4:].lower(), read_blocks(file.path, limits.COPIED_BYTES, name)
    for path in companions(file.path):
        yield path.suffix.lower(), read_blocks(path, limits.COPIED_BYTES)


def _refuse_virtual_tables(file: InputFile, path: Path) -> None:
    """They, and GDAL's own SQL functions in a view, are how a database names other files."""
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT type, name, rootpage, sql FROM sqlite_master WHERE sql IS NOT NULL"
        entries = database.execute(query).fetchall()
    for kind, name, page, sql in entries:
        is_index = re.fullmatch(r'[\w\s]+("[^"]+")?[\w\s]* USING rtree\s*\([\w\s,]+\)', sql, re.I)
        is_virtual = kind == "table" and not page and not is_index
        if is_virtual or (kind == "view" and re.search("ogr_(datasource|geocode)", sql, re.I)):
            raise file.error(
                f"its table {quoted(name)} is virtual, and what it refers to is not opened. Export"
                " the layer that you need to a GeoPackage of its own."
            )
