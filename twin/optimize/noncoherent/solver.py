"""The fast solver for non-coherent sensing: the shared ascent, with its own goal and starts."""

import math
from functools import lru_cache

import numpy as np

from twin.optimize.fast.feasible import Goal
from twin.optimize.fast.preconditioning import FilterLeakage
from twin.optimize.fast.solver import FastSolver, Starts
from twin.optimize.noncoherent.links import Links, split_links
from twin.optimize.noncoherent.precoder import Precoder
from twin.optimize.noncoherent.score import NoncoherentScorer, scaled_channels
from twin.optimize.noncoherent.sensing import evaluate_beams
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import ALL_TARGETS, Problem
from twin.units import Complexes, Floats

SECOND_BEST_STARTS = 3  # under a fair objective: for this many targets, the heaviest first
WEAK_STREAM_STIFFNESS = 0.15  # filters adapt a little to the users' weak streams too
SPREAD_STIFFNESS = 0.3
NEGLIGIBLE_LEAKAGE = 0.1


class NoncoherentSolver(FastSolver):
    """Implements ``Solver``."""

    # Mixing the streams changes no covariance, so the optimum lies along a flat and curved valley.
    tolerance, passes = 6e-4, 2
    random_starts = 0

    def __init__(self) -> None:
        # A selection solves many splits of one snapshot.
        self._channels = lru_cache(maxsize=1)(scaled_channels)
        self._scorer = lru_cache(maxsize=1)(NoncoherentScorer)

    def sensing_sinr(self, problem: Problem, beams: Complexes) -> Floats:
        weights = np.ones(problem.snapshot.targets)
        return evaluate_beams(*self._links(problem), weights, 1.0, np.ascontiguousarray(beams))[2]

    def goal(
        self, problem: Problem, weights: Floats, exponent: float, near: Complexes
    ) -> tuple[Goal, FilterLeakage]:
        arguments = (*self._links(problem), weights, exponent)
        *_, harm, power_value = evaluate_beams(*arguments, np.ascontiguousarray(near))
        strength, directions = np.linalg.eigh(harm / (power_value + FLOOR))
        station, which = np.nonzero(strength > NEGLIGIBLE_LEAKAGE)
        rows = np.zeros((len(station), *strength.shape), complex)
        rows[np.arange(len(station)), station] = directions[station, :, which].conj()
        rows, strength = rows.reshape(len(station), strength.size), strength[station, which]
        # A filter nulls a strong path wherever it points, which flattens the objective, but only
        # as far as the transmitter sends one beam: it cannot follow each of several.
        by_stream = (np.abs(problem.by_station(near)[problem.is_transmitter]) ** 2).sum(axis=1)
        power = by_stream.sum(axis=1)
        spread = 1 - by_stream.max(axis=1) / (power + FLOOR)
        stiffness = np.maximum(
            1 / (1 + strength * power[station]), SPREAD_STIFFNESS * spread[station]
        )
        leakage = FilterLeakage(rows * np.sqrt(strength)[:, None], stiffness, WEAK_STREAM_STIFFNESS)
        return lambda beams: evaluate_beams(*arguments, beams)[:2], leakage

    def starts(self, problem: Problem, objective: Objective) -> Starts:
        """A design for each focus, and some that light a target from its second nearest station."""
        scorer, modes = self._scorer(problem.snapshot, objective), problem.is_transmitter
        found = [scorer.design(modes, focus) for focus in scorer.focuses]
        focus = scorer.focuses[np.argmax([design.value for design in found])]
        heaviest = np.argsort(-objective.weights, kind="stable")[:SECOND_BEST_STARTS].tolist()
        for target in heaviest if focus == ALL_TARGETS else [focus]:
            found.append(scorer.design(modes, focus, second_best_for=target))
        found.sort(key=lambda design: -design.value)
        return Starts([_on_streams(problem, design) for design in found[:3]], found[0].value)

    def step_goal(self, problem: Problem, objective: Objective, anchor: Complexes) -> None:
        return None

    def _links(self, problem: Problem) -> tuple[Links, Links]:
        return split_links(self._channels(problem.snapshot), np.array(problem.is_transmitter))[1:]


def _on_streams(problem: Problem, design: Precoder) -> Complexes:
    """[N, S] the users' beams, and each sensing beam on its carrier's stream or on a spare one.

    Beams that share a carrier are first mixed so that the carrier hears only one of them, which
    changes no covariance.
    """
    users = len(problem.users)
    sensing = design.beams[:, users:]
    if users == 0:  # with every target hidden too, any one beam is as good as another
        return sensing if sensing.size else np.ones((len(sensing), 1), complex)
    beams = np.zeros((len(sensing), max(users, sensing.shape[1])), complex)
    beams[:, :users] = design.beams[:, :users]
    carriers = design.carriers.tolist()
    spare = [stream for stream in range(beams.shape[1]) if stream not in carriers]
    carried: dict[int, Complexes] = {}
    for carrier, beam in zip(carriers, sensing.T, strict=True):
        if carrier in carried:
            channel, other = problem.users[carrier], carried[carrier]
            a, b = complex(channel @ other) + FLOOR, complex(channel @ beam)
            size = math.hypot(abs(a), abs(b))
            beams[:, spare.pop()] += a / size * beam - b / size * other
            beam = (a / size).conjugate() * other + (b / size).conjugate() * beam
        carried[carrier] = beam
    for carrier, beam in carried.items():
        beams[:, carrier] += beam
    return beams
