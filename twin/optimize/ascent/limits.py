"""A power limit for each station, by the method of multipliers.

Beams are scaled until the first limit or the budget is reached, so the objective depends on the
largest of their shares, which has no gradient. A weighted power mean of the shares stands in for
it. That mean is never larger, so it relaxes the problem; the relaxation is tight once its weights
are the limits' Lagrange multipliers. Each climb gives a better estimate of those.
"""

import numpy as np

from twin.optimize.ascent.preconditioning import Preconditioner, to_point
from twin.optimize.ascent.projection import SmoothLoad
from twin.optimize.objective import FLOOR
from twin.optimize.problem import Problem
from twin.units import Complexes, Floats

# Set by judgement; tests/benchmarks/limits.py shows what a change gains or costs.
FIRST_SHARPNESS = 32.0
SHARPENING = 3.0
LEAST_MULTIPLIER = 1e-4  # from which a limit that was slack can still become active
SLACK = 0.8  # a limit of which the start uses less is guessed not to bind
DOUBT = 0.02  # added to every guess
LEAST_PRICE = 0.05
LEAST_POWER = 0.1  # of its limit: a station that sends less is scaled as if it sent this


def first_load(problem: Problem, beams: Complexes, gradient: Complexes) -> SmoothLoad:
    """With multipliers guessed from what each station's power gains at ``beams``."""
    shares, power = problem.shares(beams), problem.station_power(beams)
    gain = np.abs((beams.conj() * gradient).real.reshape(len(power), -1).sum(axis=1)) + FLOOR
    is_slack = shares[:-1] < SLACK
    budget = gain[is_slack].sum() / (power[is_slack].sum() + FLOOR) if is_slack.any() else 0.0
    budget = min(budget * (shares[-1] > SLACK), gain.sum())
    guess = np.append(np.maximum(gain - budget * power, 0) * ~is_slack, budget) / gain.sum()
    guess += DOUBT * np.append(np.isfinite(problem.limits), problem.limits.sum() > 1)
    return SmoothLoad(problem.limits, guess / guess.sum(), FIRST_SHARPNESS)


def next_load(problem: Problem, load: SmoothLoad, beams: Complexes) -> SmoothLoad:
    """The new multipliers are the derivatives of the log of ``load`` by the log of each share."""
    shares = problem.shares(beams)
    terms = load.multipliers * (shares / shares.max()) ** load.sharpness
    terms = np.maximum(terms / terms.sum(), LEAST_MULTIPLIER * (load.multipliers > 0))
    return load._replace(multipliers=terms / terms.sum())


def exact_load(load: SmoothLoad) -> SmoothLoad:
    return load._replace(sharpness=1e13)


def power_prices(problem: Problem, load: SmoothLoad) -> Floats:
    """[N] what a unit of power at each antenna adds to the load, kept away from zero."""
    return np.maximum(problem.power_prices(load.multipliers), LEAST_PRICE)


def with_radial_scaling(
    problem: Problem, coordinates: Preconditioner, load: SmoothLoad
) -> Preconditioner:
    """``coordinates`` in which steps that move power between the limits are shorter.

    The smooth load curves by ``2 (sharpness - 1)`` times the variance of the relative changes in
    the stations' amplitudes. Those directions are real, so a complex root cannot hold them.
    """
    _, multipliers, sharpness = load
    beams, power = coordinates.origin, problem.station_power(coordinates.origin)
    station = np.arange(len(beams))[:, None] // problem.snapshot.antennas
    parts = np.array([to_point(coordinates, beams * (station == j)) for j in range(len(power))])
    parts = parts.reshape(len(parts), -1).view(float)
    power = np.maximum(power, LEAST_POWER * np.minimum(problem.limits, power.sum()))
    changes = np.vstack([parts / power[:, None], parts.sum(axis=0)])
    weights = np.sqrt(2 * (sharpness - 1) * multipliers)
    changes = (changes - multipliers @ changes) * weights[:, None]
    curvature, mixes = np.linalg.eigh(changes @ changes.T)
    root = np.sqrt(1 + np.maximum(curvature, 0))
    return coordinates._replace(shortened=(mixes / np.sqrt(root * (1 + root))).T @ changes)
