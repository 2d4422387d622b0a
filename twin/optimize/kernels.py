"""The compiled kernels that a kind of network needs, found by solving a toy one of that kind."""

from typing import NamedTuple

import numpy as np

from twin.optimize.ascent.climb import climb
from twin.optimize.ascent.lbfgs import StopRule
from twin.optimize.coherent.model import CoherentModel
from twin.optimize.duality import interior
from twin.optimize.noncoherent.model import NoncoherentModel
from twin.optimize.objective import Objective
from twin.optimize.problem import Problem
from twin.optimize.sensing_model import SensingModel
from twin.radio import Snapshot


class NetworkKind(NamedTuple):
    """What decides the kernels. The size does not."""

    coherent: bool
    has_noisy_receivers: bool = False  # by quantisation or calibration error
    has_channel_error: bool = False
    has_limits: bool = False


def call_all(kind: NetworkKind) -> None:
    model, problem = _toy(kind)
    model.starts(problem)
    call_the_ascent(kind)


def call_the_ascent(kind: NetworkKind) -> None:
    """Call every kernel but the mode score's."""
    model, problem = _toy(kind)
    beams = np.ascontiguousarray(interior(problem).beams)
    climb(problem, [lambda near: model.goal(problem, 1.0, near)], beams, beams, StopRule(0.0, 2))


def _toy(kind: NetworkKind) -> tuple[SensingModel, Problem]:
    snapshot = Snapshot(
        user_channel=np.full((2, 1, 2), 1e-4),
        steering=np.full((2, 1, 2), 1e-3),
        rcs=np.ones((2, 2, 1), complex),
        bs_channel=np.zeros((2, 2, 2, 2), complex),
        sinr_target=np.ones(1),
        coherent=kind.coherent,
        calibration_error=0.01 * kind.has_noisy_receivers,
        channel_error=np.full((2, 1), 1e-12 * kind.has_channel_error),
        station_power_w=np.full(2, 0.5 if kind.has_limits else np.inf),
    )
    model = (CoherentModel if kind.coherent else NoncoherentModel)(snapshot, Objective.of("sum", 1))
    return model, Problem(snapshot, np.array([True, False]))
