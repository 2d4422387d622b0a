"""The ground truth, and the one place where it is turned into what the CPU is told."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twin.control.belief import Located, Report
from twin.radar.notch import Notch, notched, with_targets
from twin.radar.waveform import Waveform
from twin.radio import Snapshot
from twin.radio.impairments import calibration_variance
from twin.radio.snapshot import changed
from twin.scenario import Scenario
from twin.units import NS_PER_S, Bools, Complexes, Floats, from_db
from twin.world import Entities, Scene, World
from twin.world.streams import complex_normal, stream

_MANY_STATIONS = 512  # beyond which an instant takes much memory
_NOBODY = Located(np.zeros(0, dtype=np.int64), (), np.zeros((0, 3)))


@dataclass(frozen=True, eq=False)
class GroundTruth:
    """The true positions and channels at one time.

    Attributes:
        echoing: ``snapshot`` with any clutter as further targets, and ``echoing_ids`` of them all.
        kept: [n, J, J] the share of each of their echoes that a waveform has left in it.
    """

    time_ns: int
    scene: Scene
    snapshot: Snapshot
    echoing: Snapshot
    echoing_ids: tuple[str, ...]
    kept: Floats


Truth = Callable[[int], GroundTruth]


def truth_of(scenario: Scenario, world: World) -> Truth:
    """The world by the clock's time. Recent instants are kept, as each is needed several times."""
    notch = Notch(Waveform.of(scenario), world.stations.position_m)

    @lru_cache(maxsize=8 if len(world.stations.ids) <= _MANY_STATIONS else 2)
    def truth(time_ns: int) -> GroundTruth:
        scene = world.scene(time_ns / NS_PER_S)
        snapshot, ids = world.radio.snapshot(scene), scene.targets.ids
        if notch.waveform is None:
            return GroundTruth(time_ns, scene, snapshot, snapshot, ids, np.ones((len(ids), 1, 1)))
        points = world.echoers.at(scene.time_s)
        kept = notch.kept(points.position_m, points.velocity_mps)
        snapshot = echoing = notched(snapshot, kept[: len(ids)])
        if (clutter := points.after(len(ids))).ids:
            rcs = world.radio.echoes.scattered(clutter, scene.time_s)
            rcs *= np.sqrt(kept[len(ids) :]).transpose(1, 2, 0)
            echoing = with_targets(snapshot, world.radio.target_steering(clutter.position_m), rcs)
        return GroundTruth(time_ns, scene, snapshot, echoing, points.ids, kept)

    return truth


class Reporter:
    """Adds the errors of measurement to the truth, and withholds what the CPU cannot know."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._scenario, self._radio = scenario, world.radio
        self.tells_of_targets = scenario.sensing.knowledge != "tracks"
        self._calibrated: tuple[Complexes, Complexes] | None = None

    def __call__(self, truth: GroundTruth, asleep: Bools) -> Report:
        snapshot, targets = self.as_modelled(truth), _located(truth.scene.targets)
        if (error_db := self._scenario.control.estimation_error_db) is not None:
            snapshot = changed(snapshot, user_channel=self._user_csi(truth, error_db))
        if asleep.any():
            snapshot = self._guessed(snapshot, truth, asleep)
        if not self.tells_of_targets:
            snapshot, targets = snapshot.subset(targets=_NOBODY.index), _NOBODY
        return Report(truth.time_ns, _located(truth.scene.users), targets, snapshot, asleep)

    def as_modelled(self, truth: GroundTruth) -> Snapshot:
        """The true snapshot, with the CPU's version of the echoes and the direct paths."""
        scenario, snapshot = self._scenario, truth.snapshot
        if (error_db := scenario.radio.calibration_error_db) is not None:
            snapshot = changed(snapshot, calibration_error=float(from_db(error_db)))
            snapshot = changed(snapshot, bs_channel=self._calibration(snapshot))
        if scenario.sensing.knowledge != "echoes":
            mean = np.full(snapshot.rcs.shape, self._mean_amplitude(truth), complex)
            snapshot = changed(snapshot, rcs=mean)
        return snapshot

    def expected_echo_power(self, truth: GroundTruth) -> Floats:
        """[n, J or 1, J or 1] the mean that the detector allows for at each thing that echoes."""
        assumed = self._radio.echo_amplitude(self._scenario.sensing.assumed_rcs_dbsm)
        amplitude = np.full(len(truth.echoing_ids), assumed)
        if self.tells_of_targets:
            amplitude[: truth.snapshot.targets] = self._mean_amplitude(truth)
        return amplitude[:, None, None] ** 2 * truth.kept

    def _user_csi(self, truth: GroundTruth, error_db: float) -> Complexes:
        channel = truth.snapshot.user_channel.copy()
        variance = from_db(error_db) * self._radio.fading_variance(truth.scene)
        for user, name in enumerate(truth.scene.users.ids):
            random = stream(self._scenario.seed, "estimation error", name, truth.time_ns)
            error = _unit_pairs(random, channel[:, user].shape)
            channel[:, user] += np.sqrt(variance[:, user, None] / 2) * error
        return channel

    def _guessed(self, snapshot: Snapshot, truth: GroundTruth, asleep: Bools) -> Snapshot:
        """With Rayleigh draws about the mean gains for all that sleeping stations would measure."""
        random = stream(self._scenario.seed, "unmeasured", truth.time_ns)
        amplitude = np.sqrt(self._radio.fading_variance(truth.scene))[:, :, None]
        guess = amplitude * complex_normal(random, snapshot.user_channel.shape)
        channel, rcs = np.where(asleep[:, None, None], guess, snapshot.user_channel), snapshot.rcs
        if snapshot.coherent:
            guess = self._mean_amplitude(truth) * complex_normal(random, rcs.shape)
            rcs = np.where((asleep[:, None] | asleep)[:, :, None], guess, rcs)
        return changed(snapshot, user_channel=channel, rcs=rcs)

    def _calibration(self, snapshot: Snapshot) -> Complexes:
        """The CPU's copy of the station-to-station channels. Its error is one draw for the run."""
        bs_channel = snapshot.bs_channel
        if self._calibrated is None or self._calibrated[0] is not bs_channel:
            random = stream(self._scenario.seed, "calibration error")
            variance = calibration_variance(snapshot)[:, :, None, None]
            copy = bs_channel + np.sqrt(variance / 2) * _unit_pairs(random, bs_channel.shape)
            self._calibrated = bs_channel, copy
        return self._calibrated[1]

    def _mean_amplitude(self, truth: GroundTruth) -> Floats:
        """[L] the root mean square of each target's echo coefficients, in place of their draws."""
        targets = truth.scene.targets
        rcs_dbsm = list(map(self._scenario.targets.rcs_dbsm_of, targets.index, targets.ids))
        return self._radio.echo_amplitude(rcs_dbsm)


def _located(entities: Entities) -> Located:
    return Located(entities.index, entities.ids, entities.position_m)


def _unit_pairs(random: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Complex normal numbers whose real and imaginary parts each have variance 1."""
    return random.standard_normal((*shape, 2)) @ np.array([1, 1j])
