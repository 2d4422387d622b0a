"""Mean gains from a link model, with random fading about them: the ``paper`` and ``umi`` models."""

import numpy as np

from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.units import Complexes, Floats, from_db
from twin.world.channels.antennas import Antennas
from twin.world.channels.echoes import Echoes
from twin.world.channels.fields import Fading
from twin.world.channels.links import LinkModel, PowerLaw, UserLinks
from twin.world.channels.model import Channels
from twin.world.channels.urban_micro import UrbanMicro
from twin.world.obstacles import Obstacles
from twin.world.scene import Scene, Stations
from twin.world.streams import complex_normal, keyed_normal, pair_keys


class StochasticModel:
    """Scattered power has no direction, so it takes the element gain of the straight line."""

    is_replayable = True

    def __init__(
        self, scenario: Scenario, stations: Stations, obstacles: Obstacles | None = None
    ) -> None:
        links: LinkModel = PowerLaw(scenario.propagation, stations)
        if scenario.propagation.model == "umi":
            links = UrbanMicro(scenario, stations, obstacles)
        self._links, self._antennas = links, Antennas(scenario, stations)
        self.echoes = Echoes(scenario, self._antennas, links)
        antennas, wavelength_m = scenario.base_stations.antennas, scenario.radio.wavelength_m
        self._fading = Fading(scenario.seed, stations.ids, antennas, wavelength_m)
        direct = rayleigh_between_stations(scenario.seed, self._antennas, links.between_stations())
        self._bs_channel = cancelled(direct, scenario)

    def channels(self, scene: Scene) -> Channels:
        users = scene.users.position_m
        return Channels(
            self._user_channel(users, self._to_users(users), self._fading.at(users)),
            self.echoes.steering(scene.targets.position_m),
            self.echoes.coefficients(scene),
            self._bs_channel,
        )

    def user_gain(self, scene: Scene) -> Floats:
        return self._to_users(scene.users.position_m).gain

    def expected_gain(self, position_m: Floats) -> Floats:
        """[J, n] what ``user_gain`` would be at any positions [n, 3]."""
        return self._to_users(position_m, seen_at_m=position_m).gain

    def forecast(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> Channels:
        users = future.users.position_m
        fading = complex_normal(rng, report.user_channel.shape)
        return Channels(
            self._user_channel(users, self._to_users(users, scene.users.position_m), fading),
            self.echoes.steering(future.targets.position_m, scene.targets.position_m),
            self.echoes.forecast(report, scene, future, rng),
            report.bs_channel,
        )

    def _to_users(self, position_m: Floats, seen_at_m: Floats | None = None) -> UserLinks:
        """The link model's answer, with the gain of the stations' elements."""
        gain, direct_share = self._links.to_users(position_m, seen_at_m)
        return UserLinks(gain * self._antennas.element_gain(position_m), direct_share)

    def _user_channel(self, position_m: Floats, links: UserLinks, fading: Complexes) -> Complexes:
        if links.direct_share is None:
            return np.sqrt(links.gain)[:, :, None] * fading
        direct = self._antennas.steering(position_m, links.gain * links.direct_share)
        direct *= self._antennas.carrier_phase(position_m)[:, :, None]
        scattered = np.sqrt(links.gain * (1 - links.direct_share))[:, :, None] * fading
        return direct.conj() + scattered  # a user hears the conjugate of their channel


def rayleigh_between_stations(seed: int, antennas: Antennas, gain: Floats) -> Complexes:
    """[J, J, M, M] reciprocal, of mean power ``gain`` [J, J] times the gains of both elements."""
    stations, count = antennas.stations, antennas.array.antennas
    keys = pair_keys(seed, "direct path", stations.ids)
    elements = np.arange(count**2, dtype=np.uint64).reshape(count, -1)
    one_way = keyed_normal(keys[:, :, None, None] + elements)
    fading = (one_way + one_way.transpose(1, 0, 3, 2)) / np.sqrt(2)
    element_gain = antennas.element_gain(stations.position_m)
    gain = gain * (element_gain * np.transpose(element_gain)) * (1 - np.eye(len(keys)))
    return np.sqrt(gain)[:, :, None, None] * fading


def cancelled(bs_channel: Complexes, scenario: Scenario) -> Complexes:
    """What the receivers leave of the station-to-station paths. Snapshots may share it."""
    residue = bs_channel * from_db(-scenario.radio.direct_path_cancellation_db / 2)
    residue.flags.writeable = False
    return residue


def mean_power(channel: Complexes) -> Floats:
    """[J, K] over the antennas."""
    return np.mean(np.abs(channel) ** 2, axis=2)
