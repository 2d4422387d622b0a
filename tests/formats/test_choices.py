"""Which column is taken for what, in which unit, and what is said where that is in doubt."""

import json

import numpy as np
import pytest

from tests.formats.helpers import NORTH_AT_60_M, refused, rows, warned
from tests.formats.maps import geojson

FOOT_M = 0.3048


def masts(header, *cells):
    """Two sites, with these further columns."""
    return f"site,x,y,{header}\na,0,0,{cells[0]}\nb,30,40,{cells[-1]}"


def walk(header, row):
    """Eastward at 2 m/s, for three seconds."""
    return "\n".join([header, *(row.format(t=t, x=2 * t) for t in range(4))])


WALK = [[t, 2 * t, 5] for t in range(4)]


@pytest.mark.parametrize(
    "content",
    [
        'name,location,height\na,"60.0,10.0",20\nb,"60.001,10.0",30',
        "name;geom;height\na;POINT (10 60);20\nb;POINT (10 60.001);30",
        'name,location\na,"60.0,10.0,20"\nb,"[60.001, 10.0, 30]"',
        "name,geom\na,POINT Z (10 60 20)\nb,POINT Z (10 60.001 30)",
        geojson(({}, "Point", [10, 60, 20]), ({}, "Point", [10, 60.001, 30])),
    ],
)
@pytest.mark.parametrize("unit", [{"length_unit": "ft"}, {"metres_per_unit": FOOT_M}])
def test_a_unit_of_length_scales_heights_and_leaves_degrees_alone(sites, content, unit):
    found = sites(content.replace("location", "lat_lon"), ground_elevation_m=0, **unit)
    assert np.ptp(found.position_m[:, 1]) == pytest.approx(NORTH_AT_60_M, abs=0.01)
    assert found.position_m[:, 2] == pytest.approx([20 * FOOT_M, 30 * FOOT_M])


def test_a_unit_of_length_still_scales_points_that_are_lengths(sites):
    with warned("degrees or lengths, and were taken as lengths"):
        found = sites("geom,height\nPOINT (10.5 20),10\nPOINT (110.5 20),10", length_unit="ft")
    assert np.ptp(found.position_m[:, 0]) == pytest.approx(100 * FOOT_M)
    with warned("degrees or lengths, and were taken as degrees"):
        assert sites(
            "geom,z\nPOINT (10.00001 20),1\nPOINT (12 20),1",
            length_unit="ft",
            crop={"lat": 20, "lon": 12},
        ).frame
    with refused("look like degrees"):
        sites("x,y,height\n10,60,20\n10,60.001,30", length_unit="ft")


@pytest.mark.parametrize(("unit", "length"), [("km", 0.112), ("mi", 0.07)])
def test_the_unit_of_links_is_not_that_of_nodes_in_degrees(graph, unit, length):
    nodes = [{"id": "a", "pos": [10, 60]}, {"id": "b", "pos": [10, 60.001]}]
    links = [{"source": "a", "target": "b", "length": length}]
    found = graph(json.dumps({"nodes": nodes, "links": links}), length_unit=unit)
    assert found.nodes["b"]["position_m"][1] == pytest.approx(NORTH_AT_60_M / 2, abs=0.01)


@pytest.mark.parametrize(
    "header",
    [
        "structure_height,tx_ant_height",
        "Mast height (m),Antenna height AGL (m)",
        "TOWER_HGT,ANT_HGT",
        "height,ant_h",
        "Masthöhe,Antennenhöhe",
        "Hauteur du support,Hauteur antenne",
        "pole_height,mounting_height",
        "mast_height,height",
        "antenna_tower_height,antenna_hgt",
        "tx_site_height,aerial_height",
        "TOWER_HEIG,ANTENNA_HE",
        "rx_ant_height,tx_ant_height",
        "height,site_antenna_height",
        "height,antenna_height_above_terrain",
        "height,Antennaht",
        "structure_height,antenna_centerline",
        "structure_height,antenna_height_to_tip",
    ],
)
def test_the_antenna_comes_before_its_mast_and_the_doubt_is_told(sites, header):
    content = masts(header, "40,12", "45,14")
    with warned("columns.height"):
        assert sites(content).position_m[:, 2].tolist() == [12, 14]
    assert sites(content, columns={"height": 4}).position_m[:, 2].tolist() == [40, 45]


@pytest.mark.parametrize("title", ["HEIGHT_TO_CENTER", "ACL", "hba"])
def test_a_rival_of_the_mast_that_is_not_read_is_told(sites, title):
    with warned(f"but '{title}' could be meant"):
        sites(masts(f"mast_height,{title}", "40,12"))


def test_the_size_of_an_antenna_leaves_a_known_name_known(sites):
    with warned("'antenna_height' could be meant"):  # and 'height_agl' is not called cut short
        found = sites(masts("height_agl,antenna_height,antenna_width", "20,1.4,0.3"))
    assert found.position_m[0, 2] == 20


@pytest.mark.parametrize("title", ["height_ft_agl", "antenna_height_feet_agl", "ant_ft_height"])
def test_a_unit_in_the_middle_of_a_header(sites, title):
    found = sites(masts(title, 100).replace("x,y", "x_m,y_m"))
    assert found.position_m[0, 2] == pytest.approx(100 * FOOT_M)


def test_heights_above_the_sea_are_no_rivals(sites):
    found = sites(masts("ground_elevation,antenna_height_amsl,ant_height", "500,512,12"))
    assert found.position_m[:, 2].tolist() == [12, 12]


@pytest.mark.parametrize(
    "title",
    [
        "tx_ant_azimuth",
        "Azimut",
        "AZ",
        "Sector azimuth (°)",
        "ANTENNA_AZ",
        "beam_azimuth",
        "ant_dir",
    ],
)
def test_an_azimuth_under_other_names(sites, title):
    assert sites(masts(f"azimuth_beamwidth,{title}", "65,30", "65,300")).bearing_deg.tolist() == [
        30,
        300,
    ]


def test_azimuths_in_doubt(sites):
    with warned("'azimuth_1' was taken as the bearing, but 'azimuth_2'"):
        sites(masts("azimuth_1,azimuth_2", "0,120"))
    with warned("'direction' may hold bearings"):
        assert np.isnan(sites(masts("direction", "90")).bearing_deg).all()
    for omni in ("omni", 999):
        with warned("counted as not given"):
            np.testing.assert_equal(sites(masts("ant_az", 90, omni)).bearing_deg, [90, np.nan])


@pytest.mark.parametrize("title", ["H", "HGT", "pole_ht", "Lichtpunkthöhe", "WYSOKOSC"])
def test_a_short_or_foreign_name_of_a_height_is_pointed_out(sites, title):
    with warned(f"'{title}' may hold heights"):
        sites(masts(title, 8))
    assert sites(masts(title, 8), columns={"height": title}).position_m[0, 2] == 8


def test_names_and_accuracies_are_no_heights(sites):
    found = sites(masts("alt_name,alt_name:de,alt_ref,height_accuracy", "Old Mast,7,12,0.5"))
    assert np.isnan(found.position_m[:, 2]).all()


@pytest.mark.parametrize(
    "sizes",
    [
        "width,height",
        "Length (m),Height (m)",
        "Breite,Höhe",
        "w,h",
        "v_Width,v_Height",
        "lengte,hoogte",
    ],
)
def test_the_size_of_a_vehicle_is_not_its_altitude(tracks, sizes):
    content = walk(f"t,x,y,{sizes}", "{t},{x},5,4.5,1.8")
    with warned("taken as a size.*columns.height"):
        assert np.isnan(tracks(content)["1"].position_m[:, 2]).all()
    assert tracks(content, columns={"height": 5})["1"].position_m[0, 2] == 1.8
    with_z = walk(f"t,x,y,z,{sizes}", "{t},{x},5,0.9,4.5,1.8")
    assert tracks(with_z)["1"].position_m[0, 2] == 0.9


def test_a_plain_height_goes_with_a_width_and_a_length_that_have_none(tracks):
    with warned("'height' stands beside 'objWidth'"):
        tracks(walk("t,x,y,objLength,objWidth,height", "{t},{x},5,4.5,1.8,1.5"))
    for others in ("image_width,image_height", "lane_width,trip_length"):
        found = tracks(walk(f"t,x,y,{others},height", "{t},{x},5,640,480,50"))
        assert found["1"].position_m[0, 2] == 50


def test_a_height_that_climbs_beside_a_fixed_width_is_no_size(tracks):
    found = tracks(walk("t,x,y,width,height", "{t},{x},5,0.5,{x}"))
    assert found["1"].position_m[:, 2].tolist() == [0, 2, 4, 6]


def test_an_antenna_height_of_zero_does_not_displace_the_mast(sites):
    with warned("columns.height"):
        assert sites(masts("structure_height,tx_ant_height", "40,0.0")).position_m[0, 2] == 40


def test_unix_times_under_the_name_of_frames(tracks):
    with warned('as large as Unix times.*columns.time = "frame"'):
        tracks(walk("frame,x,y", "170000000{t},0.{x},5"), frame_rate_hz=25)


def test_seconds_under_the_name_of_frames(tracks):
    content = walk("frame,x,y", "{t}.5,{x},5")
    with refused('fractions such as 0.5.*columns.time = "frame"'):
        tracks(content)
    with warned('columns.time = "frame"'):
        tracks(content, frame_rate_hz=25)
    assert tracks(content, columns={"time": "frame"})["1"].time_s[-1] == 3.5
    assert rows(tracks(walk("timestep_ms,x,y", "{t}000,{x},5"))["1"]) == WALK


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("gps_fix_timestamp", "2024-05-06 07:00:0{t}"),
        ("Erfasst am", "06.05.2024 07:00:0{t}"),
        ("recorded_at", "2024-05-06T07:00:0{t}Z"),
        ("sensorTime", "170000000{t}"),
        ("time_boot_ms", "{t}000"),
        ("header.stamp", "{t}"),
        ("source_timestamp", "170000000{t}"),
        ("gps_time_of_week", "{t}"),
    ],
)
def test_a_clock_under_other_names(tracks, title, cell):
    assert rows(tracks(walk(f"travel_time,{title},x,y", f"9,{cell},{{x}},5"))["1"]) == WALK


def test_clocks_in_doubt(tracks):
    with warned("'fix_time' was taken as the time, but 'upload_time'"):
        tracks(walk("fix_time,upload_time,x,y", "{t},1{t},{x},5"))
    with warned("'fix_time' was taken as the time, but 'start_time'"):
        assert rows(tracks(walk("start_time,fix_time,x,y", "0,{t},{x},5"))["1"]) == WALK
    content = walk("frame,cpu_time,x,y", "{t},0.0{t},{x},5")
    assert rows(tracks(content, frame_rate_hz=1)["1"]) == WALK
    with warned("'cpu_time' was taken as the time, but 'frame'"):
        tracks(content)


@pytest.mark.parametrize(
    ("header", "row", "sign"),
    [
        ("t,x,y,veh_length,veh_width", "{t},{x},5,15,6", "6 m wide"),
        ("t,x,y,speed_mph", "{t},{x},5,9", "'speed_mph' is not metric"),
        ("t,x,y,units", "{t},{x},5,Feet", "'units' holds a unit"),
        ("t,Local_X,Local_Y,Vehicle_ID,Frame_ID", "{t},{x},5,1,{t}", "NGSIM"),
    ],
)
def test_signs_of_feet_in_trajectories(tracks, header, row, sign):
    with warned(f"{sign}.*`length_unit`"):
        tracks(walk(header, row))
    assert tracks(walk(header, row), length_unit="ft")["1"].position_m[-1, 0] == 6 * FOOT_M


def test_frames_a_second_and_footpaths_are_no_sign_of_feet(tracks):
    assert rows(tracks(walk("t,x,y,fps,foot", "{t},{x},5,25,yes"))["1"]) == WALK


def test_masts_that_are_too_tall_for_metres(sites):
    with warned("typical site would be 175 m high.*`length_unit`"):
        sites(masts("height", 150, 200))
    with warned("a site would be 1,200 m high"):
        sites(masts("height", 40, 1200) + "\nc,9,9,50")
    assert sites(masts("height_m", 150, 200)).position_m[0, 2] == 150


def test_a_third_coordinate_that_is_too_high_for_metres(tracks):
    with warned("third coordinate.*35,000 m.*`length_unit`"):
        tracks(walk("t,geom", "{t},POINT Z ({x}0 500 35000)"), ground_elevation_m=0)


def test_the_summary_tells_what_became_of_altitudes(sites):
    content = masts("elevation", 510)
    with warned("above sea level"):
        assert "'elevation' in m, above sea level and so not used" in sites(content).summary()
    assert "'elevation' in m, less 500 m" in sites(content, ground_elevation_m=500).summary()


def test_a_name_that_stands_twice(sites):
    assert sites(masts("name,Name", "p,p", "q,")).ids == ("p", "q")
    with warned("'name' was taken as the id, but 'NAME'"):
        assert sites(masts("name,NAME", "p,r", "q,s")).ids == ("p", "q")
    with refused("both called 'height'"):
        sites(masts("height,Height", "1,2"))


def test_the_summary_of_sites_has_ranges_defaults_columns_and_what_was_ignored(sites):
    with warned("columns.bearing"):
        found = sites(
            masts("height_ft,elevation,direction", "100,500,90", ",500,90").replace(
                "x,y", "x_m,y_m"
            )
        )
    assert found.summary().split("\n") == [
        "input.dat: 2 sites, 30 by 40 m, 30.5 m high, default height for 1,"
        " default bearing for all",
        "x: 'x_m' in m; y: 'y_m' in m; height: 'height_ft' in ft; id: 'site';"
        " ignored: 'elevation',"
        " 'direction' (see columns.height, columns.bearing)",
    ]
    assert "count: 1 of 2 sites" in found.spread(1).summary()
