"""An epoch's true channels, worked out again from the scenario and the stored positions."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from twin.errors import InputWarning
from twin.formats.footprints import Footprints
from twin.plugins import is_plugin
from twin.radar.notch import Notch
from twin.radar.waveform import Waveform
from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.trace import replay
from twin.units import Bools, Complexes, Floats
from twin.world import Entities, Obstacles, Scene, Stations
from twin.world.channels.propagation import Channels
from twin.world.channels.stochastic import StochasticModel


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
        propagation = _replayable(resolved["propagation"])
        self.scenario = scenario = Scenario.from_resolved({**resolved, "propagation": propagation})
        columns = (static[f"bs_{name}"] for name in ("position_m", "bearing_rad", "power_limit_w"))
        self.stations = stations = Stations(tuple(static["bs"]), *columns)
        obstacles = Obstacles(buildings) if buildings else None
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the run told them
            self.model = StochasticModel(scenario, stations, obstacles)
        self._static, self._notch = static, Notch(Waveform.of(scenario), stations.position_m)
        self._is_traced = resolved["propagation"]["model"] == "ray_tracing"
        self.echo_amplitude = self.model.echoes.amplitude

    def snapshot(self, row: replay.Row) -> Snapshot:
        if "channels/rcs" in row:
            channels = Channels(**replay.channels_from(row))
            snapshot = self.model.snapshot_of(channels, self._scene(row).users)
        else:
            snapshot = self.modelled(row)
        return replace(snapshot, distortion=row["distortion"])

    def modelled(self, row: replay.Row) -> Snapshot:
        """By the nearest model that needs nothing from outside, whatever channels are stored."""
        scene = self._scene(row)
        snapshot = self.model.snapshot(scene)
        if "looks/live_target_velocity_mps" not in row:
            return snapshot
        velocity_mps = row["looks/live_target_velocity_mps"][scene.targets.index]
        return self._notch(snapshot, scene.targets.position_m, velocity_mps)

    def probe(self, position_m: Floats) -> Probe:
        """At any positions [n, 3].

        Under ray tracing a user's gain is that of the straight line, as a target's is, without
        reflections. For a plug-in, the paper's model gives both.
        """
        steering = self.model.echoes.steering(position_m, seen_at_m=position_m)
        if self._is_traced:
            return Probe(np.abs(steering[:, :, 0]) ** 2, steering)
        return Probe(self.model.expected_gain(position_m), steering)

    def _scene(self, row: replay.Row) -> Scene:
        users, targets = replay.present(row)
        return Scene(
            float(row["live_time_s"]),
            self._entities("user", users, row),
            self._entities("target", targets, row),
        )

    def _entities(self, axis: str, present: Bools, row: replay.Row) -> Entities:
        ids, position_m = self._static[axis], row[f"live_{axis}_position_m"]
        return Entities(np.flatnonzero(present), tuple(ids[present]), position_m[present])


def _replayable(propagation: Mapping[str, Any]) -> Mapping[str, Any]:
    """The settings of the nearest model that needs nothing from outside the trace."""
    if is_plugin(propagation["model"]):
        return {**propagation, "model": "paper"}
    if propagation["model"] == "ray_tracing":  # the targets' legs are the same
        return {**propagation, "model": "umi", "target_path": "free_space", "line_of_sight": "auto"}
    return propagation
