"""Sites and tracks from KML, GeoPackage, shapefiles, workbooks and zip archives."""

import datetime as dt
import io
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import pytest
import shapely

from tests.formats.helpers import refused, rows, warned
from tests.formats.maps import degrees, geojson, square, write_layer, zipped
from twin.formats import limits
from twin.formats.frame import LocalFrame
from twin.formats.storage import companions

FRAME = LocalFrame(60, 10)
POINTS = shapely.points([degrees(0, 0), degrees(30, 40)])
TIMES = ["2024-03-05T10:00:00Z", "2024-03-05T11:00:20+01:00"]


def kml(body):
    return f'<kml xmlns="x" xmlns:gx="y"><Document><name>Doc</name>{body}</Document></kml>'


def placemark(name, east_m, inner="", mode=""):
    return (
        f"<Placemark><name>{name}</name>{inner}<Point><altitudeMode>{mode}</altitudeMode>"
        "<coordinates>\n {}, {},8 </coordinates></Point></Placemark>".format(*degrees(east_m, 0))
    )


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(buffer)
    return buffer.getvalue()


def is_walk(track):
    return np.allclose(rows(track), [[0, 0, 0], [20, 30, 40]], atol=0.01)


def test_a_google_earth_export(sites):
    data = '<ExtendedData><Data name="azimuth"><value>90</value></Data></ExtendedData>'
    view = "<LookAt><altitudeMode>absolute</altitudeMode></LookAt>"
    content = kml(
        "<Folder><name>Masts</name>"
        + placemark("<![CDATA[A & B]]>", 0, data + view, "relativeToGround")
        + placemark("C", 30)
        + "</Folder><Folder><name>Other</name>"
        + placemark("Office", 99)
        + "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
        + "</Folder>"
    )
    with warned("not a point: 1 'LineString'"):
        assert sites(content).ids == ("A & B", "C", "Office")
    kmz = zipped({"files/icon.png": b"", "doc.kml": content, "files/other.kml": kml("")})
    found = sites(kmz, FRAME, tags={"folder": "masts"})
    np.testing.assert_allclose(found.position_m, [[0, 0, 8], [30, 0, np.nan]], atol=0.01)
    np.testing.assert_equal(found.bearing_deg, [90, np.nan])


def test_kml_tracks_and_points_with_times(tracks):
    whens = "".join(f"<when>{time}</when>" for time in TIMES)
    coords = "".join(f"<gx:coord>{point.x} {point.y} 150</gx:coord>" for point in POINTS)
    track = f"<gx:Track><altitudeMode>absolute</altitudeMode>{whens}{coords}</gx:Track>"
    flight = f"<Placemark><name>F</name>{track}</Placemark>"
    found = tracks(kml(flight * 2), FRAME, ground_elevation_m=100)
    assert list(found) == ["F", "F#2"]
    assert is_walk(found["F"])
    assert found["F"].position_m[:, 2].tolist() == [50, 50]
    stamps = (f"<TimeStamp><when>{time}</when></TimeStamp>" for time in TIMES)
    marks = "".join(placemark(f"Point {n}", 30 * n, stamp) for n, stamp in enumerate(stamps))
    walk = tracks(kml(f"<Folder><name>Walk</name>{marks}</Folder>"))["Walk"]
    assert walk.speed_mps == pytest.approx([1.5], rel=1e-4)
    with refused("1 time and 2 positions"):
        tracks(kml(flight.replace(f"<when>{TIMES[0]}</when>", "")))
    with refused("its lines have no times"):
        tracks(kml("<Placemark><LineString/></Placemark>"))
    with refused("its points have no times"):
        tracks(kml(placemark("A", 0)))


def test_geojson_with_times(tracks):
    path = [degrees(0, 0), degrees(30, 40)]
    line = geojson(({"name": "a", "coordTimes": TIMES}, "LineString", path))
    assert is_walk(tracks(line, FRAME)["a"])
    points = geojson(*(({"time": t}, "Point", at) for t, at in zip(TIMES, path, strict=True)))
    assert is_walk(tracks(points, FRAME)["1"])


def test_a_geopackage_of_several_layers(tmp_path, sites, tracks):
    path = tmp_path / "city.gpkg"
    write_layer(path, [shapely.Polygon(square(0, 0, 5))], layer="parks")
    write_layer(path, POINTS, layer="masts", site_id=[7.0, np.nan], tx_power_w=[1, 0.1])
    found = sites(path.read_bytes())
    assert (found.ids, found.power_dbm.round(6).tolist()) == (("7", "site2"), [30, 20])
    times = np.array(["2024-03-05T10:00:00", "2024-03-05T10:00:20"], "datetime64[ms]")
    write_layer(path, POINTS, layer="walk", timestamp=times)
    with refused("the layers 'masts', 'walk'. Choose one, as in layer ="):
        sites(path.read_bytes())
    with refused("`layer` is 'run', but its layers are"):
        tracks(path.read_bytes(), layer="run")
    assert is_walk(tracks(path.read_bytes(), FRAME, layer="Walk")["1"])
    with refused("damaged or unfinished"):
        sites(path.read_bytes()[:5000])


def test_a_shapefile_needs_its_companions(tmp_path, sites):
    write_layer(
        tmp_path / "a.shp", shapely.points([[0, 0, 6], [300, 400, 4]]), None, name=["Süd", "b"]
    )
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with warned(".prj file is missing"):
        found = sites(zipped(files | {"__MACOSX/._a.shp": b"", "a.shp.xml": b""}))
    assert (found.ids, found.position_m.tolist()) == (("Süd", "b"), [[0, 0, 6], [300, 400, 4]])
    with refused(".shx file is missing"):
        sites(files["a.shp"])
    twice = zipped(files | {f"b{name[1:]}": content for name, content in files.items()})
    with refused("the files 'a', 'b'"):
        sites(twice)
    assert len(sites(twice, layer="b", crs="metric").ids) == 2


def test_the_files_that_belong_to_a_file(tmp_path, save):
    (tmp_path / "city").mkdir()
    path = write_layer(tmp_path / "a.shp", POINTS)
    assert [each.suffix for each in companions(path)] == [".shx", ".dbf", ".prj", ".cpg"]
    mesh = save("ply", "city/wall.ply")
    shapes = "".join(
        f'<shape><string name="filename" value="{name}"/></shape>'
        for name in ("wall.ply", "absent.ply", "../a.shp", path)
    )
    assert companions(save(f"<scene>{shapes}</scene>", "city/scene.xml")) == [mesh]
    for content in (f"<osm>{shapes}</osm>", "<scene>", "", "x,y"):
        assert companions(save(content, "city/other.xml")) == []


def test_a_workbook_of_several_sheets(sites, tracks):
    assets = [
        ["Street lighting, 2024"],
        [],
        [None, "Name", "Latitude", "Longitude", "Column height (m)", "Address"],
        [None, 17, *degrees(0, 0)[::-1], 6, '1 "High"\nStreet'],
        [None, "B", *map(str, degrees(30, 40)[::-1]), "8 m", "2, Low Street"],
    ]
    found = sites(workbook(Notes=[["About", "this file"]], Assets=assets), FRAME)
    assert (found.ids, found.position_m.round(2).tolist()) == (
        ("17", "B"),
        [[0, 0, 6], [30, 40, 8]],
    )
    walk = [
        ["date", "time", "x", "y"],
        [dt.date(2024, 3, 5), dt.time(23, 59, 50), 0, 0],
        [dt.date(2024, 3, 6), dt.time(0, 0, 10), 30, 40],
    ]
    with refused("the sheets 'Assets', 'Walk'"):
        tracks(workbook(Assets=assets, Walk=walk))
    assert is_walk(tracks(workbook(Assets=assets, Walk=walk), layer="Walk")["1"])
    with refused("workbook is damaged"):
        sites(zipped({"[Content_Types].xml": "<", "xl/workbook.xml": ""}))


def test_a_zipped_table_and_the_limits_of_archives(sites, monkeypatch):
    content = zipped({"README.txt": "About", "sites.csv": "x,y\n0,0\n30,40"})
    assert len(sites(content).ids) == 2
    with refused("damaged or unfinished"):
        sites(content[:-30])
    monkeypatch.setattr(limits, "GZIP_RATIO_FROM_BYTES", 1000)
    for files in ({"a.csv": " " * 10**6}, {"[Content_Types].xml": " " * 10**6}):
        with refused("300 times its size"):
            sites(zipped(files))


def test_the_limit_on_features(sites, tmp_path, monkeypatch):
    path = write_layer(tmp_path / "a.gpkg", POINTS)
    monkeypatch.setattr(limits, "FEATURES", 1)
    for content in (path.read_bytes(), kml(placemark("A", 0) * 2)):
        with refused("past the limit of 1 features"):
            sites(content)


def test_no_file_that_a_file_names_is_opened(sites, save, tmp_path):
    other = save(kml(placemark("other", 50)), "other.kml")
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    with warned("links are not followed"):
        assert sites(kml(placemark("own", 0) + link)).ids == ("own",)
    layer = f'<OGRVRTLayer name="Doc"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    virtual = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    for content in (virtual, zipped({"a.shp": virtual}), zipped({"a.gpkg": virtual})):
        with refused("GDAL virtual file"):
            sites(content)
    with refused("entities"):
        sites(f'<!DOCTYPE osm [<!ENTITY e SYSTEM "{other}">]><osm>&e;</osm>')
    crs = f'{{"crs": {{"type": "link", "properties": {{"href": "{save("4326", "a.prj")}"}}}},'
    with refused("has no EPSG code"):
        sites(crs + geojson(({}, "Point", [1, 2]))[1:])
    path = write_layer(tmp_path / "a.gpkg", POINTS)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        sql = f"CREATE VIRTUAL TABLE linked USING VirtualOGR('{other}')"
        database.execute(
            "INSERT INTO sqlite_master VALUES ('table', 'linked', 'linked', 0, ?)", [sql]
        )
    with refused("'linked' is virtual"):
        sites(path.read_bytes())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("?SNDlib native format; type: network\nNODES (\n a ( 1 2 )\n)", "SNDlib.*TopoHub"),
        ('<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network"/>', "SNDlib"),
        ("*Vertices 2\n1 a\n2 b", "Pajek"),
        ("graph ring {\n a -- b\n}", "DOT"),
        ("!AIVDM,1,1,,A,1000000000000000000000000000,0*00\n", "raw AIS"),
        ("version https://git-lfs.github.com/spec/v1\nsize 1", "git lfs pull"),
        ("<!DOCTYPE html>\n<html><br></html>", "web page"),
        ('<net version="1.9"/>', "--fcd-output"),
        ('{"type": "Topology", "arcs": []}', "TopoJSON.*ogr2ogr"),
        ('{"type": "Feature"}\n{"type": "Feature"}', "a feature a line"),
        (b"PAR1\x15\0\0", "Parquet"),
        (b"ULog\x01\x12\x35\0", "ulog2csv"),
        (b"SQLite format 3\0" + bytes(100), "SQLite database"),
        (zipped({"mimetype": "opendocument"}), "OpenDocument.*as .xlsx"),
    ],
    ids=range(14),
)
def test_what_is_not_read_is_named(sites, content, words):
    with refused(words):
        sites(content)
