import json

import networkx as nx
import numpy as np
import pytest

from tests.fronthaul.networks import fork, link_between, listed, network_of, routes_of
from twin.errors import InputError, InputWarning

SQUARE = [[30, 40], [-30, 40], [-30, -40], [30, -40]]
SITES = {"base_stations.count": None, "base_stations.listed": [{"position_m": at} for at in SQUARE]}


def graph_of(network):
    return nx.Graph([(network.node_ids[a], network.node_ids[b]) for a, b in network.link_ends])


def test_a_star_has_a_straight_fibre_to_each_station():
    network = network_of(SITES | {"fronthaul.topology": "star", "fronthaul.hop_delay_s": 1e-6})
    assert network.link_length_m == pytest.approx([50] * 4)
    assert network.link_delay_s == pytest.approx([1.25e-6] * 4)


def test_the_cpu_can_be_placed():
    network = network_of(
        SITES | {"fronthaul.topology": "star", "fronthaul.cpu_position_m": [30, 40]}
    )
    assert network.link_length_m == pytest.approx([0, 60, 100, 80])


def test_a_ring_goes_round_the_sites():
    network = network_of(SITES | {"fronthaul.topology": "ring"})
    assert nx.utils.graphs_equal(
        graph_of(network), nx.cycle_graph(["cpu", "bs0", "bs1", "bs2", "bs3"])
    )


def test_a_tree_has_a_switch_amid_each_sector():
    network = network_of(SITES | {"fronthaul.topology": "tree", "fronthaul.branches": 2})
    assert network.node_kinds == ("bs",) * 4 + ("cpu", "switch", "switch")
    assert network.node_position_m[5:].tolist() == [[0, 40], [0, -40]]
    assert routes_of(network).delay_s == pytest.approx([70 * 5e-9] * 4)


@pytest.mark.parametrize("stations", [2, 3, 16])
@pytest.mark.parametrize(("topology", "cuts"), [("star", 1), ("tree", 1), ("ring", 2), ("mesh", 2)])
def test_each_shape_reaches_every_station_and_rings_survive_a_cut(topology, cuts, stations):
    network = network_of({"fronthaul.topology": topology, "base_stations.count": stations})
    assert routes_of(network).reachable.all()
    assert nx.edge_connectivity(graph_of(network)) >= cuts


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (listed(("cpu", "bs0", 1, 1e9), ("cpu", "bs1", 1, 1e9)), "from the CPU to bs2"),
        (listed(("cpu", "bss0", 1, 1e9)), "Did you mean 'bs0'"),
        (listed(("cpu", "cpu", 1, 1e9)), "to itself"),
        (listed(("cpu", "bs0", 1, 1e9), ("bs0", "cpu", 1, 1e9)), "joined twice"),
        (listed(("cpu", "bs0", 1, 1e9), switches=["bs0"]), "a node 'bs0' already"),
        (fork(topology="ring"), "Keep one of the two"),
        (fork(min_bits=13), "above max_bits"),
        (fork() | {"fronthaul.split": 7}, "8, 7.2"),
    ],
)
def test_a_network_that_cannot_work_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        network_of(overrides)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fronthaul.capacity_bps": 1e9}, "no effect while the fronthaul is ideal"),
        ({"fronthaul.topology": "star", "fronthaul.capacity_bps": 25}, "bits per second"),
    ],
)
def test_settings_that_cannot_be_meant_are_warned_of(overrides, message):
    with pytest.warns(InputWarning, match=message):
        network_of(overrides)


@pytest.fixture
def from_file(tmp_path):
    def build(text, name="net.csv", **keys):
        (tmp_path / name).write_text(text)
        keys["file"] = str(tmp_path / name)
        return network_of(SITES | {f"fronthaul.{key}": value for key, value in keys.items()})

    return build


CHAIN = "source,target,length_m\nwest,middle,1000\nmiddle,east,3000\n"


def test_stations_are_the_nodes_of_their_name(from_file):
    network = from_file(
        "source,target,length_m\ncpu,bs0,200\nbs0,bs1,200\nbs1,bs2,200\nbs2,bs3,200"
    )
    assert network.links == 4
    assert routes_of(network).delay_s == pytest.approx([1e-6, 2e-6, 3e-6, 4e-6])


def test_without_names_or_positions_stations_take_the_nodes_in_turn(from_file):
    network = from_file(CHAIN, cpu_node="middle")
    assert routes_of(network).delay_s == pytest.approx([5e-6, 0, 15e-6, 5e-6])
    assert routes_of(from_file(CHAIN, cpu_node="east", length_scale=0.1)).delay_s[
        0
    ] == pytest.approx(2e-6)


def placed(*nodes):
    return json.dumps(
        {
            "nodes": [{"id": name, "x": x, "y": y} for name, x, y in nodes],
            "links": [{"source": nodes[0][0], "target": name} for name, *_ in nodes[1:]],
        }
    )


def test_stations_join_the_nearest_node_and_the_cpu_the_most_central(from_file):
    text = placed(("bs0", 0, 0), ("north", 0, 40), ("south", 0, -40), ("far", 900, 0))
    network = from_file(text, "net.json", crs="metric", cpu_node="bs0")
    assert network.link_length_m[link_between(network, "bs3", "south")[0]] == pytest.approx(30)
    assert routes_of(network).delay_s == pytest.approx([70 * 5e-9] * 4)
    assert "far" not in graph_of(from_file(text, "net.json", crs="metric"))["cpu"]
    assert np.isfinite(network.node_position_m).all()


def test_a_network_of_another_scale_than_the_sites_is_warned_of(from_file):
    with pytest.warns(InputWarning, match="every station is nearest to 'here'"):
        from_file(placed(("here", 0, 0), ("there", 9e4, 0)), "net.json", crs="metric")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"attach": "id"}, "no node for station 'bs0'"),
        ({"attach": "nearest"}, "no positions"),
        ({"cpu_node": "midle"}, "Did you mean 'middle'"),
    ],
)
def test_an_attachment_that_the_file_does_not_allow_is_refused(from_file, keys, message):
    with pytest.raises(InputError, match=message):
        from_file(CHAIN, **keys)
