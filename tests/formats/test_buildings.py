import gzip
import json

import numpy as np
import pytest
import shapely

from tests.formats.helpers import refused, warned
from tests.formats.maps import degrees, geojson, osm_pbf, osm_xml, square, write_layer, zipped
from twin.formats import limits
from twin.formats.buildings import read_buildings
from twin.formats.frame import LocalFrame
from twin.formats.options import BuildingOptions

FRAME = LocalFrame(60, 10)


@pytest.fixture
def buildings(save):
    def read(content, frame=FRAME, **keys):
        path = save(content) if isinstance(content, str | bytes) else content
        return read_buildings(path, BuildingOptions(**keys), frame)

    return read


def houses(*properties):
    return geojson(*((p, "Polygon", [square(20 * n, 0, 10)]) for n, p in enumerate(properties)))


def measured(found):
    """Each footprint's area and height."""
    areas_m2 = shapely.area(found.footprints.polygons).round()
    return sorted(zip(areas_m2.tolist(), found.footprints.height_m.tolist(), strict=True))


def district():
    """A house of 4 levels with a part, a block round a courtyard, a lawn and street furniture."""
    nodes, ways = [], []
    for place, tags in [
        ((0, 0, 10), {"building": "house", "building:levels": "4"}),
        ((0, 0, 5), {"building:part": "yes", "height": "30"}),
        ((20, 0, 30), {}),
        ((30, 10, 10), {}),
        ((60, 0, 10), {"landuse": "grass"}),
        ((80, 0, 10), {"building": "no"}),
    ]:
        ids = [len(nodes) + number for number in (1, 2, 3, 4, 1)]
        nodes += [{"lon": lon, "lat": lat} for lon, lat in square(*place)[:4]]
        ways.append({"type": "way", "id": len(ways) + 1, "nodes": ids, "tags": tags})
    for east_m, tags in [
        (0, {"highway": "street_lamp", "height": "6 m"}),
        (40, {"highway": "street_lamp", "height": "7,5", "power": "pole"}),
        (50, {"highway": "crossing"}),
    ]:
        nodes.append(dict(zip(("lon", "lat"), degrees(east_m, -5), strict=True), tags=tags))
    members = [
        {"type": "way", "ref": 3, "role": "outer"},
        {"type": "way", "ref": 4, "role": "inner"},
    ]
    tags = {"type": "multipolygon", "building": "yes", "height": "21.5 m"}
    return [
        *({"type": "node", "id": number} | node for number, node in enumerate(nodes, 1)),
        *ways,
        {"type": "relation", "id": 1, "members": members, "tags": tags},
    ]


def with_geometry(elements):
    """As Overpass answers `out geom`: no nodes, and members that carry their positions."""
    nodes = {e["id"]: {"lat": e["lat"], "lon": e["lon"]} for e in elements if "lat" in e}
    paths = {e["id"]: [nodes[n] for n in e["nodes"]] for e in elements if "nodes" in e}
    ways = [e | {"geometry": paths[e["id"]], "nodes": []} for e in elements if "nodes" in e]
    members = [member | {"geometry": paths[member["ref"]]} for member in elements[-1]["members"]]
    return [*(way for way in ways if way["tags"]), elements[-1] | {"members": members}]


OSM_FORMS = {
    "xml": osm_xml,
    "pbf": osm_pbf,
    "gzipped UTF-16": lambda found: gzip.compress(osm_xml(found).encode("utf-16")),
    "ways first": lambda found: osm_xml(found[::-1]),
    "json": lambda found: json.dumps({"elements": found[::-1]}),
    "xml with geometry": lambda found: osm_xml(with_geometry(found)),
    "json with geometry": lambda found: json.dumps({"elements": with_geometry(found)}),
    "drawn in an editor": lambda found: (
        osm_xml([*found, found[-7] | {"id": 99, "action": "delete"}])
        .replace(' id="', ' id="-')
        .replace(' ref="', ' ref="-')
    ),
}


@pytest.mark.parametrize("form", OSM_FORMS)
def test_openstreetmap_gives_outlines_and_not_their_parts(buildings, form):
    found = buildings(OSM_FORMS[form](district()))
    (house_m2, house_m), (block_m2, block_m) = measured(found)
    assert [house_m2, house_m, block_m2, block_m] == pytest.approx([100, 12, 800, 21.5], abs=1)
    assert found.figures()["heights_from"] == {"height": 1, "levels": 1, "default": 0}
    assert "1 building part" in " ".join(found.notes)
    assert "parts rise up to 18 m above their building" in found.summary()


@pytest.mark.parametrize("form", ["xml", "pbf", "json"])
def test_openstreetmap_gives_sites_by_tag(sites, form):
    content = OSM_FORMS[form](district())
    lamps = sites(content, FRAME, tags={"highway": "street_lamp"})
    assert sorted(lamps.ids) == ["node/25", "node/26"]
    assert sorted(lamps.position_m.round(1).tolist()) == [[0, -5, 6], [40, -5, 7.5]]
    assert len(sites(content, tags={"highway": ["cross*", "street_lamp"]}).ids) == 3
    with refused(r"several kinds.*'highway = street_lamp' \(2\)"):
        sites(content)
    with refused("matches none.*'highway = street_lamp'"):
        sites(content, tags={"highway": "streetlamp"})


@pytest.mark.parametrize(("lost", "kept_m"), [(1, 21.5), (9, 12)])
def test_a_building_that_the_extract_cuts_is_told_and_left_out(buildings, lost, kept_m):
    elements = district()
    del elements[lost]
    with warned("1 building whose outline is not whole"):
        assert buildings(osm_xml(elements)).footprints.height_m.tolist() == [kept_m]


def test_a_height_comes_before_levels_and_levels_before_the_default(buildings):
    content = houses(
        {"height": "12.13 m", "building:levels": 5},
        {"height": "7,5"},
        {"height": "30'6\""},
        {"building:levels": "3.5"},
        {},
    )
    found = buildings(content, height_m=9, level_height_m=4)
    assert found.footprints.height_m == pytest.approx([12.13, 7.5, 9.2964, 14, 9])
    assert found.figures()["heights_from"] == {"height": 3, "levels": 1, "default": 1}


@pytest.mark.parametrize("height", ["tall", "3;4", 0, -9999, 9999])
def test_a_height_that_cannot_be_right_is_told_and_passed_over(buildings, height):
    with warned("counted as not given"):
        assert measured(buildings(houses({"height": height, "floors": 2}))) == [(100, 6)]


def test_other_names_and_units_of_height(buildings):
    content = houses({"MAX_HEIGHT": 100})
    with warned("'MAX_HEIGHT' may hold heights"):
        assert measured(buildings(content)) == [(100, 15)]
    found = buildings(content, columns={"height": "max_height"}, length_unit="ft")
    assert measured(found) == [(100, 30.48)]


def test_courtyards_pieces_and_invalid_outlines(buildings):
    bow_tie = [degrees(*corner) for corner in [(0, 0), (10, 10), (10, 0), (0, 10)]]
    content = geojson(
        ({"height": 1}, "Polygon", [square(0, 0, 30), square(10, 10, 10)]),
        ({"height": 2}, "MultiPolygon", [[square(0, 0, 2)], [square(9, 9, 3)]]),
        ({"height": 3}, "Polygon", [bow_tie]),
        ({"height": 4}, "Polygon", [bow_tie[:2]]),
    )
    with warned("1 outline without an area"):
        found = buildings(content)
    assert measured(found) == [(4, 2), (9, 2), (25, 3), (25, 3), (800, 1)]
    assert shapely.is_valid(found.footprints.polygons).all()
    assert found.heights_from["height"] == 3


@pytest.mark.parametrize("form", ["gpkg", "shp", "zip"])
def test_projected_outlines_land_in_the_frame(buildings, tmp_path, save, form):
    """UTM zone 32 has its central meridian at 9° E, where 60° N is at 6,651,411.19 m."""
    outline = shapely.box(500_000, 6_651_411.19, 500_099.96, 6_651_461.17)
    path = tmp_path / f"it's here!.{form.replace('zip', 'shp')}"
    written = write_layer(tmp_path / f"a{path.suffix}", [outline], "EPSG:25832", HOEHE=[8.5])
    for part in list(tmp_path.glob(f"{written.stem}.*")):
        part.rename(path.with_suffix(part.suffix))
    if form == "zip":
        path = save(zipped({f"data/{p.name.upper()}": p.read_bytes() for p in tmp_path.iterdir()}))
    found = buildings(path, LocalFrame(60, 9))
    assert found.footprints.polygons[0].bounds == pytest.approx([0, 0, 100, 50], abs=0.02)
    assert found.footprints.height_m.tolist() == [8.5]
    with refused("nothing lies inside `crop`"):
        buildings(path, crop={"lat": 60, "lon": 10})


def test_a_map_in_feet_asks_for_the_unit_of_its_heights(buildings, tmp_path):
    outline = shapely.box(990_000, 200_000, 990_100, 200_100)
    path = write_layer(tmp_path / "a.gpkg", [outline], "EPSG:2263", heightroof=[50])
    with warned("the map is in feet"):
        buildings(path, None)
    assert measured(buildings(path, None, length_unit="ft")) == [(929, 15.24)]


def test_new_yorks_heights_ask_for_their_unit_in_any_projection(buildings):
    content = houses({"HEIGHTROOF": 50})
    with warned("New York's register has feet.*`length_unit`"):
        buildings(content)
    assert measured(buildings(content, length_unit="ft")) == [(100, 15.24)]


def test_crop_and_the_limit(buildings, monkeypatch):
    monkeypatch.setattr(limits, "BUILDINGS", 2)
    content = houses({"height": 1}, {"height": 2}, {"height": 3})
    with refused("3 buildings are past the limit of 2.*crop = {lat = 60"):
        buildings(content)
    found = buildings(content, None, crop={"lat": 60, "lon": 10, "size_m": 50})
    assert measured(found) == [(100, 1), (100, 2)]
    assert found.frame == FRAME


@pytest.mark.parametrize("form", ["xml", "pbf"])
def test_openstreetmap_is_cropped_too(buildings, form):
    found = buildings(OSM_FORMS[form](district()), crop={"lat": 60, "lon": 10, "size_m": 30})
    assert measured(found) == [(100, 12)]


def test_outlines_in_metres(buildings):
    content = geojson(({}, "Polygon", [square(300, 400, 10, lambda *xy: xy)]))
    with refused('not a place on Earth.*crs = "metric"'):
        buildings(content)
    outline = buildings(content, None, crs="metric").footprints.polygons[0]
    assert outline.bounds == (300, 400, 310, 410)
    outline = buildings(content, None, crs="metric", recentre=True).footprints.polygons[0]
    assert np.abs(outline.bounds).tolist() == [5] * 4


def test_buildings_of_another_place_are_pointed_out(buildings):
    with warned("km from the scenario's other files"):
        buildings(houses({}), LocalFrame(50, 10))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y\n1,2", "no column of outlines"),
        (geojson(({}, "Point", [1, 2])), "no Polygon.*1 'Point'"),
        (geojson(({}, "Polygon", [[1, 2]])), "feature 1"),
        (osm_xml(district()[-7:]), "no building with a whole outline"),
        (osm_xml(district())[:-200], "stops before"),
        ('{"elements": [{"type": "node", "id": 1, "lat": 3}]}', "not as OpenStreetMap writes"),
        (osm_pbf(district())[:-200], "damaged or unfinished"),
    ],
    ids=range(7),
)
def test_refusals(buildings, content, words):
    with refused(words):
        buildings(content)


@pytest.mark.parametrize(
    ("title", "height_m"),
    [("floors_abo", 12), ("BLDG_HEIGH", 4), ("building_l", 12), ("measuredHe", 4)],
)
def test_a_name_that_a_shapefile_has_cut_is_read_and_told(buildings, title, height_m):
    with warned(f"'{title}' was taken as the .* cut short"):
        assert measured(buildings(houses({title: "4"}))) == [(100, height_m)]


@pytest.mark.parametrize(
    "title", ["H", "bldg_h", "NUM_FLR", "ANZ_GESCH", "kerrosluku", "zq7", "高度"]
)
def test_no_height_falls_to_the_default_in_silence(buildings, title):
    content = houses({"fid": 1, "area": 100, title: 4})
    with warned(f"'{title}'.* not read"):
        assert measured(buildings(content)) == [(100, 15)]
    assert measured(buildings(content, columns={"levels": title})) == [(100, 12)]
    assert measured(buildings(content, columns={"height": ""})) == [(100, 15)]


def test_an_unread_column_is_told_only_where_it_would_fill_a_gap(buildings):
    buildings(houses({"height": 9, "flr": 3}, {"roof:height": 2, "min_height": 3}))
    with warned("'flr' may hold numbers of levels"):
        buildings(houses({"height": 9}, {"flr": 3}))


@pytest.mark.parametrize("form", ["xml", "pbf", "json"])
def test_a_building_without_a_height_is_as_high_as_its_tallest_part(buildings, form):
    elements = district()
    house, part = (each for each in elements if each["type"] == "way" and each["id"] < 3)
    del house["tags"]["building:levels"]
    elements.insert(-1, part | {"id": 50, "tags": {"building:part": "yes", "building:levels": "2"}})
    found = buildings(OSM_FORMS[form](elements))
    assert sorted(found.footprints.height_m) == [21.5, 30]
    assert found.figures()["heights_from_parts"] == 1
    assert "default" not in found.headline()


@pytest.mark.parametrize(
    "below",
    [
        {"is_underground": True, "height": 4},
        {"is_undergr": "T"},
        {"UNDERGROUND": 1},
        {"location": "Underground"},
        {"lageZurErdoberflaeche": "Unter der Erdoberfläche"},
        {"layer": "-1"},
        {"parking": "underground"},
        {"building:levels": 0, "building:levels:underground": 2},
        {"floors_above": 0, "floors_below": 2},
        {"bldg_underground": True},
        {"underground_flag": "Y"},
        {"below_grade": True},
        {"above_ground": False},
    ],
)
def test_what_is_underground_is_left_out(buildings, below):
    above = {"height": 6, "is_underground": False, "layer": -1, "operator": "London Underground"}
    found = buildings(houses(above | {"building:levels:underground": 1}, below))
    assert measured(found) == [(100, 6)]
    assert "1 underground building" in found.summary()


@pytest.mark.parametrize(
    "above",
    [
        {"type": "Office with underground parking"},
        {"class": "Underground station entrance"},
        {"undergr_fl": 1},
        {"Tiefgarage": "ja"},
    ],
)
def test_a_building_with_something_under_it_stays(buildings, above):
    assert measured(buildings(houses(above | {"height": 6}))) == [(100, 6)]


@pytest.mark.parametrize(
    ("properties", "words"),
    [
        ({"height": 310, "height_agl": 10}, "'height_agl' could be meant.*columns.height"),
        ({"floors": 12, "floors_above_ground": 9}, "could be meant.*columns.levels"),
        ({"roof_height": 2, "levels": 5}, "0.4 m high.*columns.height"),
        ({"total_floors": 4}, "'total_floors' may hold numbers of levels"),
    ],
)
def test_doubts_about_the_height_of_a_building_name_the_key(buildings, properties, words):
    with warned(words):
        buildings(houses(properties))


def test_columns_are_counted_with_that_of_the_outlines(buildings):
    content = 'outline,eaves,ridge,year\n"POLYGON ((200 0, 210 0, 210 10, 200 10, 200 0))",7,9,99'
    assert measured(buildings(content, columns={"height": 3})) == [(100, 9)]


@pytest.mark.parametrize(
    "properties",
    [[{"height": 620}], [{"height": 33, "floors": 3}], [{"height": h} for h in (70, 90, 150)]],
)
def test_heights_that_are_implausible_as_metres(buildings, properties):
    with warned("taken as metres, although.*`length_unit`"):
        buildings(houses(*properties))
    found = buildings(houses(*properties), length_unit="ft")
    assert found.footprints.height_m[0] == properties[0]["height"] * 0.3048


@pytest.mark.parametrize(
    "row",
    [
        lambda shape: f'"{shape.wkt}",a,"7.5"',
        lambda shape: f"{shapely.MultiPolygon([shape]).wkt};a;7,5",
        lambda shape: f"SRID=4326;{shape.wkt}\ta\t7.5 m",
        lambda shape: f"{shape.wkb_hex},a,7.5",
        lambda shape: f"{shapely.to_geojson(shape)}|a|7.5",
    ],
)
def test_outlines_in_a_table(buildings, row):
    body = [row(shapely.Polygon(square(20 * n, 0, 10))) for n in range(2)]
    separator = body[0].rpartition("a")[0][-1]
    content = "\n".join([separator.join(["shape", "ref", "height"]), *body])
    assert measured(buildings(content)) == [(100, 7.5)] * 2
    assert measured(buildings(content.replace(" m", ""), length_unit="ft"))[0] == (
        100,
        7.5 * 0.3048,
    )


def test_a_table_without_whole_outlines(buildings):
    assert measured(buildings('wkt\n"POLYGON ((0 0, 9 0, 9 9, 0 9))"', None)) == [(81, 15)]
    with refused("no column of outlines"):
        buildings("x,y,height\n0,0,5")
    with refused("line 3.*not a whole outline"):
        buildings('a,wkt\n1,"POLYGON ((0 0, 9 0, 9 9))"\n2,"POLYGON ((0 0, 9))"')
