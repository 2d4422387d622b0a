"""Users' channels and station-to-station paths from rays traced among the buildings."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from twin.errors import InputError
from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.units import Bools, Complexes, Floats, Ints
from twin.world.channels.blockage import Blockage
from twin.world.channels.fields import Fading
from twin.world.channels.links import FreeSpace, Sight
from twin.world.channels.propagation import Channels, Propagation, cancelled, mean_power
from twin.world.checks import some
from twin.world.ground import OpenSpace
from twin.world.population import Population
from twin.world.rays.anchors import Anchors
from twin.world.rays.geometry import ConcreteCity
from twin.world.rays.paths import BATCH, LOWEST_M, PATH, carried
from twin.world.rays.store import PathStore
from twin.world.scene import Scene, Stations


class _Rays(NamedTuple):
    """P paths from the J stations to n receivers.

    Attributes:
        ends: [P] each path's station, and its receiver.
        coefficients: [P, M] from each of the station's elements to an isotropic antenna.
        arrival: [P, 3] the direction that it comes from.
        has_path: [J, n].
    """

    ends: tuple[Ints, Ints]
    coefficients: Complexes
    arrival: Floats
    has_path: Bools


class RayTracingModel(Propagation):
    """A link without any path is Rayleigh, ``blockage_loss_db`` below free space.

    That stands for what leaks through walls, and keeps every channel from being exactly zero.
    Rays are traced along the ways of the ``users``.
    """

    def __init__(
        self, scenario: Scenario, stations: Stations, space: OpenSpace, users: Population
    ) -> None:
        settings, obstacles = scenario.propagation, space.obstacles
        sight: Sight | None = None
        if space.scene:
            sight = partial(space.scene.surfaces.in_sight, stations.position_m)
        elif obstacles:
            sight = Blockage(obstacles, stations).in_sight
        self._free_space = FreeSpace(scenario, stations, sight)
        super().__init__(scenario, stations, self._free_space)
        self._fading = Fading(scenario.seed, stations.ids, self.array.antennas, self.wavelength_m)
        if stations.position_m[:, 2].min() < LOWEST_M:
            raise InputError(
                f"{scenario.place('base_stations.height_m')}: under 'ray_tracing' a station on the"
                " ground is cancelled by its own reflection. Give each a height."
            )
        geometry = space.scene or ConcreteCity(scenario, obstacles, stations.position_m)
        most_present = users.most_present(scenario.duration_s) + 1
        self._anchors = Anchors(users.entities, settings.anchor_spacing_m, most_present)
        self._store = PathStore(scenario, geometry, stations.position_m, kept=4 * most_present)
        self._warned: set[str] = set()

    def channels(self, scene: Scene) -> Channels:
        users, bs_channel = scene.users.position_m, self._bs_channel
        links = self._to_users(scene)
        self._check(scene, links)
        channel = np.sqrt(self._leakage(users, links))[:, :, None] * self._fading.at(users)
        np.add.at(channel, links.ends, links.coefficients.conj())  # a user hears the conjugate
        steering = self.echoes.steering(scene.targets.position_m)
        return Channels(channel, steering, self.echoes.coefficients(scene), bs_channel)

    def fading_variance(self, scene: Scene) -> Floats:
        links = self._to_users(scene)
        gain = self._leakage(scene.users.position_m, links)
        np.add.at(gain, links.ends, np.abs(links.coefficients[:, 0]) ** 2)
        return gain

    def _users_ahead(
        self, report: Snapshot, scene: Scene, future: Scene, fading: Complexes
    ) -> Complexes:
        """No ray is traced: a user's reported power changes as it would in free space."""
        seen, ahead = (self._free_space.clear_gain(one.users.position_m) for one in (scene, future))
        return np.sqrt(mean_power(report.user_channel) * ahead / seen)[:, :, None] * fading

    @cached_property
    def _bs_channel(self) -> Complexes:
        """Each pair is traced from the station whose id sorts first, so it is reciprocal."""
        position_m, ids = self._stations.position_m, np.array(self._stations.ids)
        batches = [position_m[first : first + BATCH] for first in range(0, len(ids), BATCH)]
        traced = [
            paths for batch in self._store.paths(batches, "between stations") for paths in batch
        ]
        from_earlier = [
            paths[ids[paths["station"]] < name] for name, paths in zip(ids, traced, strict=True)
        ]
        links = self._links(from_earlier, position_m)
        transmitter, receiver = links.ends

        leakage = self._free_space.blocked_gain(position_m) * ~(links.has_path | links.has_path.T)
        channel = self._rayleigh_between_stations(leakage)
        heard = self._antennas.toward(receiver, links.arrival)
        for path, (j, i) in enumerate(zip(receiver, transmitter, strict=True)):
            channel[j, i] += (one_way := np.outer(heard[path], links.coefficients[path]))
            channel[i, j] += one_way.T
        return cancelled(channel, self._scenario.radio)

    def _to_users(self, scene: Scene) -> _Rays:
        users, time_s = scene.users, scene.time_s
        nearest = [
            self._anchors.nearest(user, time_s, position_m)
            for user, position_m in zip(users.index.tolist(), users.position_m, strict=True)
        ]
        traced = self._store.paths([batch for batch, _ in nearest], f"to users at {time_s:.1f} s")
        by_user = [paths[anchor] for paths, (_, anchor) in zip(traced, nearest, strict=True)]
        return self._links(by_user, users.position_m)

    def _links(self, by_receiver: Sequence[np.ndarray], position_m: Floats) -> _Rays:
        paths = np.frombuffer(b"".join(each.tobytes() for each in by_receiver), PATH)
        receiver = np.arange(len(position_m)).repeat([len(each) for each in by_receiver])
        waves = carried(paths, position_m[receiver], self.wavelength_m)
        sent = self._antennas.toward(paths["station"], waves.departure)
        has_path = np.zeros((len(self._stations.ids), len(position_m)), dtype=bool)
        has_path[ends := (paths["station"], receiver)] = True
        return _Rays(ends, waves.coefficient[:, None] * sent, waves.arrival, has_path)

    def _leakage(self, position_m: Floats, links: _Rays) -> Floats:
        gain = self._free_space.blocked_gain(position_m) * self._antennas.element_gain(position_m)
        return gain * ~links.has_path

    def _check(self, scene: Scene, links: _Rays) -> None:
        users = scene.users
        if (height_m := users.position_m[:, 2].min(initial=np.inf)) < LOWEST_M:
            self._warn_once(
                "users.height_m",
                f"a user is at a height of {height_m:.2g} m, where the ground's reflection all but"
                " cancels their channel. A phone is held at about 1.5 m.",
            )
        if cut_off := [users.ids[user] for user in np.flatnonzero(~links.has_path.any(axis=0))]:
            loss_db = self._scenario.propagation.blockage_loss_db
            self._warn_once(
                "propagation.model",
                f"at {scene.time_s:g} s no traced path reaches {len(cut_off)} of {len(users.ids)}"
                f" users ({some(cut_off)}). What they get rests on an assumed {loss_db:g} dB below"
                " free space (propagation.blockage_loss_db). More paths are found with"
                " propagation.diffraction = true and more propagation.rays.",
            )

    def _warn_once(self, key: str, message: str) -> None:
        if key not in self._warned:
            self._warned.add(key)
            self._scenario.warn(key, message)
