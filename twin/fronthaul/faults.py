"""What is broken when. Like the world, this depends on the seed alone, not on the CPU."""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from twin.errors import InputError, suggest, warn
from twin.fronthaul.network import FaultState, Network
from twin.scenario import Scenario
from twin.scenario.control import station_index
from twin.scenario.network import ScriptedFault
from twin.units import to_ns
from twin.world.streams import stream

Part = tuple[str, int]
"""``"station"`` or ``"link"``, and its index."""


class _Change(NamedTuple):
    time_ns: int
    part: Part
    failures: int  # +1 as it breaks, -1 as it is repaired


def fault_timeline(scenario: Scenario, network: Network) -> Iterator[tuple[int, FaultState]]:
    """Each instant of the run, in nanoseconds, at which the faults change, with the new state.

    A part that several faults hit is down until the last of them is repaired.
    """
    sources = [_scripted(fault, network, scenario) for fault in scenario.faults.scripted]
    for kind, ids in (("station", network.station_ids), ("link", network.link_ids)):
        mttf_s, mttr_s = (getattr(scenario.faults, f"{kind}_{key}_s") for key in ("mttf", "mttr"))
        if mttf_s is not None:
            sources += [
                _random((kind, index), name, scenario.seed, mttf_s, mttr_s)
                for index, name in enumerate(ids)
            ]
    failures: Counter[Part] = Counter()
    before = FaultState()
    for time_ns, changes in groupby(heapq.merge(*sources), key=lambda change: change.time_ns):
        if time_ns >= to_ns(scenario.duration_s):
            return
        for change in changes:
            failures[change.part] += change.failures
        faults = FaultState(
            stations=frozenset(index for kind, index in +failures if kind == "station"),
            links=frozenset(index for kind, index in +failures if kind == "link"),
        )
        if faults != before:
            yield time_ns, faults
        before = faults


def check_faults(scenario: Scenario, network: Network) -> None:
    """Refuse faults of parts that the network does not have."""
    if scenario.faults.link_mttf_s is not None and not network.links:
        raise InputError(f"{scenario.place('faults.link_mttf_s')}: {_NO_LINKS}")
    for fault in scenario.faults.scripted:
        _part(fault, network, scenario)
        if fault.time_s >= scenario.duration_s:
            warn(
                f"{scenario.place('faults.scripted')}: the fault at {fault.time_s:g} s does not"
                f" happen, as the run ends at {scenario.duration_s:g} s."
            )


_NO_LINKS = "an ideal fronthaul has no links to cut. Set fronthaul.topology."


def _scripted(fault: ScriptedFault, network: Network, scenario: Scenario) -> Iterator[_Change]:
    part = _part(fault, network, scenario)
    yield _Change(to_ns(fault.time_s), part, +1)
    if fault.duration_s is not None:
        yield _Change(to_ns(fault.time_s) + to_ns(fault.duration_s), part, -1)


def _random(part: Part, name: str, seed: int, mttf_s: float, mttr_s: float) -> Iterator[_Change]:
    """Exponential times of work and of repair in turn, starting in working order."""
    random = stream(seed, "faults", part[0], name)
    time_ns = 0
    while True:
        for mean_s, failures in ((mttf_s, +1), (mttr_s, -1)):
            time_ns += max(1, to_ns(random.exponential(mean_s)))
            yield _Change(time_ns, part, failures)


def _part(fault: ScriptedFault, network: Network, scenario: Scenario) -> Part:
    place = scenario.place("faults.scripted")
    if fault.link is None:
        assert fault.station is not None
        return "station", station_index(fault.station, network.station_ids, place)
    if not network.links:
        raise InputError(f"{place}: {_NO_LINKS}")
    one, two = fault.link
    ids = network.node_ids
    if one not in ids:
        raise InputError(f"{place}: there is no node '{one}'. {suggest(one, ids)}")
    neighbours = {
        ids[far]: link
        for link, ends in enumerate(network.link_ends)
        for near, far in (ends, ends[::-1])
        if ids[near] == one
    }
    if two not in neighbours:
        raise InputError(
            f"{place}: no link joins '{one}' and '{two}'. '{one}' has links to:"
            f" {', '.join(neighbours) or 'nothing'}."
        )
    return "link", neighbours[two]
