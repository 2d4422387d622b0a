"""Formats that are recognised but not read, each with a way to convert it."""

import re
from collections.abc import Iterable
from itertools import chain

_OGR = "Convert it with `ogr2ogr out.gpkg FILE`, or export it from QGIS as a GeoPackage"
_BABEL = "Convert it to GPX with GPSBabel"
_NETWORKX = "and save it with networkx.write_graphml"

# Patterns for the first bytes.
_BINARY = {
    rb"PK\x03\x04": "a zip archive or a workbook, where text is needed",
    rb"PK\x05\x06": "an empty zip archive",
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password. Save it as .xlsx or CSV",
    rb"\x89HDF": "an HDF5 file. If it is a trace, read it with `twin summary`",
    rb"BZh\d1AY": "compressed with bzip2. Unpack it, or use gzip",
    rb"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or use gzip",
    rb"\x1f\x8b": "compressed twice. Unpack it",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "a 7z, RAR or tar archive. Unpack it",
    rb"PAR1\x15": "a Parquet file. Save it as CSV: pandas.read_parquet(FILE).to_csv(...)",
    rb"ARROW1\0": "a Feather file. Save it as CSV: pandas.read_feather(FILE).to_csv(...)",
    rb"\x93NUMPY": "a NumPy array. Save it as a table with numpy.savetxt",
    rb"\x80[\x02-\x05]": "a Python pickle. Load it and save the table as CSV",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Save the table as CSV with writetable or writematrix",
    rb"CDF[\x01\x02\x05]": "a netCDF file. Save the table as CSV with xarray's to_dataframe",
    rb"SQLite format 3\0": "an SQLite database. Save the table as CSV with `sqlite3 -csv -header`",
    rb"ULog\x01": "a PX4 ULog. Convert it with pyulog's `ulog2csv`, and read the position's file",
    rb"\xa3\x95\x80": "an ArduPilot log. Convert it with `mavlogdump.py --format csv --types GPS`",
    rb"#ROSBAG V": "a ROS bag. Save the pose topic as CSV with `rostopic echo -p -b FILE TOPIC`",
    rb"\x89MCAP": "an MCAP recording. Export the pose topic as CSV, with Foxglove for one",
    rb"[\x0c\x0e].{7}\.FIT": f"a Garmin FIT file. {_BABEL}",
    rb"\xb5\x62[\x01-\x28]": "a u-blox UBX log. Have the receiver or u-center write NMEA",
    rb"fgb\x03": f"a FlatGeobuf file. {_OGR}",
    rb"\xff\xe0\x04o5m": "OpenStreetMap o5m. Convert it with `osmium cat FILE -o out.osm.pbf`",
    rb"AC10\d\d\0": "an AutoCAD drawing. Export it as a shapefile",
    rb"\x03.[\x01-\x0c][\x01-\x1f]...\0": "a dBASE table. If a shapefile's, name the .shp file",
    rb"LASF.{20}\x01": "a LAS point cloud. Outlines of buildings are needed, as in GeoJSON",
    rb"%PDF-": "a PDF document. Copy its table into a spreadsheet and save that",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "a picture, which holds no coordinates",
}
# Patterns for the start of the text.
_TEXT = {
    r"\A\?SNDlib|<network[^>]*sndlib": "an SNDlib network. Take the same network as node-link"
    " JSON from TopoHub, or list its links as a table of source, target and length",
    r"\Aversion https://git-lfs": "a Git LFS pointer, not the file. Run `git lfs pull`",
    r"\A\*(vertices|network)\b": f"a Pajek network. Load it with networkx.read_pajek {_NETWORKX}",
    r"\A(strict\s+)?(di)?graph\b[^\n\[,]*\s*\{": "Graphviz DOT. Convert it with `gv2gml`",
    r"\ATopology: \( \d+ Nodes": "a BRITE topology. Save its Edges section as a table, and name"
    " the columns with `columns`",
    r"\A(.*\n){0,5}.*!AIVD[MO],": "raw AIS (AIVDM). Decode it to CSV, with pyais for one",
    r"\AMSG,\d,": "an SBS (BaseStation) log. Keep the lines `MSG,3` as a table with a header",
    r"\AA\w{3}.*\nHFDTE": f"an IGC flight log. {_BABEL}",
    r"\A1\n\d\d:\d\d:\d\d,\d+ -->": "SRT subtitles. Export the drone's flight record as CSV",
    r"\AFMT, ?128,": "an ArduPilot log. Convert it with `mavlogdump.py --format csv --types GPS`",
    r"\AQGC WPL": "a MAVLink mission, without times. Give its points as `waypoints_m`",
    r"\A0\nSECTION\n": f"a DXF drawing. {_OGR}",
    r"\AVersion\s+\d+\s*\nCharset": f"a MapInfo file. {_OGR}",
    r'\A\{.{0,200}"type"\s*:\s*"Topology"': f"TopoJSON. {_OGR}",
    r'\A\{(?s:.{0,2000})"geometryType"\s*:\s*"esri': f"Esri JSON. {_OGR}",
    r'\A\{(?s:.{0,2000})"CityJSON': "CityJSON. Export the footprints and heights from QGIS",
    r'\A\x1e?\{.*"Feature".*\}\n\x1e?\{': f"GeoJSON with a feature a line. {_OGR}",
    r"\A.*\bTrajectory ?\(x \[": "a table of one row for each vehicle, as DataFromSky writes it."
    " Give each sample in the Trajectory columns a row of its own, after the track's id",
    r"\Aply\nformat ": "a PLY mesh. Outlines of buildings are needed, as in GeoJSON",
}
FOREIGN_XML = {
    "html": "a web page, perhaps saved in place of the file. Download the file itself",
    "net": "a SUMO network. Tracks come from running it: `sumo -c CONFIG --fcd-output FILE`",
    "routes": "SUMO routes. Tracks come from running them: `sumo -c CONFIG --fcd-output FILE`",
    "TrainingCenterDatabase": f"a Garmin TCX file. {_BABEL}",
    "CityModel": "CityGML. Export the footprints and heights from QGIS as a GeoPackage",
    "FeatureCollection": f"Geography Markup Language. {_OGR}",
    "OGRVRTDataSource": f"a GDAL virtual file, and the files that it names are not opened. {_OGR}",
    "gexf": f"a GEXF network. Load it with networkx.read_gexf {_NETWORKX}",
    "Workbook": "an Excel 2003 XML workbook. Save it as .xlsx or CSV",
    "scene": "a Mitsuba scene, which is for ray tracing and holds no outlines",
}
# Patterns for a table's headers and first cells, each on a line, where no position is recognised.
_ONE_EACH = "one row for each vehicle, with the whole path in one cell. One row for each sample is"
_LAYOUTS = {
    r"^(SRID=\d+;)?(MULTI)?LINESTRING": f"{_ONE_EACH} needed, with its time. In QGIS, use"
    ' "Extract vertices"',
    r"^\[\s*[\[({]|^\[([^,\n]+,){2}": f"{_ONE_EACH} needed, with its time. Convert it with pandas'"
    " explode, or with json_normalize and its record_path",
    r"^(\w*\d+[ _.]?(x|lat)|(x|lat)[a-z]*[ _.]?\d+)\b(?s:.*)^(\w*\d+[ _.]?(x|lat)"
    r"|(x|lat)[a-z]*[ _.]?\d+)\b": "a set of columns for each vehicle or for each instant. One row"
    " for each sample is needed; convert it with pandas.wide_to_long",
    r"^(start|origin|pickup|from)\w*lat(?s:.*)^(end|dest|dropoff|to)\w*lat": "one row for each"
    " trip, with its two ends. Make a row of each end, as with pandas.wide_to_long",
}


def foreign_layout(titles: Iterable[str], cells: Iterable[str]) -> str | None:
    """How a table is laid out and how to convert it, to follow "it has"."""
    text = "\n".join(each[:40] for each in chain(titles, cells))
    return next((say for mark, say in _LAYOUTS.items() if re.search(mark, text, re.I | re.M)), None)


def foreign_binary(start: bytes) -> str | None:
    """What the file is and how to convert it, to follow "this is"."""
    return next((say for mark, say in _BINARY.items() if re.match(mark, start, re.DOTALL)), None)


def foreign_text(head: str) -> str | None:
    head = re.sub(r"(?m)^[ \t]+", "", head[:8000])
    return next((say for mark, say in _TEXT.items() if re.search(mark, head, re.IGNORECASE)), None)
