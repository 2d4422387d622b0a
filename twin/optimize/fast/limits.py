"""A power limit for each station, by the method of multipliers.

Beams are scaled until the first limit or the budget is reached, so the objective depends on the
largest of their shares, which has no gradient. A weighted power mean of the shares stands in for
it. That mean is never larger, so it relaxes the problem; the relaxation is tight once its weights
are the limits' Lagrange multipliers. Each climb gives a better estimate of those.
"""

from collections.abc import Callable

import numpy as np

from twin.optimize.fast.preconditioning import Preconditioner, to_point
from twin.optimize.fast.projection import SmoothLoad
from twin.optimize.problem import Problem
from twin.units import Complexes, Floats

FIRST_SHARPNESS = 8.0
SHARPENING = 3.0
LEAST_MULTIPLIER = 1e-4  # from which a limit that was slack can still become active
LEAST_PRICE = 0.05


def first_load(problem: Problem) -> SmoothLoad:
    active = np.append(np.isfinite(problem.limits), problem.limits.sum() > 1)
    return SmoothLoad(problem.limits, active / active.sum(), FIRST_SHARPNESS)


def exact_load(problem: Problem) -> SmoothLoad:
    return first_load(problem)._replace(sharpness=1e13)


def multipliers_at(problem: Problem, load: SmoothLoad, beams: Complexes) -> Floats:
    """[transmitter + 1] the derivatives of the log of ``load`` by the log of each share."""
    shares = problem.shares(beams)
    terms = load.multipliers * (shares / shares.max()) ** load.sharpness
    terms = np.maximum(terms / terms.sum(), LEAST_MULTIPLIER * (load.multipliers > 0))
    return terms / terms.sum()


def power_prices(problem: Problem, multipliers: Floats) -> Floats:
    """[N] what a unit of power at each antenna adds to the load, kept away from zero."""
    return np.maximum(problem.power_prices(multipliers), LEAST_PRICE)


def radial_scaling(
    problem: Problem, coordinates: Preconditioner, multipliers: Floats, sharpness: float
) -> Callable[[Complexes], Complexes]:
    """A symmetric map of points that shortens steps which move power between the limits.

    The smooth load curves by ``2 (sharpness - 1)`` times the variance of the relative changes in
    the stations' amplitudes. Those directions are real, so a complex root cannot hold them.
    """
    beams, power = coordinates.origin, problem.station_power(coordinates.origin)
    station = np.arange(len(beams))[:, None] // problem.snapshot.antennas
    parts = np.array([to_point(coordinates, beams * (station == j)) for j in range(len(power))])
    parts = parts.reshape(len(parts), -1).view(float)
    power = np.maximum(power, 0.1 * np.minimum(problem.limits, power.sum()))
    changes = np.vstack([parts / power[:, None], parts.sum(axis=0)])
    changes = (changes - multipliers @ changes) * np.sqrt(2 * (sharpness - 1) * multipliers)[
        :, None
    ]
    curvature, mixes = np.linalg.eigh(changes @ changes.T)
    root = np.sqrt(1 + np.maximum(curvature, 0))
    directions = (mixes / np.sqrt(root * (1 + root))).T @ changes

    def scaled(point: Complexes) -> Complexes:
        excess = (directions @ point.ravel().view(float)) @ directions
        return point - excess.view(complex).reshape(point.shape)

    return scaled
