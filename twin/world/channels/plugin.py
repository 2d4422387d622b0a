"""A user's own channel model."""

import numpy as np

from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.units import Floats
from twin.world.channels.model import Channels
from twin.world.channels.stochastic import StochasticModel, cancelled, mean_power
from twin.world.limits import Limits
from twin.world.plugins import checked_plugin
from twin.world.scene import Scene, Stations
from twin.world.streams import complex_normal


class PluginModel:
    """``model(snapshot, stations, scene) -> Snapshot``, given the paper's channels to change.

    Its statistics are not known. Present power stands in for mean power, and the paper's model
    for how that changes with position.
    """

    is_replayable = False

    def __init__(self, scenario: Scenario, stations: Stations) -> None:
        self._scenario, self._stations = scenario, stations
        self._plugin = checked_plugin(scenario, "propagation.model")
        self._limits = Limits.of(scenario, stations)
        radio = scenario.radio.model_copy(update={"direct_path_cancellation_db": 0.0})
        uncancelled = scenario.model_copy(update={"radio": radio})
        self._paper = StochasticModel(uncancelled, stations)
        self.echoes = self._paper.echoes

    def channels(self, scene: Scene) -> Channels:
        paper = self._paper.channels(scene)
        given = self._limits.snapshot(Channels(*(array.copy() for array in paper)))
        with self._plugin.explaining_errors("model(snapshot, stations, scene)"):
            result = self._plugin(given, self._stations, scene)
        self._check(result, self._limits.snapshot(paper), scene.time_s)
        bs_channel = cancelled(result.bs_channel, self._scenario)
        return Channels(result.user_channel, result.steering, result.rcs, bs_channel)

    def user_gain(self, scene: Scene) -> Floats:
        return mean_power(self.channels(scene).user_channel)

    def forecast(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> Channels:
        trend = self._paper.user_gain(future) / self._paper.user_gain(scene)
        amplitude = np.sqrt(mean_power(report.user_channel) * trend)[:, :, None]
        seen, ahead = (self.echoes.steering(one.targets.position_m) for one in (scene, future))
        echo_amplitude = np.sqrt(np.mean(np.abs(report.rcs) ** 2, axis=(0, 1)))
        return Channels(
            amplitude * complex_normal(rng, report.user_channel.shape),
            report.steering * ahead / seen,
            self.echoes.forecast(report, scene, future, rng, echo_amplitude),
            report.bs_channel,
        )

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
