"""Tables with more around them than rows, and layouts that are named but not read."""

import json

import pytest

from tests.formats.helpers import refused, rows, warned

BODY = "0,0,5\n1,2,5\n2,4,5\n"
WALK = [[0, 0, 5], [1, 2, 5], [2, 4, 5]]


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize(
    "footer",
    [
        "End\n",
        "\nClosed,2024-05-06T07:00:31\nRows,3\n",
        "Source:,the,city,of,Oulu\n",
        "\nsummary,least,most\nspeed,1\n",
        "\n[Summary]\nlength,duration,speed\n4,2,2\n",
        "\nleast,0,5\nmost,4,5\n",
        "-----\n(3_rows)\n",
    ],
)
def test_a_footer_is_told_and_left_out(tracks, footer, separator):
    with warned("below the table, as a footer"):
        assert rows(tracks(f"t,x,y\n{BODY}{footer}".replace(",", separator))["1"]) == WALK


def test_a_footer_below_a_first_column_of_names(tracks):
    body = "".join(f"a,{line}\n" for line in BODY.split())
    with warned("2 lines below the table"):
        found = tracks(f"id,t,x,y\n{body}\nRows,3\nClosed,2024-05-06 07:00:31")
    assert rows(found["a"]) == WALK


def test_words_among_the_rows_and_a_slip_in_the_last_are_no_footer(tracks, graph):
    with refused("line 5"):
        tracks(f"t,x,y\n{BODY}Closed,now\n{BODY}")
    with refused("line 5"):
        tracks(f"t,x,y\n{BODY}3,six,5")
    with refused("line 3"):
        graph("source,target,length_m\na,b,1\nb,c,two")
    assert graph("source,target,length_m\na,b,1\n\nb,c,").number_of_edges() == 2


def test_a_line_end_in_a_quoted_cell_does_not_hide_the_header(sites):
    found = sites('name,geom,"height\n(m)"\n"North\nmast",POINT (0 0),20\nb,POINT (300 0),25')
    assert found.ids == ("North mast", "b")
    assert found.position_m[:, 2].tolist() == [20, 25]


def test_unnamed_last_columns(tracks):
    assert rows(tracks("t,x,y,,\n" + BODY.replace("\n", ",7,A:1\n"))["1"]) == WALK
    for content in (
        "t,x,y\n" + BODY.replace("\n", ",ok\n"),
        "t,x,y\n" + BODY.replace("\n", ",0.5,7\n"),
        "t,x,y\n" + BODY.replace("\n", ",0.5,7,8\n"),
        "t,x,y\n0,0,5\n1,2,5,A:1,B:2\n2,4,5",
        "t;x;y\n0;0;5\n1;2;5;a remark\n2;4;5",
    ):
        with warned("unnamed last columns"):
            assert rows(tracks(content)["1"]) == WALK


@pytest.mark.parametrize(
    "body",
    ["0,0,5,5\n1,2,5,5\n2,4,5,5", "1,0,0.5,5\n2,1,2.5,5\n3,2,4.5,5", "5,1,200.5,5\n7,1,202.5,5"],
)
def test_rows_that_may_be_shifted_are_refused(tracks, body):
    """By decimal commas, by R's row numbers, or by commas between thousands."""
    with refused("4 cells between commas"):
        tracks(f"t,x,y\n{body}")


RECORDS = [{"id": "a", "t": t, "x": x, "y": y} for t, x, y in WALK]
NESTED = [{"id": "a", "t": t, "position": {"x": x, "y": y}} for t, x, y in WALK]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=1),
        json.dumps(NESTED),
        json.dumps({"status": "ok", "result": {"fields": [{"id": "t"}], "records": RECORDS}}),
        "\n".join(map(json.dumps, NESTED)),
    ],
)
def test_json_records(tracks, sites, content):
    assert rows(tracks(content)["a"]) == WALK
    assert len(sites(content, tags={"t": "1"}).ids) == 1


def test_of_several_lists_the_one_with_positions_is_read(tracks, sites):
    found = sites(json.dumps({"log": [{"text": "ok"}] * 9, "nodes": NESTED[:1]}))
    assert "layer: 'nodes' of 2" in found.summary()
    two = json.dumps({"cars": {"one": RECORDS, "two": RECORDS[:2]}})
    with refused("lists 'cars.one', 'cars.two'.*layer = "):
        tracks(two)
    assert rows(tracks(two, layer="cars.two")["a"]) == WALK[:2]


def test_rows_for_vehicles_that_are_longer_than_what_is_looked_at_first(tracks):
    row = "car;" + "".join(f"{n}.25;5.5;{n};" for n in range(9000))
    with refused("3 columns repeat.*pNEUMA"):
        tracks(f"id;x;y;t\n{row}\n{row}")


def test_json_records_of_links_and_a_slip_in_one(graph, tracks):
    assert list(graph('[{"from": "a", "to": "b", "length_m": 5}]').edges(data="length_m")) == [
        ("a", "b", 5)
    ]
    with refused("record 2: 'far' in column 'x'"):
        tracks(json.dumps([RECORDS[0], RECORDS[1] | {"x": "far"}]))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id;kind;x;y;t\n1;car;0;5;0;2;5;1;4;5;2\n2;bus;0;9;0;1;9;1", "3 columns repeat.*pNEUMA"),
        ('trip,time,path\n1,5,"[[10.1,60.1],[10.2,60.1]]"', "whole path in one cell.*explode"),
        ('trip,time,geom\n1,5,"LINESTRING (0 0, 1 1)"', "whole path in one cell.*QGIS"),
        ('id,t,x,y\n1,"[0,1,2]","[0,2,4]","[5,5,5]"', "whole path in one cell.*explode"),
        ("Track ID; Trajectory(x [m]; y [m]; Time [s]; )\n1; 0; 5; 0; 2; 5; 1", "DataFromSky"),
        ("t,x1,y1,x2,y2\n0,1,2,3,4", "columns for each vehicle.*wide_to_long"),
        ("t,start_lat,start_lng,end_lat,end_lng\n0,1,2,3,4", "each trip"),
        (json.dumps([{"id": 1, "points": RECORDS}]), "json_normalize"),
        (json.dumps({"t": [0, 1], "x": [0, 1], "y": [0, 1]}), "read_json"),
    ],
)
def test_a_layout_that_is_not_read_is_named_with_a_way_to_convert_it(tracks, content, words):
    with refused(words):
        tracks(content)
