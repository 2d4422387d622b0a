"""Where to look: the places and velocities that the strongest correlations point to."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from twin.errors import InputError
from twin.radar.likelihood import Geometry
from twin.radar.samples import Iq, Transmission
from twin.radar.waveform import directions
from twin.tracking.volume import WatchedVolume
from twin.units import SPEED_OF_LIGHT_MPS, Bools, Floats, Ints

MAX_CELLS = 1_000_000
# The effort of the search, chosen by judgement. tests/benchmarks/two_tiers.py shows its effect.
_GRID_PATHS, _VOTING_PATHS, _PROPOSING_PATHS = 8, 12, 6
_CANDIDATES = 40
_SURE = 12.0  # a path's energy counts in full up to this, so that no one path decides a place
_PATHS_AT_ONCE = 5_000_000


def lay_grid(volume: WatchedVolume, step_m: float) -> tuple[Floats, Bools]:
    """[east, north, up, 3] places at most a step apart, and which of them are in the volume."""
    across = int(2 * volume.radius_m / step_m) + 2
    layers = int(np.ceil((volume.highest_m - volume.lowest_m) / step_m)) + 1
    if across**2 * layers > MAX_CELLS:
        raise InputError(
            f"detect() would search {across**2 * layers:,} cells, and the limit is {MAX_CELLS:,}."
            " Run with a smaller sensing.watched_radius_m, fewer heights or less bandwidth."
        )
    level_m = np.linspace(-volume.radius_m, volume.radius_m, across)
    up_m = np.linspace(volume.lowest_m, volume.highest_m, layers)
    offset_m = np.stack(np.meshgrid(level_m, level_m, up_m, indexing="ij"), axis=3)
    inside = np.hypot(offset_m[..., 0], offset_m[..., 1]) <= volume.radius_m + step_m
    return offset_m + np.array([volume.east_m, volume.north_m, 0]), inside


def grid_bytes(sent: Transmission, inside: Bools) -> int:
    """Roughly the most that the filters of the grid's cells take."""
    return 16 * _GRID_PATHS * int(inside.sum()) * (sum(sent.beams.shape[1:]) + 4)


class _Chosen(NamedTuple):
    """[n, P, ...] the P likeliest paths of n places: their stations, delay bins and filters."""

    r: Ints
    t: Ints
    delay: Ints
    weight: Floats
    lighting: Iq
    inward: Iq


class Proposals:
    """Each cell of the grid adds, over its likeliest paths, the strongest Doppler at their delays.

    At the best cells, triples of those Dopplers propose velocities, and the other paths vote.
    """

    def __init__(
        self,
        paths: Geometry,
        sent: Transmission,
        grid_m: Floats,
        inside: Bools,
        max_speed_mps: float,
    ) -> None:
        self._paths, self._sent, self._grid_m, self._inside = paths, sent, grid_m, inside
        self._max_speed_mps, heard = max_speed_mps, paths.heard
        self._doppler_hz, self._delays_s = heard.dopplers.grid(2), heard.delays.grid(4)
        self._doppler_filters = heard.dopplers(self._doppler_hz).conj().T
        self._delay_filters = heard.delays(self._delays_s).conj()
        at_once = _PATHS_AT_ONCE // (len(sent.beams) * sum(sent.beams.shape))
        parts = np.array_split(grid_m[inside], -(-inside.sum() // at_once))
        each = zip(*(self._likeliest(part, _GRID_PATHS) for part in parts), strict=True)
        self._cells = _Chosen._make(map(np.concatenate, each))

    def __call__(self, values: Iq) -> list[Floats]:
        """States [6] for the highest local maxima of the cells' scores."""
        energy = self._spectra(self._cells, values, lambda spectra: spectra.max(axis=1))
        beyond_noise = softened(energy) - np.log(len(self._doppler_hz))
        scores = np.full(self._inside.shape, -np.inf)
        scores[self._inside] = np.sum(self._cells.weight * beyond_noise, axis=1)
        peaks = np.flatnonzero(self._inside & (scores == maximum_filter(scores, 3)))
        places_m = self._grid_m.reshape(-1, 3)[peaks[np.argsort(-scores.flat[peaks])[:_CANDIDATES]]]
        return [states[0] for states in self.at(places_m, values, peaks=2)]

    def at(self, places_m: Floats, values: Iq, peaks: int) -> list[Floats]:
        """For each of the places [n, 3], states [m, 6] from so many Doppler peaks of each path.

        Those whose velocity fits the most Dopplers come first.
        """
        paths, chosen = self._paths, self._likeliest(places_m, _VOTING_PATHS)
        votes = chosen.weight[:, :, None] * softened(
            self._spectra(chosen, values, lambda all_: all_)
        )
        outward, cell = (
            directions(self._sent.station_m, places_m)[1],
            np.arange(len(places_m))[:, None],
        )
        both = outward[cell, paths.receivers[chosen.r]] + outward[cell, paths.senders[chosen.t]]
        both[:, :, 2] *= self._grid_m.shape[2] > 1
        slopes = -both / self._sent.waveform.wavelength_m
        velocities = map(partial(self._velocities, peaks=peaks), slopes, votes)
        return [
            np.hstack(np.broadcast_arrays(*pair)) for pair in zip(places_m, velocities, strict=True)
        ]

    def _velocities(self, slope: Floats, votes: Floats, peaks: int) -> Floats:
        """``slope`` [path, 3] turns a velocity into Dopplers, and ``votes`` is [path, Doppler]."""
        proposing = np.argsort(-votes.max(axis=1))[:_PROPOSING_PATHS]
        is_peak = votes == maximum_filter(votes, (1, 3))
        peaks_hz = self._doppler_hz[np.argsort(-votes * is_peak, axis=1)[:, :peaks]]
        proposals = []
        for size in range(1, min(len(proposing), 3) + 1):
            sets = np.array(list(combinations(proposing, size)))
            ranks = np.array(list(product(range(peaks), repeat=size)))
            solved = peaks_hz[sets[:, None], ranks] @ np.linalg.pinv(slope[sets], 0.02).mT
            proposals.append(solved.reshape(-1, 3))
        velocity_mps = np.concatenate(proposals)
        speed_mps = np.linalg.norm(velocity_mps, axis=1, keepdims=True)
        velocity_mps /= np.maximum(speed_mps / self._max_speed_mps, 1)
        shifts_hz = slope @ velocity_mps.T
        fits = (np.interp(hz, self._doppler_hz, v) for hz, v in zip(shifts_hz, votes, strict=True))
        ranked = velocity_mps[np.argsort(-np.sum(list(fits), axis=0))]
        cells = np.rint(ranked / self._sent.waveform.resolution_mps)
        return ranked[np.sort(np.unique(cells, axis=0, return_index=True)[1])]

    def _likeliest(self, place_m: Floats, count: int) -> _Chosen:
        paths, reach = self._paths, self._paths.reach(place_m)
        cell, snr = np.arange(len(place_m))[:, None], reach.snr.reshape(len(place_m), -1)
        best = np.argsort(-snr, axis=1)[:, :count]
        r, t = np.divmod(best, len(paths.senders))
        leg_s = directions(self._sent.station_m, place_m)[0] / SPEED_OF_LIGHT_MPS
        delay_s = leg_s[cell, paths.receivers[r]] + leg_s[cell, paths.senders[t]]
        nearest = np.rint(delay_s / self._delays_s[1]).astype(int).clip(max=len(self._delays_s) - 1)
        lighting, inward = (f.conj().astype(np.complex64) for f in (reach.lighting, reach.inward))
        return _Chosen(r, t, nearest, weight(snr[cell, best]), lighting[cell, t], inward[cell, r])

    def _spectra(self, chosen: _Chosen, values: Iq, keep: Callable[[Floats], Floats]) -> Floats:
        """[n, P, ...] what is kept of the paths' energies [path, Doppler]."""
        r, delay, lighting, inward = (
            each.reshape(chosen.r.size, *each.shape[2:])
            for each in (chosen.r, chosen.delay, chosen.lighting, chosen.inward)
        )
        # The paths of one receiver and one delay share a matrix, so they are filtered together.
        group, kept = r * len(self._delays_s) + delay, []
        order = np.argsort(group, kind="stable")
        for paths in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
            ranged = (
                values[r[paths[0]]].reshape(-1, values.shape[4])
                @ self._delay_filters[delay[paths[0]]]
            )
            filters = (lighting[paths, :, None] * inward[paths, None]).reshape(len(paths), -1)
            spectra = filters @ ranged.reshape(-1, values.shape[3]) @ self._doppler_filters
            kept.append(keep(np.abs(spectra) ** 2))
        ordered = np.concatenate(kept)[np.argsort(order)]
        return ordered.reshape(*chosen.r.shape, *ordered.shape[1:])


def weight(snr: Floats) -> Floats:
    """Of a fading path's energy in the log-likelihood."""
    return snr / (1 + snr)


def softened(energy: Floats) -> Floats:
    return np.minimum(energy, _SURE) + _SURE * np.log(np.maximum(energy / _SURE, 1))
