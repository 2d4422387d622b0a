"""The words of the event log for a change in the network."""

from collections.abc import Iterator

from twin.fronthaul import FaultState, Routes


def fault_events(before: Routes, after: Routes) -> Iterator[tuple[str, str, str]]:
    """Kind, subject and detail: what broke or was repaired, then what that did to the routes."""
    network, old, new = after.network, before.faults, after.faults
    for kind, ids, was, now in (
        ("station", network.station_ids, old.stations, new.stations),
        ("link", network.link_ids, old.links, new.links),
    ):
        for index in sorted(was ^ now):
            yield f"{kind}_{'down' if index in now else 'up'}", ids[index], ""
    for station, name in enumerate(network.station_ids):
        if station in old.stations ^ new.stations or before.down[station] == after.down[station]:
            continue
        route = f"hops: {len(after.down[station])}, delay: {after.delay_s[station] * 1e6:.3g} us"
        if not after.reachable[station]:
            yield "unreachable", name, ""
        else:
            yield "reroute" if before.reachable[station] else "reachable", name, route


def describe(faults: FaultState) -> str:
    return f"stations down: {len(faults.stations)}, links down: {len(faults.links)}"
