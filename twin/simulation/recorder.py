"""Turn measurements into the trace's rows, and flush them in whole epochs, in order."""

from dataclasses import astuple
from typing import Any

import numpy as np

from twin.control.plan import quantised, reindexed, spread
from twin.fronthaul import Network
from twin.radar.detector import Detector, combined_paths
from twin.radar.watched import watched_volume
from twin.radio.mode import Mode, modes_of
from twin.radio.power import PowerModel, users_with_beams
from twin.scenario import Scenario
from twin.simulation.preparation import count_epochs
from twin.simulation.radio_access import Measurement, RadioAccess
from twin.simulation.reports import Truth
from twin.simulation.state import Job, PendingEpoch
from twin.trace import Header, TraceWriter, layout
from twin.trace.means import mean_power_drawn_w
from twin.tracking import Look, Track
from twin.units import NS_PER_S, Floats, to_db, to_ns
from twin.world import Scene, World

_EMPTY_SLOT: dict[str, Any] = {
    "id": -1,
    "position_m": np.full(3, np.nan),
    "velocity_mps": np.full(3, np.nan),
    "covariance_m2": np.full((3, 3), np.nan),
}


def header_of(scenario: Scenario, world: World, network: Network) -> Header:
    node_position_m = np.pad(network.node_position_m, [(0, 0), (0, 1)])
    node_position_m[: network.stations] = world.stations.position_m
    start, echoers = world.scene(0.0), world.echoers
    with_looks = scenario.sensing.waveform == "ofdm"
    ids = {"user": world.user_ids, "target": world.target_ids, "scatterer": echoers.ids}
    first = {"user": start.users.ids, "target": start.targets.ids, "scatterer": echoers.at(0.0).ids}
    return Header(
        scenario=scenario.resolved(),
        fingerprint=scenario.fingerprint(),
        epochs=count_epochs(scenario),
        antennas=network.antennas,
        inputs=world.inputs | network.inputs,
        ids=ids | {"bs": network.station_ids, "node": network.node_ids, "link": network.link_ids},
        static={
            "bs_position_m": world.stations.position_m,
            "bs_power_limit_w": world.stations.power_limit_w,
            "bs_bearing_rad": world.stations.bearing_rad,
            "user_sinr_target_db": world.user_sinr_target_db,
            "target_weight": world.target_weights,
            "node_kind": network.node_kinds,
            "node_position_m": node_position_m,
            "link_ends": network.link_ends,
            "link_capacity_bps": network.link_capacity_bps,
            "link_length_m": network.link_length_m,
            "looks/watched_m": astuple(watched_volume(scenario, world)),
            "looks/rcs_dbsm": echoers.rcs_dbsm,
            "looks/spread_db": echoers.spread_db,
        },
        with_detector=scenario.sensing.knowledge != "echoes",
        with_designs=scenario.trace.record == "full" or with_looks,
        with_looks=with_looks,
        with_channels=not world.radio.is_replayable,
        buildings=world.buildings,
        track_slots=_track_slots(scenario),
        passing=[axis for axis in ids if len(ids[axis]) > 2 * len(first[axis])],
    )


def _track_slots(scenario: Scenario) -> int:
    return scenario.sensing.max_tracks if scenario.sensing.knowledge == "tracks" else 0


class Recorder:
    """Keeps each epoch until its time is over and its row is known."""

    def __init__(
        self, scenario: Scenario, world: World, truth: Truth, pending: dict[int, PendingEpoch]
    ) -> None:
        self._world, self._truth, self._pending = world, truth, pending
        self._end_ns = to_ns(scenario.duration_s)
        self._with_looks = scenario.sensing.waveform == "ofdm"
        self._users, self._targets = len(world.user_ids), len(world.target_ids)
        self._epoch_ns = to_ns(scenario.control.epoch_s)
        self.recent_samples: list[dict[str, Any]] | None = None  # a list collects them
        self._track_slots = _track_slots(scenario)
        self._detector = Detector.of(scenario)
        self._power_model = PowerModel(**dict(scenario.energy))
        self._last_epoch = count_epochs(scenario) - 1

    def add_event(self, now_ns: int, kind: str, subject: str = "", detail: str = "") -> None:
        self._pending_at(now_ns).events.append((now_ns / NS_PER_S, kind, subject, detail))

    def add_sample(self, now_ns: int, access: RadioAccess, measured: Measurement) -> None:
        """At most one for an instant: the first, as samples are taken when all else is done."""
        record, time_s = self._pending_at(now_ns), now_ns / NS_PER_S
        samples = record.samples
        if not samples or samples[-1]["time_s"] != time_s:
            when = {"time_s": time_s, "epoch": now_ns // self._epoch_ns}
            state = {"waiting": access.state.is_waiting, **self._drawn(now_ns, access, measured)}
            samples.append(when | state | self._delivered(measured) | self._detected(measured))
            record.last_beams = measured.design.beams if self._with_looks else None
            if self.recent_samples is not None:
                self.recent_samples.append(samples[-1])

    def add_tracks(
        self, epoch: int, now_ns: int, looks: list[Look], tracks: dict[int, Track]
    ) -> None:
        """The looks that came with an epoch's reports, and the tracks by slot after them."""
        record = self._pending_at(epoch * self._epoch_ns)
        record.tracks = tracks
        record.detections = [
            {"time_s": look.time_s, "received_s": now_ns / NS_PER_S, "epoch": epoch}
            | {name: value for name, value in vars(found).items() if value is not None}
            for look in looks
            for found in look.detections
        ]

    def add_row(self, job: Job, access: RadioAccess, measured: Measurement, switches: int) -> None:
        """The epoch's own values. A job without a plan was an overrun."""
        start_ns = job.epoch * self._epoch_ns
        start, live, design = self._truth(start_ns).scene, measured.truth.scene, measured.design
        link_up = np.ones(access.routes.network.links, dtype=bool)
        link_up[list(access.routes.faults.links)] = False
        record = self._pending_at(start_ns)
        record.design, record.live_ns = design, measured.truth.time_ns
        record.row = {
            "time_s": start.time_s,
            "live_time_s": live.time_s,
            "reselected": job.reselected,
            "switches": switches,
            "overrun": job.plan is None,
            "status": layout.STATUSES.index("overrun" if job.plan is None else design.status),
            "solver_steps": 0 if job.plan is None else design.steps,
            "solve_time_s": job.solve_time_s,
            "served": spread(design.served.astype(np.int8), live.users.index, self._users, -1),
            "fronthaul_bits": measured.allocation.bits,
            "distortion": measured.allocation.distortion,
            "link_up": link_up,
            "in_service": access.routes.reachable,
            "asleep": access.asleep(measured.truth.time_ns) & access.routes.reachable,
            "link_load_bps": measured.allocation.load_bps,
            **self._delivered(measured),
            **self._planned(access, live),
            **self._positions(start),
            **self._positions(live, "live_"),
            **self._velocities(start),
        }

    def flush(self, writer: TraceWriter, before_epoch: int) -> None:
        """Give the writer the finished epochs that are next in order."""
        while (epoch := writer.epochs) < before_epoch:
            record = self._pending[epoch]
            if record.row is None or record.design is None:
                return
            snapshot = quantised(self._truth(record.live_ns).snapshot, record.row["distortion"])
            row = record.row | self._tracks(record.tracks) | self._look(epoch, record)
            row["power_drawn_w"] = mean_power_drawn_w(
                record.samples, self._end_of(epoch) / NS_PER_S
            )
            writer.add_epoch(row, snapshot, record.design, record.last_beams)
            for detection in record.detections:
                writer.add_detection(detection)
            for sample in record.samples:
                writer.add_sample(sample)
            for event in record.events:
                writer.add_event(*event)
            del self._pending[epoch]

    def discard(self, before_epoch: int) -> None:
        """Forget the finished epochs, in a run that writes no trace."""
        for epoch, record in list(self._pending.items()):
            if epoch < before_epoch and record.row is not None:
                del self._pending[epoch]

    def _pending_at(self, time_ns: int) -> PendingEpoch:
        epoch = min(time_ns // self._epoch_ns, self._last_epoch)
        return self._pending.setdefault(epoch, PendingEpoch())

    def _end_of(self, epoch: int) -> int:
        return min((epoch + 1) * self._epoch_ns, self._end_ns)

    def _drawn(self, now_ns: int, access: RadioAccess, measured: Measurement) -> dict[str, Any]:
        """A station that switches, wakes or has no stream draws what a receiver does."""
        up, asleep, plan = access.routes.reachable, access.asleep(now_ns), access.state.plan
        design, users = measured.design, measured.truth.snapshot.users
        parts_w = self._power_model.drawn_in(
            modes_of(measured.mode == Mode.TRANSMIT, ~asleep)[up],
            antennas=design.beams.shape[1],
            users=users_with_beams(design.beams, users),
            targets=0 if plan is None else len(plan.targets),
            radiated_w=float(design.power_w.sum()),
        )
        sleep = np.where(asleep, layout.ASLEEP, layout.WAKING * access.resting) * up
        return {"power_parts_w": np.array(parts_w), "sleep": sleep}

    def _delivered(self, measured: Measurement) -> dict[str, Any]:
        sinrs = self._sinrs(measured.truth.scene, measured.user_sinr, measured.sensing_sinr)
        return {"mode": measured.mode, "tx_power_w": measured.design.power_w, **sinrs}

    def _detected(self, measured: Measurement) -> dict[str, Any]:
        """What the summary could not work out from the SINR alone, as it is spread over paths."""
        if measured.paths is None:
            return {}
        all_paths = int(combined_paths(measured.mode, coherent=False))
        present = measured.truth.scene.targets.index
        drawn, expected = (sinr[: len(present)] for sinr in measured.paths)
        sinr, paths = self._detector.combine(drawn, expected, all_paths)
        probability = self._detector.exact_probability(sinr, paths)
        return {
            "detection_probability": spread(probability, present, self._targets, np.nan),
            "combined_paths": spread(paths, present, self._targets, 0),
        }

    def _planned(self, access: RadioAccess, live: Scene) -> dict[str, Any]:
        plan, users, targets = access.state.plan, live.users.index, live.targets.index
        if plan is None:
            sinrs = self._sinrs(live, np.zeros(len(users)), np.zeros(len(targets)))
        else:
            sinrs = self._sinrs(
                live,
                reindexed(plan.user_sinr, plan.users, users),
                reindexed(plan.sensing_sinr, plan.targets, targets),
            )
        if self._track_slots:  # the plan is for tracks, and has nothing on a true target
            sinrs["sensing_sinr_db"] = np.full(self._targets, np.nan)
        planned = {"mode": access.planned, **sinrs}
        return {f"planned_{name}": values for name, values in planned.items()}

    def _tracks(self, tracks: dict[int, Track]) -> dict[str, Any]:
        row = {}
        for name, fill in _EMPTY_SLOT.items() if self._track_slots else ():
            values = row[f"track_{name}"] = np.full((self._track_slots, *np.shape(fill)), fill)
            for slot, track in tracks.items():
                values[slot] = getattr(track, name)
        return row

    def _look(self, epoch: int, record: PendingEpoch) -> dict[str, Any]:
        if not self._with_looks:
            return {}
        end_ns, echoers = self._end_of(epoch), self._world.echoers
        points, live = echoers.heard(end_ns / NS_PER_S), self._truth(record.live_ns).scene
        return {
            "looks/position_m": spread(points.position_m, points.index, len(echoers.ids), np.nan),
            "looks/velocity_mps": spread(
                points.velocity_mps, points.index, len(echoers.ids), np.nan
            ),
            "looks/live_target_velocity_mps": self._velocities(live)["target_velocity_mps"],
            "looks/mode": record.samples[-1]["mode"],
        }

    def _velocities(self, scene: Scene) -> dict[str, Floats]:
        users, targets = self._for_all(scene, *self._world.velocities_mps(scene.time_s))
        return {"user_velocity_mps": users, "target_velocity_mps": targets}

    def _sinrs(self, scene: Scene, users: Floats, targets: Floats) -> dict[str, Floats]:
        users, targets = self._for_all(scene, to_db(users), to_db(targets))
        return {"user_sinr_db": users, "sensing_sinr_db": targets}

    def _positions(self, scene: Scene, prefix: str = "") -> dict[str, Floats]:
        users, targets = self._for_all(scene, scene.users.position_m, scene.targets.position_m)
        return {f"{prefix}user_position_m": users, f"{prefix}target_position_m": targets}

    def _for_all(self, scene: Scene, users: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Values of those present as values of all the run's users and targets."""
        return (
            spread(users, scene.users.index, self._users, np.nan),
            spread(targets, scene.targets.index, self._targets, np.nan),
        )
