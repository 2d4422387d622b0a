"""Small networks whose delays and loads can be worked out by hand."""

import twin
from twin.fronthaul import FaultState, build_network, find_routes
from twin.world import World

# With these, a stream takes 100 Mb/s for each bit per sample.
ROUND_RATES = {"base_stations.antennas": 2, "fronthaul.split": 8, "fronthaul.sample_rate_hz": 25e6}


def network_of(overrides, source="default"):
    scenario = twin.load_scenario(source, overrides)
    world = World(scenario)
    return build_network(scenario, world.stations, world.frame)


def listed(*links, stations=3, switches=(), **overrides):
    """Each link is (one, two, length in metres, capacity in b/s)."""
    return ROUND_RATES | {
        "base_stations.count": stations,
        "fronthaul.nodes": [{"id": name} for name in switches],
        "fronthaul.links": [
            {"ends": [one, two], "length_m": length_m, "capacity_bps": capacity_bps}
            for one, two, length_m, capacity_bps in links
        ],
        **{f"fronthaul.{key}": value for key, value in overrides.items()},
    }


def link_between(network, one, two):
    """The link's index, and its direction from ``one`` to ``two``."""
    if f"{one}--{two}" in network.link_ids:
        return network.link_ids.index(f"{one}--{two}"), 0
    return network.link_ids.index(f"{two}--{one}"), 1


def routes_of(network, *cuts, stations=()):
    links = frozenset(link_between(network, *ends)[0] for ends in cuts)
    return find_routes(network, FaultState(frozenset(stations), links))


def fork(trunk_bps=1e9, **overrides):
    """A trunk of 2 km to a switch, and from there 200, 400 and 600 m to three stations."""
    spurs = [("hub", f"bs{index}", 200 * (index + 1), 10e9) for index in range(3)]
    return listed(("cpu", "hub", 2000, trunk_bps), *spurs, switches=["hub"], **overrides)


def loop():
    """cpu - bs0 - bs1 - bs2 - cpu, with 1, 1, 3 and 1 km between them."""
    return listed(
        ("cpu", "bs0", 1000, 2e9),
        ("bs0", "bs1", 1000, 2e9),
        ("bs1", "bs2", 3000, 2e9),
        ("bs2", "cpu", 1000, 2e9),
    )
