"""Mean gains from a link model, with random fading about them: the ``paper`` and ``umi`` models."""

import numpy as np

from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.units import Complexes, Floats
from twin.world.channels.fields import Fading
from twin.world.channels.links import LinkModel, PowerLaw, UserLinks
from twin.world.channels.propagation import Channels, Propagation, cancelled
from twin.world.channels.urban_micro import UrbanMicro
from twin.world.obstacles import Obstacles
from twin.world.scene import Scene, Stations


class StochasticModel(Propagation):
    """Scattered power has no direction, so it takes the element gain of the straight line."""

    is_replayable = True

    def __init__(
        self, scenario: Scenario, stations: Stations, obstacles: Obstacles | None = None
    ) -> None:
        links: LinkModel = PowerLaw(scenario.propagation, stations)
        if scenario.propagation.model == "umi":
            links = UrbanMicro(scenario, stations, obstacles)
        super().__init__(scenario, stations, links)
        self._links = links
        self._fading = Fading(scenario.seed, stations.ids, self.array.antennas, self.wavelength_m)
        direct = self._rayleigh_between_stations(links.between_stations())
        self._bs_channel = cancelled(direct, scenario.radio)

    def channels(self, scene: Scene) -> Channels:
        users = scene.users.position_m
        return Channels(
            self._user_channel(users, self._to_users(users), self._fading.at(users)),
            self.echoes.steering(scene.targets.position_m),
            self.echoes.coefficients(scene),
            self._bs_channel,
        )

    def fading_variance(self, scene: Scene) -> Floats:
        return self._to_users(scene.users.position_m).gain

    def expected_gain(self, position_m: Floats) -> Floats:
        """[J, n] what ``fading_variance`` would be at any positions [n, 3]."""
        return self._to_users(position_m, seen_at_m=position_m).gain

    def _users_ahead(
        self, report: Snapshot, scene: Scene, future: Scene, fading: Complexes
    ) -> Complexes:
        users = future.users.position_m
        return self._user_channel(users, self._to_users(users, scene.users.position_m), fading)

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
