"""Fronthaul networks."""

from dataclasses import dataclass
from pathlib import Path

import networkx as nx

from twin.formats.frame import LocalFrame
from twin.formats.options import TopologyOptions


@dataclass(frozen=True, eq=False)
class Topology:
    graph: nx.Graph
    frame: LocalFrame | None
    notes: tuple[str, ...]


def read_topology(
    path: str | Path, options: TopologyOptions, frame: LocalFrame | None = None
) -> Topology:
    raise NotImplementedError
