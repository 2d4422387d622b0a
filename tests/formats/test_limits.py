import gzip
import json
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.formats.helpers import fcd, refused
from twin.errors import InputError, InputWarning
from twin.formats import limits
from twin.formats.input_file import InputFile
from twin.formats.kinds import KEYS, READERS, kind_of
from twin.formats.options import FileOptions, TrajectoryOptions
from twin.formats.text import read_text
from twin.formats.trajectories import read_trajectories

VEHICLE = '<vehicle id="v" x="1" y="200"/>'
TABLE = "t,x,y\n" + "".join(f"{n},{n},0\n" for n in range(200))


def test_a_file_past_the_limit_is_refused_unread(save, monkeypatch):
    path = save(b"\0" * 2001)
    monkeypatch.setattr(limits, "STREAMED_BYTES", 2000)
    monkeypatch.setattr(limits, "LOADED_BYTES", 2000)
    with refused("past the limit"):
        read_trajectories(path, TrajectoryOptions())
    with refused("past the limit"):
        read_text(path)


def test_the_limit_counts_decompressed_bytes(tracks, monkeypatch):
    monkeypatch.setattr(limits, "STREAMED_BYTES", 1000)
    assert len(gzip.compress(TABLE.encode())) < 1000
    with refused("past the limit"):
        tracks(gzip.compress(TABLE.encode()))


def test_an_absurd_compression_ratio_is_refused_before_parsing(tracks):
    megabyte = gzip.compress(b"?\n" * 2**19)
    with refused("300 times its size"):
        tracks(megabyte * 2000)


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "other.xml"'])
def test_no_entity_may_be_declared(tracks, entity):
    with refused("entities"):
        tracks(fcd("&e;", header=f"<!DOCTYPE fcd-export [<!ENTITY e {entity}>]>"))


def test_nesting(tracks, graph, sites):
    def nested(depth):
        return fcd(VEHICLE, VEHICLE, "<a>" * depth + "</a>" * depth)

    assert list(tracks(nested(limits.NESTING - 2))) == ["v"]
    with refused("nested past the limit of 64"):
        tracks(nested(limits.NESTING - 1))
    with refused("nested past the limit of 64"):
        graph("graph [ " + "a [ " * 100)
    with refused("nested past the limit"):
        sites('{"features": ' + "[" * 200_000)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("TABLE_ROWS", TABLE),
        ("TRACK_SAMPLES", fcd(*[VEHICLE] * 200)),
        ("TRACK_SAMPLES", "<gpx><trk>" + '<trkpt lat="1" lon="2"/>' * 200),
        ("LINE_CHARACTERS", TABLE + "1" * 200),
        ("LINE_CHARACTERS", fcd(VEHICLE * 10)),
    ],
    ids=range(5),
)
def test_counts_of_rows_samples_and_characters(tracks, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 199)
    with refused("past the limit of 199"):
        tracks(content)


def test_network_size(graph, monkeypatch):
    nodes = [{"id": number} for number in range(limits.NODES + 1)]
    with refused("limit of 20,000 nodes"):
        graph(json.dumps({"nodes": nodes, "links": []}))
    monkeypatch.setattr(limits, "LINKS", 2)
    for content in ("a b\nb c\nc a", "graph [ " + "edge [ source 1 target 2 ] " * 3):
        with refused("and 2 links"):
            graph(content)


SOUND_FILES = [
    "time,id,x,y,z\n0,a,1.5,2,3\n1,a,2.5,3,4\n0,b,7,8,9",
    "timestamp;lat;lon\n2024-03-04T10:00:00Z;52,5;13,4\n2024-03-04T10:00:09Z;52,6;13,4",
    "0.5 1 2.5 3\n1.5 1 3.5 4\n",
    "name,lat,lon,bearing\na,52.5,13.4,10\nb,52.6,13.4,20",
    fcd(VEHICLE, VEHICLE),
    '<gpx><trk><trkpt lat="1" lon="2"><time>2024-03-04T10:00:00Z</time></trkpt></trk></gpx>',
    '$node_(0) set X_ 1\n$node_(0) set Y_ 2\n$ns_ at 1 "$node_(0) setdest 3 4 5"',
    "0 1 2 10 3 4\n0 5 6 10 7 8 20 9 9",
    '{"features": [{"geometry": {"type": "Point", "coordinates": [1, 2, 3]}, "id": 4}]}',
    '{"nodes": [{"id": 1, "pos": [1, 2]}, {"id": 2, "pos": [3, 4]}],'
    ' "links": [{"source": 1, "target": 2, "dist": 5}]}',
    "graph [ node [ id 1 lat 1 lon 2 ] node [ id 2 ] edge [ source 1 target 2 ] ]",
    "source,target,length_m\na,b,1\nb,c,2",
    "name,geom,tx_power_w\na,POINT(13.4 52.5),1\nb,POINT(13.5 52.6),2",
    "time,lat,lon\n5 Mar 2024 10:00,48°06'00N,11°30'E\n5 Mar 2024 10:01,48°06'02N,11°30'E",
    "$GPGGA,120000,4806.0,N,01130.0,E,1,08,1,5,M\n$GPRMC,120001,A,4806.0,N,01130.0,E,1,4,010130",
    "<kml><Placemark><Track><when>2024-03-04T10:00:00Z</when><coord>1 2 3</coord></Track>"
    "<Point><coordinates>1,2</coordinates></Point></Placemark></kml>",
    '{"elements": [{"type": "node", "id": 1, "lat": 1, "lon": 2, "tags": {"height": "5"}}]}',
    '{"features": [{"properties": {"height": 5}, "geometry": {"type": "Polygon",'
    ' "coordinates": [[[1, 2], [1.001, 2], [1, 2.001]]]}}]}',
]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(SOUND_FILES),
    st.floats(0, 1),
    st.integers(0, 6),
    st.sampled_from(["", "\n", ",", " ", '"', "-", "#", "[", "0", "e9", "1e999", "null", "é"]),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(save, content, place, lost, added):
    cut = round(place * len(content))
    path = save(content[:cut] + added + content[cut + lost :])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            kind = kind_of(InputFile(path, FileOptions()), set(), None)
            json.dumps(READERS[kind](path, KEYS[kind]()).figures(), allow_nan=False)
        except InputError as error:
            assert str(path) in str(error)
