"""From a start to a local optimum, over beams that meet the users' targets and the power limits."""

from collections.abc import Callable, Sequence

import numpy as np

from twin.optimize.ascent import limits
from twin.optimize.ascent.lbfgs import Result, StopRule, ascend
from twin.optimize.ascent.preconditioning import (
    FilterLeakage,
    preconditioner,
    quiet_interior,
    to_beams,
    to_point,
)
from twin.optimize.ascent.projection import Differentiable, FeasibleMap, SmoothLoad
from twin.optimize.problem import Problem
from twin.units import Complexes

# Set by judgement; tests/benchmarks/limits.py shows what a change gains or costs.
LIMIT_GAP = 0.02  # what keeping to the limits exactly may cost, against the relaxed problem
GAP_IN_TOLERANCES = 6  # or so many, if the climb itself is coarse
MAX_LIMIT_ROUNDS = 5

ShapedGoal = tuple[
    Differentiable, FilterLeakage
]  # a goal, and the leakage that shapes it near some beams
Stage = Callable[[Complexes], ShapedGoal]


def climb(
    problem: Problem, stages: Sequence[Stage], start: Complexes, interior: Complexes, stop: StopRule
) -> Result:
    """Maximise each stage's goal in turn. ``interior`` meets the targets; ``start`` need not."""
    beams = problem.at_full_power(start if start.any() else start + 1)
    if problem.is_limited:
        return _climb_within_limits(problem, stages, beams, interior, stop)
    steps = 0
    for stage in stages:
        goal, leakage = stage(beams)
        quiet = quiet_interior(problem, interior, leakage.rows)
        result = _ascend(problem, goal, leakage, beams, quiet, stop)
        beams, steps = result.point, steps + result.steps
    return result._replace(steps=steps)


def _climb_within_limits(
    problem: Problem, stages: Sequence[Stage], beams: Complexes, interior: Complexes, stop: StopRule
) -> Result:
    load, steps, found = None, 0, []
    for number, stage in enumerate([*stages[:-1], *[stages[-1]] * MAX_LIMIT_ROUNDS], start=1):
        goal, leakage = stage(beams)
        load = load or limits.first_load(problem, beams, goal(beams)[1])
        quiet = quiet_interior(problem, interior, leakage.rows)
        relaxed = _ascend(problem, goal, leakage, beams, quiet, stop, load)
        beams, steps = relaxed.point, steps + relaxed.steps
        load = limits.next_load(problem, load, beams)
        if number >= len(stages):
            exact = FeasibleMap(problem, quiet, beams.shape[1], limits.exact_load(load))
            within = exact.beams(exact.coordinates(problem.at_full_power(beams)))
            found.append(relaxed._replace(point=within, value=goal(within)[0]))
            if found[-1].value > relaxed.value - max(LIMIT_GAP, GAP_IN_TOLERANCES * stop.tolerance):
                break
            load = load._replace(sharpness=load.sharpness * limits.SHARPENING)
    return max(found, key=lambda result: result.value)._replace(steps=steps)


def _ascend(
    problem: Problem,
    goal: Differentiable,
    leakage: FilterLeakage,
    start: Complexes,
    interior: Complexes,
    stop: StopRule,
    load: SmoothLoad | None = None,
) -> Result:
    """One run of L-BFGS."""
    feasible = FeasibleMap(problem, interior, start.shape[1], load)
    prices = np.ones(len(start)) if load is None else limits.power_prices(problem, load)
    coordinates = preconditioner(problem, feasible.coordinates(start), interior, leakage, prices)
    if load is not None:
        coordinates = limits.with_radial_scaling(problem, coordinates, load)

    def function(point: Complexes) -> tuple[float, Complexes]:
        value, gradient = feasible.evaluate(goal, to_beams(coordinates, point))
        return value, to_point(coordinates, gradient)

    result = ascend(function, np.zeros(start.shape[::-1], complex), stop)
    return result._replace(point=feasible.beams(to_beams(coordinates, result.point)))
