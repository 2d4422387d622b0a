"""Looks: from the SINR that each path delivers to detections without identity, with no samples."""

import numpy as np
from scipy.special import chdtri

from twin.radar.accuracy import Accuracy
from twin.radar.detector import Detector, threshold
from twin.radar.exposure import Exposure
from twin.radar.watched import ranging_bandwidth_hz, resolution_m
from twin.radar.waveform import Waveform
from twin.scenario import Scenario
from twin.tracking import Detection, Look
from twin.tracking.volume import WatchedVolume
from twin.units import NS_PER_S, Floats, Ints, to_db
from twin.world.channels.propagation import Propagation
from twin.world.scene import Scatterers, Stations
from twin.world.streams import stream


class Radar:
    """Detects. Its noise depends on the seed, the target and the time, so runs stay paired.

    A state is a position, followed by a velocity where there is a waveform.

    Attributes:
        steering: The CPU's map: steering vectors [J, n, M], with path loss, for places [n, 3].
        echo_power: The mean squared echo coefficient of a target with the assumed cross section.
    """

    def __init__(
        self, scenario: Scenario, stations: Stations, radio: Propagation, volume: WatchedVolume
    ) -> None:
        sensing, self._seed = scenario.sensing, scenario.seed
        self.waveform, self.detector = Waveform.of(scenario), Detector.of(scenario)
        self.volume, self.resolution_m = volume, resolution_m(scenario)
        self.steering = radio.target_steering
        self.echo_power = float(radio.echo_amplitude(sensing.assumed_rcs_dbsm)) ** 2
        self.accuracy = Accuracy(
            stations.position_m,
            radio.array.elements(stations.bearing_rad),
            ranging_bandwidth_hz(scenario),
            volume,
            sensing.error_floor_m,
            self.waveform,
            sensing.max_speed_mps,
        )

    def look(self, time_ns: int, scatterers: Scatterers, exposure: Exposure) -> Look:
        """The detections of a look that ends at ``time_ns``, from west to east."""
        found: list[Detection] = []
        if np.any(exposure.sent_w):
            paths = max(round(exposure.paths), 1)
            found += self._echoes(time_ns, scatterers, exposure, paths)
            found += self._false_alarms(time_ns, exposure, paths)
        found.sort(key=lambda detection: detection.position_m[0])
        return Look(time_ns / NS_PER_S, tuple(found))

    def covariance(self, state: Floats, snr: Floats) -> Floats:
        """[n, d, d] of the states [n, d], given ``snr`` [n, J, J] after integration."""
        if self.waveform is None:
            return self.accuracy.covariance(state, snr)
        return self.accuracy.covariance(state[:, :3], informative(snr), state[:, 3:])

    def detections(self, state: Floats, covariance: Floats, snr: Floats) -> list[Detection]:
        """``snr`` [n] is what the detector measured, after integration."""
        columns = [state[:, :3], covariance[:, :3, :3], to_db(snr / self.detector.gain).tolist()]
        if self.waveform is not None:
            columns += [state[:, 3:], covariance[:, 3:, 3:]]
        return list(map(Detection, *columns))

    def _echoes(
        self, time_ns: int, scatterers: Scatterers, exposure: Exposure, all_paths: int
    ) -> list[Detection]:
        """The detector adds the energies of its paths, which is chi-squared with two degrees of
        freedom for each. All the signal may be put in one of them."""
        detector, unlit = self.detector, np.zeros((2, *np.shape(exposure.sent_w)))
        both = [exposure.sinr.get(name, unlit) for name in scatterers.ids]
        sinr, expected = np.reshape(both, (-1, *unlit.shape)).swapaxes(0, 1)
        total, true = sinr.sum(axis=(1, 2)), scatterers.position_m
        if self.waveform is not None:
            true = np.hstack([true, scatterers.velocity_mps])
        echoes = []
        for cell in self._resolve(true, total):
            heard = sinr[cell].sum(axis=0)
            (signal,), (paths,) = detector.combine(heard[None], expected[cell[:1]], all_paths)
            random = stream(self._seed, "detection", scatterers.ids[cell[0]], time_ns)
            noise = random.standard_normal(4)
            energy = (np.sqrt(2 * detector.gain * signal) + noise[3]) ** 2
            energy += chdtri(2 * paths - 1, random.random())
            if energy > threshold(paths, detector.test_rate):
                # Unresolved targets give one wider peak, about their centre of power.
                share = total[cell] / total[cell].sum()
                centre = share @ true[cell]
                spread = (true[cell] - centre).T * share @ (true[cell] - centre)
                error = np.append(noise[:3], random.standard_normal(len(centre) - 3))
                echoes.append((centre, spread, heard, error, measured_snr(energy, paths)))
        if not echoes:
            return []
        state, spread, sinr, error, snr = map(np.array, zip(*echoes, strict=True))
        covariance = self.covariance(state, detector.gain * sinr)
        state += (np.linalg.cholesky(covariance) @ error[:, :, None])[:, :, 0]
        return self.detections(state, covariance + spread, snr)

    def _false_alarms(self, time_ns: int, exposure: Exposure, all_paths: int) -> list[Detection]:
        """Each has the covariance that an echo of its energy would have in its place."""
        random, detector = stream(self._seed, "false alarm", time_ns), self.detector
        count = random.poisson(self.volume.cells(self.resolution_m) * detector.false_alarm_rate)
        if not count:
            return []
        state = self.volume.points(random.random((count, 3)))
        gain = np.sum(np.abs(self.steering(state)) ** 2, axis=2).T
        share = gain[:, :, None] * gain[:, None] * exposure.sent_w
        share /= np.maximum(share.sum(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
        barely_seen = share * threshold(1, detector.test_rate) / detector.gain
        paths = detector.combine(share, barely_seen, all_paths)[1]
        snr = measured_snr(threshold(paths, detector.test_rate * (1 - random.random(count))), paths)
        if self.waveform is not None:  # evenly over the velocities that are searched
            heading = random.standard_normal((count, 3))
            axes = 2 if self.volume.lowest_m == self.volume.highest_m else 3
            heading[:, axes:] = 0
            speed_mps = self.accuracy.max_speed_mps * random.random((count, 1)) ** (1 / axes)
            state = np.hstack(
                [state, speed_mps * heading / np.linalg.norm(heading, axis=1)[:, None]]
            )
        return self.detections(state, self.covariance(state, snr[:, None, None] * share), snr)

    def _resolve(self, state: Floats, strength: Floats) -> list[Ints]:
        """Those with an echo, in groups: the strongest first, then all that it hides."""
        left, cells = np.argsort(-strength, kind="stable")[: np.count_nonzero(strength)], []
        while len(left):
            apart = state[left] - state[left[0]]
            near = np.linalg.norm(apart[:, :3], axis=1) < self.resolution_m
            if self.waveform is not None:
                near &= np.linalg.norm(apart[:, 3:], axis=1) < self.waveform.resolution_mps
            cells.append(left[near])
            left = left[~near]
        return cells


def informative(snr: Floats) -> Floats:
    """What a path of unknown phase is worth to an estimate. Below the noise that falls away."""
    return snr**2 / (1 + snr)


def measured_snr(energy: Floats, paths: Ints) -> Floats:
    """The energy beyond that which noise alone has on average. ``energy`` is twice the sum."""
    return np.maximum(energy / 2 - paths, 1e-3)
