"""A user's own channel model."""

import numpy as np

from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.units import Complexes, Floats
from twin.world.channels.propagation import Channels, cancelled, mean_power
from twin.world.channels.stochastic import StochasticModel
from twin.world.plugins import checked_plugin
from twin.world.scene import Scene, Stations


class PluginModel(StochasticModel):
    """``model(snapshot, stations, scene) -> Snapshot``, given the paper's channels to change.

    Its statistics are not known. Present power stands in for mean power, and the paper's model
    for how that changes with position.
    """

    is_replayable = False

    def __init__(self, scenario: Scenario, stations: Stations) -> None:
        self._plugin, self._radio = checked_plugin(scenario, "propagation.model"), scenario.radio
        uncancelled = self._radio.model_copy(update={"direct_path_cancellation_db": 0.0})
        super().__init__(scenario.model_copy(update={"radio": uncancelled}), stations)

    def channels(self, scene: Scene) -> Channels:
        paper = super().channels(scene)
        given = self.snapshot_of(Channels(*(array.copy() for array in paper)), scene.users)
        with self._plugin.explaining_errors("model(snapshot, stations, scene)"):
            result = self._plugin(given, self._stations, scene)
        self._check(result, self.snapshot_of(paper, scene.users), scene.time_s)
        bs_channel = cancelled(result.bs_channel, self._radio)
        return Channels(result.user_channel, result.steering, result.rcs, bs_channel)

    def fading_variance(self, scene: Scene) -> Floats:
        return mean_power(self.channels(scene).user_channel)

    def _users_ahead(
        self, report: Snapshot, scene: Scene, future: Scene, fading: Complexes
    ) -> Complexes:
        trend = super().fading_variance(future) / super().fading_variance(scene)
        return np.sqrt(mean_power(report.user_channel) * trend)[:, :, None] * fading

    def _targets_ahead(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> tuple[Complexes, Complexes]:
        seen, ahead = (self.echoes.steering(one.targets.position_m) for one in (scene, future))
        amplitude = np.sqrt(np.mean(np.abs(report.rcs) ** 2, axis=(0, 1)))
        rcs = self.echoes.forecast(report, scene, future, rng, amplitude)
        return report.steering * ahead / seen, rcs

    def _check(self, result: Snapshot, paper: Snapshot, time_s: float) -> None:
        require, when = self._plugin.require, f"at {time_s:g} s"
        require(
            isinstance(result, Snapshot),
            f"returned {type(result).__name__}, not a twin.Snapshot. Return"
            " dataclasses.replace(snapshot, user_channel=...)",
        )
        for name, expected in vars(paper).items():
            found = getattr(result, name)
            if name in Channels._fields:
                require(
                    found.shape == expected.shape,
                    f"{when} returned {name} of shape {found.shape}, not {expected.shape}",
                )
                require(np.isfinite(found).all(), f"{when} returned NaN or infinity in {name}")
            else:
                require(
                    np.array_equal(found, expected),
                    f"{when} changed {name}. It may change only {', '.join(Channels._fields)}",
                )
