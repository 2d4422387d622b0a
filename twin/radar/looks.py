"""Looks: from the SINR that each path delivers to detections without identity."""

import numpy as np
from scipy.special import chdtri

from twin.radar.accuracy import Accuracy
from twin.radar.detector import Detector, threshold
from twin.radar.exposure import Exposure
from twin.radar.watched import ranging_bandwidth_hz, resolution_m, watched_volume
from twin.scenario import Scenario
from twin.tracking import Detection, Look
from twin.units import NS_PER_S, Floats, Ints, from_db, to_db
from twin.world import Scene, World
from twin.world.streams import stream


def detector_for(scenario: Scenario) -> Detector:
    return Detector(*(getattr(scenario.sensing, key) for key in Detector.__match_args__))


class Radar:
    """Detects. Its noise depends on the seed, the target and the time, so runs stay paired."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        sensing, self._seed = scenario.sensing, scenario.seed
        self._gain = float(from_db(sensing.integration_gain_db))
        self._detector, self._false_alarm_rate = detector_for(scenario), sensing.false_alarm_rate
        self._volume, self._resolution_m = watched_volume(scenario, world), resolution_m(scenario)
        self._steering = world.radio.target_steering
        self._accuracy = Accuracy(
            world.stations.position_m,
            world.radio.array.elements(world.stations.bearing_rad),
            ranging_bandwidth_hz(scenario),
            self._volume,
            sensing.error_floor_m,
        )

    def look(self, time_ns: int, scene: Scene, exposure: Exposure) -> Look:
        """The detections of a look that ends at ``time_ns``, on ``scene``, from west to east."""
        found: list[Detection] = []
        if np.any(exposure.sent_w):
            paths = max(round(exposure.paths), 1)
            found += self._echoes(time_ns, scene, exposure, paths)
            found += self._false_alarms(time_ns, exposure, paths)
        found.sort(key=lambda detection: detection.position_m[0])
        return Look(time_ns / NS_PER_S, tuple(found))

    def _echoes(
        self, time_ns: int, scene: Scene, exposure: Exposure, all_paths: int
    ) -> list[Detection]:
        """The detector adds the energies of its paths, which is chi-squared with two degrees of
        freedom for each. All the signal may be put in one of them."""
        targets, unlit = scene.targets, np.zeros((2, *np.shape(exposure.sent_w)))
        both = [exposure.sinr.get(n, unlit) for n in targets.index.tolist()]
        sinr, expected = np.reshape(both, (-1, *unlit.shape)).swapaxes(0, 1)
        total = sinr.sum(axis=(1, 2))
        echoes = []
        for cell in _resolve(targets.position_m, total, self._resolution_m):
            heard = sinr[cell].sum(axis=0)
            (signal,), (paths,) = self._detector.combine(heard[None], expected[cell[:1]], all_paths)
            random = stream(self._seed, "detection", targets.ids[cell[0]], time_ns)
            noise = random.standard_normal(4)
            energy = (np.sqrt(2 * self._gain * signal) + noise[3]) ** 2
            energy += chdtri(2 * paths - 1, random.random())
            if energy > threshold(paths, self._false_alarm_rate):
                # Unresolved targets give one wider peak, about their centre of power.
                share = total[cell] / total[cell].sum()
                centre_m = share @ targets.position_m[cell]
                offset_m = targets.position_m[cell] - centre_m
                spread_m2 = offset_m.T * share @ offset_m
                echoes.append((centre_m, spread_m2, heard, noise[:3], _snr(energy, paths)))
        if not echoes:
            return []
        position_m, spread_m2, sinr, noise, snr = map(np.array, zip(*echoes, strict=True))
        covariance_m2 = self._accuracy.covariance_m2(position_m, self._gain * sinr)
        position_m += (np.linalg.cholesky(covariance_m2) @ noise[:, :, None])[:, :, 0]
        return self._detections(position_m, covariance_m2 + spread_m2, snr)

    def _false_alarms(self, time_ns: int, exposure: Exposure, all_paths: int) -> list[Detection]:
        """Each has the covariance that an echo of its energy would have in its place."""
        random = stream(self._seed, "false alarm", time_ns)
        count = random.poisson(self._volume.cells(self._resolution_m) * self._false_alarm_rate)
        if not count:
            return []
        position_m = self._volume.points(random.random((count, 3)))
        gain = np.sum(np.abs(self._steering(position_m)) ** 2, axis=2).T
        share = gain[:, :, None] * gain[:, None] * exposure.sent_w
        share /= np.maximum(share.sum(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
        barely_seen = share * threshold(1, self._false_alarm_rate) / self._gain
        paths = self._detector.combine(share, barely_seen, all_paths)[1]
        snr = _snr(threshold(paths, self._false_alarm_rate * (1 - random.random(count))), paths)
        covariance_m2 = self._accuracy.covariance_m2(position_m, snr[:, None, None] * share)
        return self._detections(position_m, covariance_m2, snr)

    def _detections(
        self, position_m: Floats, covariance_m2: Floats, snr: Floats
    ) -> list[Detection]:
        return list(map(Detection, position_m, covariance_m2, to_db(snr / self._gain).tolist()))


def _snr(energy: Floats, paths: Ints) -> Floats:
    """As measured: the energy beyond that which noise alone has on average."""
    return np.maximum(energy / 2 - paths, 1e-3)


def _resolve(position_m: Floats, strength: Floats, resolution_m: float) -> list[Ints]:
    """Those with an echo, in groups: the strongest first, then all that it hides."""
    left, cells = np.argsort(-strength, kind="stable")[: np.count_nonzero(strength)], []
    while len(left):
        near = np.linalg.norm(position_m[left] - position_m[left[0]], axis=1) < resolution_m
        cells.append(left[near])
        left = left[~near]
    return cells
