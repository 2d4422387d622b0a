import pytest

from tests.fronthaul.networks import fork, loop, network_of, routes_of
from twin.fronthaul import Queues
from twin.fronthaul.messages import transit_ns


def test_routes_take_the_least_delay_and_go_round_a_cut():
    network = network_of(loop())
    assert routes_of(network).delay_s == pytest.approx([5e-6, 10e-6, 5e-6])
    assert routes_of(network, ("cpu", "bs0")).delay_s == pytest.approx([25e-6, 20e-6, 5e-6])
    assert routes_of(network, ("cpu", "bs0"), ("bs1", "bs2")).reachable.tolist() == [0, 0, 1]


def test_a_failed_station_forwards_nothing():
    routes = routes_of(network_of(loop()), stations=[0])
    assert routes.reachable.tolist() == [False, True, True]
    assert routes.delay_s[1] == pytest.approx(20e-6)


def test_reports_queue_at_a_shared_trunk():
    # 10 kb take 1 us on a spur, and reach the hub at 2, 3 and 4 us. The trunk needs 10 us for
    # each, so the last leaves at 32 us, and light then takes 10 us.
    assert transit_ns(routes_of(network_of(fork())), 10_000, upward=True) == 42_000


def test_designs_queue_at_the_cpu():
    # The third leaves the CPU at 30 us, reaches the hub at 40, and its spur takes 1 + 3 us.
    assert transit_ns(routes_of(network_of(fork())), 10_000, upward=False) == 44_000


def test_a_round_waits_for_the_one_before_and_an_idle_link_does_not():
    routes, queues = routes_of(network_of(fork())), Queues(upward=True)
    arrivals = [queues.send(routes, 10_000, now_ns) for now_ns in (0, 5_000, 1_000_000)]
    assert arrivals == [42_000, 72_000, 1_042_000]


def test_a_round_on_a_repaired_route_does_not_overtake():
    network, queues = network_of(loop()), Queues(upward=False)
    slow = queues.send(routes_of(network, ("cpu", "bs0")), 200, 0)
    assert transit_ns(routes_of(network), 200, upward=False) + 1_000 < slow
    assert queues.send(routes_of(network), 200, 1_000) == slow


def test_an_ideal_fronthaul_takes_no_time():
    assert Queues(upward=True).send(routes_of(network_of({})), 10**9, 7) == 7
