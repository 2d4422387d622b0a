"""What one design radiates: from a station in any direction, and from all at any place."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Self

import numpy as np

from twin.analysis.metrics.geography import Ground, read_ground
from twin.analysis.metrics.modes import ASLEEP
from twin.constants import OUTAGE_TOLERANCE_DB
from twin.errors import InputError, InputWarning, counted, require_type, warn
from twin.plugins import is_plugin
from twin.radio import Design, Snapshot, best_filters, sensing_sinr, user_sinr
from twin.radio.arrays import AntennaArray
from twin.radio.mode import TRANSMIT, Modes, modes_of
from twin.scenario import Scenario
from twin.trace import Trace
from twin.units import Complexes, Floats, to_db
from twin.world import World
from twin.world.channels.antennas import array_of

_POOR_FILTER = 0.9  # of the SINR that the best one gives


@dataclass(frozen=True, eq=False)
class Radiation:
    """A design among the stations, users and targets that it was made for.

    Attributes:
        beams: [J, M, S] in sqrt(W).
        station_m, user_m, target_m: [n, xyz], of those who are present.
        steering: From places [n, xyz] to the paths [J, n, M] that lead there. None where a plug-in
            gave the channels.
    """

    snapshot: Snapshot
    beams: Complexes
    mode: Modes
    array: AntennaArray
    ground: Ground
    station_m: Floats
    user_m: Floats
    target_m: Floats
    target_ids: tuple[str, ...]
    time_s: float
    steering: Callable[[Floats], Complexes] | None

    def eirp_w(self, station: int, direction: Floats, streams: slice = slice(None)) -> Floats:
        """[n] the power that an isotropic antenna would need to match it, in directions [n, 3]."""
        look = direction[None], self.ground.bearing_rad[[station]]
        paths = np.sqrt(self.array.element_gain(*look))[..., None] * self.array.response(*look)
        return self._through(paths, [station], streams)[0]

    def arriving_w(self, position_m: Floats, streams: slice = slice(None)) -> Floats:
        """[n] at an isotropic antenna in the places [n, 3].

        Stations add in power. That is the mean over the fringes, a wavelength apart, of their sum.
        """
        assert self.steering
        return self._through(self.steering(position_m), slice(None), streams).sum(axis=0)

    def column(self, stream: int | None) -> slice:
        """The one ``stream`` that was asked for, or all."""
        require_type("stream", stream, Integral | None, "the number of a column of the beams")
        if stream is None:
            return slice(None)
        if not 0 <= stream < (streams := self.beams.shape[2]):
            raise InputError(
                f"stream is {stream}, but the design has {counted(streams, 'stream')}, counted"
                " from 0. The users' come first."
            )
        return slice(stream, stream + 1)

    def _through(self, paths: Complexes, stations: list[int] | slice, streams: slice) -> Floats:
        """[station, n] by way of ``paths`` [station, n, M]. Quantisation noise forms no beam."""
        beams = self.beams[stations, :, streams]
        distortion = self.snapshot.distortion[stations, None]
        signal = np.sum(np.abs(paths @ beams) ** 2, axis=2)
        noise = np.einsum("jnm,jm->jn", np.abs(paths) ** 2, np.sum(np.abs(beams) ** 2, axis=2))
        return (1 - distortion) * signal + distortion * noise

    @classmethod
    def in_trace(cls, trace: Trace, epoch: int, design: Design | None = None) -> Self:
        """As the epoch's design went live; or with ``design`` in its place."""
        recorded = trace.design(epoch) if design is None else design
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the run gave them
            snapshot, scenario = trace.snapshot(epoch), Scenario.from_resolved(trace.scenario)
        at = epoch % trace.epochs
        names = "live_user_position_m", "live_target_position_m", "live_time_s", "mode"
        user_m, target_m, time_s, mode = (trace.read(name, at, at + 1)[0] for name in names)
        is_there = np.isfinite(target_m[:, 0])
        has_paths = not is_plugin(scenario.propagation.model)
        radiation = cls(
            snapshot=snapshot,
            beams=recorded.beams,
            mode=mode,
            array=array_of(scenario.base_stations),
            ground=read_ground(trace),
            station_m=trace["bs_position_m"],
            user_m=user_m[np.isfinite(user_m[:, 0])],
            target_m=target_m[is_there],
            target_ids=tuple(trace["target"][is_there]),
            time_s=float(time_s),
            steering=(lambda at_m: trace.probe(at_m).steering) if has_paths else None,
        )
        return radiation if design is None else radiation._of(design, "trace and epoch")

    @classmethod
    def in_scenario(
        cls, scenario: Scenario, time_s: float, snapshot: Snapshot, design: Design
    ) -> Self:
        """``design``, which was solved for the scenario's ``snapshot`` at ``time_s``."""
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the caller had them
            world = World(scenario)
        scene, stations, buildings = world.scene(time_s), world.stations, world.buildings
        ground = Ground(
            station_ids=stations.ids,
            station_m=stations.position_m[:, :2],
            bearing_rad=stations.bearing_rad,
            nodes=[],
            links=np.empty(0, int),
            link_m=np.empty((0, 2, 2)),
            buildings=np.empty(0, dtype=object) if buildings is None else buildings.polygons,
            roof_m=np.empty(0) if buildings is None else buildings.height_m,
        )
        return cls(
            snapshot=snapshot,
            beams=design.beams,
            mode=modes_of(design.is_transmitter),
            array=world.radio.array,
            ground=ground,
            station_m=stations.position_m,
            user_m=scene.users.position_m,
            target_m=scene.targets.position_m,
            target_ids=scene.targets.ids,
            time_s=time_s,
            steering=None if is_plugin(scenario.propagation.model) else world.radio.target_steering,
        )._of(design, "scenario, seed and time_s")

    def _of(self, design: Design, instant: str) -> Self:
        """With ``design`` on air."""
        if doubt := _misfit(self.snapshot, design):
            warn(
                f"The design {doubt}. If it was solved for other channels, give the {instant} that"
                " its snapshot came from."
            )
        up = self.snapshot.in_service
        mode = np.where(up & ~design.is_awake, ASLEEP, modes_of(design.is_transmitter, up))
        return replace(self, beams=design.without(mode != TRANSMIT).beams, mode=mode)


def _misfit(snapshot: Snapshot, design: Design) -> str:
    """What gives away a design that was made elsewhere: its users, or else its filters."""
    short = to_db(user_sinr(snapshot, design) / snapshot.sinr_target) < -OUTAGE_TOLERANCE_DB
    if len(design.served) != snapshot.users:
        return f"is for {counted(len(design.served), 'user')}, and {snapshot.users} are here"
    if missed := int((short & design.served).sum()):
        return f"leaves {counted(missed, 'user')} below the SINR target that it says they reach"
    if np.any(design.served) or not np.any(design.filters):
        return ""
    best = replace(design, filters=best_filters(snapshot, design.is_transmitter, design.beams))
    if (sensing_sinr(snapshot, design) < _POOR_FILTER * sensing_sinr(snapshot, best)).any():
        return "serves nobody, and its filters do not suit these targets"
    return ""
