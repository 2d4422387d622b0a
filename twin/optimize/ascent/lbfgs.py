"""L-BFGS ascent over a complex matrix.

SciPy's version spends longer on each step than the objective does, and gives up on an infinite
value where this one backs off.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.compiled import kernel
from twin.units import Complexes, Floats

# Set by judgement; tests/benchmarks/solver.py shows what a change gains or costs.
MEMORY = 12
MAX_BACKTRACKS = 30
ARMIJO = 1e-4  # the share of its first-order gain that a step must deliver


class StopRule(NamedTuple):
    tolerance: float  # the least that the last few steps must gain together
    max_steps: int


class Result(NamedTuple):
    point: Complexes
    value: float
    status: str
    steps: int


def ascend(
    function: Callable[[Complexes], tuple[float, Complexes]],
    point: Complexes,
    stop: StopRule,
) -> Result:
    """``function`` gives a value and its derivative by the conjugate of its argument."""
    tolerance, max_steps = stop
    value, gradient = function(point)
    if not np.isfinite(value):
        return Result(point, -np.inf, "stalled", 0)
    memory, direction = np.empty((2, MEMORY, 2 * point.size)), np.zeros_like(point)
    move, slope = direction.view(float), gradient.view(float)
    values, kept, expected, last_slope = [value], 0, 0.0, slope
    for step in range(max_steps):
        kept, expected = _next_move(memory, kept, expected, last_slope, slope, move)
        if expected < 1e-12:
            return Result(point, value, "converged", step)
        is_at_top = expected < tolerance  # where rounding can hide so small a gain
        for _ in range(MAX_BACKTRACKS):
            trial = point + direction
            trial_value, gradient = function(trial)
            if trial_value >= value + ARMIJO * expected:
                break
            # Back off to the top of the parabola through what is known.
            shrink = expected / (2 * (value + expected - trial_value))
            shrink = shrink if shrink > 0.1 else 0.1
            move *= shrink
            expected *= shrink
        else:
            return Result(point, value, "converged" if is_at_top else "stalled", step)
        point, value, last_slope, slope = trial, trial_value, slope, gradient.view(float)
        values.append(value)
        window = min(3 + step // 8, 5)  # a slow ascent needs more steps to show that it is over
        if step + 1 >= window and value - values[-1 - window] < tolerance:
            return Result(point, value, "converged", step + 1)
    return Result(point, value, "step_limit", max_steps)


@kernel
def _next_move(
    memory: Floats, kept: int, expected: float, last_slope: Floats, slope: Floats, move: Floats
) -> tuple[int, float]:
    """Remember the last ``move``, of which ``expected`` was the first-order gain, and overwrite it
    by the two-loop recursion. Returns how many moves are ``kept``, and the new one's gain.
    """
    moves, changes = memory[0], memory[1]
    before, gradient, out = last_slope.ravel(), slope.ravel(), move.ravel()
    size, i = len(out), kept % MEMORY
    for n in range(size):
        moves[i, n], changes[i, n], out[n] = out[n], before[n] - gradient[n], gradient[n]
    # Where the function curves upward, the memory would keep the steps short.
    kept = kept + 1 if np.dot(moves[i], changes[i]) > 1e-9 * expected else 0
    oldest, work = max(0, kept - MEMORY), np.zeros((2, MEMORY))
    weight, curvature = work[0], work[1]
    scale = 1 / max(1.0, 2 * np.sqrt(np.dot(gradient, gradient)))
    for age in range(kept - 1, oldest - 1, -1):
        i = age % MEMORY
        curvature[i] = np.dot(moves[i], changes[i])
        weight[i] = np.dot(moves[i], out) / curvature[i]
        for n in range(size):
            out[n] -= weight[i] * changes[i, n]
        if age == kept - 1:
            scale = curvature[i] / np.dot(changes[i], changes[i])
    for n in range(size):
        out[n] *= scale
    for age in range(oldest, kept):
        i = age % MEMORY
        correction = weight[i] - np.dot(changes[i], out) / curvature[i]
        for n in range(size):
            out[n] += correction * moves[i, n]
    return kept, 2 * np.dot(gradient, out)
