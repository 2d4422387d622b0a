"""The paths from one station by way of a target to another."""

from collections.abc import Sequence
from math import floor, log, sqrt

import numpy as np
from numpy.typing import ArrayLike

from twin.radio import Snapshot
from twin.scenario import Scenario
from twin.units import Complexes, Floats, from_db
from twin.world.channels.antennas import Antennas
from twin.world.channels.links import TargetLinks
from twin.world.scene import Entities, Scatterers, Scene
from twin.world.streams import complex_normal, keyed_normal, pair_keys

_REACH = 4  # draws on each side of an instant; the next would weigh less than 0.0004
_LARGE_WINDOW_BYTES = 2**29
_NEAREST_M = 1e-3  # a target on the array itself has no direction


class Echoes:
    """Point targets, reached along the straight legs from and to the stations."""

    def __init__(self, scenario: Scenario, antennas: Antennas, links: TargetLinks) -> None:
        self._targets, self._antennas, self._links = scenario.targets, antennas, links
        keys = scenario.seed, antennas.stations.ids, scenario.propagation.echo_coherence_s
        # One process, twice: each keeps the draws of those whom it was last asked about.
        self._fluctuation, self._of_scatterers = Fluctuation(*keys), Fluctuation(*keys)

    def steering(self, position_m: Floats, seen_at_m: Floats | None = None) -> Complexes:
        """[J, n, M] with the path loss of one leg. ``seen_at_m`` is as in ``TargetLinks``."""
        antennas, gain = self._antennas, self._links.to_targets(position_m, seen_at_m)
        return antennas.steering(position_m, gain * antennas.element_gain(position_m))

    def amplitude(self, rcs_dbsm: ArrayLike) -> Floats:
        """The root mean square of the coefficients of targets with these cross sections."""
        return np.sqrt(self._links.echo_gain * from_db(rcs_dbsm))

    def coefficients(self, scene: Scene) -> Complexes:
        """[J receiver, J transmitter, L]."""
        targets = scene.targets
        fluctuation = self._fluctuation.at(scene.time_s, targets.ids)
        if self._targets.fluctuation == "3gpp":
            spread_db = list(map(self._targets.spread_db_of, targets.index.tolist(), targets.ids))
            fluctuation = self._log_normal(fluctuation, targets.position_m, np.array(spread_db))
        return fluctuation * self._amplitude_of(targets) * self._phase(targets.position_m)

    def scattered(self, points: Scatterers, time_s: float) -> Complexes:
        """[J receiver, J transmitter, n] the same for anything that echoes."""
        fluctuation = self._of_scatterers.at(time_s, points.ids)
        if points.spread_db.any():
            log_normal = self._log_normal(fluctuation, points.position_m, points.spread_db)
            fluctuation = np.where(points.spread_db > 0, log_normal, fluctuation)
        return fluctuation * self.amplitude(points.rcs_dbsm) * self._phase(points.position_m)

    def forecast(
        self,
        report: Snapshot,
        scene: Scene,
        future: Scene,
        rng: np.random.Generator,
        amplitude: Floats | None = None,
    ) -> Complexes:
        """Coefficients that keep as much of the reported fluctuation as the lag leaves.

        A non-coherent report holds only their mean levels, which stay.
        """
        if not report.coherent:
            return report.rcs
        if amplitude is None:
            amplitude = self._amplitude_of(scene.targets)
        kept = self._fluctuation.correlation(future.time_s - scene.time_s)
        echo = kept * report.rcs / self._phase(scene.targets.position_m)
        echo += np.sqrt(1 - kept**2) * amplitude * complex_normal(rng, report.rcs.shape)
        return echo * self._phase(future.targets.position_m)

    def _log_normal(self, gaussian: Complexes, position_m: Floats, spread_db: Floats) -> Complexes:
        """3GPP TR 38.901, section 7.9, model 1: ``X - 3 sin(bistatic angle / 2)`` in dB.

        X is normal with a linear mean of 1. It takes the quantile of the Gaussian draw's power,
        and keeps its phase, so it changes as slowly.
        """
        from scipy.special import ndtri  # slow to import, and most runs have no need of it

        stations = self._antennas.stations
        distance_m = np.maximum(stations.distance_m(position_m), _NEAREST_M)
        outward = stations.offset_m(position_m) / distance_m[:, :, None]
        sine = np.linalg.norm(outward[:, None] - outward, axis=3) / 2
        deviations = -ndtri(np.exp(-(np.abs(gaussian) ** 2)))
        level_db = spread_db * deviations - spread_db**2 * log(10) / 20 - 3 * sine
        return np.sqrt(from_db(level_db)) * np.exp(1j * np.angle(gaussian))

    def _phase(self, position_m: Floats) -> Complexes:
        one_way = self._antennas.carrier_phase(position_m)
        return one_way[:, None] * one_way

    def _amplitude_of(self, targets: Entities) -> Floats:
        return self.amplitude(
            list(map(self._targets.rcs_dbsm_of, targets.index.tolist(), targets.ids))
        )


class Fluctuation:
    """A complex Gaussian process of unit power for each receiver, transmitter and target.

    It is white noise on a grid of times, smoothed with a Gaussian kernel one step wide. So any
    instant is computed from the few draws around it, with no need to play the run up to there.
    """

    def __init__(self, seed: int, station_ids: Sequence[str], coherence_s: float) -> None:
        self._keys = pair_keys(seed, "echo", station_ids)
        self._coherence_s = coherence_s
        self._step_s = coherence_s / (2 * sqrt(log(2)))
        self._window = np.empty((0, 2 * _REACH, self._keys.size), dtype=complex)
        self._window_of: tuple[int, tuple[str, ...]] = (0, ())

    def correlation(self, lag_s: float) -> float:
        return 0.5 ** ((lag_s / self._coherence_s) ** 2)

    def at(self, time_s: float, target_ids: Sequence[str]) -> Complexes:
        """[J receiver, J transmitter, L]."""
        now = time_s / self._step_s
        first = floor(now) - _REACH + 1
        weights = np.exp(-((np.arange(first, first + 2 * _REACH) - now) ** 2) / 2)
        weights /= sqrt(weights @ weights)
        if self._window_of != (first, tuple(target_ids)):
            self._move_window(first, tuple(target_ids))
        process = (weights @ self._window).T
        return np.ascontiguousarray(process).reshape(*self._keys.shape, len(target_ids))

    def _move_window(self, first: int, target_ids: tuple[str, ...]) -> None:
        """Hold the draws [target, step, pair] from step ``first`` on, reusing those at hand."""
        old_first, old_ids = self._window_of
        old, shift = self._window, first - old_first
        # A large network has no room for two windows, so one that goes forward moves in place.
        in_place = target_ids == old_ids and shift > 0 and old.nbytes > _LARGE_WINDOW_BYTES
        window = old if in_place else np.empty((len(target_ids), *old.shape[1:]), dtype=complex)
        self._window, self._window_of = old[:0], (0, ())  # in case of an interrupt half-way
        for draws, target in zip(window, target_ids, strict=True):
            for row in range(2 * _REACH):
                if target in old_ids and 0 <= row + shift < 2 * _REACH:
                    draws[row] = old[old_ids.index(target), row + shift]
                else:
                    draws[row] = keyed_normal(self._keys, target, first + row).ravel()
        self._window, self._window_of = window, (first, target_ids)
