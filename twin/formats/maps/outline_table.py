"""A table with an outline in a cell of each row, as databases and GeoPandas export maps."""

import re
from typing import Any

import numpy as np

from twin.formats.coordinates import crs_of_cells
from twin.formats.input_file import InputFile, distinct, tidy_name
from twin.formats.maps.features import Feature, Features, check_count
from twin.formats.tables.delimited import read_table
from twin.formats.tables.numerals import MISSING
from twin.formats.tables.points import is_outline


def read_outline_table(file: InputFile) -> Features:
    import shapely

    table = read_table(file, (), is_whole=True)
    check_count(file, len(table))
    indices = [i for i in table.roles.points if any(map(is_outline, table.roles.sample(i)))]
    if not indices:
        raise file.error('this table has no column of outlines, such as "POLYGON ((0 0, ...))".')
    column = table.column_at(indices[0], "outline")
    column.note()
    cells = column.cells.tolist()
    shapes = np.array([_shape(tidy_name(cell)) for cell in cells])
    is_given = np.array([cell.lower() not in MISSING for cell in cells])
    column.refuse(is_given & shapely.is_missing(shapes), "is not a whole outline. Fix it.")
    titles = distinct(title or f"{index + 1}" for index, title in enumerate(table.titles))
    others = dict(zip(titles, (own.tolist() for own in table.cells.values()), strict=True))
    others[titles[indices[0]]] = [""] * len(table)  # kept, as `columns` may count the columns
    features = [
        Feature(
            number,
            {title: own[row] for title, own in others.items()},
            shapely.geometry.mapping(shapes[row]) if shapes[row] else None,
        )
        for row, number in enumerate(table.row_numbers.tolist())
    ]
    first = int(is_given.argmax())
    code = re.match(r"SRID=(\d+)", cells[first], re.IGNORECASE)
    srid = code[1] if code else shapely.get_srid(shapes[first])
    crs = f"EPSG:{srid}" if int(srid) > 0 else None
    corners = shapely.get_coordinates(shapes)
    crs = crs or crs_of_cells(file, corners, any(map(table.has, ("roof", "levels"))))
    return Features(file, features, crs, noun=table.row_noun)


def _shape(cell: str) -> Any:
    """None if the cell holds no geometry."""
    import shapely

    if cell.startswith("{"):
        return shapely.from_geojson(cell, on_invalid="ignore")
    read = shapely.from_wkb if cell.startswith("01") else shapely.from_wkt
    return read(cell.rpartition(";")[2], on_invalid="fix")
