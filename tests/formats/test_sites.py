import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats.helpers import (
    EAST_AT_60_M,
    EQUATOR_EAST_M,
    EQUATOR_NORTH_M,
    NORTH_AT_60_M,
    refused,
    warned,
)
from twin.formats.frame import LocalFrame
from twin.formats.sites import spread


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def extent(found):
    return np.ptp(found.position_m[:, :2], axis=0)


def earth_centred_m(latitude_deg, longitude_deg):
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    squared_eccentricity = 6.69437999014e-3
    radius_m = 6_378_137 / np.sqrt(1 - squared_eccentricity * np.sin(latitude) ** 2)
    along = np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)])
    return radius_m * np.array([*along, (1 - squared_eccentricity) * np.sin(latitude)])


@given(st.floats(-89, 89), st.floats(-180, 180), st.lists(st.floats(-0.05, 0.05), min_size=4))
def test_the_frame_keeps_distances_anywhere_on_earth(latitude, longitude, offsets):
    points = np.reshape(offsets[:4], (2, 2)) + np.array([longitude, latitude])
    one, two = LocalFrame(latitude, longitude).project(points)
    chord = earth_centred_m(*points[0, ::-1]) - earth_centred_m(*points[1, ::-1])
    assert np.linalg.norm(one - two) == pytest.approx(np.linalg.norm(chord), rel=1e-6, abs=1e-6)


def test_a_table_with_heights_and_bearings(sites):
    found = sites("Name,lon,lat,Height (ft),azimuth\nA,10,60,100,-90\n,10.001,60.001,,")
    assert found.ids == ("A", "site2")
    assert found.position_m[0] == pytest.approx(
        [-EAST_AT_60_M / 2, -NORTH_AT_60_M / 2, 30.48], abs=0.01
    )
    assert found.bearing_deg[0] == 270
    assert np.isnan([found.position_m[1, 2], found.bearing_deg[1]]).all()
    assert (found.frame.latitude_deg, found.frame.longitude_deg) == pytest.approx(
        (60.0005, 10.0005)
    )


def test_metric_sites_pass_the_frame_on_and_can_be_recentred(sites):
    frame = LocalFrame(1, 2)
    assert sites("x,y\n0,0\n10,20", frame).frame is frame
    assert sites("a 0 0\nb 10 20", recentre=True).position_m[:, :2].tolist() == [[-5, -10], [5, 10]]


def test_repeated_positions_are_merged_and_repeated_ids_are_not(sites):
    with warned("merged 3 rows into 2 distinct positions"), warned("became 'a#2'"):
        found = sites("id,x,y,z\na,5,5,10\nb,5,5,20\na,0,0,30")
    assert found.ids == ("a", "a#2")
    assert found.position_m.tolist() == [[5, 5, 10], [0, 0, 30]]


def test_sites_far_apart_need_a_crop_which_becomes_the_origin(sites):
    content = "lat,lon\n-33,151\n60,10\n60.001,10\n60.003,10"
    with refused(r"a crop is needed.*lat = 60\.00"):
        sites(content)
    found = sites(content, crop={"lat": 60, "lon": 10, "size_m": 500})
    assert found.position_m[:, 1] == pytest.approx([0, NORTH_AT_60_M], abs=0.01)
    with refused("nothing lies inside.*nearest point"):
        sites(content, crop={"lat": 10, "lon": 60})
    with refused("needs lat and lon"):
        sites(content, crop={"x_m": 0, "y_m": 0})


def test_across_the_antimeridian(sites):
    found = sites("lat,lon\n0,179.9995\n0.001,-179.9995")
    assert extent(found) == pytest.approx([EQUATOR_EAST_M, EQUATOR_NORTH_M], abs=0.01)
    assert found.position_m[0, 0] < found.position_m[1, 0]


def test_swapped_latitude_and_longitude_are_noticed_where_they_can_be(sites):
    with refused("line 3.*not a place on Earth"):
        sites("lat,lon\n10,10\n151,-33")


def test_geojson_points_of_every_kind(sites):
    inner = {"type": "Point", "coordinates": [10.001, 60.001]}
    content = collection(
        feature([10, 60], name="mast", height="12 m", bearing=45),
        feature([[10.0005, 60], [10.001, 60]], "MultiPoint"),
        feature([[0, 0], [1, 1]], "LineString"),
        {"id": 9, "geometry": {"type": "GeometryCollection", "geometries": [inner]}},
        {"geometry": None},
    )
    with warned("not a point: 1 'LineString', 1 'null'"):
        found = sites(content)
    assert len(found.ids) == 4
    assert (found.ids[0], found.position_m[0, 2], found.bearing_deg[0]) == ("mast", 12, 45)
    assert extent(found) == pytest.approx([EAST_AT_60_M, NORTH_AT_60_M], abs=0.01)


def test_geojson_third_coordinate_or_a_named_property_is_the_height(sites):
    content = json.dumps(feature([10, 60, 130], pole=8))
    assert sites(content, ground_elevation_m=120).position_m[0, 2] == 10
    assert sites(content, columns={"height": "pole"}).position_m[0, 2] == 8


def test_a_map_projection_is_undone(sites):
    """At 60 degrees north, a metre of Web Mercator is half a metre."""
    north = 6_378_137 * np.log(np.tan(np.radians(75)))
    east = 6_378_137 * np.radians(0.001)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    for found in (
        sites(collection(feature([0, north]), feature([east, north]), crs=crs)),
        sites(f"x,y\n0,{north}\n{east},{north}", crs="epsg:3857"),
    ):
        assert extent(found) == pytest.approx([EAST_AT_60_M, 0], abs=0.01)
        assert found.frame.latitude_deg == pytest.approx(60)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (collection(feature([390_000, 5_820_000])), "not a place on Earth.*crs"),
        (collection(feature([1, 2]), crs={"type": "link"}), "no EPSG code"),
        (collection(feature([1, 2]), crs="EPSG:999999"), "not known"),
        (collection(feature([[[0, 0], [1, 1], [0, 1]]], "Polygon")), "no Point.*1 'Polygon'"),
        (collection(feature([1, 2]), feature("12")), "feature 2: this is not a feature"),
        (collection(feature([1, 2]))[:-1], "line 1, column.*not valid JSON"),
        ('{"nodes": []}', "not GeoJSON"),
        ("x,y,bearing\n0,0,999", "line 2.*not a bearing"),
    ],
    ids=range(8),
)
def test_refusals(sites, content, words):
    with refused(words):
        sites(content)


def test_spread_takes_the_centre_and_then_the_corners():
    grid = np.array([(x, y, 0) for x in range(5) for y in range(5)], float)
    assert spread(grid, 5).tolist() == [0, 4, 12, 20, 24]
    assert spread(grid, 25).tolist() == list(range(25))
