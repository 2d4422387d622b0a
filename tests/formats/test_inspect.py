import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import shapely

from tests.formats.maps import geojson, square, write_layer
from twin.cli.main import main
from twin.formats.kinds import KEYS

TRACKS = "frame,id,x,y\n10,$a$,0,0\n30,$a$,4,3\n20,b,1,1"
SITES = "x,y,bearing\n0,0,90\n30,40,"
BLOCK = geojson(({"levels": 2}, "Polygon", [square(0, 0, 30, lambda *xy: xy)]))
LINKS = "source,target\na,b\nb,a\nb,c"


@pytest.fixture
def inspect(save, capsys):
    def run(content, *words):
        status = main(["inspect", str(save(content)), *map(str, words)])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("content", "words", "expected"),
    [
        (TRACKS, ["--set", "frame_rate_hz=10"], {"tracks": 2, "duration_s": 2, "extent_m": [4, 3]}),
        (TRACKS, ["--kind", "sites"], {"sites": 3}),
        (SITES, [], {"sites": 2, "extent_m": [30, 40]}),
        (
            SITES,
            ["--set", "crop.x_m=0", "--set", "crop.y_m=0", "--set=crop.size_m=9"],
            {"sites": 1},
        ),
        ("id,x,y\na,0,0\nb,9,0\nc,11,0\nd,20,0", ["--set", "count=2"], {"ids": ["b", "d"]}),
        (TRACKS, ["--set=frame_rate_hz=10"], {"typical_speed_mps": 2.5, "top_speed_mps": 2.5}),
        (BLOCK, ["--set=crs=metric"], {"buildings": 1, "extent_m": [30, 30], "height_m": [6, 6]}),
        (BLOCK, ["--set=crs=metric"], {"heights_from": {"height": 0, "levels": 1, "default": 0}}),
        (LINKS, [], {"nodes": 3, "links": 2}),
        ("1 2\n2 3", [], {"nodes": 3}),
        ("1.5 2\n20 30", [], {"sites": 2}),
        ("when,x,y\n0,0,0\n5,1,1", ["--set", "columns.time=when"], {"duration_s": 5}),
    ],
)
def test_json(inspect, content, words, expected):
    status, out, _ = inspect(content, "--json", *words)
    assert status == 0
    assert json.loads(out).items() >= expected.items()


def test_it_says_which_columns_and_units_were_taken_and_what_was_skipped(inspect):
    status, out, err = inspect("t_ms,x (cm),y,mood\n0,0,0,ok\n500,,1,ok\n1000,200,1,ok")
    assert status == 0
    for words in (
        "2 east by 1 north",
        "column 't_ms', in ms",
        "'x (cm)', in cm",
        "not used: 'mood'",
    ):
        assert words in out
    assert "skipped 1 line" in out
    assert "skipped 1 line" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "frame_rate=25"], "Did you mean 'frame_rate_hz'?"),
        (["--set", "frame_rate_hz=-1"], "frame_rate_hz: must be at least"),
        (["--set", "encoding=klingon"], "unknown encoding"),
        (["--set", "columns.tme=1"], "Did you mean 'time'?"),
        (["--set", "crop.lat=1"], "lat and lon"),
        (["--set", "users.frame_rate_hz=25"], "as in --set frame_rate_hz="),
        (["--set", "clutter.frame_rate_hz=25"], "as in --set frame_rate_hz="),
        (["--set", "frame_rate_hz=25", "--set", "count=1"], "among sites"),
        (["--kind", "sites", "--set", "count=4"], "from 1 to the file's 3"),
        (["--plot", "map.bmp"], ".png"),
        (["--force"], "--plot"),
    ],
)
def test_bad_arguments(inspect, words, message):
    status, out, err = inspect(TRACKS, *words)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("content", "words"),
    [(TRACKS, ["--set=frame_rate_hz=1"]), (SITES, []), (LINKS, []), (BLOCK, ["--set=crs=metric"])],
)
def test_plot(inspect, tmp_path, content, words):
    assert inspect(content, "--plot", tmp_path / "map.png", *words)[0] == 0
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_letters_that_the_font_lacks_get_one_warning(inspect, tmp_path):
    status, _, err = inspect("id,x,y\n東京,0,0\n大阪,9,9", "--plot", tmp_path / "map.png")
    assert status == 0
    assert len(err.splitlines()) == 1
    assert "font" in err


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('ref,geom\na,"POLYGON((0 0,1 0,1 1))"\nb,"POLYGON((5 5,6 5,6 6))"', "buildings"),
        ("id,fix_time,x,y\na,0,0,0\na,1,1,1", "tracks"),
        ("id,fix_time,x,y\na,0,0,0\nb,1,1,1", "sites"),
        ('[{"x": 0, "y": 0}, {"x": 1, "y": 1}]', "sites"),
    ],
)
def test_the_kind_of_a_table(inspect, content, kind):
    assert kind in json.loads(inspect(content, "--json")[1])


def test_the_layer_that_is_advised_can_be_read(inspect, tmp_path):
    path = tmp_path / "town.gpkg"
    write_layer(path, [shapely.LineString([(10, 60), (11, 60)])], layer="roads")
    write_layer(path, [shapely.Point(10, 60)], layer="lamps")
    write_layer(path, [shapely.Polygon(square(0, 0, 9))], layer="two  words")
    advice = re.search(r"as in (layer = .*)\.", inspect(path.read_bytes())[2])[1]
    assert inspect(path.read_bytes(), "--set", advice)[0] == 0
    assert "one of 'two  words', 'lamps'" in inspect(path.read_bytes(), "--set=layer=roads")[2]


def test_a_scenario_is_named_for_what_it_is(inspect):
    status, _, err = inspect("# mine\nseed = 1\n[users]\ncount = 4\n")
    assert status == 2
    assert "twin check" in err


@pytest.mark.parametrize(
    ("header", "words", "warning"),
    [
        ("x (cm),y (cm),z", [], "column 'z' states no unit"),
        ("x_ft,y,z_ft", [], "column 'y' states no unit"),
        ("x (cm),y (cm),z", ["--set", "length_unit=cm"], ""),
        ("x (m),y,z", [], ""),
        ("x,y,azimuth (from east)", [], "'from east' in the header"),
        ("lat,lon (W),z", [], "'w' in the header"),
    ],
)
def test_a_unit_in_doubt_gets_a_warning(inspect, header, words, warning):
    status, _, err = inspect(f"{header}\n10,10,2\n10.1,10.7,3", *words)
    assert status == 0
    assert warning in err if warning else "unit" not in err


def test_a_plot_is_replaced_only_by_force(inspect, save):
    plot = save("precious", "map.svg")
    assert inspect(SITES, "--plot", plot)[0] == 2
    assert plot.read_text() == "precious"
    assert inspect(SITES, "--plot", plot, "--force")[0] == 0
    assert "<svg" in plot.read_text()


def test_a_table_loads_no_heavy_library(save):
    script = (
        f"import sys, twin.cli; twin.cli.main(['inspect', {str(save(SITES))!r}]);"
        "print({'matplotlib', 'networkx', 'pyproj', 'scipy', 'h5py', 'pandas', 'pyogrio',"
        " 'shapely', 'openpyxl'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.endswith("set()\n")


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")
    keys = {key for options in KEYS.values() for key in options.model_fields}
    assert keys <= set(re.findall(r"`(\w+)[` .]", manual))


@pytest.mark.parametrize("content", [",2<", "t,x,y,lat,lon\n0,1,2,,"])
def test_a_table_with_nothing_to_read_points_to_the_columns(inspect, content):
    status, _, err = inspect(content)
    assert status == 2
    assert "columns" in err
