"""An epoch's true channels, worked out again from the scenario and the stored positions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from twin.formats.footprints import Footprints
from twin.plugins import is_plugin
from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.trace import replay
from twin.units import Bools, Complexes, Floats
from twin.world import Entities, Obstacles, Propagation, Scene, Stations


class Probe(NamedTuple):
    """The large-scale links to n places, with no fading.

    Attributes:
        user_gain: [J, n] the mean power gain per antenna to a user there.
        steering: [J, n, M] of a target there.
    """

    user_gain: Floats
    steering: Complexes


class Rebuilder:
    """Needs no input file, plug-in or ray tracer: their channels are in the trace."""

    NEEDS = ("bs", "user", "target", "bs_position_m", "bs_bearing_rad", "bs_power_limit_w")

    def __init__(
        self,
        resolved: Mapping[str, Any],
        static: Mapping[str, np.ndarray],
        buildings: Footprints | None = None,
    ) -> None:
        resolved = {**resolved, "propagation": _replayable(resolved["propagation"])}
        columns = (static[f"bs_{name}"] for name in ("position_m", "bearing_rad", "power_limit_w"))
        stations = Stations(tuple(static["bs"]), *columns)
        obstacles = Obstacles(buildings) if buildings else None
        self._radio = Propagation(Scenario.from_resolved(resolved), stations, obstacles)
        self._static = static
        self.echo_amplitude = self._radio.echo_amplitude

    def snapshot(self, row: replay.Row) -> Snapshot:
        users, targets = replay.present(row)
        scene = Scene(
            float(row["live_time_s"]),
            self._entities("user", users, row),
            self._entities("target", targets, row),
        )
        stored = replay.channels_from(row) if "channels/rcs" in row else {}
        return replace(self._radio.snapshot(scene), distortion=row["distortion"], **stored)

    def probe(self, position_m: Floats) -> Probe:
        """At any positions [n, 3].

        For ray tracing, ``umi`` among the same buildings gives the users' gain. For a plug-in, the
        paper's model gives both.
        """
        return Probe(self._radio.expected_gain(position_m), self._radio.target_steering(position_m))

    def _entities(self, axis: str, present: Bools, row: replay.Row) -> Entities:
        ids, position_m = self._static[axis], row[f"live_{axis}_position_m"]
        return Entities(np.flatnonzero(present), tuple(ids[present]), position_m[present])


def _replayable(propagation: Mapping[str, Any]) -> Mapping[str, Any]:
    """The settings of the nearest model that needs nothing from outside the trace."""
    if is_plugin(propagation["model"]):
        return {**propagation, "model": "paper"}
    return propagation
