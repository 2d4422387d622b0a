"""Tables as people save them."""

import gzip

import numpy as np
import pytest

from tests.formats.helpers import refused, rows, warned
from twin.formats.tables.units import Title, parse_title

CLEAN = "time,id,x,y\n0,a,1200.5,-2\n0.5,a,1201,-2.25\n0,b,3,4\n"
EXPECTED = {"a": [[0, 1200.5, -2], [0.5, 1201, -2.25]], "b": [[0, 3, 4]]}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]

SAVED_AS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas between spaces": GERMAN.replace(";", " "),
    "thousands points": GERMAN.replace("120", "1.20"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("1201", '"1,201"'),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "capitals": "TIME,Id,X,Y\n" + BODY,
    "title": "Walkers, x and y, spring 2024\n\n" + CLEAN,
    "excel hint": "sep=;\n" + GERMAN,
    "commented header": "# made by hand\n# time [s] id x [m] y [m]\n" + BODY.replace(",", " "),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "spare columns": CLEAN.replace("\n", ",,\n"),
    "index column": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.split())),
    "units row": "time,id,x,y\ns,,m,m\n" + BODY,
    "units in cells": "time,id,x,y\n0 s,a,1200.5 m,-2m\n500 ms,a,1.201 km,-2.25m\n0s,b,3m,400cm",
    "joined files": CLEAN.replace("0,b", "\ufefftime,id,x,y\n0,b"),
    "quoted": "\n".join(",".join(f'"{c}"' for c in line.split(",")) for line in CLEAN.split()),
    "utf-16 from windows": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_result(tracks, way):
    assert {name: rows(track) for name, track in tracks(SAVED_AS[way]).items()} == EXPECTED


@pytest.mark.parametrize(
    "title",
    ["height (ft)", "Height [ft]", "height_ft", "heightFt", "HEIGHT/ft", "height in ft"],
)
def test_units_in_headers(title):
    assert parse_title(title) == Title("height", "ft")


def test_units_come_from_the_header_before_the_key(tracks):
    track = tracks("t_ms,x (cm),y,z [ft]\n1500,250,3,10\n2500,250,3,10", length_unit="km")["1"]
    assert track.time_s.tolist() == [1.5, 2.5]
    assert track.position_m[0] == pytest.approx([2.5, 3000, 3.048])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + "1,a,about 3,4", "line 5: 'about 3' in column 'x' is not a number"),
        (CLEAN + "1,a,inf,4", "line 5: 'inf'"),
        (CLEAN + "1,a,3,5,4,5", "line 5: 6 cells.*decimal commas"),
        (CLEAN.replace(",", " ") + "1 a 3", "line 5: 3 cells between spaces"),
        (CLEAN.replace(",", ";") + "1;a;3,5;4", "mixes decimal marks"),
        (CLEAN.replace("0,a,1200", '0,"a,1200'), "line 2: a quotation mark"),
        ("time,x,x,y\n0,1,2,3", "both called 'x'.*columns.x = 2"),
        ("time,x [px],y [px]\n0,1,2", "'px'.*length_unit"),
        ("time,x,y\n", "no rows"),
        ("time,foo,bar\n0,1,2", "no x column.*'foo', 'bar'.*columns.x"),
        (" \n\n", "empty"),
    ],
)
def test_a_broken_table_is_refused_with_the_place(tracks, content, words):
    with refused(words):
        tracks(content)


@pytest.mark.parametrize(("cell", "delimiter"), [("1.200", ";"), ('"1,200"', ",")])
def test_a_mark_that_may_be_either_needs_the_key(sites, cell, delimiter):
    content = f"x{delimiter}y\n{cell}{delimiter}5\n800{delimiter}7"
    with refused("decimal = "):
        sites(content)
    assert sorted(sites(content, decimal=mark).position_m[0, 0] for mark in ".,") == [1.2, 1200]


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("1,a,,4", "skipped 1 line without a time or a position; the first is line 5"),
        ("1,a,N/A,4", "skipped 1 line"),
        ("#1,a,3,4", "skipped 1 line with numbers.*line 5"),
        ("Total,,2404.5,-0.25", "skipped line 5"),
    ],
)
def test_no_row_is_dropped_in_silence(tracks, extra, words):
    with warned(words):
        assert rows(tracks(CLEAN + extra)["a"]) == EXPECTED["a"]


def test_columns_can_be_named_or_numbered(tracks):
    content = "when;who;e;n\n0;a;1;2\n1;a;3;4"
    found = tracks(content, columns={"time": "When", "id": 2, "x": "e", "y": 4})
    assert rows(found["a"]) == [[0, 1, 2], [1, 3, 4]]
    with refused("columns.time.*Did you mean 'when'"):
        tracks(content, columns={"time": "wen", "x": "e", "y": "n"})


def test_a_recognised_column_can_be_left_out(tracks):
    track = tracks("t,x,y,z\n0,1,2,high\n1,3,4,low", columns={"height": ""})["1"]
    assert np.isnan(track.position_m[:, 2]).all()


def test_one_name_however_it_was_typed(tracks):
    content = "t,id,x,y\n0,Zo\u00eb B,1,2\n1,Zoe\u0308\u00a0B,3,4\n0,7.0,1,2\n1,7,3,4\n0,007,5,5"
    assert list(tracks(content)) == ["Zoë B", "7", "007"]
    assert list(tracks("t,id,x,y\n0,1.0,1,2\n0,1.1,3,4\n0,1.10,5,6\n1,1.0,1,3")) == [
        "1.0",
        "1.1",
        "1.10",
    ]


def test_a_key_that_does_nothing_is_pointed_out(tracks):
    with warned("`frame_rate_hz` has no effect"):
        tracks(CLEAN, frame_rate_hz=25)


def test_the_encoding_key_settles_a_code_page(sites):
    name = "Щит"
    content = f"name,x,y\n{name},1,2".encode("cp1251")
    with warned("set `encoding`"):
        sites(content)
    assert sites(content, encoding="cp1251").ids == (name,)
