"""Tables of tracks, and what is done to tracks of any format."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.formats.helpers import EAST_AT_60_M, NORTH_AT_60_M, refused, rows, warned
from twin.formats.frame import LocalFrame

TWO = "t,id,x,y\n10,bus1,0,0\n12,bus1,40,0\n11,car,100,20\n13,car,100,60\n"
BARE = [(frame, name, 10 * name + frame / 50, name) for frame in (0, 10, 20) for name in (1, 2, 3)]


def lines(table):
    return "\n".join(" ".join(map(str, row)) for row in table)


def test_without_a_header_the_order_is_frame_id_x_y(tracks):
    assert rows(tracks(lines(BARE), frame_rate_hz=25)["2"]) == [
        [0, 20, 2],
        [0.4, 20.2, 2],
        [0.8, 20.4, 2],
    ]
    with refused("frame_rate_hz.*time_unit"):
        tracks(lines(BARE))
    assert tracks(lines(BARE), time_unit="s")["2"].time_s.tolist() == [0, 10, 20]
    assert rows(tracks("0.5 1 2\n1.5 3 4")["1"]) == [[0.5, 1, 2], [1.5, 3, 4]]


def test_another_order_is_noticed_and_can_be_given(tracks):
    swapped = lines((name, frame, x, y) for frame, name, x, y in BARE)
    with refused("do not look like.*columns"):
        tracks(swapped, frame_rate_hz=25)
    columns = {"id": 1, "frame": 2, "x": 3, "y": 4}
    assert list(tracks(swapped, frame_rate_hz=25, columns=columns)) == ["1", "2", "3"]


def test_a_wide_table_without_a_header_is_not_taken_for_bonnmotion(tracks):
    with refused("6 columns and no header"):
        tracks("0 1 10.5 20.5 0.1 0.2\n1 1 10.6 20.7 0.1 0.2")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.permutations(BARE))
def test_the_order_of_rows_does_not_matter(tracks, shuffled):
    found = tracks("frame id x y\n" + lines(shuffled), frame_rate_hz=10)
    assert rows(found["3"]) == [[0, 30, 3], [1, 30.2, 3], [2, 30.4, 3]]


def test_of_samples_at_one_time_the_first_is_kept(tracks):
    with warned(r"skipped 1 sample whose time does not increase \(1 at another.*'car' at 13 s"):
        assert rows(tracks(TWO + "13,car,101,61")["car"])[-1] == [13, 100, 60]


def test_missing_ids(tracks):
    with refused("stuck or too coarse.*columns.id"):
        tracks("t,who,x,y\n0,a,0,0\n0,b,5,5\n1,a,0,1\n1,b,5,6")
    with refused("line 6: '' in column 'id' is no id"):
        tracks(TWO + "14,,1,1")
    with warned("If 'badge_id' names tracks, set columns.id"):
        tracks("t,badge_id,x,y\n0,a,0,0\n1,b,5,5")


def test_select_by_name_or_pattern(tracks):
    assert list(tracks(TWO, select="car")) == ["car"]
    assert list(tracks(TWO, select=["bus*"])) == ["bus1"]
    assert list(tracks(lines(BARE), frame_rate_hz=1, select=[1, 3])) == ["1", "3"]
    with refused("'tram', but the tracks are 'bus1', 'car'"):
        tracks(TWO, select=["car", "tram"])


def test_crop_keeps_whole_tracks_that_enter_it(tracks):
    found = tracks(TWO, crop={"x_m": 100, "y_m": 60, "size_m": 10})
    assert {name: len(track.time_s) for name, track in found.items()} == {"car": 2}


def test_recentre_comes_before_the_shifts(tracks):
    found = tracks(TWO, recentre=True, shift_m=(1, 2), shift_s=-10)
    assert rows(found["bus1"]) == [[0, -49, -28], [2, -9, -28]]


def test_a_long_gap_is_told_and_can_split_the_track(tracks):
    content = "t,x,y\n" + "".join(f"{time},{time},0\n" for time in (0, 1, 2, 3, 90, 91))
    with warned("up to 87 s.*max_gap_s"):
        assert list(tracks(content)) == ["1"]
    assert tracks(content, max_gap_s=1)["1#2"].time_s.tolist() == [90, 91]


def test_signs_of_a_wrong_unit_or_id_are_told(tracks):
    with warned("moves at 2,000 m/s"):
        tracks("t,x,y\n0,0,0\n1,2000,0")
    with warned("every track has one sample"):
        tracks("t,id,x,y\n0,1,0,0\n1,2,5,0")


def test_geographic_tracks_use_the_frame_they_are_given(tracks):
    content = "t,lat,lon\n0,60,10\n1,0,0\n9,60.001,10.001"
    with warned("skipped 1 line without a time or a position"):
        track = tracks(content, LocalFrame(60, 10))["1"]
    expected = np.array([[0, 0], [EAST_AT_60_M, NORTH_AT_60_M]])
    assert track.position_m[:, :2] == pytest.approx(expected, abs=0.005)


def test_degrees_under_the_names_x_and_y_are_not_taken_for_metres(tracks):
    content = "t,x,y\n0,10,60\n9,10.001,60"
    with refused('look like degrees.*crs = "geographic"'):
        tracks(content)
    for crs, length_m in (("geographic", EAST_AT_60_M), ("metric", 0.001)):
        east_m = tracks(content, crs=crs)["1"].position_m[:, 0]
        assert east_m[1] - east_m[0] == pytest.approx(length_m, rel=1e-4)


@pytest.mark.parametrize(
    "log",
    [
        "time(millisecond),datetime(utc),latitude,longitude,altitude_above_seaLevel(feet),"
        "height_above_takeoff(feet),height_sonar(feet),altitude(feet)\n"
        "0,2024-01-04 10:00:00,60,10,500,0,n.a.,500\n200,2024-01-04 10:00:00,60,10,600,100,far,600",
        "sep=,\nCUSTOM.date [local],OSD.flyTime,OSD.flyTime [s],OSD.latitude,OSD.longitude,"
        "OSD.height [ft],OSD.altitude [ft],HOME.latitude,HOME.longitude\n"
        "1/4/2024,0m 0.0s,0,60,10,0,500,59,9\n1/4/2024,0m 0.2s,0.2,60,10,100,600,59,9",
    ],
    ids=["Airdata", "DJI"],
)
def test_drone_logs_give_the_fine_clock_and_the_height_above_take_off(tracks, log):
    track = tracks(log, LocalFrame(60, 10))["1"]
    assert track.time_s.tolist() == [0, 0.2]
    assert track.position_m.round(6).tolist() == [[0, 0, 0], [0, 0, 30.48]]


def test_an_altitude_is_not_a_height_until_the_ground_is_known(tracks):
    content = "t,x,y,{}\n0,0,0,520\n1,1,0,-9999\n2,2,0,540"
    with warned("taken as unknown"):
        heights = tracks(content.format("alt"), ground_elevation_m=500)["1"].position_m[:, 2]
    assert heights.tolist() == [20, 30, 40]
    content = content.replace("-9999", "")
    with warned("above sea level and are not used.*ground_elevation_m"):
        assert np.isnan(tracks(content.format("elevation"))["1"].position_m[:, 2]).all()
    with warned("taken as heights above the ground.*ground_elevation_m"):
        assert tracks(content.format("alt"))["1"].position_m[0, 2] == 520
    with warned("80.0 m below the ground"):
        tracks(content.format("alt"), ground_elevation_m=600)


def test_a_file_of_another_kind_is_named(tracks):
    with refused("this is GML, but a file of tracks is"):
        tracks("graph [ node [ id 1 ] ]")
    with refused("root is 'svg'"):
        tracks("<svg/>")
