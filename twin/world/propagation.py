"""From a scene to its channels."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from twin.plugins import is_plugin
from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.scenario.radio import Radio
from twin.units import SPEED_OF_LIGHT_MPS, Complexes, Floats, dbm_to_watts, from_db
from twin.world.echoes import Fluctuation
from twin.world.fields import Fading
from twin.world.links import LinkModel, PowerLaw, UserLinks
from twin.world.plugins import ChannelPlugin
from twin.world.scene import Entities, Scene, Stations
from twin.world.streams import complex_normal, keyed_normal, pair_keys
from twin.world.urban_micro import UrbanMicro

THERMAL_NOISE_W_PER_HZ = 1.380649e-23 * 290


class Propagation:
    """The true channels, a pure function of the seed, the ids, the positions and the time.

    It reads no input file, so the scenario and stations stored in a trace are enough to rebuild it.
    """

    def __init__(self, scenario: Scenario, stations: Stations) -> None:
        seed, settings = scenario.seed, scenario.propagation
        self.wavelength_m = SPEED_OF_LIGHT_MPS / scenario.radio.carrier_hz
        self._scenario = scenario
        self._stations = stations
        self._antennas = scenario.base_stations.antennas
        self._links: LinkModel = (
            UrbanMicro(scenario, stations)
            if settings.model == "umi"
            else PowerLaw(settings, stations)
        )
        self._plugin = ChannelPlugin(scenario, stations) if is_plugin(settings.model) else None
        self._fading = Fading(seed, stations.ids, self._antennas, self.wavelength_m)
        self._fluctuation = Fluctuation(seed, stations.ids, settings.echo_coherence_s)
        self._residue = from_db(-scenario.radio.direct_path_cancellation_db / 2)
        self._bs_channel = self._draw_bs_channel() * (1 if self._plugin else self._residue)
        self._bs_channel.flags.writeable = False  # every snapshot shares it

    def snapshot(self, scene: Scene) -> Snapshot:
        users, targets = scene.users.position_m, scene.targets.position_m
        fluctuation = self._fluctuation.at(scene.time_s, scene.targets.ids)
        user_noise_w, sensing_noise_w = noise_w(self._scenario.radio)
        snapshot = Snapshot(
            user_channel=self._user_channel(
                users, self._links.to_users(users), self._fading.at(users)
            ),
            steering=self.target_steering(targets),
            rcs=fluctuation * self._echo_amplitude(scene.targets) * self._echo_phase(targets),
            bs_channel=self._bs_channel,
            sinr_target=np.full(len(users), from_db(self._scenario.users.sinr_target_db)),
            power_budget_w=dbm_to_watts(self._scenario.radio.power_budget_dbm),
            user_noise_w=user_noise_w,
            sensing_noise_w=sensing_noise_w,
            coherent=self._scenario.sensing.knowledge == "echoes",
        )
        if self._plugin is None:
            return snapshot
        snapshot = self._plugin(snapshot, scene)
        return replace(snapshot, bs_channel=snapshot.bs_channel * self._residue)

    def target_steering(self, position_m: Floats) -> Complexes:
        """[J, n, M] the steering vectors, with path loss, of targets at the positions [n, 3]."""
        return self._steering(position_m, self._links.to_targets(position_m))

    def echo_amplitude(self, rcs_dbsm: ArrayLike) -> Floats:
        """The root mean square of the echo coefficients of targets with these cross sections."""
        return np.sqrt(self._links.echo_gain * from_db(rcs_dbsm))

    def fading_variance(self, scene: Scene) -> Floats:
        """[J, K] the mean power per antenna of what changes in a user's channel as they move.

        That is all of it: a line of sight keeps its strength, but its phase turns just as fast.
        A plug-in's mean is not known, so the mean over the station's antennas stands in for it.
        """
        if self._plugin:
            return _mean_power(self.snapshot(scene).user_channel)
        return self._links.to_users(scene.users.position_m).gain

    def forecast(
        self, report: Snapshot, scene: Scene, future: Scene, rng: np.random.Generator
    ) -> Snapshot:
        """One possible snapshot of ``future``, given only what was reported at ``scene``.

        Both scenes hold the same entities. Path loss and angles follow the positions in
        ``future``; blockage and shadowing stay as they are; user fading is drawn afresh; echoes
        keep as much of the reported fluctuation as the lag leaves.
        """
        users, seen_users = future.users.position_m, scene.users.position_m
        targets, seen_targets = future.targets.position_m, scene.targets.position_m
        links = self._links.to_users(users, seen_users)
        steering = self._steering(targets, self._links.to_targets(targets, seen_targets))
        amplitude = self._echo_amplitude(scene.targets)
        if self._plugin:  # its levels are known from the report, and move as the paper's would
            trend = links.gain / self._links.to_users(seen_users).gain
            links = UserLinks(_mean_power(report.user_channel) * trend)
            seen = self._steering(seen_targets, self._links.to_targets(seen_targets))
            steering = report.steering * steering / seen
            amplitude = np.sqrt(np.mean(np.abs(report.rcs) ** 2, axis=(0, 1)))

        fading = complex_normal(rng, report.user_channel.shape)
        kept = self._fluctuation.correlation(future.time_s - scene.time_s)
        echo = kept * report.rcs / self._echo_phase(seen_targets)
        echo += np.sqrt(1 - kept**2) * amplitude * complex_normal(rng, report.rcs.shape)
        return replace(
            report,
            user_channel=self._user_channel(users, links, fading),
            steering=steering,
            rcs=echo * self._echo_phase(targets),
        )

    def _user_channel(self, position_m: Floats, links: UserLinks, fading: Complexes) -> Complexes:
        if links.direct_share is None:
            return np.sqrt(links.gain)[:, :, None] * fading
        direct = self._steering(position_m, links.gain * links.direct_share)
        direct *= self._carrier_phase(position_m)[:, :, None]
        scattered = np.sqrt(links.gain * (1 - links.direct_share))[:, :, None] * fading
        return direct.conj() + scattered  # a user hears the conjugate of their channel

    def _steering(self, position_m: Floats, gain: Floats) -> Complexes:
        """[J, n, M]. The array's axis points a quarter turn clockwise from its broadside."""
        offset_m, bearing = self._stations.offset_m(position_m), self._stations.bearing_rad[:, None]
        along_m = offset_m[:, :, 0] * np.cos(bearing) - offset_m[:, :, 1] * np.sin(bearing)
        sine = along_m / np.maximum(self._stations.distance_m(position_m), 1e-9)
        response = np.exp(1j * np.pi * sine[:, :, None] * np.arange(self._antennas))
        return np.sqrt(gain)[:, :, None] * response

    def _carrier_phase(self, position_m: Floats) -> Complexes:
        return np.exp(-2j * np.pi * self._stations.distance_m(position_m) / self.wavelength_m)

    def _echo_phase(self, position_m: Floats) -> Complexes:
        """[J, J, L] of the path from one station by the target to another."""
        one_way = self._carrier_phase(position_m)
        return one_way[:, None] * one_way

    def _echo_amplitude(self, targets: Entities) -> Floats:
        rcs_dbsm = list(map(self._scenario.targets.rcs_dbsm_of, targets.index, targets.ids))
        return self.echo_amplitude(rcs_dbsm)

    def _draw_bs_channel(self) -> Complexes:
        """[J, J, M, M] Rayleigh, reciprocal, and constant, since stations do not move."""
        keys = pair_keys(self._scenario.seed, "direct path", self._stations.ids)
        elements = np.arange(self._antennas**2, dtype=np.uint64).reshape(self._antennas, -1)
        one_way = keyed_normal(keys[:, :, None, None] + elements)
        fading = (one_way + one_way.transpose(1, 0, 3, 2)) / np.sqrt(2)
        gain = self._links.between_stations() * (1 - np.eye(len(keys)))
        return np.sqrt(gain)[:, :, None, None] * fading


def noise_w(radio: Radio) -> tuple[float, float]:
    """The noise power at a user, and at an antenna of a receiving station."""
    if radio.bandwidth_hz is None:
        return dbm_to_watts(radio.user_noise_dbm), dbm_to_watts(radio.sensing_noise_dbm)
    figures = from_db([radio.user_noise_figure_db, radio.sensing_noise_figure_db])
    user, sensing = THERMAL_NOISE_W_PER_HZ * radio.bandwidth_hz * figures
    return float(user), float(sensing)


def _mean_power(channel: Complexes) -> Floats:
    return np.mean(np.abs(channel) ** 2, axis=2)
