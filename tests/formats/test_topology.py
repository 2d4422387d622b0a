import json

import networkx as nx
import pytest

from tests.formats.helpers import EAST_AT_60_M, refused, warned
from twin.formats.frame import LocalFrame

LINKS = {
    ("cpu", "a"): {"length_m": 1500.0, "capacity_bps": 1e10, "delay_s": 1e-5},
    ("a", "b"): {"length_m": 250.0, "capacity_bps": 2.5e9, "delay_s": 2e-6},
}
WRITERS = {
    "GraphML": lambda made: "\n".join(nx.generate_graphml(made)),
    "GML": lambda made: "\n".join(nx.generate_gml(made)),
    "JSON links": lambda made: json.dumps(nx.node_link_data(made, edges="links")),
    "JSON edges": lambda made: json.dumps(nx.node_link_data(made, edges="edges")),
    "edge list": lambda made: "\n".join(nx.generate_edgelist(made)),
    "table": lambda _: (
        "From;To;Length (km);Capacity [Gb/s];delay_us\ncpu;a;1,5;10;10\na;b;0,25;2,5;2"
    ),
}


def node_link(nodes, links, **members):
    links = [dict(zip(("source", "target"), link, strict=False)) | link[2] for link in links]
    return json.dumps({"nodes": nodes, "links": links, **members})


@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_gives_the_same_graph(graph, writer):
    found = graph(WRITERS[writer](nx.Graph([(*ends, data) for ends, data in LINKS.items()])))
    assert list(found) == ["cpu", "a", "b"]
    assert found.number_of_edges() == 2
    for ends, data in LINKS.items():
        assert found.edges[ends] == pytest.approx(data)


def test_gml_with_repeated_labels_parallel_links_and_a_loop(graph):
    nodes = 'node [ id 0 label "x" ] node [ id 1 label "x" graphics [ x 3 y 4 ] ]'
    links = "".join(
        f"edge [ source {a} target {b} LinkSpeedRaw {speed} length_m {length} ]\n"
        for a, b, speed, length in ((0, 1, 1e9, 30), (1, 0, 2e9, 20), (1, 1, 1e9, 5))
    )
    with warned("parallel links of 1 pair"), warned("to itself, at '1'"):
        found = graph(f'Creator "us"\ngraph\n[ # a comment\n{nodes}\n{links}]')
    assert list(found.edges(data=True)) == [("0", "1", {"length_m": 20, "capacity_bps": 3e9})]


def test_two_directions_are_one_link(graph):
    links = [("a", "b", {"capacity": "10 Gbps"}), ("b", "a", {"capacity": "10Gb/s"})]
    found = graph(node_link([{"id": "a"}, {"id": "b"}], links, directed=True))
    assert found.edges["a", "b"] == {"capacity_bps": 1e10}


def test_graphml_defaults_geographic_nodes_and_a_node_without_a_place(graph):
    content = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
      <key id="c" for="edge" attr.name="capacity_mbps"><default>100</default></key>
      <key id="o" for="node" attr.name="Longitude"/><key id="a" for="node" attr.name="Latitude"/>
      <graph>
        <node id="p"><data key="o">10</data><data key="a">60</data></node>
        <node id="q"><data key="o">10.001</data><data key="a">60</data></node><node id="r"/>
        <edge source="p" target="q"/><edge source="q" target="r"><data key="c">5</data></edge>
      </graph></graphml>"""
    with warned("no coordinates for 1 node: 'r'"):
        found = graph(content, LocalFrame(60, 10))
    assert found.nodes["q"]["position_m"] == pytest.approx((EAST_AT_60_M, 0), abs=0.01)
    assert found.edges["p", "q"] == pytest.approx({"length_m": 55.8, "capacity_bps": 1e8}, rel=1e-4)
    assert found.edges["q", "r"] == {"capacity_bps": 5e6}


def test_bare_positions_are_degrees_only_if_the_lengths_agree(graph):
    nodes = [{"id": 0, "name": "p", "pos": [10.5, 60]}, {"id": 1, "name": "q", "pos": [11.5, 60]}]
    found = graph(node_link(nodes, [(0, 1, {"dist": 56})]))
    assert found.edges["p", "q"] == {"length_m": 56_000}
    assert found.nodes["q"]["position_m"][0] == pytest.approx(500 * EAST_AT_60_M, rel=1e-3)
    with warned("taken as metres.*crs"):
        assert graph(node_link(nodes, [(0, 1, {})])).edges["p", "q"] == {"length_m": 1}


def test_length_scale_and_recentre(graph):
    nodes = [{"id": "a", "x": 1000, "y": 0}, {"id": "b", "x": 4000, "y": 4000}]
    content = node_link(nodes, [("a", "b", {"delay_ms": 1})])
    found = graph(content, length_scale=0.1)
    assert found.edges["a", "b"] == pytest.approx({"length_m": 500, "delay_s": 1e-4})
    assert found.nodes["a"]["position_m"] == (2350, 1800)
    assert graph(content, length_scale=0.1, recentre=True).nodes["a"]["position_m"] == (-150, -200)


def test_values_without_units_need_keys(graph):
    content = "source,target,length,capacity,delay\na,b,2,10,3"
    with warned("length_unit"), warned("capacity_unit"), warned("delay_unit"):
        assert graph(content).edges["a", "b"] == {"length_m": 2}
    found = graph(content, length_unit="km", capacity_unit="Gbps", delay_unit="ms")
    assert found.edges["a", "b"] == {"length_m": 2000, "capacity_bps": 1e10, "delay_s": 0.003}


def test_an_edge_list_without_a_header(graph):
    assert list(graph("# ring\nNew York,b\nb,c\nc,New York")) == ["New York", "b", "c"]
    with warned("columns.length = 3"):
        assert graph("1 2 30\n2 3 40").edges["2", "3"] == {}
    found = graph("1 2 30\n2 3 40", columns={"length": 3}, length_unit="m")
    assert found.edges["2", "3"] == {"length_m": 40}


def test_separate_parts_are_told(graph):
    with warned("2 separate parts; the smallest is 'x', 'y'"):
        graph("a b\nb c\ny x")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (node_link([{"id": "a"}], [("a", "z", {})]), "link 1: 'z'.*not a node"),
        (node_link([{"id": "a"}, {"id": "a"}], []), "node 2.*already in use"),
        (node_link([{"id": "a"}], []), "no links"),
        ('{"nodes": []}', '"links" or "edges"'),
        ("graph [ node [ id 1 ]", "stops before"),
        ("graph [\nnode [ id ] ]", "line 2.*out of place"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("source,target,length_m\na,b,-1", "line 2.*negative"),
        ("source,target,capacity_bps\na,b,0", "line 2.*no capacity"),
        ("a b {'length_m': len('x')}", "line 1.*not a link"),
    ],
    ids=range(10),
)
def test_refusals(graph, content, words):
    with refused(words):
        graph(content)
