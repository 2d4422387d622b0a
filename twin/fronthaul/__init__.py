"""The links between the CPU and the stations: routes, load, delay and failures."""

from twin.fronthaul.build import build_network
from twin.fronthaul.faults import fault_timeline
from twin.fronthaul.messages import Queues
from twin.fronthaul.network import FaultState, Network
from twin.fronthaul.routes import Routes, find_routes
from twin.fronthaul.streams import Allocation, SharedLinks, allocate, expected_allocation

__all__ = [
    "Allocation",
    "FaultState",
    "Network",
    "Queues",
    "Routes",
    "SharedLinks",
    "allocate",
    "build_network",
    "expected_allocation",
    "fault_timeline",
    "find_routes",
]
