"""The fast solver for non-coherent sensing: the shared ascent, with its own goal and starts."""

from functools import partial

import numpy as np

from twin.optimize.fast.feasible import Goal
from twin.optimize.fast.preconditioning import FilterLeakage
from twin.optimize.fast.solver import FastSolver, Starts
from twin.optimize.noncoherent.score import NoncoherentScorer
from twin.optimize.noncoherent.sensing import (
    Evaluation,
    Links,
    covariances,
    evaluate,
    scaled_channels,
    split_links,
    value_and_gradient,
)
from twin.optimize.noncoherent.zero_forcing import Precoder, precode
from twin.optimize.objective import FLOOR, Objective
from twin.optimize.problem import Problem
from twin.units import Complexes, Floats

START_ROUNDS = 10
HANDICAP = 0.01
CLOSE = 0.05
STIFFNESS = 0.3, 0.3


class NoncoherentSolver(FastSolver):
    """Implements ``Solver``."""

    def __init__(self) -> None:
        self._latest: tuple[Problem, tuple[Links, Links]] | None = None

    def sensing_sinr(self, problem: Problem, beams: Complexes) -> Floats:
        return self._evaluate(problem, np.ones(problem.snapshot.targets), 1.0, beams).sinr

    def goal(
        self, problem: Problem, weights: Floats, exponent: float, near: Complexes
    ) -> tuple[Goal, FilterLeakage]:
        result = self._evaluate(problem, weights, exponent, near)
        strength, directions = np.linalg.eigh(result.harm / (result.power_value + FLOOR))
        station, which = np.nonzero(strength > 0.1)
        rows = np.zeros((len(station), *strength.shape), complex)
        rows[np.arange(len(station)), station] = directions[station, :, which].conj()
        rows = rows.reshape(len(station), strength.size) * np.sqrt(strength[station, which, None])
        goal = partial(value_and_gradient, *self._links(problem), weights, float(exponent))
        return goal, FilterLeakage(rows, *STIFFNESS)

    def starts(self, problem: Problem, objective: Objective) -> Starts:
        scorer, modes = (
            NoncoherentScorer(problem.snapshot, objective),
            np.array(problem.is_transmitter),
        )
        reach = np.sum(np.abs(problem.snapshot.steering) ** 2, axis=2) * modes[:, None]
        nearest = np.argmax(reach, axis=0)
        preferences = [scorer.preference(focus) for focus in scorer.focuses]
        for target, station in enumerate(nearest):
            preference = scorer.preference(target if objective.name == "sum" else -1)
            preference[station, target] *= HANDICAP
            preferences.append(preference)
        found = [precode(scorer.task, modes, p, START_ROUNDS) for p in preferences]
        found.sort(key=lambda precoder: -precoder.value)
        return Starts([_on_streams(problem, p) for p in found[:3]], found[0].value)

    def step_goal(self, problem: Problem, objective: Objective, anchor: Complexes) -> None:
        return None

    def _evaluate(
        self, problem: Problem, weights: Floats, exponent: float, beams: Complexes
    ) -> Evaluation:
        sent = covariances(np.ascontiguousarray(beams), problem.snapshot.antennas)
        return evaluate(*self._links(problem), sent, weights, float(exponent), True)

    def _links(self, problem: Problem) -> tuple[Links, Links]:
        if self._latest is None or self._latest[0] is not problem:
            sides = np.flatnonzero(problem.is_transmitter), np.flatnonzero(~problem.is_transmitter)
            self._latest = problem, split_links(scaled_channels(problem.snapshot), *sides)
        return self._latest[1]


def _on_streams(problem: Problem, precoder: Precoder) -> Complexes:
    """[N, S] the sensing beams, each on a stream of its own."""
    users = len(problem.users)
    sensing = precoder.beams[:, users:]
    if users == 0:
        return sensing
    beams = np.zeros((len(sensing), max(users, sensing.shape[1])), complex)
    carriers = precoder.carriers.tolist()
    spare = [stream for stream in range(beams.shape[1]) if stream not in carriers][::-1]
    for carrier in set(carriers):
        group = sensing[:, precoder.carriers == carrier]
        if group.shape[1] > 1:
            heard = problem.users[carrier] @ group
            group = group @ np.linalg.qr(heard.conj()[:, None], mode="complete").Q
        beams[:, [carrier, *(spare.pop() for _ in group.T[1:])]] = group
    return beams
