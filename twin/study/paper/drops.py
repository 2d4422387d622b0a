"""One drop: a world at time 0, solved with every method."""

import json
from dataclasses import dataclass
from pathlib import Path

from twin.constants import FLOOR_DB
from twin.errors import InputError
from twin.optimize.solve import solve
from twin.radio import sensing_sinr
from twin.scenario import Scenario
from twin.study.jobs import Outcome, Recipe
from twin.study.versions import FIRST_RELEASE
from twin.trace.durable import write_whole
from twin.units import to_db
from twin.version import __version__
from twin.world import World
from twin.world.streams import stream


@dataclass(frozen=True)
class Method:
    label: str
    selection: str
    printed_null_space: bool = False

    @property
    def name(self) -> str:
        return self.selection + ("_printed" if self.printed_null_space else "")


SEARCH = Method("search (ours)", "search")
JOINT = Method("joint", "joint")
SENSING_CENTRIC = Method("sensing-centric", "sensing_centric")
COMMUNICATION_CENTRIC = Method("communication-centric", "communication_centric")
RANDOM = Method("random", "random")
# The joint method does not use the null-space beam.
PRINTED_SENSING_CENTRIC = Method("sensing-centric, as printed", "sensing_centric", True)
PRINTED_COMMUNICATION_CENTRIC = Method(
    "communication-centric, as printed", "communication_centric", True
)

METHODS = (
    SEARCH,
    JOINT,
    SENSING_CENTRIC,
    COMMUNICATION_CENTRIC,
    RANDOM,
    PRINTED_SENSING_CENTRIC,
    PRINTED_COMMUNICATION_CENTRIC,
)
FIGURES = ("sensing_db", "dropped_users", "transmitters")


def _solve(scenario: Scenario, path: Path) -> None:
    world = World(scenario)
    snapshot = world.radio.snapshot(world.scene(0.0))
    methods = {}
    for method in METHODS:
        design = solve(
            snapshot,
            selection=method.selection,
            printed_null_space=method.printed_null_space,
            seed=stream(scenario.seed, "random modes"),
        )
        methods[method.name] = {
            "sensing_db": max(float(to_db(sensing_sinr(snapshot, design).sum())), FLOOR_DB),
            "dropped_users": int((~design.served).sum()),
            "transmitters": int(design.is_transmitter.sum()),
        }
    drop = {"fingerprint": scenario.fingerprint(), "twin_version": __version__, "methods": methods}
    write_whole(path, json.dumps(drop).encode())


def _read(path: Path, fingerprint: str) -> Outcome:
    """Each figure is named ``method.figure``."""
    try:
        drop = json.loads(path.read_bytes())
        if drop["fingerprint"] == fingerprint:
            figures = {
                f"{method.name}.{name}": float(drop["methods"][method.name][name])
                for method in METHODS
                for name in FIGURES
            }
            return Outcome(figures, str(drop.get("twin_version", FIRST_RELEASE)))
    except (ValueError, LookupError, TypeError):
        pass
    raise InputError(f"{path} is damaged, or is not the drop that its name says.")


DROPS = Recipe(_solve, _read, suffix=".json", noun="drop")
