"""The default solver: a good start, then quasi-Newton ascent on beams that are always feasible."""

import numpy as np

from twin.optimize import duality
from twin.optimize.fast.ascent import Summit, ascend
from twin.optimize.fast.feasible import FeasibleMap, Goal
from twin.optimize.fast.sensing import evaluate
from twin.optimize.fast.sketch import Sketcher
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem, Solution
from twin.optimize.surrogate import surrogates
from twin.units import Complexes, Floats

TOLERANCE = 5e-4  # in the log of the objective: 0.002 dB
MAX_STEPS = 300
SKETCH_ROUNDS = 8
RIVAL_GAP = 0.3  # starts whose sketch is this near the best are climbed as well: 1.3 dB
ROOMY_MARGIN = 4.0  # users' beams this far above target need no further balancing
# The minimum has no gradient, so ever sharper power means lead up to it.
SHARPENING = (-2.0, -8.0, -32.0, -256.0)


class FastSolver:
    """Implements ``Solver``."""

    def max_min(self, problem: Problem) -> Complexes:
        return duality.balance(problem).beams

    def least_power(self, problem: Problem) -> Complexes | None:
        return duality.least_power(problem)

    def sensing_sinr(self, problem: Problem, beams: Complexes) -> Floats:
        arrays = (problem.paths, problem.downlink_noise, problem.uplink_noise)
        weights = np.ones(problem.snapshot.targets)
        return evaluate(*arrays, np.ascontiguousarray(beams), 1.0, weights, 1.0)[2]

    def solve(self, problem: Problem, objective: Objective) -> Solution | None:
        interior, margin, _ = duality.balance(problem, enough=ROOMY_MARGIN)
        if margin < 1:
            return None
        feasible = FeasibleMap(problem, interior)
        summits = [
            _climb(problem, objective, feasible, feasible.coordinates(start), MAX_STEPS)
            for start in _starts(problem, objective)
        ]
        best = max(summits, key=lambda summit: summit.value)
        beams = feasible.beams(best.point)
        if beams is None:  # the targets leave no room to move
            beams = interior
        value = objective.value(self.sensing_sinr(problem, beams))
        return Solution(beams, value, best.status, sum(summit.steps for summit in summits))

    def step(self, problem: Problem, objective: Objective, beams: Complexes) -> Complexes | None:
        """For the sum, the paper's FP-MM step. The fair objectives take a short climb instead."""
        interior, margin, _ = duality.balance(problem, enough=ROOMY_MARGIN)
        if margin < 1:
            return None
        feasible = FeasibleMap(problem, interior)
        start = feasible.coordinates(beams / (np.linalg.norm(beams) or 1))
        if objective.name == "sum":
            goal = feasible.unconstrained(_surrogate_goal(problem, objective, beams))
            summit = ascend(goal, start, TOLERANCE, MAX_STEPS)
        else:
            summit = _climb(problem, objective, feasible, start, max_steps=8)
        stepped = feasible.beams(summit.point)
        return interior if stepped is None else stepped


def _starts(problem: Problem, objective: Objective) -> list[Complexes]:
    """The most promising sketches, each as beams [N, S] with one column filled."""
    sketcher = Sketcher(problem.snapshot, objective)
    split = problem.is_transmitter[None]
    sketches = [sketcher(split, focus, SKETCH_ROUNDS) for focus in sketcher.focuses]
    sketches.sort(key=lambda sketch: -sketch.value[0])
    users, antennas = problem.users.shape
    starts: list[Complexes] = []
    for value, beam, carrier in sketches[:3]:
        if not starts or value[0] > sketches[0].value[0] - RIVAL_GAP:
            start = np.zeros((antennas, max(users, 1)), dtype=complex)
            start[:, carrier] = problem.by_antenna(beam[0][:, :, None])
            starts.append(start if start.any() else start + antennas**-0.5)
    return starts


def _climb(
    problem: Problem, objective: Objective, feasible: FeasibleMap, point: Complexes, max_steps: int
) -> Summit:
    steps = 0
    for exponent in SHARPENING if objective.name == "max_min" else (objective.exponent,):
        goal = feasible.unconstrained(_sensing_goal(problem, objective.weights, exponent))
        summit = ascend(goal, point, TOLERANCE, max_steps)
        point, steps = summit.point, steps + summit.steps
    return summit._replace(steps=steps)


def _sensing_goal(problem: Problem, weights: Floats, exponent: float) -> Goal:
    arrays = (problem.paths, problem.downlink_noise, problem.uplink_noise)
    return lambda beams, power: evaluate(*arrays, beams, power, weights, exponent)[:2]


def _surrogate_goal(problem: Problem, objective: Objective, anchor: Complexes) -> Goal:
    """The FP-MM surrogate of the sum at ``anchor``, at full power and each column's best phase."""
    bounds = surrogates(problem, anchor)
    linear = np.tensordot(objective.weights, [bound.linear for bound in bounds], axes=1)
    rows = np.vstack(
        [np.sqrt(w) * b.quadratic for w, b in zip(objective.weights, bounds, strict=True)]
    )
    size = np.linalg.norm(linear) + FLOOR
    linear, quadratic = linear / size, rows.conj().T @ rows / size

    def goal(beams: Complexes, power: float) -> tuple[float, Complexes]:
        overlap = np.einsum("ns,ns->s", linear.conj(), beams)
        reward = np.abs(overlap).sum() / np.sqrt(power)
        clutter = quadratic @ beams / power
        penalty = np.vdot(beams, clutter).real
        turned = linear * (np.exp(1j * np.angle(overlap)) / np.sqrt(power))
        return 2 * reward - penalty, turned - clutter - (reward - penalty) / power * beams

    return goal
