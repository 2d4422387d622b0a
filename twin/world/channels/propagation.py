"""From a scene to its snapshot: what all channel models share, and what each must supply."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.radio import Snapshot
from twin.radio.snapshot import changed
from twin.scenario import Scenario
from twin.scenario.radio import Radio
from twin.units import Complexes, Floats, dbm_to_watts, from_db
from twin.world.channels.antennas import Antennas
from twin.world.channels.echoes import Echoes
from twin.world.channels.links import TargetLinks
from twin.world.scene import Entities, Scene, Stations
from twin.world.streams import complex_normal, keyed_normal, pair_keys

THERMAL_NOISE_W_PER_HZ = 1.380649e-23 * 290


class Channels(NamedTuple):
    """The four arrays of a ``Snapshot`` that a channel model decides."""

    user_channel: Complexes
    steering: Complexes
    rcs: Complexes
    bs_channel: Complexes


class Propagation(ABC):
    """The true channels, a pure function of the seed, the ids, the positions and the time.

    Attributes:
        array: The antenna array of every station.
        echoes: The paths by way of targets, which can be asked about any position.
        is_replayable: Whether a trace's scenario, positions and buildings are enough to work the
            channels out again. If not, the trace stores them.
    """

    is_replayable = False

    def __init__(self, scenario: Scenario, stations: Stations, legs: TargetLinks) -> None:
        self._scenario, self._stations = scenario, stations
        self._antennas = Antennas(scenario, stations)
        self.array, self.wavelength_m = self._antennas.array, self._antennas.wavelength_m
        self.echoes = Echoes(scenario, self._antennas, legs)
        self._noise_w = noise_w(scenario.radio)

    @abstractmethod
    def channels(self, scene: Scene) -> Channels:
        """The true ones, after the receivers' direct-path cancellation."""

    @abstractmethod
    def fading_variance(self, scene: Scene) -> Floats:
        """[J, K] the mean power per antenna of what changes in a user's channel as they move.

        That is all of it: a line of sight keeps its strength, but its phase turns just as fast.
        """

    @abstractmethod
    def _users_ahead(
        self, report: Snapshot, scene: Scene, future: Scene, fading: Complexes
    ) -> Complexes:
        """[J, K, M] the users' channels in ``future``, given their ``fading`` of unit power."""

    def snapshot(self, scene: Scene) -> Snapshot:
        return self.snapshot_of(self.channels(scene), scene.users)

    def snapshot_of(self, channels: Channels, users: Entities) -> Snapshot:
        """With the scenario's SINR targets, power limits and noise."""
        return Snapshot(
            *channels,
            sinr_target=from_db(self._scenario.users.sinr_targets_db(users.index, users.ids)),
            power_budget_w=dbm_to_watts(self._scenario.radio.power_budget_dbm),
            user_noise_w=self._noise_w[0],
            sensing_noise_w=self._noise_w[1],
            station_power_w=self._stations.power_limit_w,
            coherent=self._scenario.sensing.knowledge == "echoes",
        )

    def target_steering(self, position_m: Floats) -> Complexes:
        """[J, n, M] the steering vectors, with path loss, of targets at any positions [n, 3]."""
        return self.echoes.steering(position_m, seen_at_m=position_m)

    def echo_amplitude(self, rcs_dbsm: ArrayLike) -> Floats:
        """The root mean square of the echo coefficients of targets with these cross sections."""
        return self.echoes.amplitude(rcs_dbsm)

    def forecast(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> Snapshot:
        """One possible snapshot of ``future``, given only what was reported at ``scene``.

        Both scenes hold the same entities. Path loss and angles follow the positions in
        ``future``; blockage and shadowing stay as they are; user fading is drawn afresh; echoes
        keep as much of the reported fluctuation as the lag leaves.
        """
        fading = complex_normal(rng, report.user_channel.shape)
        user_channel = self._users_ahead(report, scene, future, fading)
        steering, rcs = self._targets_ahead(report, scene, future, rng)
        return changed(report, user_channel=user_channel, steering=steering, rcs=rcs)

    def _targets_ahead(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> tuple[Complexes, Complexes]:
        """The steering vectors and the echo coefficients in ``future``."""
        steering = self.echoes.steering(future.targets.position_m, scene.targets.position_m)
        return steering, self.echoes.forecast(report, scene, future, rng)

    def _rayleigh_between_stations(self, gain: Floats) -> Complexes:
        """[J, J, M, M] reciprocal, of mean power ``gain`` [J, J] times both elements' gains."""
        keys = pair_keys(self._scenario.seed, "direct path", self._stations.ids)
        count = self.array.antennas
        elements = np.arange(count**2, dtype=np.uint64).reshape(count, -1)
        one_way = keyed_normal(keys[:, :, None, None] + elements)
        fading = (one_way + one_way.transpose(1, 0, 3, 2)) / np.sqrt(2)
        element_gain = self._antennas.element_gain(self._stations.position_m)
        gain = gain * (element_gain * np.transpose(element_gain)) * (1 - np.eye(len(keys)))
        return np.sqrt(gain)[:, :, None, None] * fading


def noise_w(radio: Radio) -> tuple[float, float]:
    """The noise power at a user, and at an antenna of a receiving station."""
    if radio.bandwidth_hz is None:
        return dbm_to_watts(radio.user_noise_dbm), dbm_to_watts(radio.sensing_noise_dbm)
    figures = from_db([radio.user_noise_figure_db, radio.sensing_noise_figure_db])
    user, sensing = THERMAL_NOISE_W_PER_HZ * radio.bandwidth_hz * figures
    return float(user), float(sensing)


def cancelled(bs_channel: Complexes, radio: Radio) -> Complexes:
    """What the receivers leave of the station-to-station paths. Snapshots may share it."""
    residue = bs_channel * from_db(-radio.direct_path_cancellation_db / 2)
    residue.flags.writeable = False
    return residue


def mean_power(channel: Complexes) -> Floats:
    """[J, K] over the antennas."""
    return np.mean(np.abs(channel) ** 2, axis=2)
