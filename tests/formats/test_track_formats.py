"""SUMO FCD, GPX, ns-2 and BonnMotion."""

import tracemalloc

import numpy as np
import pytest

from tests.formats.helpers import EAST_AT_60_M, fcd, position_at, refused, rows, warned

DEGREES = ('<vehicle id="v" x="10" y="60"/>', '<vehicle id="v" x="10.001" y="60"/>')
START = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(0) set Z_ 0\n"


def gpx(body):
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def point(second, longitude=10.0, inner=""):
    time = "" if second is None else f"<time>2024-05-01T12:00:{second:02}+02:00</time>"
    return f'<trkpt lat="60" lon="{longitude}">{time}{inner}</trkpt>'


def setdest(time_s, arguments):
    return f'$ns_ at {time_s} "$node_(0) setdest {arguments}"\n'


def test_fcd_keeps_a_person_and_a_vehicle_of_one_id_apart(tracks):
    content = fcd(
        '<vehicle id="0" x="1" y="2"/><person id="0" x="5" y="6"/>',
        "",
        '<vehicle id="0" x="3" y="2"><person id="rider" x="3" y="2"/></vehicle>',
    )
    found = tracks(content)
    assert {name: rows(track) for name, track in found.items()} == {
        "vehicle:0": [[0, 1, 2], [2, 3, 2]],
        "person:0": [[0, 5, 6]],
        "rider": [[2, 3, 2]],
    }
    assert list(tracks(content, select="vehicle:*")) == ["vehicle:0"]


@pytest.mark.parametrize(
    "content",
    [
        fcd(*DEGREES, header='<!-- <output><fcd-output.geo value="true"/></output> -->'),
        fcd(*DEGREES).replace("<fcd-export>", '<fcd-export><fcd-output.geo value="1"/>'),
    ],
    ids=["comment", "metadata"],
)
def test_fcd_is_geographic_if_its_header_says_so(tracks, content):
    assert np.ptp(tracks(content)["v"].position_m[:, 0]) == pytest.approx(EAST_AT_60_M, abs=0.01)


def test_fcd_in_degrees_without_its_header_needs_the_key(tracks):
    with refused("look like degrees"):
        tracks(fcd(*DEGREES))
    assert np.ptp(tracks(fcd(*DEGREES), crs="geographic")["v"].position_m[:, 0]) > 55
    metric = fcd(*DEGREES, header='<!-- <fcd-output.geo value="false"/> -->')
    assert rows(tracks(metric)["v"]) == [[0, 10, 60], [1, 10.001, 60]]


def test_fcd_heights_and_readable_times(tracks):
    content = fcd('<vehicle id="v" x="0" y="0" z="2"/>', '<vehicle id="v" x="9" y="0" z="30"/>')
    track = tracks(content.replace('"1.00"', '"01:00:02.5"'))["v"]
    assert track.time_s.tolist() == [0, 3602.5]
    assert track.position_m[:, 2].tolist() == [2, 30]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (fcd(*DEGREES)[:-14], "still being written"),
        (fcd('<vehicle id="v" lane="a"/>'), "line 4: x is missing"),
        (fcd('<vehicle x="1" y="2"/>'), "line 4: the vehicle has no id"),
        (fcd("", ""), "no tracks"),
        (gpx(f"<trk><trkseg>{point(None)}</trkseg></trk>"), "no track point.*with a time"),
        (gpx(f"<trk>{point(0)}{point(0, 10.1)}{point(0, 10.2)}</trk>"), "clock.*stuck"),
        (setdest(0, "1 2 3"), "no starting position"),
        (START + setdest(0, "1 2"), "line 4.*x, y and a speed"),
        (START + "$node_(0) setdest", "line 4.*cannot be read"),
        ("#3D\n0 1 2 3 5 1 2", "line 2.*not waypoints"),
    ],
    ids=range(10),
)
def test_broken_files_are_refused(tracks, content, words):
    with refused(words):
        tracks(content)


def test_fcd_is_streamed(tracks):
    others = f'<vehicle id="other" x="0" y="0" lane="{"a" * 1000}"/>' * 100
    content = fcd(*(f'<vehicle id="v" x="{x}" y="0"/>{others}' for x in range(100))).encode()
    tracemalloc.start()
    found = tracks(content, select="v")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found["v"].time_s) == 100
    assert peak_bytes < len(content) / 3


def test_gpx_joins_segments_unless_told_to_split(tracks):
    segments = f"<trkseg>{point(0)}{point(1)}</trkseg><trkseg>{point(30, 10.001)}</trkseg>"
    content = gpx(f"<trk><name>walk</name>{segments}</trk><trk>{point(40)}</trk>")
    with warned("joined the segments of 1 track"):
        found = tracks(content)
    assert {name: track.time_s.tolist() for name, track in found.items()} == {
        "walk": [0, 1, 30],
        "track2": [40],
    }
    assert np.ptp(found["walk"].position_m[:, 0]) == pytest.approx(EAST_AT_60_M, abs=0.01)
    assert list(tracks(content, max_gap_s=10)) == ["walk", "walk#2", "track2"]


def test_gpx_tells_what_it_skips(tracks):
    track = f"<trk>{point(0)}{point(None)}{point(2)}</trk>"
    with warned("1 waypoint, 1 route, 1 empty track"), warned("1 track point without a time"):
        assert list(tracks(gpx(f'<wpt lat="1" lon="2"/><rte/><trk/>{track}'))) == ["track1"]


def test_gpx_elevation_is_above_sea_level(tracks):
    content = gpx(
        f"<trk>{point(0, inner='<ele>410</ele>')}{point(5, inner='<ele>450</ele>')}</trk>"
    )
    with warned("above sea level"):
        assert np.isnan(tracks(content)["track1"].position_m[:, 2]).all()
    assert tracks(content, ground_elevation_m=400)["track1"].position_m[:, 2].tolist() == [10, 50]


def test_ns2_node_arrives_waits_and_goes_on(tracks):
    content = START + setdest(10, "30 0 10") + setdest(1, "30 40 10") + "# " + setdest(7, "9 9 9")
    assert rows(tracks(content)["0"]) == [
        [0, 0, 0],
        [1, 0, 0],
        [6, 30, 40],
        [10, 30, 40],
        [14, 30, 0],
    ]


def test_ns2_command_cuts_the_leg_short(tracks):
    content = START + setdest(0, "100 0 10") + setdest(3, "30 40 5") + setdest(7, "0 0 0")
    assert rows(tracks(content)["0"]) == [[0, 0, 0], [3, 30, 0], [7, 30, 20]]


def test_ns2_jumps_heights_and_nodes_that_never_move(tracks):
    jump = '$ns_ at 2 "$node_(0) set X_ 50"\n$ns_ at 2 "$node_(0) set Y_ 5"\n'
    still = "$node_(1) set X_ 7\n$node_(1) set Y_ 8\n$god_ set-dist 0 1 1\n"
    with warned("skipped 1 line"):
        found = tracks(START + setdest(0, "10 0 1") + jump + setdest(2, "50 5 12 4") + still)
    assert position_at(found["0"], 1.5) == pytest.approx([1.5, 0])
    assert position_at(found["0"], 2) == [50, 5]
    assert found["0"].position_m[-1].tolist() == [50, 5, 12]
    assert rows(found["1"]) == [[0, 7, 8], [5, 7, 8]]


def test_bonnmotion_nodes_stay_until_the_file_ends(tracks):
    found = tracks("5 0 0 10 30 40 20 30 40\n\n0 7 8\n")
    assert rows(found["0"]) == [[5, 0, 0], [10, 30, 40], [20, 30, 40]]
    assert rows(found["1"]) == [[0, 7, 8], [20, 7, 8]]


@pytest.mark.parametrize("mark", ["", "#3D\n"])
def test_bonnmotion_in_three_dimensions(tracks, mark):
    assert tracks(mark + "0 1 2 3 10 4 5 6")["0"].position_m.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_bonnmotion_that_fits_both_needs_the_key(tracks):
    content = " ".join(map(str, range(12)))
    with refused("bonnmotion_dimensions"):
        tracks(content)
    assert tracks(content, bonnmotion_dimensions=2)["0"].time_s.tolist() == [0, 3, 6, 9]
    assert tracks(content, bonnmotion_dimensions=3)["0"].time_s.tolist() == [0, 4, 8]


def test_bonnmotion_with_a_very_long_line(tracks):
    content = " ".join(f"{time} {time % 7}.125 {time % 5}.5" for time in range(9000))
    assert len(tracks(content)["0"].time_s) == 9000
