"""Tables laid out like those of public data sets, loggers and registers."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.helpers import fcd, refused, rows, warned
from tests.formats.maps import degrees
from twin.formats.frame import LocalFrame
from twin.formats.tables.points import parse_angle

FRAME = LocalFrame(60, 10)


def table(header, row, count=3):
    """Rows of something that goes 3 m east and 4 m north each second."""
    lines = []
    for t in range(count):
        lon, lat = degrees(3 * t, 4 * t)
        lines.append(row.format(t=t, x=3 * t, y=4 * t, lon=lon, lat=lat))
    return "\n".join([*header.splitlines(), *lines]) + "\n"


@pytest.mark.parametrize(
    ("content", "keys", "height_m"),
    [
        (
            table(
                "#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m],"
                " q_RS_x [], v_RS_R_x [m s^-1]",
                "140363658{t}000000000,{x},{y},2,0.1,0.2",
            ),
            {},
            2,
        ),
        (
            table("#timestamp, a_x, a_y, a_z, b_x", "{t},{x},{y},2,0"),
            {"columns": {"x": "a_x", "y": "a_y"}},
            2,
        ),
        (
            table(
                "# ground truth\n# timestamp tx ty tz qx qy qz qw",
                "130503109{t}.5 {x} {y} 2 0 0 0 1",
            ),
            {},
            2,
        ),
        (table("", "130503109{t}.5 {x} {y} 2 0.5 0.5 0.5 0.5"), {}, 2),
        (
            table(
                "%time,field.header.seq,field.pose.position.x,field.pose.position.y,"
                "field.pose.position.z,field.pose.orientation.x",
                "160000000{t}000000000,{t},{x},{y},2,0",
            ),
            {},
            2,
        ),
        (table("timestamp,x,y,z", "{t}000000,{y},{x},-2"), {"axes": "ned", "time_unit": "us"}, 2),
        (table("t,x,y,alt", "{t},{y},{x},2"), {"axes": "ned"}, 2),
        (table("t,north,east,down", "{t},{y},{x},-2"), {}, 2),
        (table("t,north,east,down", "{t},{y},{x},-2"), {"axes": "ned"}, 2),
        (table("t,x_px,y (px),height_m", "{t},{x}0,{y}0,2"), {"metres_per_unit": 0.1}, 2),
        (
            table(
                "#Recorder\nModel\tBig Quad 2\n"
                "Elapsed Time (sec)\tAircraft Latitude\tAircraft Longitude\tMode",
                "{t}\t{lat}\t{lon}\tHold at 2 m",
            ),
            {},
            None,
        ),
        (
            table(
                "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n"
                "0,2,255,My Track,0,0,2,8421376\n0",
                "{lat},{lon},0,10,39744.1,2008-10-23,02:53:0{t}",
            ),
            {"ground_elevation_m": 1.048},
            2,
        ),
        (table("9,9,9\n8,8,8\n", "{t},{x},{y}"), {"skip_lines": 2, "time_unit": "s"}, None),
        (table("t;x;y;a,b,c,d", "{t};{x};{y};1,2,3,4"), {"separator": ";"}, None),
        (
            table(
                "time,icao24,lat,lon,velocity,callsign,baroaltitude,geoaltitude",
                "170000000{t},3c6e10,{lat},{lon},5,DLH1  ,90,102",
            ),
            {"ground_elevation_m": 100},
            2,
        ),
        (
            table(
                "MMSI,BaseDateTime,LAT,LON,Heading,VesselName,Length",
                "367000001,2024-01-01T00:00:0{t},{lat},{lon},511,SEA STAR 2,30",
            ),
            {},
            None,
        ),
        (table("time,geom", "{t},POINT Z ({lon} {lat} 2)"), {}, 2),
        (table("time,x,y", "05-Mar-2024 10:00:0{t},{x},{y}"), {}, None),
        (table("time,x,y", '"March 5, 2024 1:00:0{t} PM",{x},{y}'), {}, None),
        (table("time,x,y", "Tue Mar 05 2024 10:00:0{t} GMT+0100,{x},{y}"), {}, None),
        (table("date,time,x,y", "5 Sept 2024,10:00:0{t},{x},{y}"), {}, None),
    ],
    ids=range(21),
)
def test_one_walk_in_many_layouts(tracks, content, keys, height_m):
    (walk,) = tracks(content, FRAME, **keys).values()
    np.testing.assert_allclose(rows(walk), [[0, 0, 0], [1, 3, 4], [2, 6, 8]], atol=0.001)
    np.testing.assert_allclose(walk.position_m[:, 2], height_m or np.nan)


@pytest.mark.parametrize(
    "content",
    [
        table("ref,geom", "M{t},POINT({lon} {lat})"),
        table("WKT", '"MULTIPOINT (({lon} {lat}))"'),
        table("", "POINT({lon} {lat})"),
        table("ref,street,geom", "M{t},Plot {t} Old Mill Lane,SRID=4326;POINT({lon} {lat})"),
        table("street,point", "Plot {t} Oak Way,\"{{'lon': {lon}, 'lat': {lat}}}\""),
        table("ref;geo_shape", 'M{t};"{{""coordinates"": [{lon}, {lat}], ""type"": ""Point""}}"'),
        table("street,point", "Plot {t} Way,\"{{'lon': {lon}, 'lat': {lat}}}\"") + ",\n" * 3,
        table("ref,LatLng", 'M{t},"({lat}, {lon})"'),
        table("ref\tlon_lat", "M{t}\t{lon},{lat}"),
        table("Site name,Site Latitude,Site Longitude", "Mast {t} on the hill,{lat}N,{lon}° E"),
    ],
    ids=range(10),
)
def test_three_sites_in_many_layouts(sites, content):
    found = sites(content, FRAME).position_m[:, :2]
    np.testing.assert_allclose(found, [[0, 0], [3, 4], [6, 8]], atol=0.001)


def test_points_in_metres_and_pairs_of_unstated_order(sites):
    assert sites(table("a,wkt", "1,POINT ({x}00 {y}00)")).position_m[2, :2].tolist() == [600, 800]
    with warned("latitude, then longitude"):
        found = sites(table("ref,Location", 'M{t},"({lat}, {lon})"'))
    assert found.frame.latitude_deg == pytest.approx(60, abs=1e-3)
    with refused("line 2: 3 cells"):
        sites(table("x,y", "1,2,POINT ({x} {y})"))
    with refused("line 2.*is not a point"):
        sites(table("a,wkt\nfirst,unknown", "b,POINT ({x} {y})"))
    with refused("line 5.*is not a point"):
        sites(table("a,wkt", "1,POINT ({x} {y})") + "2,LINESTRING (1 2)")


@settings(max_examples=60, derandomize=True)
@given(
    st.integers(0, 89),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from(["{}°{}'{}\"S", "S {} {} {}", "-{}:{}:{}", "{}-{}-{}S", "{}º {}' {}'' S"]),
)
def test_degrees_minutes_and_seconds(whole, minutes, tenths, form):
    text = form.format(whole, minutes, tenths / 10)
    assert parse_angle(text, "NS") == pytest.approx(
        -(whole * 36000 + minutes * 600 + tenths) / 36000
    )


def test_angles_in_cells_and_across_columns(sites):
    for content in (
        "lat,lon\n48°06.5'S,011° 30' 36\" W",
        "LAT_DEG,LAT_MIN,LAT_SEC,LAT_DIR,LON_DEG,LON_MIN,LON_SEC,LON_DIR\n48,6,30,S,11,30,36,W",
        "lat,N/S,lon,E/W\n48.1083333,S,11.51,W",
    ):
        frame = sites(content).frame
        assert (frame.latitude_deg, frame.longitude_deg) == pytest.approx((-48.1083333, -11.51))
    for cell in ("11°30'E", "48°75'N"):
        with refused("not a number or an angle"):
            sites(f"lat,lon\n{cell},11")


def test_a_councils_list_of_assets(sites):
    content = (
        "Asset Type,Road,Easting,Northing,Column Height,Power (W)\n"
        "Lighting Column,1 High St,530000,180000,6m,70\n"
        "Bollard,2 High St,530010,180000,not known,9\n"
        "lighting column,3 High St,530030,180040,8 m,70\n"
    )
    with warned("'Power .W.' is not read"):
        found = sites(content, crs="EPSG:27700", tags={"asset type": "Lighting Column"})
    assert np.linalg.norm(np.diff(found.position_m, axis=0)) == pytest.approx(50.04, abs=0.05)
    assert np.isnan(found.power_dbm).all()
    with refused("matches none of its 3 rows.*Bollard"):
        sites(content, tags={"Asset Type": "Mast"})


@pytest.mark.parametrize(
    ("title", "cell", "keys"),
    [
        ("power_dbm", "20", {}),
        ("Tx Power (dBW)", "-10", {}),
        ("txPower_mW", "100", {}),
        ("max_power", "0.1 W", {}),
        ("power", "20dBm", {}),
        ("limit", "20", {"columns": {"power": "limit"}}),
        ("Power (W)", "0.1", {"columns": {"power": 3}}),
        ("Tx power (kW)", "0.0001", {}),
        ("tx_power_kw", "0.0001", {"columns": {"power": 3}}),
        ("Tx power [\N{MICRO SIGN}W]", "100000", {}),
        ("tx_power", "0.0001 kW", {}),
    ],
)
def test_a_sites_own_power(sites, title, cell, keys):
    found = sites(f"x,y,{title}\n0,0,{cell}\n90,0,\n45,0,{cell}", **keys)
    np.testing.assert_allclose(found.power_dbm, [20, np.nan, 20])
    np.testing.assert_allclose(found.spread(1).power_dbm, [20])


@pytest.mark.parametrize("column", ["tx_power_w\n0,0,0", "power_dbm\n0,0,2000"])
def test_an_impossible_power_is_refused(sites, column):
    with refused("line 2.*is not a power"):
        sites(f"x,y,{column}")


def several(header, paths, seed=1):
    """Movers that report in turn, at times of their own."""
    rng = np.random.default_rng(seed)
    start_m, velocity_mps = rng.uniform(0, 100, (paths, 2)), rng.normal(0, 0.5, (paths, 2))
    who = rng.integers(paths, size=600)
    at_m = start_m[who] + velocity_mps[who] * np.arange(600)[:, None] / 10
    return header + "".join(f"\n{t},k{who[t]},{x},{y}" for t, (x, y) in enumerate(at_m))


@pytest.mark.parametrize("paths", [2, 3, 91])
def test_paths_are_never_merged_in_silence(tracks, paths):
    with warned("jumps to and fro.*columns.id.*'who'"):
        tracks(several("t,who,x_m,y_m", paths))
    assert len(tracks(several("t,who,x_m,y_m", paths), columns={"id": "who"})) == paths
    assert len(tracks(several("t,who,x_m,y_m", paths), columns={"id": ""})) == 1


def test_one_path_is_not_taken_for_several(tracks):
    t, rng = np.arange(500), np.random.default_rng(1)
    laps = 80 * np.column_stack([np.cos(t / 3), np.sin(t / 3)])
    to_and_fro = np.column_stack([5 * np.abs(t % 40 - 20), 0 * t])
    for path in (laps, to_and_fro, rng.normal(0, 0.1, (500, 2))):
        lines = (f"{n},{n},rover,{x},{y}" for n, (x, y) in enumerate(path))
        assert len(tracks("t,row_id,robot_name,x_m,y_m\n" + "\n".join(lines))) == 1


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("t,id,x,y\n0,Bus 1,0,0\n1,bus-1,1,1\n2,bus-1,1,2", "'Bus 1', 'bus-1' differ only"),
        (table("t,x,y,Flight Altitude", "{t},{x},{y},5"), "'Flight Altitude' may hold heights"),
        (table("t,x,y,alt", "{t},{x},{y},{t}e4"), "Aircraft report feet"),
        ("t,x,y" + "".join(f"\n{t},{t + t // 20 * 99},0" for t in range(40)), "goes on elsewhere"),
        (table("t,x,y,z", "{t},{x},{y},-1.5"), 'axes = "ned"'),
        (table("t,x,y", "{t},{x}0,{y}0", 10), "move at 50 m/s.*metres_per_unit"),
        (table("t,ped_id,x,y", "{t},1,{x},{y}", 10), "pedestrians typically move at 5 m/s"),
        (table("t,id,x,y,label", "{t},1,{x},{y},ped", 10), "pedestrians"),
        (table("t,x,y", "{t},{x}e-3,{y}e-3", 10), "move at 0.005 m/s"),
        (table("0,1,100,Walk,0,0", "{t}.5,{x},{y}"), "skipped 1 line with numbers"),
        (
            table("# Timestamp,MMSI,Latitude,Longitude", "01/03/2024 00:00:0{t},2,{lat},{lon}")
            + "01/03/2024 00:00:09,2,91.000000,0.000000",
            "1 line without a time or a position",
        ),
    ],
    ids=range(11),
)
def test_what_may_be_misread_is_told(tracks, content, words):
    with warned(words):
        tracks(content)


def test_a_stated_unit_settles_the_speed(tracks):
    assert tracks(table("t,x,y", "{t},{x}0,{y}0", 10), length_unit="m")["1"].speed_mps[0] == 50
    with refused("`metres_per_unit`"):
        tracks(table("t,x (px),y (px)", "{t},{x},{y}"))


def test_a_timestamp_is_not_assumed_to_be_an_id(tracks):
    with refused("no header. Say which is which"):
        tracks(table("", "1,2008-02-02 15:36:0{t},{x},{y}"), frame_rate_hz=1)


def test_a_track_read_as_sites_is_pointed_out(sites):
    with warned("If this is a track"):
        sites(table("x,y", "{x}e-1,{y}e-1", 60))


def test_a_spreadsheets_count_of_days(tracks):
    content = "time,x,y\n45356.41666667,0,0\n45356.41678241,3,4"
    with warned("spreadsheet's dates"):
        assert tracks(content)["1"].time_s.tolist() == [0, 10]
    assert tracks(content, time_unit="d")["1"].time_s.tolist() == [0, 10]
    assert tracks("t,x,y\n45356.001,9,9\n45356.002,9,9")["1"].time_s[0] == 45356.001


@pytest.mark.parametrize("time", ["5 Mar 24 10:00:00", "5 Mar 2024", "5 Mar 2024 10:00:00 CST"])
def test_unclear_dates_with_month_names_are_refused(tracks, time):
    with refused("time_format"):
        tracks(f"time,x,y\n{time},0,0")


@pytest.mark.parametrize("start_m", [10, 500])
def test_sumo_without_a_projection_writes_metres(tracks, start_m):
    header = '<!-- <fcd-output value="a.xml"/> <fcd-output.geo value="true"/> -->'
    steps = (f'<vehicle id="v" x="{start_m + t}.000000" y="1.600000"/>' for t in (0, 5))
    with warned("without a projection"):
        assert tracks(fcd(*steps, header=header))["v"].speed_mps.tolist() == [5]


@pytest.mark.parametrize(
    ("default", "own", "capacity_bps"),
    [("undirected", "true", 1), ("directed", "false", 3), ("directed", "true", 1)],
)
def test_an_edges_own_direction_counts(graph, default, own, capacity_bps):
    warnings.filterwarnings("ignore", ".*parallel links")
    edge = '<edge source="{}" target="{}" directed="{}"><data key="capacity_bps">{}</data></edge>'
    found = graph(
        f'<graphml><graph edgedefault="{default}"><node id="a"/><node id="b"/>'
        f"{edge.format('a', 'b', own, 1)}{edge.format('b', 'a', own, 2)}</graph></graphml>"
    )
    assert found.edges["a", "b"]["capacity_bps"] == capacity_bps


def test_numpy_scalars_in_an_edge_list(graph):
    found = graph("a b {'length_m': np.float64(120.0), 'up': np.True_, 'n': np.int64(3)}")
    assert found.edges["a", "b"] == {"length_m": 120}
