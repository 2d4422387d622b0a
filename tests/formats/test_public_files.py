"""Real files, against answers that were worked out without these readers."""

import json

import numpy as np
import pytest

from tests.formats.helpers import position_at
from twin.cli.main import main
from twin.formats.options import TrajectoryOptions
from twin.formats.trajectories import read_trajectories

BERLIN = "crop={lat=52.498502, lon=13.348715, size_m=500}"
WAYPOINTS = {"tracks": 10, "duration_s": 600, "extent_m": [444.4, 435.7]}
ANSWERS = {
    "buildings/berlin_neukoelln.osm": {
        "buildings": 126,
        "extent_m": [284, 380],
        "heights_from": {"height": 1, "levels": 117, "default": 8},
    },
    "buildings/berlin_neukoelln.osm|tags.highway=street_lamp": {"sites": 52},
    "buildings/helsinki_buildings.geojson": {
        "buildings": 446,
        "with_courtyards": 61,
        "extent_m": [1011, 1656],
        "heights_from": {"height": 16, "levels": 138, "default": 292},
    },
    "sites/helsinki_street_lamps.geojson": {"sites": 586, "extent_m": [1011, 1602]},
    "sites/cambridge_streetlights_harvard_sq_cut.geojson": {"sites": 161, "extent_m": [327, 326]},
    "sites/opencellid_sample.csv.gz": {"sites": 715},
    f"sites/opencellid_sample.csv.gz|{BERLIN}": {"sites": 85},
    "tracks/crowds_zara01.txt|frame_rate_hz=25": {
        "tracks": 148,
        "duration_s": 360.4,
        "extent_m": [15.6, 12.8],
        "most_present": 20,
    },
    "tracks/pedpy_single_file_n34_cam2.csv|frame_rate_hz=1": {
        "tracks": 71,
        "start_s": 1010,
        "duration_s": 2980,
        "extent_m": [3.0, 0.4],
    },
    "tracks/friction_xy.fcd.xml": {"tracks": 26, "duration_s": 59, "extent_m": [6.6, 722.4]},
    "tracks/sumo_vehicle_and_person.fcd.xml": {"tracks": 2, "samples": 3},
    "tracks/rwp_10.movements.gz": WAYPOINTS,
    "tracks/rwp_10.ns_movements": WAYPOINTS,
    "tracks/ns3_default.ns_movements": {"tracks": 2, "duration_s": 100},
    "tracks/inet_small.movements": {
        "tracks": 2,
        "start_s": 10,
        "duration_s": 40,
        "extent_m": [230, 200],
    },
    "tracks/cerknicko-jezero.gpx": {"tracks": 7, "samples": 296, "duration_s": 7190},
    "tracks/kreis_freerunner.gpx": {"tracks": 1, "duration_s": 2061, "extent_m": [192, 1806]},
    "tracks/airdata_folsom_lake_cut.csv": {
        "tracks": 1,
        "duration_s": 115,
        "extent_m": [58.4, 157.5],
        "height_m": [0, 51.4],
    },
    "topologies/zoo_Abilene.graphml": {"nodes": 11, "links": 14},
    "topologies/zoo_Airtel.gml": {"nodes": 16, "links": 26},
    "topologies/zoo_Eunetworks.gml": {"nodes": 15, "links": 16},
    "topologies/topohub_nobel-germany.json": {"nodes": 17, "links": 26},
}


@pytest.mark.parametrize("case", ANSWERS)
def test_answers(public_data, capsys, case):
    name, *keys = case.split("|")
    assert main(["inspect", str(public_data / name), "--json", *(f"--set={k}" for k in keys)]) == 0
    found = json.loads(capsys.readouterr().out)
    for key, answer in ANSWERS[case].items():
        assert found[key] == pytest.approx(answer, rel=0.005 if key.endswith("_m") else 1e-9)


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("tracks/Mojstrovka.gpx", 2, "stuck"),
        ("tracks/crowds_zara01.txt", 2, "frame_rate_hz"),
        ("tracks/pedpy_single_file_n34_cam2.csv", 2, "frame_rate_hz"),
        ("sites/opencellid_sample.csv.gz", 0, "a crop is needed"),
        ("tracks/cerknicko-jezero.gpx", 0, "7 waypoints, 1 empty track"),
        ("tracks/kreis_freerunner.gpx", 0, "9 samples whose time does not increase"),
        ("tracks/kreis_freerunner.gpx", 0, "-99999 m taken as unknown"),
        ("topologies/zoo_Airtel.gml", 0, "no coordinates for 7 nodes"),
        ("topologies/zoo_Eunetworks.gml", 0, "2 separate parts"),
    ],
)
def test_messages(public_data, capsys, name, status, words):
    assert main(["inspect", str(public_data / name)]) == status
    assert words in capsys.readouterr().err


def read(public_data, name, **keys):
    return read_trajectories(public_data / "tracks" / name, TrajectoryOptions(**keys)).items


def test_pedestrians_come_and_go(public_data):
    tracks = read(public_data, "crowds_zara01.txt", frame_rate_hz=25)
    present = [sum(t.time_s[0] <= time_s <= t.time_s[-1] for t in tracks) for time_s in (0, 10)]
    assert present == [8, 9]


def test_ns2_commands_replay_the_bonnmotion_waypoints(public_data):
    native, played = (
        read(public_data, f"rwp_10.{end}") for end in ("movements.gz", "ns_movements")
    )
    time_s = np.linspace(0, 600, 241)
    for one, other in zip(native, played, strict=True):
        offset_m = np.subtract(position_at(other, time_s), position_at(one, time_s))
        assert offset_m == pytest.approx(10, abs=1e-6)
    first = read(public_data, "ns3_default.ns_movements")[0]
    assert position_at(first, 100) == pytest.approx([140.769, 150], abs=1e-3)
