"""L-BFGS ascent over a complex matrix.

SciPy's version spends longer on each step than the objective does, and gives up on an infinite
value where this one backs off.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twin.optimize.fast.compiled import kernel
from twin.units import Complexes, Floats

MEMORY = 12
WINDOW = 5


class StopRule(NamedTuple):
    tolerance: float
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
    """Climb until ``WINDOW`` steps together gain less than the tolerance.

    ``function`` gives a value and its derivative by the conjugate of its argument.
    """
    tolerance, max_steps = stop
    moves, changes = np.zeros((2, MEMORY, 2 * point.size))
    value, gradient = function(point)
    values, kept = [value], 0
    if not np.isfinite(value):
        return Result(point, -np.inf, "stalled", 0)
    for step in range(max_steps):
        direction = np.empty_like(point)
        promise = _direction(moves, changes, kept, _flat(gradient), _flat(direction))
        if promise < 1e-12:
            return Result(point, value, "converged", step)
        for _ in range(30):
            trial = point + direction
            trial_value, trial_gradient = function(trial)
            if trial_value >= value + 1e-4 * promise:
                break
            # Back off to the top of the parabola through what is known.
            shrink = promise / (2 * (value + promise - trial_value))
            shrink = shrink if shrink > 0.1 else 0.1
            direction *= shrink
            promise *= shrink
        else:
            return Result(point, value, "stalled", step)
        change = gradient - trial_gradient
        if np.vdot(direction, change).real > 1e-9 * promise:
            moves[kept % MEMORY], changes[kept % MEMORY] = _flat(direction), _flat(change)
            kept += 1
        else:  # the function curves upward here, and the memory would keep the steps short
            kept = 0
        point, value, gradient = trial, trial_value, trial_gradient
        values.append(value)
        if step >= WINDOW and value - values[-1 - WINDOW] < tolerance:
            return Result(point, value, "converged", step + 1)
    return Result(point, value, "step_limit", max_steps)


def _flat(matrix: Complexes) -> Floats:
    return matrix.ravel().view(np.float64)


@kernel
def _direction(moves: Floats, changes: Floats, kept: int, gradient: Floats, out: Floats) -> float:
    """The two-loop recursion. Fills ``out`` and returns the gain that it promises."""
    size, oldest = len(out), max(0, kept - MEMORY)
    weight, curvature = np.empty(MEMORY), np.empty(MEMORY)
    for n in range(size):
        out[n] = gradient[n]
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
    return 2 * np.dot(gradient, out)
