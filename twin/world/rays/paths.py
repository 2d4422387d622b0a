"""Traced paths, in a form that can be carried from the anchor to any point near it."""

from typing import NamedTuple

import numpy as np

from twin.radio.arrays import length_m
from twin.units import Bools, Complexes, Floats

# A path reaches its anchor as a spherical wave from ``source_m``: the image of the station in the
# walls that reflected it or, if it was diffracted, the image of that point of the edge.
PATH = np.dtype(
    [
        ("anchor", "i4"),
        ("station", "i4"),
        ("amplitude_m", "c16"),  # times the path's length, and without the phase of that length
        ("source_m", "f8", 3),
        ("before_m", "f8"),  # the length from the station to the edge; 0 without one
        ("unfold", "f4", (3, 3)),  # turns the last leg's direction into the first one's
    ]
)

BATCH = 8  # anchors traced together
LOWEST_M = 0.05  # nearer to the ground, its reflection is lost in rounding
# Two paths this close are one. Chosen by judgement: well above rounding, well below a wall's size.
_SAME_LENGTH_M, _SAME_VERTEX_M = 0.05, 0.1


class Arrivals(NamedTuple):
    """[P] paths at the receivers' true positions, with [P, 3] directions away from each end."""

    coefficient: Complexes
    departure: Floats
    arrival: Floats


def carried(paths: np.ndarray, position_m: Floats, wavelength_m: float) -> Arrivals:
    """The paths [P] at the positions [P, 3], between isotropic antennas."""
    last_leg_m = position_m - paths["source_m"]
    path_m = np.maximum(length_m(last_leg_m) + paths["before_m"], wavelength_m)
    phase = np.exp(-2j * np.pi * path_m / wavelength_m)
    departure = (paths["unfold"] * last_leg_m[:, None]).sum(axis=2)
    return Arrivals(paths["amplitude_m"] * phase / path_m, departure, -last_leg_m)


def from_corners(corners_m: Floats, amplitude: Complexes, is_edge: Bools) -> np.ndarray:
    """P paths of n interactions each, with ``anchor`` and ``station`` left to fill in.

    Args:
        corners_m: [P, n + 2, 3] from the station to the anchor.
        amplitude: [P] at the anchor, without the phase of the path's length.
        is_edge: [P, n] true for a diffraction, of which a path has at most one.
    """
    legs_m = np.diff(corners_m, axis=1)
    leg_m = length_m(legs_m)
    heading = legs_m / leg_m[:, :, None]
    unfold = np.broadcast_to(np.eye(3), (len(corners_m), 3, 3))
    for turn in np.diff(heading, axis=1).transpose(1, 0, 2):
        normal = turn / np.maximum(length_m(turn), 1e-12)[:, None]
        unfold = unfold @ (np.eye(3) - 2 * normal[:, :, None] * normal[:, None])
    toward_edge = heading[:, 0, :, None] * heading[:, -1, None]  # an edge stays where it is

    paths = np.zeros(len(corners_m), PATH)
    paths["amplitude_m"] = amplitude * leg_m.sum(axis=1)
    paths["before_m"] = (leg_m.cumsum(axis=1)[:, :-1] * is_edge).sum(axis=1)
    after_m = leg_m.sum(axis=1) - paths["before_m"]
    paths["source_m"] = corners_m[:, -1] - after_m[:, None] * heading[:, -1]
    paths["unfold"] = np.where(np.any(is_edge[:, :, None, None], axis=1), toward_edge, unfold)
    return paths


def distinct(link: np.ndarray, corners_m: Floats) -> np.ndarray:
    """The indices of the paths without their repeats, by link [P] and then by length.

    Walls that are nearly in one plane, as along a terrace, each return the same reflection.
    """
    path_m = length_m(np.diff(corners_m, axis=1)).sum(axis=1)
    order = np.lexsort((*corners_m[:, -2].T, path_m, link))
    link, path_m, corners_m = link[order], path_m[order], corners_m[order]
    repeats = np.zeros(len(order), dtype=bool)
    for back in range(1, len(order)):
        as_long = path_m[back:] - path_m[:-back] < _SAME_LENGTH_M
        alike = (link[back:] == link[:-back]) & as_long
        if not alike.any():
            break
        apart_m = length_m(corners_m[back:] - corners_m[:-back]).max(axis=1)
        repeats[back:] |= alike & (apart_m < _SAME_VERTEX_M)
    return order[~repeats]
