"""From a scene to its snapshot, by the scenario's channel model."""

import numpy as np
from numpy.typing import ArrayLike

from twin.plugins import is_plugin
from twin.radio import Snapshot
from twin.radio.snapshot import changed
from twin.scenario import Scenario
from twin.units import Complexes, Floats
from twin.world.channels.antennas import array_of
from twin.world.channels.model import ChannelModel
from twin.world.channels.plugin import PluginModel
from twin.world.channels.ray_tracing import RayTracingModel
from twin.world.channels.stochastic import StochasticModel
from twin.world.limits import Limits
from twin.world.obstacles import Obstacles
from twin.world.population import Population
from twin.world.scene import Scene, Stations


class Propagation:
    """The true channels, a pure function of the seed, the ids, the positions and the time.

    Only ray tracing needs ``users``, whose ways it traces along.

    Attributes:
        array: The antenna array of every station.
        is_replayable: False where a trace must store the channels, to give them back later.
    """

    def __init__(
        self,
        scenario: Scenario,
        stations: Stations,
        obstacles: Obstacles | None = None,
        users: Population | None = None,
    ) -> None:
        self.wavelength_m = scenario.radio.wavelength_m
        self.array = array_of(scenario.base_stations)
        self._model = _channel_model(scenario, stations, obstacles, users or Population([]))
        self._limits = Limits.of(scenario, stations)
        self.is_replayable = self._model.is_replayable

    def snapshot(self, scene: Scene) -> Snapshot:
        return self._limits.snapshot(self._model.channels(scene))

    def target_steering(self, position_m: Floats) -> Complexes:
        """[J, n, M] the steering vectors, with path loss, of targets at any positions [n, 3]."""
        return self._model.echoes.steering(position_m, seen_at_m=position_m)

    def echo_amplitude(self, rcs_dbsm: ArrayLike) -> Floats:
        """The root mean square of the echo coefficients of targets with these cross sections."""
        return self._model.echoes.amplitude(rcs_dbsm)

    def fading_variance(self, scene: Scene) -> Floats:
        """[J, K] the mean power per antenna of what changes in a user's channel as they move.

        That is all of it: a line of sight keeps its strength, but its phase turns just as fast.
        """
        return self._model.user_gain(scene)

    def forecast(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> Snapshot:
        """One possible snapshot of ``future``, given only what was reported at ``scene``.

        Both scenes hold the same entities. Path loss and angles follow the positions in
        ``future``; blockage and shadowing stay as they are; user fading is drawn afresh; echoes
        keep as much of the reported fluctuation as the lag leaves.
        """
        return changed(report, **self._model.forecast(report, scene, future, rng)._asdict())


def _channel_model(
    scenario: Scenario, stations: Stations, obstacles: Obstacles | None, users: Population
) -> ChannelModel:
    if is_plugin(scenario.propagation.model):
        return PluginModel(scenario, stations)
    if scenario.propagation.model == "ray_tracing":
        return RayTracingModel(scenario, stations, obstacles, users)
    return StochasticModel(scenario, stations, obstacles)
