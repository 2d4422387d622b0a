import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from tests.fronthaul.networks import fork, link_between, listed, loop, network_of, routes_of
from twin.fronthaul import allocate, expected_allocation
from twin.fronthaul.streams import bit_rate_bps, quantiser_distortion
from twin.radio.mode import modes_of


def allocation_of(routes, *is_transmitter):
    return allocate(routes, modes_of(is_transmitter))


@pytest.mark.parametrize(("split", "rate_bps"), [(8, 2.949e9), (7.2, 1.613e9)])
def test_stream_rates_match_the_published_ones(split, rate_bps):
    network = network_of({"fronthaul.topology": "star", "fronthaul.split": split})
    assert 12 * bit_rate_bps(network) == pytest.approx(rate_bps, rel=3e-4)


def test_transmitters_share_the_way_down_and_receivers_the_way_up():
    network = network_of(fork(trunk_bps=1.5e9))
    allocation = allocation_of(routes_of(network), 1, 1, 0)
    assert allocation.bits.tolist() == [7, 7, 12]
    assert allocation.load_bps[link_between(network, "cpu", "hub")] == pytest.approx(1.4e9)
    assert allocation.load_bps[link_between(network, "hub", "cpu")] == pytest.approx(1.2e9)
    assert allocation.load_bps[link_between(network, "hub", "bs0")] == pytest.approx(0.7e9)
    assert allocation.load_bps[link_between(network, "bs0", "hub")] == 0


def test_what_one_stream_cannot_use_goes_to_the_others():
    links = [("cpu", "bs0", 1, 1.3e9), ("bs0", "bs1", 1, 0.3e9), ("cpu", "bs2", 1, 0.5e9)]
    assert allocation_of(routes_of(network_of(listed(*links))), 1, 1, 0).bits.tolist() == [10, 3, 5]


def test_below_the_minimum_the_farthest_station_is_left_out():
    routes = routes_of(network_of(fork(trunk_bps=0.7e9, min_bits=3)))
    allocation = allocation_of(routes, 1, 1, 1)
    assert allocation.carried.tolist() == [True, True, False]
    assert allocation.bits.tolist() == [3, 3, 0]


def test_before_the_modes_are_known_half_the_streams_go_each_way():
    assert expected_allocation(routes_of(network_of(fork()))).bits.tolist() == [5, 5, 5]


def test_a_cut_ring_sends_everything_one_way():
    network = network_of(loop())
    assert allocation_of(routes_of(network), 1, 1, 1).bits.tolist() == [10, 10, 12]
    cut = allocation_of(routes_of(network, ("cpu", "bs0")), 1, 1, 1)
    assert cut.bits.tolist() == [6, 6, 6]
    assert cut.load_bps[link_between(network, "bs2", "bs1")] == pytest.approx(1.2e9)


@given(
    st.sampled_from(["star", "ring", "tree", "mesh"]),
    st.floats(0.3e9, 10e9),
    st.lists(st.booleans(), min_size=9, max_size=9),
)
def test_no_link_is_overloaded_and_no_stream_could_rise_with_its_peers(topology, capacity, modes):
    keys = {"fronthaul.topology": topology, "fronthaul.capacity_bps": capacity}
    network = network_of(keys | {"base_stations.count": 9})
    routes = routes_of(network)
    allocation = allocation_of(routes, *modes)
    assert (allocation.load_bps <= capacity * (1 + 1e-9)).all()
    lanes = [(routes.down if sends else routes.up)[j] for j, sends in enumerate(modes)]
    for station in np.flatnonzero(allocation.carried & (allocation.bits < 12)):
        peers = np.flatnonzero(allocation.bits >= allocation.bits[station])
        rise_bps = {
            lane: bit_rate_bps(network) * sum(lane in lanes[peer] for peer in peers)
            for lane in lanes[station]
        }
        assert any(allocation.load_bps[lane] + rise > capacity for lane, rise in rise_bps.items())


@pytest.mark.parametrize("bits", range(1, 9))
def test_distortion_is_that_of_a_lloyd_max_quantiser_on_gaussian_samples(bits):
    levels = np.sqrt(3) * norm.ppf((np.arange(2**bits) + 0.5) / 2**bits)
    for _ in range(200):  # Lloyd's iteration: each level moves to the centroid of its cell
        edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [np.inf]])
        levels = -np.diff(norm.pdf(edges)) / np.diff(norm.cdf(edges))
    samples = np.random.default_rng(bits).standard_normal(400_000)
    error = samples - levels[np.searchsorted(edges, samples) - 1]
    assert np.mean(error**2) == pytest.approx(quantiser_distortion(bits), rel=0.05)
