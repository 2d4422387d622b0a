"""The SimPy processes of failures and repairs, and of the CPU's learning of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from twin.control.controller import Controller
from twin.fronthaul import FaultState, Network, Routes, fault_timeline
from twin.scenario import Scenario
from twin.simulation.clock import Clock, Priority, Process
from twin.simulation.events import EventLog
from twin.simulation.radio_access import RadioAccess
from twin.simulation.state import Job
from twin.units import to_ns


@dataclass(frozen=True)
class FaultProcesses:
    scenario: Scenario
    network: Network
    clock: Clock
    log: EventLog

    def strike(self, access: RadioAccess, jobs: list[Job], measure: Callable[[], None]) -> Process:
        for time_ns, faults in self._changes_to_come(0, Priority.FAULT, access.apply_faults):
            yield self.clock.at(time_ns, Priority.FAULT)
            before = access.routes
            with self.log.left_out():
                access.apply_faults(faults)
                for event in _fault_events(before, access.routes):
                    self.log.add(*event)
            for job in jobs:
                job.lost = job.lost | ~access.routes.reachable
            measure()

    def notify(self, controller: Controller) -> Process:
        delay_ns = to_ns(self.scenario.faults.detection_delay_s)
        for time_ns, faults in self._changes_to_come(
            delay_ns, Priority.FAULT_NOTICE, controller.learn
        ):
            yield self.clock.at(time_ns, Priority.FAULT_NOTICE)
            controller.learn(faults)
            self.log.add("detected", detail=_describe(faults))

    def _changes_to_come(
        self, delay_ns: int, priority: Priority, catch_up: Callable[[FaultState], None]
    ) -> Iterator[tuple[int, FaultState]]:
        """The fault timeline, delayed. A resumed run first catches up with the faults so far."""
        timeline = fault_timeline(self.scenario, self.network)
        end_ns = to_ns(self.scenario.duration_s)
        changes = ((at + delay_ns, faults) for at, faults in timeline if at + delay_ns < end_ns)
        so_far = FaultState()
        for change in changes:
            if not self.clock.was_before_start(change[0], priority):
                catch_up(so_far)
                yield change
                yield from changes
                return
            so_far = change[1]
        catch_up(so_far)


def _fault_events(before: Routes, after: Routes) -> Iterator[tuple[str, str, str]]:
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


def _describe(faults: FaultState) -> str:
    return f"stations down: {len(faults.stations)}, links down: {len(faults.links)}"
